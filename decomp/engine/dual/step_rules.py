"""Three ways to step from multipliers λ along a subgradient g = A·x − b, which is the rows' overuse."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.record import Record
from decomp.engine.structure.decomposition import Decomposition, Priced

LONGEST_STEP = 1e100  # only so that nothing overflows
RUNAWAY = 1e4  # times the best bound: beyond this, go back to the best multipliers with a shorter step
NEAREST_TARGET = 1e-4  # of the bound: the least distance to the target, or steps would vanish with the gap
GUESSED_GAP = 0.05  # of the bound: the distance while there is no solution to aim at
POLYAK_SHRINK = 0.5  # Held, Wolfe and Crowder's halving
# The volume algorithm's factor falls more gently, and grows back after a step that could have been longer.
VOLUME_SHRINK, VOLUME_GROWTH, LARGEST_FACTOR = 0.66, 1.1, 2.0
# The most that a new subgradient weighs in the average. It fades when steps stall, to calm the direction.
FIRST_MEMORY, MEMORY_FADE, LEAST_MEMORY = 0.1, 0.9, 0.01
MEMORY_RANGE = 10  # the most over the least: with no weight at all the average would freeze
MEMORIES = 6  # in a halving of the factor: the mean overuse must forget faster than the steps shrink
SQUARES, AVERAGING = 0.05, 0.05  # a new step's weight in the mean square, and in the mean of the multipliers
CALM = 0.01  # added to the mean square, so that a row that is seldom broken does not jump when it is


@dataclass(frozen=True, kw_only=True)
class Steps:
    """A rule, and its first `factor`. The steps end when the factor has fallen below `min_factor`.

    The `target` is the incumbent's value unless one is given. While the factor is above `exact_below`,
    blocks are priced heuristically: far from the best multipliers, a rough direction will do.
    The adaptive rule hurries if it must, so as to end within `work` nominal seconds.
    """

    rule: str = "volume"
    factor: float = 0.1
    patience: int = 20
    min_factor: float = 1e-4
    target: float | None = None
    exact_below: float = math.inf
    work: float = math.inf


class Rule(ABC):
    """It steps from `origin`, along the overuse that `activity` stands for."""

    def __init__(self, decomposition: Decomposition, first: Priced, record: Record, steps: Steps) -> None:
        self.decomposition, self.record, self.steps = decomposition, record, steps
        self.factor, self.origin = steps.factor, first
        self.activity = decomposition.activity(first)

    @abstractmethod
    def step(self, best: Priced) -> Array | None:
        """The next multipliers, or None if no step is left."""

    @abstractmethod
    def learn(self, priced: Priced, activity: Array, best: Priced) -> None:
        """From where the step led. `best` is from before it."""

    def _overuse(self, activity: Array) -> Array:
        return activity - self.decomposition.rows.sides(self.origin.multipliers, activity)


class Polyak(Rule):
    """λ ← λ + factor · (L(λ) − target) / |g|² · g. The factor halves after `patience` steps in vain."""

    _scale: Array | float = 1.0
    _stalled = 0

    def step(self, best: Priced) -> Array | None:
        self._direction = direction = self._overuse(self.activity)
        length = float((self._scale * direction**2).sum())
        if length < 1e-18 or self.factor < self.steps.min_factor:
            return None
        step = min(self.factor * self._distance(best) / length, LONGEST_STEP)
        return self.origin.multipliers + step * self._scale * direction

    def learn(self, priced: Priced, activity: Array, best: Priced) -> None:
        self._count(priced, best, POLYAK_SHRINK)
        self.origin, self.activity = priced, activity
        if RUNAWAY * (abs(best.bound - self.record.offset) + 1) < priced.bound - best.bound < math.inf:
            # Long steps feed on each other, since each is sized by the bound that the last one gave.
            self.origin, self.activity = best, self.decomposition.activity(best)
            self.factor = min(self.factor / 2, self.factor**0.5)

    def _distance(self, best: Priced) -> float:
        """How far the bound may still fall."""
        bound = self.origin.bound if math.isfinite(self.origin.bound) else best.bound
        if not math.isfinite(bound):
            return float(self.decomposition.price_scale.sum())
        target = self.record.objective if self.steps.target is None else self.steps.target
        size = abs(bound - self.record.offset)
        if not math.isfinite(target):
            return GUESSED_GAP * size + 1
        return max(bound - target, NEAREST_TARGET * size, 1e-12)

    def _count(self, priced: Priced, best: Priced, shrink: float) -> None:
        """Shrink the step after too many rounds without progress."""
        progress = priced.bound < best.bound - 1e-9 * abs(priced.bound)
        self._stalled = 0 if progress else self._stalled + 1
        if self._stalled >= self.steps.patience:
            self.factor, self._stalled = shrink * self.factor, 0


class Volume(Polyak):
    """Such steps from the best multipliers, along an average of the subgradients (Barahona and Anbil).

    Each row is scaled by the likely size of its multiplier.
    """

    def __init__(self, decomposition: Decomposition, first: Priced, record: Record, steps: Steps) -> None:
        super().__init__(decomposition, first, record, steps)
        self._scale = decomposition.price_scale / decomposition.rows.size
        self._memory = FIRST_MEMORY

    def learn(self, priced: Priced, activity: Array, best: Priced) -> None:
        direction, latest = self._direction, self._overuse(activity)
        change = latest - direction
        # The weight of the new subgradient that makes the average shortest, within limits.
        shortest = -float((self._scale * direction * change).sum())
        shortest /= max(float((self._scale * change**2).sum()), 1e-300)
        weight = min(max(shortest, self._memory / MEMORY_RANGE), self._memory)
        self.activity = (1 - weight) * self.activity + weight * activity
        self._count(priced, best, VOLUME_SHRINK)
        if priced.bound < best.bound or best.bound == math.inf:
            self.origin = priced
            if (self._scale * direction * latest).sum() >= 0:
                self.factor = min(LARGEST_FACTOR, VOLUME_GROWTH * self.factor)
        elif self._stalled == 0:
            self._memory = max(LEAST_MEMORY, MEMORY_FADE * self._memory)


class Adaptive(Rule):
    """Each row takes a step of its own (Kingma and Ba's Adam): its mean g over its root mean square.

    So one crowded town cannot hold back the rest of a map. A step is about `factor` times the likely
    size of the multiplier, and the factor halves every `patience` steps. The last one goes to the
    mean of the recent multipliers.
    """

    def __init__(self, decomposition: Decomposition, first: Priced, record: Record, steps: Steps) -> None:
        super().__init__(decomposition, first, record, steps)
        self._mean, self._square = np.zeros(len(first.multipliers)), np.ones(len(first.multipliers))
        self._average = first.multipliers.copy()
        self._ended, self._work = False, record.clock.work

    def step(self, best: Priced) -> Array | None:
        if self.factor < self.steps.min_factor:
            ended, self._ended = self._ended, True
            return None if ended else self._average
        overuse = self._overuse(self.activity) / self.decomposition.rows.size
        self._mean += min(1, MEMORIES / self.steps.patience) * (overuse - self._mean)
        self._square += SQUARES * (overuse**2 - self._square)
        step = self.factor * self.decomposition.price_scale / np.sqrt(self._square + CALM)
        return self.origin.multipliers + step * self._mean

    def learn(self, priced: Priced, activity: Array, best: Priced) -> None:
        self.origin, self.activity = priced, activity
        self._average += AVERAGING * (priced.multipliers - self._average)
        steps, before, self._work = self.steps, self._work, self.record.clock.work
        hurried = (steps.min_factor / steps.factor) ** ((self._work - before) / steps.work)
        self.factor *= min(0.5 ** (1 / steps.patience), hurried)


RULES: dict[str, type[Rule]] = {"volume": Volume, "polyak": Polyak, "adaptive": Adaptive}
