"""What the parts of one run share: its record, its multipliers, and a search beside the bounds."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.portfolio import Cores
from decomp.engine.control.record import Record
from decomp.engine.pricing.workers import Threads
from decomp.engine.structure.views import Cut, View

SEARCH_SHARE = 0.25  # of the work on bounds: steps are sized from the incumbent, so it must keep up
FIRST_SEARCH = 0.1  # nominal seconds that the search gets before any bound has earned it a share


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that belong to a run and not to its method."""

    clusters: int | None = None
    partition: Mapping[str, Any] | None = None
    workers: int = 1
    seed: int = 0
    short_trips: bool = True


class Run:
    """`multipliers` are the best so far, by the name of their row. `workers` price the blocks.

    A problem may set `search` to its own heuristics, in short steps that report to the record, and
    `listen` to a function that takes in what other threads have found.
    """

    def __init__(self, record: Record, settings: Settings, workers: Threads | None = None) -> None:
        self.record, self.settings = record, settings
        self.multipliers: dict[str, float] = {}
        self.search: Iterator[None] = iter(())
        self.listen: Callable[[], object] = lambda: None
        self.workers = workers or Threads(settings.workers)
        self.cut: Cut | None = None  # of the clusters in use
        self.cores = Cores(record.clock)
        self.search_share, self.head_start = SEARCH_SHARE, FIRST_SEARCH
        self._searched = 0.0
        self._parts: list[object] = []

    def own(self, *parts: object) -> None:
        """Empty these objects when the run is closed, since they and their callbacks refer to each other.

        Python's collector counts objects and not bytes, so it would leave their arrays for hundreds of runs.
        """
        self._parts += parts

    def close(self) -> None:
        """Free the run's working memory. Its record and its multipliers stay."""
        self.search, self.listen = iter(()), lambda: None
        while self._parts:
            vars(self._parts.pop()).clear()

    def search_until(self, total_work: float) -> None:
        """Search on until the search has had this many nominal seconds in all."""
        clock = self.record.clock
        while self._searched < total_work and not self.record.done:
            before = clock.work
            if next(self.search, StopIteration) is StopIteration:
                return
            self._searched += clock.work - before

    def search_once(self) -> None:
        self.search_until(math.nextafter(self._searched, math.inf))

    def keep_searching(self, share: float | None = None) -> None:
        """Give the search its share of the run so far, and a head start."""
        self.listen()
        share = self.search_share if share is None else share
        self.search_until(self.head_start + share * self.record.clock.work)

    def start(self, view: View) -> Array:
        return np.array([self.multipliers.get(name, 0.0) for name in view.names]) * view.row_factor

    def remember(self, view: View, multipliers: Array) -> None:
        self.multipliers.update(zip(view.names, (multipliers / view.row_factor).tolist(), strict=True))
