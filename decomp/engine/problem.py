"""What the methods need from a problem: relaxations, strategies for `auto`, and any help that it can give."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from decomp.engine.control.scheduler import Task
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Clustering, CompactModel, Partition, Reformulation


class Restart(Exception):
    """Something that the run assumed, such as that two blocks are identical, has turned out false."""


class Relaxations(Protocol):
    """The formulations of a problem that bounds are proved on."""

    def compact(self) -> CompactModel:
        """The problem as one integer program."""

    def finest(self) -> Reformulation:
        """The decomposition with the smallest blocks."""

    def partition(self, clustering: Clustering | None) -> Partition:
        """Clusters of those blocks; with None, the blocks themselves."""


class Portfolio(Protocol):
    """The strategies of `auto`. If it `needs_blocks`, they are chosen first, and reported."""

    needs_blocks: bool

    def strategies(self) -> AbstractContextManager[list[Task]]:
        """The context lasts as long as they take turns, so it may hold workers."""


class WarmStart:
    """Cheap ways to first multipliers, which go to the run. This base class leaves them at zero."""

    def for_finest(self) -> None:
        """Rough multipliers, for the subgradient method on the smallest blocks."""

    def for_clusters(self, *, thorough: bool = False) -> None:
        """Good ones, for clusters or a tree. Clusters that are dear to price are worth a `thorough` start."""


class Heuristics:
    """A problem's primal heuristics. This base class has none.

    Attributes:
        search: An endless search for solutions, which reports to the run's state.
    """

    def __init__(self, run: Run, search: Task | None = None) -> None:
        self.run, self.search = run, search or Task()

    def keep_up(self, part: float = 1.0) -> None:
        """Give the search its share of the work so far, or a `part` of that, between a method's steps."""
        state = self.run.state
        self.search.work_until(self.search.work + self.search.owed(part * state.clock.work), state)

    def first_solution(self, search: bool) -> None:
        """Find a solution at once. Without `search`, only one that takes no thought."""

    def before_clusters(self, *, head_start: bool = True) -> None:
        """Make use of the multipliers, with a `head_start` if a round of pricing may outlast the run."""

    def after_bound(self) -> None:
        """Search for a while, after a method that only bounds."""


class Checker:
    """Checks around a method, for problems that may be infeasible, unbounded or numerically hard."""

    def presolve(self) -> bool:
        """Look for a plain answer, and return whether there is one, so that no method need run."""
        return False

    def confirm(self) -> None:
        """Confirm or withdraw what the method has claimed. It may raise `Restart`."""

    def restart(self) -> None:
        """Assume less, before the method runs again."""


class FinalResult(NamedTuple):
    """What a run ends with. `details` are for the problem's own part of the report.

    `status` is given only where it does not follow from the rest.
    """

    solution: Any
    objective: float
    bound: float
    certified_bound: float | None = None
    details: Any = None
    status: str | None = None


class ProblemSeries(Protocol):
    """What a run solves: mostly one `Problem`, but a search over a parameter takes several."""

    def problems(self) -> Iterator["Problem"]:
        """The method is run on each before the next is asked for."""

    def solved(self) -> bool:
        """Whether the answer is as sure as was asked."""

    @property
    def finish(self) -> Callable[[FinalResult], FinalResult]:
        """Puts the last touches to the result."""


@dataclass(kw_only=True, eq=False)
class Problem:
    """One instance in one run, as the methods see it. The engine always maximises."""

    run: Run
    relaxations: Relaxations
    portfolio: Portfolio
    heuristics: Heuristics
    warm_start: WarmStart = field(default_factory=WarmStart)
    checker: Checker = field(default_factory=Checker)
    finish: Callable[[FinalResult], FinalResult] = lambda result: result

    def problems(self) -> Iterator["Problem"]:
        yield self

    def solved(self) -> bool:
        return self.run.state.satisfied
