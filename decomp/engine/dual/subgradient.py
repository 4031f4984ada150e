"""Minimise the Lagrangean bound by subgradient steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from decomp.arrays import Array
from decomp.engine.control.clock import Work
from decomp.engine.control.record import Record
from decomp.engine.structure.decomposition import Decomposition, Priced

LONGEST_STEP = 1e100  # only so that nothing overflows
RUNAWAY = 1e4  # times the best bound: beyond this, go back to the best multipliers with a shorter step
NEAREST_TARGET = (
    1e-4  # of the bound: the least distance to the target, or the steps would vanish with the gap
)
GUESSED_GAP = 0.05  # of the bound: the distance while there is no solution to aim at
POLYAK_SHRINK = 0.5  # Held, Wolfe and Crowder's halving
# The volume algorithm's factor falls more gently, and grows back after a step that could have been longer.
VOLUME_SHRINK, VOLUME_GROWTH, LARGEST_FACTOR = 0.66, 1.1, 2.0
# The most that a new subgradient weighs in the average. It fades when steps stall, to calm the direction.
FIRST_MEMORY, MEMORY_FADE, LEAST_MEMORY = 0.1, 0.9, 0.01
MEMORY_RANGE = 10  # the most over the least: with no weight at all the average would freeze
STEP = Work(1e-4, 5e-8)  # by rows


@dataclass(frozen=True, kw_only=True)
class Steps:
    """The step is factor · (bound − target) / |direction|², and the rule adapts the factor.

    `polyak` follows the last subgradient and halves the factor after `patience` steps without a
    better bound. `volume` steps from the best multipliers along an average of the subgradients,
    with each row scaled by the likely size of its multiplier. The target is the incumbent's value
    unless one is given. While the factor is above `exact_below`, blocks are priced heuristically:
    far from the best multipliers, a rough direction and a weaker bound will do.
    """

    rule: str = "volume"
    factor: float = 0.1
    patience: int = 20
    min_factor: float = 1e-4
    target: float | None = None
    exact_below: float = math.inf


class Subgradient:
    """Iterate over it to take steps; `best` holds the best multipliers and their bound."""

    def __init__(self, decomposition: Decomposition, start: Array, record: Record, steps: Steps) -> None:
        self.decomposition, self.record, self.steps = decomposition, record, steps
        self.factor = steps.factor
        self.best = self._price(start)
        self.converged = False
        volume = steps.rule == "volume"
        self._adapt = self._volume_update if volume else self._polyak_update
        self._scale = decomposition.price_scale / decomposition.row_size if volume else 1.0
        self._origin = self.best
        self._activity = self._latest = decomposition.activity(self.best)
        self._stalled = 0
        self._memory = FIRST_MEMORY

    def __iter__(self) -> Iterator[Priced]:
        """λ ← λ + factor · (L(λ) − target) / |g|² · g, for the direction g = A·x − b."""
        yield self.best
        while not self.record.clock.expired:
            direction = self._direction(self._activity)
            length = float((self._scale * direction**2).sum())
            if self._converges(length):
                return
            step = min(self.factor * self._distance() / length, LONGEST_STEP)
            priced = self._price(self._origin.multipliers + step * self._scale * direction)
            self._learn(priced, direction)
            yield priced

    def _converges(self, length: float) -> bool:
        """No direction is left, or no step, or no solution."""
        self.converged = length < 1e-18 or self.factor < self.steps.min_factor or self.best.bound == -math.inf
        return self.converged

    def _learn(self, priced: Priced, direction: Array) -> None:
        """Let the rule choose the next origin, direction and factor, and keep the best bound."""
        self._latest = self.decomposition.activity(priced)
        self._adapt(priced, direction)
        if priced.bound < self.best.bound or self.best.bound == math.inf:
            self.best = priced
        self.record.clock.spend(STEP.of(len(direction)))

    def _price(self, multipliers: Array) -> Priced:
        decomposition, exact = self.decomposition, self.factor <= self.steps.exact_below
        return decomposition.evaluate(multipliers, decomposition.whole, self.record.clock, exact=exact)

    @property
    def feasible(self) -> bool:
        """Whether the last relaxed solution keeps every coupling row, so that it may be a true one."""
        master, activity = self.decomposition.master, self._latest
        return bool(((activity <= master.row_upper + 1e-6) & (activity >= master.row_lower - 1e-6)).all())

    def _direction(self, activity: Array) -> Array:
        """A·x − b: raise the price of a row that is overused."""
        return activity - self.decomposition.sides(self._origin.multipliers, activity)

    def _distance(self) -> float:
        """How far the bound may still fall."""
        bound = self._origin.bound if math.isfinite(self._origin.bound) else self.best.bound
        if not math.isfinite(bound):
            return float(self.decomposition.price_scale.sum())
        target = self.record.objective if self.steps.target is None else self.steps.target
        size = abs(bound - self.record.offset)
        return (
            max(bound - target, NEAREST_TARGET * size, 1e-12)
            if math.isfinite(target)
            else GUESSED_GAP * size + 1
        )

    def _polyak_update(self, priced: Priced, direction: Array) -> None:
        self._count(priced, POLYAK_SHRINK)
        self._origin, self._activity = priced, self._latest
        best = self.best.bound
        if RUNAWAY * (abs(best - self.record.offset) + 1) < priced.bound - best < math.inf:
            # Long steps feed on each other, since each is sized by the bound that the last one gave.
            self._origin, self._activity = self.best, self.decomposition.activity(self.best)
            self.factor = min(self.factor / 2, self.factor**0.5)

    def _volume_update(self, priced: Priced, direction: Array) -> None:
        activity = self._latest
        latest = self._direction(activity)
        change = latest - direction
        # The weight of the new subgradient that makes the average shortest, within limits.
        shortest = -float((self._scale * direction * change).sum())
        shortest /= max(float((self._scale * change**2).sum()), 1e-300)
        weight = min(max(shortest, self._memory / MEMORY_RANGE), self._memory)
        self._activity = (1 - weight) * self._activity + weight * activity
        if self._count(priced, VOLUME_SHRINK):
            self._origin = priced
            if (self._scale * direction * latest).sum() >= 0:
                self.factor = min(LARGEST_FACTOR, VOLUME_GROWTH * self.factor)
        elif self._stalled == 0:
            self._memory = max(LEAST_MEMORY, MEMORY_FADE * self._memory)

    def _count(self, priced: Priced, shrink: float) -> bool:
        """Whether the bound improved; shrinks the step after too many rounds without progress."""
        progress = priced.bound < self.best.bound - 1e-9 * abs(priced.bound)
        self._stalled = 0 if progress else self._stalled + 1
        if self._stalled >= self.steps.patience:
            self.factor, self._stalled = shrink * self.factor, 0
        return priced.bound < self.best.bound or self.best.bound == math.inf
