"""What the methods need from a problem. A new kind of problem subclasses `Problem`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.record import Record
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program


class StartAgain(Exception):
    """Something that the run assumed, such as that two blocks are identical, has turned out false."""


class Cut(NamedTuple):
    """What a partition costs."""

    clusters: int
    edges_cut: int
    rows_relaxed: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Formulation:
    """The problem in some set of variables.

    `offer` takes any vector of them, repairs it if it can, checks it and tells the record.
    `incumbent` gives the best solution as such a vector, or None.
    """

    offer: Callable[[Array], object]
    incumbent: Callable[[], Array | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Compact(Formulation):
    """SCIP's bounds on a `delicate` program prove nothing. With `exact`, `offer` polishes a point but
    does not repair it, so that the careful search can take over from SCIP.
    """

    program: Program
    delicate: bool = False
    exact: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class View(Formulation):
    """A decomposition. Multipliers pass between views, and between runs, by the `names` of the rows.

    `resolve` solves the problem within bounds on the variables by other means, in steps, and
    returns a bound on the better solutions there. The tree calls it when a node defeats the master.
    """

    decomposition: Decomposition
    names: Sequence[str]
    resolve: Callable[[Array, Array], Generator[None, None, float]] | None = None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that belong to a run and not to its method."""

    clusters: int | None = None
    partition: Mapping[str, Any] | None = None
    workers: int = 1
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Clustering:
    """Which graph to cut, and how."""

    graph: str = "covering"
    partitioner: str = "metis"
    edge_weights: str = "none"


class Problem(ABC):
    """One run's state: the record, and the best multipliers so far. The engine always maximises."""

    sense = 1  # −1 if the user's problem minimises

    def __init__(self, record: Record, settings: Settings) -> None:
        self.record, self.settings = record, settings
        self.multipliers: dict[str, float] = {}
        self.cut: Cut | None = None
        self.keep_listening: Callable[[], object] = lambda: None  # takes in what other threads have found
        self._searched = 0.0

    @abstractmethod
    def compact(self, formulation: str) -> Compact:
        """The whole problem as one program."""

    @abstractmethod
    def finest(self) -> View:
        """The decomposition with the smallest blocks."""

    @abstractmethod
    def partition(self, clustering: Clustering | None) -> None:
        """Choose the clusters, or with None the smallest blocks, and set `cut`."""

    @abstractmethod
    def clustered(self) -> View:
        """The decomposition into the chosen clusters."""

    @abstractmethod
    def rough_start(self) -> None:
        """Set the multipliers from a relaxation that is cheaper than any view."""

    def warm_start(self) -> None:
        """Set the multipliers that the clusters start from."""
        self.rough_start()

    def settle(self) -> bool:
        """Whether the problem is plainly infeasible or unbounded, so that no method need run."""
        return False

    def start_again(self) -> None:  # noqa: B027
        """After `StartAgain`: assume less."""

    def conclude(self) -> None:  # noqa: B027
        """Confirm or withdraw what the record claims, before it is reported."""

    def first_solution(self, search: bool) -> None:  # noqa: B027
        """Offer a solution at once, if the problem knows one: a good one if it may `search`."""

    def head_start(self) -> None:  # noqa: B027
        """Make a bounded effort at a solution, before work that may outlast the run."""

    def last_solution(self) -> None:  # noqa: B027
        """Make a last, bounded effort at a solution, for methods that only bound."""

    @abstractmethod
    def simple_bound(self) -> float:
        """A bound that needs no work."""

    def search(self) -> Iterator[None]:
        """The problem's own heuristics, in short steps that report to the record."""
        return iter(())

    @cached_property
    def searching(self) -> Iterator[None]:
        return self.search()

    def search_until(self, total_work: float) -> None:
        """Search on until the search has had this many nominal seconds in all."""
        clock = self.record.clock
        while self._searched < total_work and not self.record.done:
            before = clock.work
            if next(self.searching, StopIteration) is StopIteration:
                return
            self._searched += clock.work - before

    def keep_searching(self, share: float = 0.25) -> None:
        """Give the search its share of the run so far, and a head start."""
        self.keep_listening()
        self.search_until(0.1 + share * self.record.clock.work)

    def start(self, view: View) -> Array:
        return np.array([self.multipliers.get(name, 0.0) for name in view.names], dtype=float)

    def remember(self, view: View, multipliers: Array) -> None:
        self.multipliers.update(zip(view.names, multipliers.tolist(), strict=True))
