"""What a run knows so far: its best solution, its best bound, and how they came about."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from decomp.engine.control.clock import Clock
from decomp.errors import own_fault


class TraceRow(NamedTuple):
    """The state of a run at one moment."""

    seconds: float
    phase: str
    iteration: int
    objective: float | None
    bound: float | None


class Record:
    """The incumbent and the proved bound. Every algorithm reports here and asks here when to stop.

    Solutions are worth `offset` plus a multiple of `granularity`; 0 means that nothing is known
    of their values, and then a bound within the two tolerances together counts as met.
    `ceiling` is a bound that took no work. It caps what is reported, but no method stops on it.
    """

    def __init__(
        self,
        clock: Clock,
        *,
        granularity: float = 0.0,
        offset: float = 0.0,
        tolerance: float = 0.0,
        relative_tolerance: float = 1e-9,
        gap: float = 0.0,
    ) -> None:
        self.clock = clock
        self.granularity, self.offset, self.tolerance, self.gap = granularity, offset, tolerance, gap
        self.relative_tolerance = relative_tolerance
        self.objective = -math.inf
        self.solution: Any = None
        self.raw_bound = self.ceiling = math.inf
        self.unbounded = False
        self.doubts: list[str] = []
        self.phase = "start"
        self.iteration = 0
        self.trace: list[TraceRow] = []
        self.on_progress: Callable[[TraceRow], None] | None = None

    def blank(self) -> "Record":
        """One that knows nothing yet, with the same rounding and deadline but a clock of its own."""
        return Record(
            Clock(self.clock.limit, self.clock.started),
            granularity=self.granularity,
            offset=self.offset,
            tolerance=self.tolerance,
            relative_tolerance=self.relative_tolerance,
        )

    def offer(self, value: float, solution: Any) -> bool:
        """Keep a solution, which the caller has checked, if it is the best so far."""
        if value <= self.objective:
            return False
        self.objective, self.solution = value, solution
        self.note()
        return True

    def prove(self, bound: float) -> None:
        """No solution is worth more than `bound`; −inf says that there is no solution."""
        if bound < self.raw_bound:
            visible = self.rounded(bound) < self.rounded(self.raw_bound)
            self.raw_bound = bound
            if visible:
                self.note()

    def prove_for_better(self, bound: float) -> None:
        """As `prove`, for a bound that holds only for solutions better than the incumbent."""
        self.prove(self.objective if self.prunes(bound) else bound)

    def doubt(self, reason: str) -> None:
        """Say why the run may end without a proof, though no limit stopped it."""
        if reason not in self.doubts:
            self.doubts.append(reason)

    def withdraw(self, reason: str) -> None:
        """Forget every bound, because one was shown to be wrong."""
        self.raw_bound = math.inf
        self.trace = [row._replace(bound=None) for row in self.trace]
        self.doubts.insert(0, reason)

    def enter(self, phase: str) -> None:
        if phase != self.phase:
            self.note()
            self.phase, self.iteration = phase, 0
            self.note()

    def note(self) -> None:
        objective, bound = (v if math.isfinite(v) else None for v in (self.objective, self.bound))
        row = TraceRow(self.clock.elapsed, self.phase, self.iteration, objective, bound)
        self.trace.append(row)
        if self.on_progress:
            self.on_progress(row)

    def rounded(self, bound: float) -> float:
        """The bound brought down to a value that a solution can have, allowing for rounding error."""
        if not self.granularity or not math.isfinite(bound):
            return bound
        steps = (bound - self.offset) / self.granularity
        guard = min(0.4, 1e-6 + 1e-9 * abs(steps)) + 1e-14 * abs(bound / self.granularity)
        return self.offset + math.floor(steps + guard) * self.granularity

    @property
    def cutoff(self) -> float:
        """A bound at or below this leaves no room for a better solution."""
        return self.cutoff_for(self.objective)

    def cutoff_for(self, value: float) -> float:
        if not math.isfinite(value):
            return value
        if self.granularity:
            steps = abs(value - self.offset) / self.granularity
            return value + self.granularity * (1 - min(0.45, 2e-6 + 2e-9 * steps))
        return value + self.tolerance + self.relative_tolerance * abs(value - self.offset)

    @property
    def threshold(self) -> float:
        """What SCIP is asked to beat. With `cutoff` as its limit it would lose solutions just above it."""
        return self.objective + self.granularity / 2 if self.granularity else self.cutoff

    @property
    def precision(self) -> float:
        """How near a bound must be to the truth for pruning to work."""
        return 0.1 * (self.cutoff - self.objective if self.objective > -math.inf else math.inf)

    def prunes(self, bound: float) -> bool:
        return bound <= self.cutoff

    @property
    def closed(self) -> bool:
        return self.prunes(self.raw_bound)

    @property
    def contradicted(self) -> bool:
        """Whether the solution is beyond the bound, by more than the tolerance on rows can explain."""
        return self.raw_bound < self.objective - 1e-6 * max(1.0, abs(self.objective))

    def check_bound(self) -> None:
        """Raise an error if the incumbent contradicts the bound."""
        if self.contradicted:
            raise own_fault(f"the bound {self.raw_bound} is beyond the solution's {self.objective}")

    @property
    def bound(self) -> float:
        """The bound to report."""
        return self.reported(min(self.raw_bound, self.ceiling))

    def reported(self, bound: float) -> float:
        return self.objective if self.prunes(bound) else self.rounded(bound)

    @property
    def satisfied(self) -> bool:
        """Whether the method's own bound leaves as small a gap as was asked."""
        if self.closed or not math.isfinite(self.objective):
            return self.closed
        return self.rounded(self.raw_bound) - self.objective <= self.gap * abs(self.objective)

    @property
    def done(self) -> bool:
        return self.satisfied or self.clock.expired
