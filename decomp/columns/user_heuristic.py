"""Calling a user's search for solutions: once at the start, and then for longer and longer."""

from collections.abc import Callable, Iterator, Sequence

from decomp.columns.checker import ColumnChecker
from decomp.columns.model import Chosen, as_solution
from decomp.engine.control.scheduler import IDLE
from decomp.engine.problem import Heuristics
from decomp.engine.run import Run
from decomp.errors import calling

WHOSE = "the function `heuristic`"


class UserHeuristic(Heuristics):
    """Its solutions go to `take`, with a name for messages."""

    def __init__(
        self, run: Run, checker: ColumnChecker, take: Callable[[Sequence[Chosen], str], None]
    ) -> None:
        super().__init__(run)
        self._checker, self._take, self._model = checker, take, checker.model
        self._parameters, self._work = run.parameters.heuristics, 0.0

    def first_solution(self, search: bool) -> None:
        if search and self._model.heuristic and not self._work:
            self._call()

    def steps(self) -> Iterator[object]:
        """A call waits until it is within the search's share, and is left out if there is little to gain."""
        state, parameters = self.run.state, self._parameters
        while True:
            is_near = state.raw_bound - state.objective < parameters.user_gap * abs(state.objective)
            if is_near or self._work > parameters.search_share * state.clock.work:
                yield IDLE
            else:
                self._call()
                yield None

    def _call(self) -> None:
        """A call is charged with all its seconds, so that its speed does not steer the run."""
        state, model = self.run.state, self._model
        assert model.heuristic is not None
        seconds = self._work + self._parameters.user_seconds
        best = list(self._checker.decoded(state.solution).chosen) if state.solution else []
        with state.clock.statistics.timing("heuristics"), calling(WHOSE):
            found = model.heuristic(best, min(seconds, state.clock.remaining / 4))
            found = list(found) if isinstance(found, Iterator) else found
        self._work += seconds
        state.clock.spend(seconds)
        if found is not None:
            self._take(
                as_solution(found, model.kinds, f"the solution from {WHOSE}"), f"the solution from {WHOSE}"
            )
