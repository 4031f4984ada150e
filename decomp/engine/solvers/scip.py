"""A program in SCIP: built once, solved many times, never beyond the deadline."""

import math
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING

from decomp.arrays import Array, power_of_two_scale
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.deadline import STEP, finishes, in_steps
from decomp.engine.structure.program import Program
from decomp.errors import InputWarning

FAULTY_PARTS_OFF = {
    # SCIP 10.0 reads outside an array on some symmetric models, which may end the process.
    "misc/usesymmetry": 0,
    # It proves wrong optima, and infeasibility, on rows such as 36 ≤ 21a + 41b + 41c ≤ 41.
    "constraints/linear/rangedrowpropagation": False,
}
PRESOLVING = 3e-5  # nominal seconds for each coefficient, with the default settings


@dataclass(frozen=True)
class Solved:
    """The result of a solve. `bound` is proved, whatever stopped it. Solutions come best first."""

    status: str  # optimal, infeasible, unbounded (or infeasible: SCIP may not tell), stopped
    bound: float = math.inf
    solutions: list[Array] = field(default_factory=list)


class ScipModel:
    """Keeps the SCIP model of a program, so that only the objective or the bounds change.

    After an error in its LP solver it has `failed`, and answers no more.
    """

    def __init__(self, program: Program, clock: Clock, *, seed: int = 0, relax: bool = False) -> None:
        self.program, self._relax = program, relax
        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.model.setParams({"misc/catchctrlc": False, "randomization/randomseedshift": seed % 2**30})
        self.model.setParams(FAULTY_PARTS_OFF)
        self._variables: list[Any] = []
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self.pivots = self.nodes = 0
        self.work = 0.0
        self._rounds, self._round_work = 0, 0.0  # the LPs that the root has solved, and the work of each
        self._overhead = 1.0 if relax else 4.0  # times the pivots, for cuts, heuristics and strong branching
        self._begun = self._solved = self._strong_branching = self._steepest = self.failed = False
        self._scale, self._setup = 1.0, 1e-5
        self._failure: BaseException | None = None
        self._usable = self._build(clock)
        self.set_objective(program.objective)

    def __del__(self) -> None:
        """A model and its event handler refer to each other, and would wait for the collector."""
        self._usable = False  # while it drops its open nodes, SCIP reports a bound that it has not proved
        self.model.free()

    def _build(self, clock: Clock) -> bool:
        program, model = self.program, self.model
        for v, (low, high, integer) in enumerate(
            zip(program.lower, program.upper, program.integer, strict=True)
        ):
            if v % 1024 == 0 and clock.expired:
                return False
            kind = "C" if self._relax or not integer else "B" if low >= 0 and high <= 1 else "I"
            self._variables.append(model.addVar(vtype=kind, lb=_side(low), ub=_side(high)))
        self._terms = [next(iter(variable.terms)) for variable in self._variables]
        start = program.matrix.indptr
        for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            if row % 64 == 0 and clock.expired:
                return False
            if math.isfinite(low) or math.isfinite(high):
                span = slice(start[row], start[row + 1])
                total = self._sum(program.matrix.indices[span], program.matrix.data[span])
                model.addCons(pyscipopt.ExprCons(total, lhs=_side(low), rhs=_side(high)))
        clock.spend(0.004 + 1e-5 * (program.n_variables + program.n_rows))
        return True

    def _sum(self, variables: Array, coefficients: Array) -> Any:
        pairs = zip(variables.tolist(), coefficients.tolist(), strict=True)
        return pyscipopt.Expr({self._terms[v]: coefficient for v, coefficient in pairs})

    def favour_speed(self) -> None:
        """Settings for small programs that are solved again and again."""
        self._overhead = 1.0
        self.model.setPresolve(SCIP_PARAMSETTING.FAST)
        self.model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.model.setSeparating(SCIP_PARAMSETTING.FAST)
        self.model.setParams(
            {"presolving/maxrestarts": 0, "separating/maxroundsroot": 5, "separating/maxrounds": 0,
             "heuristics/simplerounding/freq": 1, "limits/maxorigsol": 3}
        )  # fmt: skip

    def favour_solutions(self) -> None:
        """Settings for a short search that need prove nothing."""
        self.favour_speed()
        self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.model.setParams({"branching/pscost/priority": 100_000, "conflict/enable": False})

    def favour_branching(self) -> None:
        """Settings for a proof when a good solution is known, and cuts are dear."""
        self.model.setHeuristics(SCIP_PARAMSETTING.FAST)
        self.model.setSeparating(SCIP_PARAMSETTING.FAST)

    def favour_bound(self, first: int) -> None:
        """Settings for a bound on a program whose gap lies in its `first` variables, given a good cutoff."""
        self.favour_speed()
        self._strong_branching = True
        # Cuts gain little here. Strong branching does, even on few candidates and with few pivots for each.
        self.model.setParams(
            {"separating/maxroundsroot": 2, "branching/relpscost/initcand": 20,
             "branching/relpscost/inititer": 50}
        )  # fmt: skip
        for variable in self._variables[:first]:
            self.model.chgVarBranchPriority(variable, 1)

    def limit_pivots(self, work: float) -> None:
        """No one LP may take more than about this work. A node whose LP is cut short keeps a weaker bound."""
        pivots = int(min(work / self._pivot_work + 50, 1e9))
        self.model.setParams({"lp/rootiterlim": pivots, "lp/iterlim": pivots})

    @property
    def _pivot_work(self) -> float:
        return self._overhead * (3e-5 + 6e-9 * self.program.matrix.nnz)

    def leave_heuristics(self) -> None:
        """Settings for a run in which another search looks for the solutions."""
        self.model.setHeuristics(SCIP_PARAMSETTING.FAST)

    def use_steepest_edge(self) -> None:
        """A degenerate LP may then take a sixth of the pivots.

        Each LP computes the weights anew, so this ends with the root, or once its LPs take few pivots.
        """
        self._steepest = True
        self.model.setParam("lp/pricing", "s")

    def favour_parity(self) -> bool:
        """If all coefficients are ±1, leave it to the cuts from cliques and odd cycles, and return true."""
        if (np.abs(self.program.matrix.data) != 1).any():
            return False
        self.leave_heuristics()
        self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.model.setParams(
            {"separating/zerohalf/freq": 10, "separating/clique/freq": 0,
             "propagating/probing/maxprerounds": 0, "branching/relpscost/initcand": 10,
             "branching/relpscost/inititer": 20}
        )  # fmt: skip
        self._overhead = min(self._overhead, 1.0)
        return True

    def count_cuts(self) -> None:
        """Count the work of rounds of cuts and of strong branching, which varies widely between models."""
        self._strong_branching, self._round_work = True, 0.003 * self._overhead
        self._setup = PRESOLVING * self._overhead / 4
        self._overhead = (1.3e-4 + 8e-9 * self.program.matrix.nnz) / (3e-5 + 6e-9 * self.program.matrix.nnz)

    def favour_precision(self) -> None:
        """Fewer solutions that hold only thanks to the tolerance. The LP solver can go no finer."""
        self.model.setParam("numerics/feastol", 1e-7)

    def presolve_shrinks(self) -> bool:
        """Whether SCIP's presolving removes any variable or row."""
        self.model.presolve()
        self._solved = True
        return (self.model.getNVars(), self.model.getNConss()) != (
            self.program.n_variables,
            self.program.n_rows,
        )

    def _reopen(self) -> None:
        if self._solved:
            self.model.freeTransform()
            self._solved, self.pivots, self.nodes, self._rounds = False, 0, 0, 0

    def set_objective(self, objective: Array) -> None:
        if self._usable:
            self._reopen()
            # SCIP's tolerances are absolute, so very large or very small costs are brought into its range.
            in_range = 1 <= np.abs(objective).max(initial=0) <= 1e6
            self._scale = 1.0 if in_range else power_of_two_scale(objective, 1e5)
            # The smallest cost must stay clear of them too, unless it is a mere rounding error.
            sizes = np.abs(objective) * self._scale
            smallest = sizes[sizes >= 0.5e-10 * sizes.max(initial=0)].min(initial=1.0)
            self._scale *= power_of_two_scale(np.array([smallest]), 1e-3) if 0 < smallest < 1e-3 else 1.0
            used = np.flatnonzero(objective)
            self.model.setObjective(self._sum(used, objective[used] * self._scale), "maximize")

    def set_bounds(self, lower: Array, upper: Array) -> None:
        if self._usable:
            for v in np.flatnonzero((lower != self._lower) | (upper != self._upper)):
                self._reopen()
                variable = self._variables[v]
                self.model.chgVarUb(variable, _side(max(upper[v], self._upper[v])))
                self.model.chgVarLb(variable, _side(lower[v]))
                self.model.chgVarUb(variable, _side(upper[v]))
            self._lower, self._upper = lower.copy(), upper.copy()

    def suggest(self, x: Array) -> None:
        """Hand over a solution, which SCIP checks before it relies on it."""
        if self._usable and not self._solved:
            solution = self.model.createOrigSol()
            for v in np.flatnonzero(x):
                self.model.setSolVal(solution, self._variables[v], x[v])
            self.model.addSol(solution)

    def watch(
        self,
        on_solution: Callable[[Array], object],
        on_bound: Callable[[float], object],
        enough: Callable[[], bool],
    ) -> None:
        """Be told of each better solution and bound, until they are `enough`. Call before the first solve."""

        own = weakref.ref(self)  # SCIP keeps the handler, which must not keep this object

        def report(self: ScipModel, model: Any, event: Any) -> bool:
            """Whether SCIP should stop."""
            try:
                if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                    on_solution(self._vector(model.getBestSol()))
                elif math.isfinite(bound := self._bound()):
                    on_bound(bound)
                return enough()
            except BaseException as failure:  # it cannot pass through SCIP, so `solve` raises it
                self._failure = failure
                return True

        def handle(model: Any, event: Any) -> None:
            if (self := own()) and self._usable and (self._failure or report(self, model, event)):
                self._interrupt()

        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
        self.model.attachEventHandlerCallback(handle, events)

    def solve(
        self, clock: Clock, *, nodes: int = -1, above: float = -math.inf, keep: int = 1, gap: float = 0.0
    ) -> Solved:
        """Solve, or go on solving, up to `nodes` in all, looking only for solutions worth over `above`."""
        if self._set_limits(clock, nodes, above, gap):
            # A solve that is left behind keeps this object, and so its model, alive.
            self._usable = finishes(self._optimise, clock, self._interrupt) and self._usable
        return self._result(clock, above, keep)

    def slices(self, clock: Clock, above: Callable[[], float], *, in_root: bool = False) -> Iterator[Solved]:
        """Solve in slices of nodes, with other work between them. With `in_root`, the root is sliced too."""
        nodes, limit = 1, above()
        if in_root:
            yield from (Solved("stopped") for _ in self._root_steps(clock, limit))
        while True:
            before = clock.work
            solved = (
                self._result(clock, limit, 1) if in_root else self.solve(clock, nodes=nodes, above=above())
            )
            ended, in_root = solved.status != "stopped" or clock.work == before, False
            yield solved
            if ended:
                return
            # A slice takes at most 0.2 nominal seconds, so that other strategies need not wait long.
            nodes += max(1, min(2 * nodes, int(0.2 * nodes / max(self.work, 1e-9))))

    def relaxed(self) -> Array | None:
        """The solution of the latest LP, between two slices. It may break the cuts that came after it."""
        if not self._usable or self.model.getStage() != pyscipopt.SCIP_STAGE.SOLVING or not self.pivots:
            return None
        x = np.array([variable.getLPSol() for variable in self._variables])
        return x.clip(self._lower, self._upper) if np.abs(x).max() < 1e20 else None

    def _root_steps(self, clock: Clock, above: float) -> Iterator[None]:
        """Solve the first node, and pause now and then when a cut enters its LP."""
        own, paused, pauses = weakref.ref(self), clock.work, list[Callable[[], bool]]()

        def handle(model: Any, event: Any) -> None:
            nonlocal paused
            if pauses and (self := own()) and model.getNLPIterations() > self.pivots:
                self._charge(clock)
                if clock.work - paused >= STEP:
                    if not pauses[0]():
                        self._interrupt()
                    paused = clock.work

        def solve(pause: Callable[[], bool]) -> None:
            pauses.append(pause)
            self._optimise()
            pauses.clear()

        if self._set_limits(clock, 1, above, 0.0):
            self.model.attachEventHandlerCallback(handle, [SCIP_EVENTTYPE.ROWADDEDLP], name="pauses")
            self._usable = (yield from in_steps(solve, clock)) and self._usable

    def _set_limits(self, clock: Clock, nodes: int, above: float, gap: float) -> bool:
        """Returns whether a solve can begin."""
        self._begun = self._usable and not clock.expired
        if self._begun:
            if math.isfinite(above):
                self.model.setObjlimit(above * self._scale)
            seconds = min(1e9, self.model.getSolvingTime() + clock.remaining)
            self.model.setParams({"limits/time": seconds, "limits/totalnodes": nodes, "limits/gap": gap})
        return self._begun

    def _optimise(self) -> None:
        try:
            self.model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises plain exceptions
            if "error in LP solver" not in str(error):
                raise
            self.failed, self._usable = True, False

    def _result(self, clock: Clock, above: float, keep: int) -> Solved:
        if self._failure:
            raise self._failure
        if self._begun and self.failed:
            note = "SCIP gave up on numerical trouble in a linear program; the run goes on without its answer"
            warnings.warn(note, InputWarning, stacklevel=2)
        if not (self._begun and self._usable):
            return Solved("stopped")
        self._charge(clock)
        status = self.model.getStatus()
        if status in ("unbounded", "inforunbd"):
            return Solved("unbounded")
        solutions = [self._vector(solution) for solution in self.model.getSols()[:keep]]
        if status == "infeasible":
            return Solved("infeasible", self._padded(above), solutions)
        bound = max(self._bound(), self._padded(above))
        return Solved("optimal" if status == "optimal" else "stopped", bound, solutions)

    def _interrupt(self) -> None:
        """SCIP refuses while it sets up its search, and may enter that stage at any moment. So ask again."""
        if self.model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            with suppress(Exception):
                self.model.interruptSolve()

    def _charge(self, clock: Clock) -> None:
        program, model = self.program, self.model
        searched = model.getStage() >= pyscipopt.SCIP_STAGE.SOLVING
        pivots, nodes = (model.getNLPIterations(), model.getNTotalNodes()) if searched else (0, 0)
        if searched and self._strong_branching:
            pivots += model.getNStrongbranchLPIterations()
        setup = 0.0 if self._solved else 5e-4 + self._setup * program.matrix.nnz
        pivot = self._pivot_work
        work = setup + (pivots - self.pivots) * pivot + (nodes - self.nodes) * 5e-5
        if searched and self._round_work and self.nodes <= 1:
            before, self._rounds = self._rounds, min(model.getNLPs(), self._rounds + 100)
            work += self._round_work * (self._rounds - before)
        if searched and self._steepest:
            work += (pivots - self.pivots) * pivot
            if nodes > 1 or model.getNLPIterations() < 0.1 * program.n_rows * model.getNLPs():
                self._steepest = False
                model.resetParam("lp/pricing")
        clock.spend(work)
        self.work += work
        self._solved, self.pivots, self.nodes = True, pivots, nodes

    def _bound(self) -> float:
        bound = self.model.getDualbound()
        return math.inf if abs(bound) >= 1e19 else self._padded(bound / self._scale)

    def _padded(self, bound: float) -> float:
        return bound + self.program.margin * abs(bound) if math.isfinite(bound) else bound

    def _vector(self, solution: Any) -> Array:
        x = np.array([solution[variable] for variable in self._variables], dtype=float)
        x[np.abs(x) < 1e-11] = 0.0
        return x if self._relax else self.program.rounded(x)


def _side(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
