"""Minimise the Lagrangean bound by subgradient steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from decomp.arrays import Array
from decomp.engine.control.record import Record
from decomp.engine.structure.decomposition import Decomposition, Priced

LONGEST_STEP = 1e100  # only so that nothing overflows
RUNAWAY = 1e4  # times the best bound: beyond this, go back to the best multipliers with a shorter step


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
        self._volume = steps.rule == "volume"
        self._scale = decomposition.price_scale / decomposition.row_size if self._volume else 1.0
        self._origin = self.best
        self._activity = self._latest = decomposition.activity(self.best)
        self._stalled = 0
        self._memory = 0.1

    def __iter__(self) -> Iterator[Priced]:
        clock = self.record.clock
        yield self.best
        while not clock.expired:
            direction = self._direction(self._activity)
            length = float((self._scale * direction**2).sum())
            if length < 1e-18 or self.factor < self.steps.min_factor or self.best.bound == -math.inf:
                self.converged = True
                return
            step = min(self.factor * self._distance() / length, LONGEST_STEP)
            priced = self._price(self._origin.multipliers + step * self._scale * direction)
            self._latest = self.decomposition.activity(priced)
            (self._volume_update if self._volume else self._polyak_update)(priced, direction)
            if priced.bound < self.best.bound or self.best.bound == math.inf:
                self.best = priced
            clock.spend(1e-4 + 5e-8 * len(direction))
            yield priced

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
        return max(bound - target, 1e-4 * size, 1e-12) if math.isfinite(target) else 0.05 * size + 1

    def _polyak_update(self, priced: Priced, direction: Array) -> None:
        self._count(priced, shrink=0.5)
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
        weight = min(max(shortest, self._memory / 10), self._memory)
        self._activity = (1 - weight) * self._activity + weight * activity
        if self._count(priced, shrink=0.66):
            self._origin = priced
            if (self._scale * direction * latest).sum() >= 0:
                self.factor = min(2.0, 1.1 * self.factor)
        elif self._stalled == 0:
            self._memory = max(0.01, 0.9 * self._memory)

    def _count(self, priced: Priced, shrink: float) -> bool:
        """Whether the bound improved; shrinks the step after too many rounds without progress."""
        progress = priced.bound < self.best.bound - 1e-9 * abs(priced.bound)
        self._stalled = 0 if progress else self._stalled + 1
        if self._stalled >= self.steps.patience:
            self.factor, self._stalled = shrink * self.factor, 0
        return priced.bound < self.best.bound or self.best.bound == math.inf
