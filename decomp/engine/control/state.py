"""The state of an optimisation: the incumbent, the dual bound, and a trace of both."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from decomp.engine.control.clock import Clock
from decomp.engine.control.history import Iteration
from decomp.errors import own_fault


class TraceRow(NamedTuple):
    """The state of a run at one moment, in the sense of the user's objective."""

    seconds: float
    phase: str
    iteration: int
    objective: float | None
    bound: float | None


@dataclass(eq=False)
class OptimisationState:
    """The incumbent and the proved bound. Every algorithm reports here, and asks here when to stop.

    Attributes:
        clock: The run's deadline and counted work.
        gap: The relative gap at which the run may stop.
        sense: −1 if the user's problem minimises. The engine maximises, so this only signs the trace.
        on_progress: Called with each new row of the trace. It may raise `StopIteration` to stop the run.
        on_iteration: Called with each new row of the history.
        granularity: Every solution is worth `offset` plus a multiple of this; 0 if nothing such is known.
        tolerance: Without a granularity, a bound within this plus `relative_tolerance` counts as met.
        objective: The value of the incumbent, which is `solution`.
        raw_bound: The best dual bound that the method has proved, before any rounding.
        trivial_bound: A bound that took no work. It caps what is reported, but no method stops on it.
        start_bound: `raw_bound` when a warm start handed over to the method.
        bound_phase: The phase in which `raw_bound` was proved.
        caveats: Why the run may end without a proof, though no limit stopped it.
    """

    clock: Clock
    _: KW_ONLY
    gap: float = 0.0
    sense: int = 1
    on_progress: Callable[[TraceRow], object] | None = None
    on_iteration: Callable[[Iteration], object] | None = None
    granularity: float = 0.0
    offset: float = 0.0
    tolerance: float = 0.0
    relative_tolerance: float = 1e-9

    def __post_init__(self) -> None:
        self.objective = -math.inf
        self.solution: Any = None
        self.raw_bound = self.trivial_bound = self.start_bound = math.inf
        self.unbounded, self.phase, self.iteration = False, "start", 0
        self.bound_phase = ""
        self.caveats, self.trace = list[str](), list[TraceRow]()
        self.history, self._recorded = list[Iteration](), dict(self.clock.statistics.totals)

    def for_worker(self) -> "OptimisationState":
        """A state that knows nothing yet, with the same rounding and deadline but a clock of its own."""
        rounding = {
            name: getattr(self, name) for name in ("granularity", "offset", "tolerance", "relative_tolerance")
        }
        return OptimisationState(Clock(self.clock.limit, self.clock.started), **rounding)

    def offer(self, value: float, solution: Any) -> None:
        """Make a solution the incumbent if it is the best so far. The caller has checked it."""
        if value > self.objective:
            self.objective, self.solution = value, solution
            self.add_to_trace()

    def prove(self, bound: float) -> None:
        """Report a dual bound: no solution is worth more. −inf says that there is no solution."""
        before, self.raw_bound = self.raw_bound, min(self.raw_bound, bound)
        self.bound_phase = self.phase if bound < before else self.bound_phase
        if self.raw_bound < before and self.rounded(bound) < self.rounded(before):
            self.add_to_trace()

    def prove_for_better(self, bound: float) -> None:
        """Report a bound that holds only for solutions better than the incumbent, as after fixing."""
        self.prove(self.objective if self.prunes(bound) else bound)

    def add_caveat(self, reason: str) -> None:
        if reason not in self.caveats:
            self.caveats.append(reason)

    def withdraw(self, reason: str) -> None:
        """Forget every bound, because one was shown to be wrong."""
        self.raw_bound = self.start_bound = math.inf
        self.trace = [row._replace(bound=None) for row in self.trace]
        self.history = [row._replace(lagrangean_bound=None, best_bound=None) for row in self.history]
        self.caveats.insert(0, reason)

    def enter(self, phase: str) -> None:
        """Begin a phase of the trace."""
        if phase != self.phase:
            self.add_to_trace()
            self.phase, self.iteration, self._recorded = phase, 0, dict(self.clock.statistics.totals)
            self.add_to_trace()

    def add_to_trace(self) -> None:
        values = self.signed(self.objective), self.signed(self.bound)
        self.trace.append(TraceRow(self.clock.elapsed, self.phase, self.iteration, *values))
        if self.on_progress:
            try:
                self.on_progress(self.trace[-1])
            except StopIteration:
                self.on_progress = None
                self.clock.interrupt()

    def record(self, lagrangean_bound: float, master_value: float | None = None, **figures: Any) -> None:
        """Add an iteration to the history, with the work since the last one and more of its `figures`."""
        before, self._recorded = self._recorded, dict(self.clock.statistics.totals)
        since = {name: amount - before[name] for name, amount in self._recorded.items()}
        row = Iteration(
            self.phase,
            self.iteration,
            self.clock.elapsed,
            lagrangean_bound=self.signed(lagrangean_bound),
            best_bound=self.signed(max(self.raw_bound, self.objective)),
            master_value=None if master_value is None else self.signed(master_value),
            objective=self.signed(self.objective),
            blocks_solved=int(since["blocks_solved"]),
            pricing_seconds=since["pricing"],
            master_seconds=None if master_value is None else since["master"],
            **figures,
        )
        self.history.append(row)
        if self.on_iteration:
            self.on_iteration(row)

    def signed(self, value: float) -> float | None:
        """A value in the user's sense, or None if it is infinite."""
        return float(self.sense * value) + 0.0 if math.isfinite(value) else None

    def rounded(self, bound: float) -> float:
        """The bound rounded down to a value that a solution can have, allowing for rounding error."""
        if not self.granularity or not math.isfinite(bound):
            return bound
        steps = (bound - self.offset) / self.granularity
        guard = min(0.4, 1e-6 + 1e-9 * abs(steps)) + 1e-14 * abs(bound / self.granularity)
        return self.offset + math.floor(steps + guard) * self.granularity

    @property
    def cutoff(self) -> float:
        """The cutoff bound: one at or below it leaves no room for a solution better than the incumbent."""
        return self.cutoff_for(self.objective)

    def cutoff_for(self, value: float) -> float:
        """The cutoff bound if the incumbent were worth `value`."""
        if not math.isfinite(value):
            return value
        if self.granularity:
            steps = abs(value - self.offset) / self.granularity
            return value + self.granularity * (1 - min(0.45, 2e-6 + 2e-9 * steps))
        return value + self.tolerance + self.relative_tolerance * abs(value - self.offset)

    @property
    def objective_limit(self) -> float:
        """What SCIP is asked to beat. With `cutoff` as its limit it would lose solutions just above it."""
        if self.granularity:
            return self.objective + self.granularity / 2
        # The offset is taken off, and added again to SCIP's bound, which must prune despite that rounding.
        return self.cutoff - min(1e-14 * abs(self.offset), self.tolerance / 2)

    @property
    def precision(self) -> float:
        """How near a bound must be to the truth for pruning to work."""
        return 0.1 * (self.cutoff - self.objective if self.objective > -math.inf else math.inf)

    def prunes(self, bound: float) -> bool:
        """Whether a node with this bound can hold no better solution."""
        return bound <= self.cutoff

    @property
    def closed(self) -> bool:
        """Whether the gap is closed: the incumbent is optimal, or there is no solution."""
        return self.prunes(self.raw_bound)

    @property
    def contradicted(self) -> bool:
        """Whether the incumbent is beyond the bound, by more than the tolerance on rows can explain."""
        return self.raw_bound < self.objective - 1e-6 * max(1.0, abs(self.objective))

    def check_bound(self) -> None:
        """Raise an error if the incumbent contradicts the bound."""
        if self.contradicted:
            raise own_fault(f"the bound {self.raw_bound} is beyond the solution's {self.objective}")

    @property
    def bound(self) -> float:
        """The best bound, as it is reported."""
        return self.reported(min(self.raw_bound, self.trivial_bound))

    def reported(self, bound: float) -> float:
        """A bound rounded, or the incumbent's value if it proves that optimal."""
        return self.objective if self.prunes(bound) else self.rounded(bound)

    @property
    def satisfied(self) -> bool:
        """Whether the method's own bound leaves as small a gap as was asked."""
        if self.closed or not math.isfinite(self.objective):
            return self.closed
        return self.rounded(self.raw_bound) - self.objective <= self.gap * abs(self.objective)

    @property
    def done(self) -> bool:
        """Whether the run should stop, for the gap or for the deadline."""
        return self.satisfied or self.clock.expired
