"""What a run records about its own work: a row for each iteration of a dual method, and totals."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

TIMERS = "pricing", "master", "heuristics", "compact"
COUNTERS = "columns", "nodes", "blocks_solved"


class Iteration(NamedTuple):
    """One iteration of a dual method, with values in the sense of the user's objective.

    Attributes:
        phase: As in the trace.
        iteration: Its number within the phase.
        seconds: Since the run began.
        lagrangean_bound: The best that this iteration's pricing proved.
        best_bound: The best so far in the run, before any rounding.
        master_value: Of the restricted master, within its boxstep. That is no bound.
        objective: The incumbent's.
        columns_added: To the master's linear program.
        columns: In it after that.
        step: How far the multipliers moved, as a Euclidean length.
        subgradient_norm: The length of the subgradient there.
        blocks_solved: The pricing problems that were solved.
        pricing_seconds: That those took.
        master_seconds: That the master took.
    """

    phase: str
    iteration: int
    seconds: float
    lagrangean_bound: float | None = None
    best_bound: float | None = None
    master_value: float | None = None
    objective: float | None = None
    columns_added: int | None = None
    columns: int | None = None
    step: float | None = None
    subgradient_norm: float | None = None
    blocks_solved: int | None = None
    pricing_seconds: float | None = None
    master_seconds: float | None = None


class Statistics:
    """Where the time went, and how much was done. `totals` has the `TIMERS` and the `COUNTERS`."""

    def __init__(self) -> None:
        self.totals = dict.fromkeys((*TIMERS, *COUNTERS), 0.0)
        self._timing = False

    @contextmanager
    def timing(self, timer: str) -> Iterator[None]:
        """Count the seconds within this. The outermost timer has them all, so none counts twice."""
        if self._timing or not timer:
            yield
            return
        self._timing, began = True, perf_counter()
        try:
            yield
        finally:
            self._timing = False
            self.totals[timer] += perf_counter() - began

    def add(self, other: "Statistics") -> None:
        for name, amount in other.totals.items():
            self.totals[name] += amount

    def as_dict(self) -> dict[str, float]:
        seconds = {f"{timer}_seconds": round(self.totals[timer], 4) for timer in TIMERS}
        return seconds | {name: int(self.totals[name]) for name in COUNTERS}
