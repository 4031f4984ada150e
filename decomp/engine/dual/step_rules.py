"""Step rules: how to move the multipliers λ along a subgradient g = A·x − b, the rows' violation."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import StepParameters
from decomp.engine.structure.decomposition import Decomposition, Priced


@dataclass(frozen=True, kw_only=True)
class StepSchedule:
    """A step rule, and how its steps shrink in one run of the subgradient method.

    Attributes:
        rule: A key of `RULES`.
        factor: The first step factor.
        patience: The steps without a better bound, after which the factor shrinks.
        min_factor: The steps end when the factor has fallen below this.
        target: The value that steps are sized by, if not the incumbent's.
        exact_below: While the factor is above this, blocks are priced heuristically: far from the best
            multipliers, a rough direction will do.
        work: The adaptive rule shrinks faster if it must, so as to end within this work.
    """

    rule: str = "volume"
    factor: float = 0.1
    patience: int = 20
    min_factor: float = 1e-4
    target: float | None = None
    exact_below: float = math.inf
    work: float = math.inf


class StepRule(ABC):
    """It steps from the multipliers of `origin`, along the subgradient that the row `activity` gives."""

    def __init__(
        self,
        decomposition: Decomposition,
        first: Priced,
        state: OptimisationState,
        schedule: StepSchedule,
        parameters: StepParameters,
    ) -> None:
        self.decomposition, self.state, self.schedule = decomposition, state, schedule
        self.parameters, self.factor = parameters, schedule.factor
        self.origin, self.activity = first, decomposition.activity(first)
        self._start()

    @abstractmethod
    def _start(self) -> None:
        """Set up the rule's own memory."""

    @abstractmethod
    def step(self, best: Priced) -> Array | None:
        """The next multipliers, or None if no step is left."""

    @abstractmethod
    def update(self, priced: Priced, activity: Array, best: Priced) -> None:
        """Take in the round of pricing that the step led to. `best` is from before it."""

    def _subgradient(self, activity: Array) -> Array:
        """A·x − b, but 0 for a row that holds and has no multiplier."""
        return activity - self.decomposition.rows.sides(self.origin.multipliers, activity)


class Polyak(StepRule):
    """Polyak's step (Polyak, 1969): λ ← λ + factor · (L(λ) − target) / |g|² · g."""

    def _start(self) -> None:
        self._scale: Array | float = 1.0
        self._stalled = 0

    def step(self, best: Priced) -> Array | None:
        self._direction = direction = self._subgradient(self.activity)
        length = float((self._scale * direction**2).sum())
        if length < 1e-18 or self.factor < self.schedule.min_factor:
            return None
        step = min(self.factor * self._distance(best) / length, 1e100)  # so that nothing overflows
        return self.origin.multipliers + step * self._scale * direction

    def update(self, priced: Priced, activity: Array, best: Priced) -> None:
        self._shrink_if_stalled(priced, best, self.parameters.polyak_shrink)
        self.origin, self.activity = priced, activity
        if 1e4 * (abs(best.bound - self.state.offset) + 1) < priced.bound - best.bound < math.inf:
            # It diverges: each step is sized by the bound that the last one gave. Go back to the best.
            self.origin, self.activity = best, self.decomposition.activity(best)
            self.factor = min(self.factor / 2, self.factor**0.5)

    def _distance(self, best: Priced) -> float:
        """L(λ) − target. Without a target it is 5% of the bound, and it does not vanish with the gap."""
        bound = self.origin.bound if math.isfinite(self.origin.bound) else best.bound
        if not math.isfinite(bound):
            return float(self.decomposition.price_scale.sum())
        target = self.state.objective if self.schedule.target is None else self.schedule.target
        size = abs(bound - self.state.offset)
        return max(bound - target, 1e-4 * size, 1e-12) if math.isfinite(target) else 0.05 * size + 1

    def _shrink_if_stalled(self, priced: Priced, best: Priced, shrink: float) -> None:
        gains = priced.bound < best.bound and not math.isclose(priced.bound, best.bound)
        self._stalled = 0 if gains else self._stalled + 1
        if self._stalled >= self.schedule.patience:
            self.factor, self._stalled = shrink * self.factor, 0


class Volume(Polyak):
    """The volume algorithm (Barahona and Anbil, 2000).

    It takes Polyak's step from the best multipliers, along an average of the subgradients. Each row is scaled
    by the likely size of its multiplier.
    """

    def _start(self) -> None:
        self._scale, self._stalled = self.decomposition.price_scale / self.decomposition.rows.size, 0
        self._max_weight = self.parameters.average_weight

    def update(self, priced: Priced, activity: Array, best: Priced) -> None:
        direction, latest, parameters = self._direction, self._subgradient(activity), self.parameters
        change = latest - direction
        # The weight of the new subgradient that makes the average shortest. With none, that would freeze.
        shortest = -float((self._scale * direction * change).sum())
        shortest /= max(float((self._scale * change**2).sum()), 1e-300)
        weight = min(max(shortest, self._max_weight / 10), self._max_weight)
        self.activity = (1 - weight) * self.activity + weight * activity
        self._shrink_if_stalled(priced, best, parameters.volume_shrink)
        if priced.bound < best.bound or best.bound == math.inf:
            self.origin = priced
            if (self._scale * direction * latest).sum() >= 0:  # the step could have been longer
                self.factor = min(2.0, parameters.volume_growth * self.factor)
        elif self._stalled == 0:  # the factor has just shrunk, so calm the direction too
            self._max_weight = max(parameters.average_weight / 10, 0.9 * self._max_weight)


class Adaptive(StepRule):
    """Adam (Kingma and Ba, 2015): each row steps by its mean subgradient over the root of its mean square.

    So one crowded part of a problem cannot hold back the rest. A step is about `factor` times the likely size
    of the multiplier, and the factor halves every `patience` steps. The last step goes to the mean of the
    recent multipliers.
    """

    def _start(self) -> None:
        self._average = self.origin.multipliers.copy()
        self._mean, self._square = np.zeros(len(self._average)), np.ones(len(self._average))
        self._ended, self._work = False, self.state.clock.work

    def step(self, best: Priced) -> Array | None:
        if self.factor < self.schedule.min_factor:
            ended, self._ended = self._ended, True
            return None if ended else self._average
        subgradient = self._subgradient(self.activity) / self.decomposition.rows.size
        # The mean must forget faster than the steps shrink.
        self._mean += min(1, 6 / self.schedule.patience) * (subgradient - self._mean)
        self._square += 0.05 * (subgradient**2 - self._square)
        # The 0.01 keeps a row that is seldom violated from jumping when it is.
        step = self.factor * self.decomposition.price_scale / np.sqrt(self._square + 0.01)
        return self.origin.multipliers + step * self._mean

    def update(self, priced: Priced, activity: Array, best: Priced) -> None:
        self.origin, self.activity = priced, activity
        self._average += 0.05 * (priced.multipliers - self._average)
        schedule, before, self._work = self.schedule, self._work, self.state.clock.work
        hurried = (schedule.min_factor / schedule.factor) ** ((self._work - before) / schedule.work)
        self.factor *= min(0.5 ** (1 / schedule.patience), hurried)


RULES: dict[str, type[StepRule]] = {"volume": Volume, "polyak": Polyak, "adaptive": Adaptive}
