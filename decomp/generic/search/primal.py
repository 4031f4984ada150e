"""The search for a model's solutions: from nothing, by rounding a relaxed solution, and around the best."""

from collections.abc import Generator

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsSearch
from decomp.engine.structure.program import INTEGRALITY, Program
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.improvement import LEAN, NeighbourhoodSearch
from decomp.generic.search.neighbourhoods import restricted, slack_variables

ROUNDING_OPTIONS = LEAN | {"mip_heuristic_run_feasibility_jump": True}  # there is no solution to start from


class PrimalSearch:
    """Its `task` never ends."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.relaxations, self.program, self.run = relaxations, relaxations.program, relaxations.run
        self._around = NeighbourhoodSearch(self.program, self.run, relaxations.checker.offer)
        self._to_round: list[tuple[Array, bool]] = []
        self.task = Task(
            "search",
            self._steps(),
            self.run.parameters.model.search_share,
            timer="heuristics",
            turn=0.2,
            slow_progress=0.05,
        )

    def follow(
        self, x: Array, reduced_costs: Array | None = None, *, rounding: bool = True, average: bool = False
    ) -> None:
        """Take a relaxed solution for a guide. An `average` of the blocks' solutions is nearly sparse."""
        rankings, count = self._around.rankings, self.program.n_variables
        rankings.relaxed = x[:count]
        if reduced_costs is not None:
            rankings.reduced_costs = reduced_costs[:count]
        if rounding:
            self.round(x, core=average)

    def round(self, x: Array, *, core: bool = False) -> None:
        """Have a relaxed solution rounded soon: the task is lent some work until then."""
        self._to_round.append((x[: self.program.n_variables], core))
        self.task.credit += self.run.parameters.model.rounding_credit

    def _steps(self) -> Generator[object, None, None]:
        program, run, checker, nodes = self.program, self.run, self.relaxations.checker, 1
        checker.offer_relaxed(np.clip(0.0, program.lower, program.upper))
        improving, linear, clock = iter(self._around), self.relaxations.linear, run.state.clock
        while True:
            step = found = None
            # Without a guide the search is slow, so it waits a while for the linear relaxation.
            waiting = not linear.ended and linear.task.work < min(5.0, clock.limit / 8)
            if self._to_round:
                x, core = self._to_round.pop(0)
                found = self._rounded(x, core)
                self.task.credit -= run.parameters.model.rounding_credit
            elif waiting and self._around.rankings.relaxed is None:
                step = IDLE
            elif run.state.solution is None and nodes < 1000 and clock.work > 1e-5 * program.matrix.nnz:
                found, nodes = first_solution(program, run, nodes), 8 * nodes
            else:
                step = next(improving, IDLE)
            if found is not None:
                checker.offer(found)
            yield step

    def _rounded(self, x: Array, core: bool) -> Array | None:
        """While there is no solution at all, a rounding that fails is tried again with more variables free."""
        program, fractional = self.program, self.program.fractional(x)
        found = best_rounding(program, x, self.run, core=core)
        if (
            found is None
            and self.run.state.solution is None
            and 0 < len(fractional) < 0.02 * program.integer.sum()
        ):
            nearest = np.argsort(self._around.rankings.near(fractional))[: 200 + 10 * len(fractional)]
            found = best_rounding(program, x, self.run, core=core, loose=nearest)
        return found


def best_rounding(
    program: Program, relaxed: Array, run: Run, *, core: bool, loose: Array | None = None
) -> Array | None:
    """RENS (Berthold, 2014): a short search among the roundings of a relaxed solution.

    With `core`, the continuous variables that are at their lower bounds stay there. The `loose` variables and
    the slack ones may take any value.
    """
    x, integer, parameters = program.rounded(relaxed), program.integer, run.parameters.model
    fractional = np.abs(relaxed - x) > INTEGRALITY
    if run.state.solution is not None and fractional.sum() > 0.5 * integer.sum():
        return None
    free = np.where(integer, fractional, (not core) | (relaxed > program.lower + INTEGRALITY))
    free |= slack_variables(program)
    if loose is not None:
        free[loose] = True
    if free.any():
        lower = np.where(fractional, np.floor(relaxed), program.lower)
        upper = np.where(fractional, np.ceil(relaxed), program.upper)
        search = HighsSearch(restricted(program.within(lower, upper), x, free), run.seed, **ROUNDING_OPTIONS)
        found = search.solve(
            run.state.clock, nodes=parameters.neighbourhood_nodes, looks=parameters.rounding_looks
        )
        if found.x is None:
            return None
        x[free] = found.x
    return x


def first_solution(program: Program, run: Run, nodes: int) -> Array | None:
    """HiGHS's search of the whole model, up to its first solution."""
    search = HighsSearch(program, run.seed + nodes, mip_max_improving_sols=1)
    return search.solve(run.state.clock, nodes=nodes).x
