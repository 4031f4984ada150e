"""Pseudo-costs: how much the bound has fallen for each unit that branching moved a candidate."""

import math
from collections.abc import Sequence

import numpy as np

from decomp.arrays import Array

Observation = tuple[int, bool, float]  # a candidate's key, whether it moved up, and the loss for each unit


class PseudoCosts:
    """Running means that weigh a new loss by a quarter, since losses change with depth.

    Attributes:
        unsent: For each other worker of a parallel search, the observations that it has not been told.
    """

    def __init__(self) -> None:
        self._rates: tuple[dict[int, float], ...] = {}, {}  # down, and up
        self._total, self._count = [1e-9, 1e-9], [1, 1]
        self.unsent: dict[object, list[Observation]] = {}

    def observe(self, key: int, up: bool, distance: float, loss: float) -> None:
        """Note that moving a candidate this far lowered the bound by `loss`."""
        if math.isfinite(loss) and distance > 1e-6:
            self.update([(key, up, max(loss, 0.0) / distance)])

    def update(self, observations: Sequence[Observation], source: object = None) -> None:
        """Take in this worker's observations, or those of another, the `source`."""
        for other, unsent in self.unsent.items():
            unsent += observations if other is not source else ()
        for key, up, rate in observations:
            self._rates[up][key] = 0.75 * self._rates[up].get(key, rate) + 0.25 * rate
            self._total[up] += rate
            self._count[up] += 1

    def scores(self, keys: Array, fractions: Array) -> Array:
        """The product rule (Achterberg, 2007): the expected loss down, times that up.

        A candidate that has not been seen gets the mean rate. A thousandth of that is added to each, so that
        a side that lost nothing does not hide the other.
        """
        score = fractions * (1 - fractions)
        for rates, total, count in zip(self._rates, self._total, self._count, strict=True):
            mean = total / count
            score = score * (np.array([rates.get(key, mean) for key in keys.tolist()]) + 1e-3 * mean)
        return score
