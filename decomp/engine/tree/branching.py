"""Choosing a branch on the original variables, by pseudo-costs."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.dual.master import MasterSolution
from decomp.engine.structure.decomposition import Bounds, Decomposition
from decomp.engine.tree.symmetry import Classes

RECENT_LOSSES = 8  # a variable's pseudo-cost is the mean of these, since losses change with depth
LEAST_RATE = 1e-3  # of the usual loss, so that a side that lost nothing does not hide the other
UP_FIRST = 0.3  # a larger fraction is rounded up first: opening or assigning settles more than forbidding


class Branch(NamedTuple):
    """One child: its bounds, and how far it moves which variable, up or down."""

    bounds: Bounds
    variable: int
    up: bool
    distance: float


class Brancher:
    """Learns how much a unit's move of each variable lowers the bound, and picks the best product."""

    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition = decomposition
        self._losses: dict[tuple[int, bool], list[float]] = defaultdict(list)
        self._total = {True: 1e-9, False: 1e-9}
        self._count = {True: 1, False: 1}

    def learn(self, branch: Branch, loss: float) -> None:
        if math.isfinite(loss) and branch.distance > 1e-6:
            rate = max(loss, 0.0) / branch.distance
            self._losses[branch.variable, branch.up].append(rate)
            self._total[branch.up] += rate
            self._count[branch.up] += 1

    def _rates(self, variables: Array, up: bool) -> Array:
        usual = self._total[up] / self._count[up]
        seen = (self._losses.get((v, up), [usual])[-RECENT_LOSSES:] for v in variables.tolist())
        return np.array([sum(rates) / len(rates) for rates in seen]) + LEAST_RATE * usual

    def on_fraction(self, x: Array, classes: Classes, solution: MasterSolution) -> list[Branch]:
        """Two children that cut off x, the more promising first; none if x is whole."""
        candidates = self._most_urgent(self.decomposition.master.fractional(x))
        if not len(candidates):
            return []
        part = x[candidates] % 1
        score = part * self._rates(candidates, False) * (1 - part) * self._rates(candidates, True)
        # A variable of a class of one is cut off for sure; in a larger class a twin may take its place.
        alone = classes.copies[classes.leader[self.decomposition.block_of[candidates]]] == 1
        variable = int(candidates[np.argmax(np.where(alone, score, -1) if alone.any() else score)])
        return self._split(variable, x[variable], classes, solution)

    def on_anything(self, x: Array, lower: Array, upper: Array, classes: Classes) -> list[Branch]:
        """Two children on any variable that is still free: for when rounding error hides the fraction."""
        free = self._most_urgent(np.flatnonzero(self.decomposition.master.integer & (lower < upper)))
        if not len(free):
            return []
        variable = int(free[np.argmax(x[free] - lower[free] > 0.5)])
        value = min(max(round(x[variable]), lower[variable] + 1), upper[variable]) - 0.5
        return [branch._replace(distance=0.0) for branch in self._split(variable, value, classes, None)]

    def _most_urgent(self, variables: Array) -> Array:
        priority = self.decomposition.priority
        if priority is None or not len(variables):
            return variables
        return variables[priority[variables] == priority[variables].max()]

    def _split(
        self, variable: int, value: float, classes: Classes, solution: MasterSolution | None
    ) -> list[Branch]:
        """Either k of the m identical blocks have the variable above `value`, or m − k + 1 have it below."""
        members = classes.members(self.decomposition.block_of[variable])
        twins = self.decomposition.twins(variable, members)
        k = 1
        if len(members) > 1 and solution is not None:
            columns = solution.columns
            entry = columns.variable == twins[0]
            level = np.bincount(owners(columns.start)[entry], columns.value[entry], minlength=len(columns))
            above = solution.weights[(columns.block == members[0]) & ~columns.ray & (level > value)].sum()
            k = min(max(math.ceil(above - 1e-6), 1), len(members))
        raised, lowered = twins[:k], twins[k - 1 :]
        up = Bounds(raised, np.full(k, math.ceil(value)), np.full(k, np.inf))
        down = Bounds(lowered, np.full(len(lowered), -np.inf), np.full(len(lowered), math.floor(value)))
        children = [Branch(up, variable, True, 1 - value % 1), Branch(down, variable, False, value % 1)]
        return children if value % 1 > UP_FIRST else children[::-1]
