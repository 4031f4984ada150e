"""The search for a model's solutions: from nothing, by rounding a relaxed solution, and around the best."""

from collections.abc import Generator

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsLP, HighsSearch
from decomp.engine.structure.program import INTEGRALITY, Program
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.annealing import Annealing, suits_annealing
from decomp.generic.search.improvement import LEAN, NeighbourhoodSearch, cleaned
from decomp.generic.search.neighbourhoods import completed, restricted, slack_variables

# A rounding has no solution to start from. The run's early ones must be quick, too.
ROUNDING_OPTIONS = LEAN | {"mip_heuristic_run_feasibility_jump": True, "mip_find_analytic_centre": True}
QUICK = {"mip_heuristic_run_rens": False, "mip_heuristic_run_rins": False}


class PrimalSearch:
    """Its `task` never ends."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.relaxations, self.program, self.run = relaxations, relaxations.program, relaxations.run
        self._around = NeighbourhoodSearch(self.program, self.run, relaxations.checker.offer)
        self._annealing = Task(share=0.0)
        if self.run.parameters.model.annealing_share and suits_annealing(self.program):
            self._annealing = Annealing(self.program, self.run, relaxations.checker.offer).task
        self._to_round: list[Array] = []
        self._best, self._improved = -np.inf, 0.0  # the best value, and the task's work when that came
        self.task = Task(
            "search",
            self._steps(),
            self.run.parameters.model.search_share,
            timer="heuristics",
            turn=0.2,
            slow_progress=0.05,
        )

    def follow(self, x: Array, reduced_costs: Array | None = None, *, rounding: bool = True) -> None:
        """Take a relaxed solution for a guide."""
        rankings, count = self._around.rankings, self.program.n_variables
        rankings.relaxed = x[:count]
        if reduced_costs is not None:
            rankings.reduced_costs = reduced_costs[:count]
        if rounding:
            self.round(x)

    def add_cuts(self, matrix: csr_array, upper: Array) -> None:
        """Give the small searches these rows too, which every solution keeps."""
        self.program = self._around.program = self.program.with_limits(matrix, upper)

    def round(self, x: Array) -> None:
        """Have a relaxed solution rounded soon: the task is lent some work until then."""
        self._to_round.append(x[: self.program.n_variables])
        self.task.credit += self.run.parameters.model.rounding_credit

    def round_up(self, x: Array) -> None:
        """Round up above a threshold, and solve the LP that is left.

        If that has no solution, an LP says which of the smaller fractions must be rounded up too.
        """
        program, x = self.program, x[: self.program.n_variables]
        point = np.ceil(x - self.run.parameters.model.rounding_threshold).clip(program.lower, program.upper)
        if not self._complete(point):
            raised = program.within(np.where(program.integer, point, program.lower), program.upper)
            free = ~program.integer | (x > point + 0.01)
            lp = HighsLP(restricted(raised, point, free))
            if lp.solve(self.run.state.clock):
                point[free] = np.ceil(lp.primal() - INTEGRALITY)
                self._complete(point)

    def _complete(self, x: Array) -> bool:
        """Offer x with the best values of its continuous variables, if it has any that hold."""
        x = completed(self.program, x, ~self.program.integer, self.run.state.clock)
        if holds := self.program.is_feasible(x):
            self.relaxations.checker.offer(x)
        return holds

    def _steps(self) -> Generator[object, None, None]:
        program, run, checker, nodes = self.program, self.run, self.relaxations.checker, 1
        checker.offer_relaxed(np.clip(0.0, program.lower, program.upper))
        linear, clock, parts = self.relaxations.linear, run.state.clock, Task(steps=iter(self._around))
        improving = {task: task.charged(task.steps, clock) for task in (parts, self._annealing) if task.share}
        while True:
            step = found = None
            # Without a guide the search is slow, so it waits a while for the linear relaxation.
            waiting = not linear.ended and linear.task.work < min(5.0, clock.limit / 8)
            if self._to_round:
                found = self._rounded(self._to_round.pop(0))
                self.task.credit -= run.parameters.model.rounding_credit
            elif waiting and self._around.rankings.relaxed is None:
                step = IDLE
            elif run.state.solution is None and nodes < 1000 and clock.work > 1e-5 * program.matrix.nnz:
                found, nodes = first_solution(program, run, nodes), 8 * nodes
            elif run.state.solution is None:
                step = IDLE
            else:
                step = next(improving[min(improving, key=lambda task: task.virtual_time)], IDLE)
            if found is not None:
                checker.offer(found)
            self._reshare()
            yield step

    def _reshare(self) -> None:
        """The longer the best solution has stood, the likelier it is that only its proof is lacking."""
        parameters, task = self.run.parameters.model, self.task
        if self._best != (best := self.run.state.objective):
            self._best, self._improved = best, task.work
        if self._best > -np.inf and not self._to_round and task.share:
            patience = parameters.search_patience + 2 * self._improved
            task.reshare(parameters.search_share * min(max(patience / (task.work + 1e-9), 0.25), 1.0))

    def _rounded(self, x: Array) -> Array | None:
        """While there is no solution, a rounding that fails is tried again with more variables free."""
        program, fractional = self.program, self.program.fractional(x)
        found = best_rounding(program, x, self.run)
        if (
            found is None
            and self.run.state.solution is None
            and 0 < len(fractional) < 0.02 * program.integer.sum()
        ):
            nearest = np.argsort(self._around.rankings.near(fractional))[: 200 + 10 * len(fractional)]
            found = best_rounding(program, x, self.run, loose=nearest)
        return found


def best_rounding(program: Program, relaxed: Array, run: Run, loose: Array | None = None) -> Array | None:
    """RENS (Berthold, 2014): a short search among the roundings of a relaxed solution.

    The `loose` variables, the slack ones and the continuous ones may take any value.
    """
    x, integer, parameters = program.rounded(relaxed), program.integer, run.parameters.model
    fractional = np.abs(relaxed - x) > INTEGRALITY
    if run.state.solution is not None and fractional.sum() > 0.5 * integer.sum():
        return None
    free = fractional | ~integer | slack_variables(program)
    if loose is not None:
        free[loose] = True
    if free.any():
        lower = np.where(fractional, np.floor(relaxed), program.lower)
        upper = np.where(fractional, np.ceil(relaxed), program.upper)
        part = restricted(program.within(lower, upper), x, free)
        quick = run.state.solution is None or run.state.clock.work < parameters.quick_rounding
        found = HighsSearch(part, run.seed, **ROUNDING_OPTIONS | (QUICK if quick else {})).solve(
            run.state.clock,
            nodes=parameters.neighbourhood_nodes,
            looks=parameters.rounding_looks if quick else parameters.neighbourhood_looks,
        )
        if found.x is None:
            return None
        x[free] = found.x
        x = cleaned(program, x, free, run.state.clock)
    return x


def first_solution(program: Program, run: Run, nodes: int) -> Array | None:
    """HiGHS's search of the whole model, up to its first solution."""
    search = HighsSearch(program, run.seed + nodes, mip_max_improving_sols=1)
    return search.solve(run.state.clock, nodes=nodes).x
