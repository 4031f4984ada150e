"""What the methods need from a problem: relaxations, strategies for `auto`, and any help that it can give."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from decomp.engine.control.portfolio import Strategy
from decomp.engine.run import Run
from decomp.engine.structure.views import Clustering, Compact, Partition, View


class StartAgain(Exception):
    """Something that the run assumed, such as that two blocks are identical, has turned out false."""


class Relaxations(Protocol):
    """What bounds are proved on."""

    def compact(self, formulation: str) -> Compact:
        """The whole problem as one program."""

    def finest(self) -> View:
        """The decomposition with the smallest blocks."""

    def partition(self, clustering: Clustering | None) -> Partition:
        """Clusters of those blocks; with None, the blocks themselves."""


class Portfolio(Protocol):
    """What `auto` shares its time between. If it works `on_blocks`, they are chosen first, and reported."""

    on_blocks: bool

    def strategies(self) -> AbstractContextManager[list[Strategy]]:
        """The context lasts as long as they take turns, so it may hold threads."""


class WarmStart(Protocol):
    """Setting the run's multipliers by cheaper means than the method's own."""

    def rough(self) -> None:
        """For the finest view."""

    def warm(self, *, thorough: bool = False) -> None:
        """For the clusters. Those that are dear to price are worth a `thorough` start."""


class Heuristics(Protocol):
    """Bounded efforts at a solution, at the moments when a method can spare them."""

    def first(self, search: bool) -> None:
        """At once. Without `search`, only a solution that takes no thought."""

    def head_start(self) -> None:
        """Before work that may outlast the run."""

    def last(self) -> None:
        """After a method that only bounds."""


class Referee(Protocol):
    """For problems that may be infeasible or unbounded, or on which the methods may be misled."""

    def settle(self) -> bool:
        """Whether the answer is plain, so that no method need run."""

    def conclude(self) -> None:
        """Confirm or withdraw what the record claims."""

    def start_again(self) -> None:
        """After `StartAgain`: assume less."""


class Unaided:
    """The warm start, heuristics and referee of a problem that has none."""

    def rough(self) -> None: ...

    def warm(self, *, thorough: bool = False) -> None: ...

    def first(self, search: bool) -> None: ...

    def head_start(self) -> None: ...

    def last(self) -> None: ...

    def conclude(self) -> None: ...

    def start_again(self) -> None: ...

    def settle(self) -> bool:
        return False


class Findings(NamedTuple):
    """What a run ends with. `details` are for the problem's own part of the report.

    `status` is given only where it does not follow from the rest.
    """

    solution: Any
    objective: float
    bound: float
    certified_bound: float | None = None
    details: Any = None
    status: str | None = None


class Question(Protocol):
    """What a run answers: mostly one `Problem`, but it may take a series of them."""

    @property
    def run(self) -> Run: ...

    @property
    def sense(self) -> int: ...

    @property
    def finish(self) -> Callable[[Findings], Findings]: ...

    def trials(self) -> Iterator["Problem"]:
        """The method is run on each before the next is asked for."""

    def settled(self) -> bool:
        """Whether the answer is as sure as was asked."""


@dataclass(kw_only=True, eq=False)
class Problem:
    """One instance in one run. The engine always maximises; `sense` is −1 if the user's problem minimises.

    `finish` puts the last touches to the record's findings.
    """

    run: Run
    relaxations: Relaxations
    portfolio: Portfolio
    start: WarmStart = field(default_factory=Unaided)
    heuristics: Heuristics = field(default_factory=Unaided)
    referee: Referee = field(default_factory=Unaided)
    finish: Callable[[Findings], Findings] = lambda findings: findings
    sense: int = 1
    _partition: Partition | None = field(default=None, init=False)

    def trials(self) -> Iterator["Problem"]:
        yield self

    def settled(self) -> bool:
        return self.run.record.satisfied

    def partition(self, clustering: Clustering | None) -> None:
        self._partition = self.relaxations.partition(clustering)
        self.run.cut = self._partition.cut

    @property
    def rounds(self) -> Iterator[None] | None:
        """In search of tight clusters, if the partition has such."""
        return self._partition.rounds if self._partition else None

    @property
    def tight(self) -> bool:
        return self.rounds is not None

    def clustered(self) -> View:
        assert self._partition is not None
        return self._partition.view()
