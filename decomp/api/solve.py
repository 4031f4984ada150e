"""One run: from an instance and a method to a checked result."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from typing import Any

from decomp.api.kernels import load_kernels
from decomp.api.result import Multipliers, Result
from decomp.covering.answers.scoring import given_plan, only_these_sites
from decomp.covering.bounds.certificate import certify
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, finished
from decomp.covering.problem import CoveringProblem
from decomp.engine.control.clock import Clock
from decomp.engine.control.record import Record, TraceRow
from decomp.engine.problem import Problem, Settings, StartAgain
from decomp.errors import InputError, InputWarning, require_choice, require_integer, require_number
from decomp.generic.model import BlockModel
from decomp.generic.problem import GenericProblem
from decomp.installation import available_cores
from decomp.interrupts import holding_ctrl_c
from decomp.methods import METHODS, Method
from decomp.methods.base import Finish


def solve(
    instance: Instance | BlockModel,
    method: str | Method = "auto",
    *,
    time_limit: float = 60,
    gap: float = 0.0,
    clusters: int | None = None,
    partition: Mapping[str, Any] | None = None,
    multipliers: Multipliers | None = None,
    workers: int | None = None,
    seed: int = 0,
    on_progress: Callable[[TraceRow], None] | None = None,
    started: float | None = None,
) -> Result:
    """Solve until the gap, the method or the time is used up. Ctrl-C ends it with the best so far.

    `method` is a name, or an object such as `LagClus(step_rule="polyak")`. `partition` maps each
    site's id to its cluster. `multipliers` are an earlier result's, to start from. `started`, a
    reading of `time.monotonic`, makes work done before this call count toward the time.
    """
    if not isinstance(instance, Instance | BlockModel):
        raise InputError(
            f"solve needs an Instance or a BlockModel, such as decomp.load gives, not {instance!r}"
        )
    if not isinstance(method, Method):
        require_choice("method", method, METHODS)
        method = METHODS[method]()
    settings = Settings(
        clusters=None if clusters is None else require_integer("clusters", clusters, 1),
        partition=partition,
        workers=available_cores() if workers is None else require_integer("workers", workers, 1, 4096),
        seed=require_integer("seed", seed, 0, 2**62),
    )
    limit, gap = require_number("time_limit", time_limit, 0), require_number("gap", gap, 0)
    _check_fit(instance, method, settings, multipliers)
    used = 0.0 if started is None else time.monotonic() - started
    load_kernels(isinstance(instance, Instance))  # a first run's compiling does not count

    sense = instance.sense if isinstance(instance, BlockModel) else 1
    with holding_ctrl_c() as stop:
        clock = Clock(limit, time.monotonic() - used, stop)
        record = Record(
            clock, gap=gap, on_progress=on_progress and (lambda row: on_progress(_signed(row, sense)))
        )
        problem: Problem
        if isinstance(instance, Instance):
            problem = CoveringProblem(instance, record, settings)
        else:
            problem = GenericProblem(instance, record, settings)
        problem.multipliers.update(multipliers.values if multipliers else {})
        method.prepare(problem)
        finish = _run(problem, method)
        chosen = {
            "time_limit": limit,
            "gap": gap,
            "clusters": clusters,
            "workers": settings.workers,
            "seed": seed,
        }
        options = {f"method.{key}": value for key, value in asdict(method).items()}
        return _result(instance, method.name, problem, finish, chosen | options)


def _run(problem: Problem, method: Method) -> Finish:
    while True:
        try:
            settled = problem.settle()
            if not settled and method.name != "lp":
                problem.first_solution(search=method.name != "mip")
            finish = Finish() if settled else method.run(problem)
            problem.conclude()
            return finish
        except StartAgain:
            problem.start_again()


def score(
    instance: Instance,
    *,
    centres: Iterable[Any] | None = None,
    assignment: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Result:
    """How many people a given network serves.

    With `centres` alone, the points are assigned as well as can be, and the bound is for those
    centres; `options` go to `solve`. With an `assignment` of point ids to site ids, that very plan
    is checked and counted. Either way, p becomes the number of centres.
    """
    if assignment is None:
        return solve(only_these_sites(instance, centres or ()), **options)
    began = time.monotonic()
    instance, plan = given_plan(instance, assignment, centres)
    return Result(
        instance=instance,
        method="given",
        status="feasible",
        stop_reason="converged",
        objective=_served(instance, plan),
        bound=None,
        method_bound=None,
        seconds=time.monotonic() - began,
        iterations=0,
        decomposition=None,
        trace=(),
        multipliers=None,
        settings={},
        _solution=plan,
    )


def _check_fit(
    instance: Instance | BlockModel, method: Method, settings: Settings, start: Multipliers | None
) -> None:
    """Refuse options that contradict the instance, and say which ones will do nothing."""
    if start and not instance.had(start.fingerprint):
        other = (
            f"another instance, {start.instance}"
            if start.instance != instance.name
            else "other data or settings"
        )
        raise InputError(f"multipliers: these were saved for {other}, and do not fit {instance.name}")
    cuts = method.name in ("lagclus", "colgen", "branch_price")
    if isinstance(instance, BlockModel):
        if settings.partition is not None:
            raise InputError("partition names sites; give a model's blocks with dec=")
        for option, usual in (("graph", "covering"), ("formulation", "strong"), ("edge_weights", "none")):
            if getattr(method, option, usual) != usual:
                raise InputError(
                    f"method.{option} applies to the PMCLAP only, and {instance.name} is a model"
                )
        cuts = instance.structure is None and method.name not in ("lp", "mip")
    idle = {
        "clusters": settings.clusters and (not cuts or settings.partition is not None),
        "partition": settings.partition is not None and not cuts,
        "multipliers": start and method.name in ("lp", "mip"),
    }
    for option in (option for option, unused in idle.items() if unused):
        warnings.warn(
            f"{option} has no effect on this run of method={method.name}", InputWarning, stacklevel=3
        )


def _result(
    instance: Instance | BlockModel, method: str, problem: Problem, finish: Finish, settings: dict[str, Any]
) -> Result:
    record, clock, sense = problem.record, problem.record.clock, problem.sense
    unbounded = isinstance(problem, GenericProblem) and problem.unbounded
    withdrawn = record.raw_bound == math.inf
    own_bound = record.raw_bound if finish.bound is None or withdrawn else finish.bound
    record.note()
    objective, bound, solution = record.objective, record.bound, record.solution
    proved = bound == objective
    if isinstance(instance, Instance) and solution:
        solution = finished(instance, solution)
        objective = _served(instance, solution)
        proved = proved or bound <= objective + min(1e-12 * objective, record.granularity / 2 or math.inf)
        bound = objective if proved else bound
    if unbounded:
        status = "unbounded"
    elif solution is not None:
        status = "optimal" if proved else "feasible"
    else:
        status = "infeasible" if bound == -math.inf else "bound_only"
    if clock.interrupted:
        stop_reason = "interrupted"
    elif record.satisfied or unbounded:
        stop_reason = "gap_closed" if solution is not None else "converged"
    else:
        stop_reason = (
            "time_limit" if clock.expired else "converged" if finish.converged else "iteration_limit"
        )
    certificate = certify(problem) if isinstance(problem, CoveringProblem) else None
    saved = Multipliers(
        instance=instance.name, fingerprint=instance.fingerprint(), values=problem.multipliers
    )
    result = Result(
        instance=instance,
        method=method,
        status=status,
        stop_reason=stop_reason,
        objective=_finite(sense * objective),
        bound=_finite(sense * bound),
        method_bound=_finite(sense * own_bound),
        seconds=clock.elapsed,
        iterations=finish.iterations,
        decomposition=problem.cut,
        trace=tuple(_signed(row, sense) for row in record.trace),
        multipliers=saved if problem.multipliers else None,
        settings=settings,
        caveats=() if proved or unbounded else tuple(record.doubts),
        certified_bound=certificate and max(certificate.bound, bound),
        _solution=solution,
        _certificate=certificate,
        _clusters=getattr(problem, "labels", None),
        _relaxed=getattr(problem, "relaxed", None),
        _structure=getattr(problem, "structure", None),
        _detection=getattr(problem, "detection", None),
    )
    broken = result.faults()
    if record.contradicted:
        broken.append(f"the bound {record.raw_bound} is beyond the solution's {objective}")
    if broken:
        raise RuntimeError(f"decomp has a fault, and its answer did not pass its own check: {broken[0]}")
    for caveat in result.caveats:
        warnings.warn(f"no proof of optimality: {caveat}", InputWarning, stacklevel=3)
    return result


def _served(instance: Instance, plan: Plan) -> float:
    return math.fsum(instance.demand[plan.assignment >= 0])


def _finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _signed(row: TraceRow, sense: int) -> TraceRow:
    """From the engine's maximising to the model's own sense."""
    objective, bound = (
        None if value is None else sense * value + 0.0 for value in (row.objective, row.bound)
    )
    return row._replace(objective=objective, bound=bound)
