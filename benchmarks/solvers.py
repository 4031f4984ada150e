"""One solver on one case, in a process of its own: `solvers.py SOLVER CASE MODEL DEC SECONDS CORES OUT`.

Each function imports its own solver, because they live in different environments. A peer's time
leaves out reading the model; ours includes reading the instance. `decomp:METHOD` names a method, and with
the DEC `none` decomp must find a model's blocks.
"""

import json
import os
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple


class Task(NamedTuple):
    case: str
    model: str
    dec: str
    seconds: float
    cores: int
    out: Path


def ours(task: Task, method: str = "auto") -> dict[str, Any]:
    import cases
    import scipy.spatial  # noqa: F401

    import decomp

    solve = decomp.solve
    warnings.simplefilter("ignore", decomp.InputWarning)
    cases.load("town")  # so that no import is timed
    started = time.monotonic()
    instance = cases.load(task.case, with_dec=task.dec != "none")
    reading = time.monotonic() - started
    result = solve(
        instance, method, time_limit=task.seconds, workers=task.cores, started=started, short_trips=False
    )
    result.save(task.out.with_suffix(""))
    trace = [(row.seconds, row.objective, row.bound) for row in result.trace]
    answer = {"objective": result.objective, "bound": result.bound, "proved": result.status == "optimal"}
    answer["certified_bound"] = result.certified_bound
    return answer | {
        "seconds": result.seconds,
        "reading": reading,
        "trace": trace,
        "holds": not result.faults(),
    }


def _optimised(model: Any, task: Task, trace: list[Any]) -> dict[str, Any]:
    model.setParam("limits/time", task.seconds)
    started = time.monotonic()
    model.optimize()
    answer = {"seconds": time.monotonic() - started, "bound": model.getDualbound(), "trace": trace}
    best = model.getBestSol() if model.getNSols() else None
    values = None if best is None else {v.name: model.getSolVal(best, v) for v in model.getVars()}
    return answer | {"proved": model.getStatus() == "optimal", "values": values}


def scip(task: Task) -> dict[str, Any]:
    from pyscipopt import SCIP_EVENTTYPE, Model

    model, trace = Model(), []
    model.hideOutput()
    model.readProblem(task.model)
    model.attachEventHandlerCallback(
        lambda m, _: trace.append((m.getSolvingTime(), m.getPrimalbound(), m.getDualbound())),
        [SCIP_EVENTTYPE.GAPUPDATED],
    )
    return _optimised(model, task, trace)


def gcg(task: Task) -> dict[str, Any]:
    from pygcgopt import Model

    model = Model()
    model.readProblem(task.model)
    if task.dec:
        model.readProblem(task.dec)
    return _optimised(model, task, [])


def highs(task: Task) -> dict[str, Any]:
    import highspy

    model, trace = highspy.Highs(), []
    for option, value in {
        "output_flag": False,
        "time_limit": task.seconds,
        "threads": task.cores,
        "mip_rel_gap": 0.0,
    }.items():
        model.setOptionValue(option, value)
    model.readModel(task.model)
    started = time.monotonic()

    def note(event: Any) -> None:
        state = (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        if not trace or trace[-1][1:] != state:
            trace.append((time.monotonic() - started, *state))

    model.cbMipInterrupt.subscribe(note)
    model.run()
    seconds, solution = time.monotonic() - started, model.getSolution()
    values = (
        dict(zip(model.getLp().col_names_, solution.col_value, strict=True)) if solution.value_valid else None
    )
    proved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return {
        "seconds": seconds,
        "bound": model.getInfo().mip_dual_bound,
        "proved": proved,
        "values": values,
        "trace": trace,
    }


def cpsat(task: Task) -> dict[str, Any]:
    """Eight workers, whatever the cores: with fewer it leaves out most of its strategies."""
    from ortools.sat.python import cp_model

    data = json.loads(Path(task.model).with_suffix(".json").read_text())
    model, solver, trace = cp_model.CpModel(), cp_model.CpSolver(), [(0.0, None, None)]
    x = [model.new_bool_var(name) for name in data["names"]]
    for variables, coefficients, low, high in data["rows"]:
        model.add_linear_constraint(
            cp_model.LinearExpr.weighted_sum([x[v] for v in variables], coefficients), low, high
        )
    model.maximize(cp_model.LinearExpr.weighted_sum(x, data["objective"]))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = task.seconds, max(8, task.cores)
    started = time.monotonic()

    class Watcher(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            trace.append((time.monotonic() - started, self.objective_value, self.best_objective_bound))

    solver.best_bound_callback = lambda bound: trace.append((time.monotonic() - started, trace[-1][1], bound))
    status = solver.solve(model, Watcher())
    seconds, found = time.monotonic() - started, status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    values = {name: solver.value(v) for name, v in zip(data["names"], x, strict=True)} if found else None
    bound = solver.best_objective_bound if found else trace[-1][2]
    return {
        "seconds": seconds,
        "bound": bound,
        "proved": status == cp_model.OPTIMAL,
        "values": values,
        "trace": trace,
    }


SOLVERS = {"decomp": ours, "scip": scip, "highs": highs, "cpsat": cpsat, "gcg": gcg}

if __name__ == "__main__":
    solver, case, model, dec, seconds, cores, out = sys.argv[1:]
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(cores)])
    name, *method = solver.split(":")
    task = Task(case, model, dec, float(seconds), int(cores), Path(out))
    Path(out).write_text(json.dumps(SOLVERS[name](task, *method)))
