"""Many blocks under few coupling rows: the master takes them in groups, with one convexity row for each.

A group's column is a solution of each of its blocks. The bound stays the same, since the convex hull of a
product is the product of the convex hulls. There are more rounds, but their masters are far smaller.
"""

import math
from dataclasses import replace

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition, Priced, Pricer
from decomp.engine.structure.restrictions import Bounds, Restrictions


class GroupPricer(Pricer):
    """Has the blocks priced as before, and joins their best solutions."""

    def __init__(self, single: Decomposition, group_of: Array) -> None:
        self.single, self.group_of, self._variable_group = single, group_of, group_of[single.block_of]
        self._latest: tuple[Restrictions, Restrictions] | None = None

    def _by_block(self, restrictions: Restrictions) -> Restrictions:
        if self._latest is None or self._latest[0] is not restrictions:
            self._latest = restrictions, replace(restrictions, copies=restrictions.copies[self.group_of])
        return self._latest[1]

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        priced = self.single.pricer.price(
            multipliers, self._by_block(restrictions), clock, exact=exact, costs=costs
        )
        if priced.bound == -math.inf or clock.expired:
            return replace(
                priced, columns=Columns.none(), weights=np.zeros(0), exact=priced.bound == -math.inf
            )
        x = priced.columns.combine(priced.weights * ~priced.columns.ray, len(self._variable_group))
        points = Columns.split(x, self._variable_group, len(restrictions.copies))
        rays = priced.columns.take(np.flatnonzero(priced.columns.ray))
        columns = Columns.join(
            [points.take(np.flatnonzero(restrictions.copies)), replace(rays, block=self.group_of[rays.block])]
        )
        clock.spend(1e-4 + 3e-8 * len(x))
        return replace(priced, columns=columns, weights=np.ones(len(columns)))

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        return self.single.pricer.fixings(multipliers, self._by_block(restrictions), slack, clock)


def grouped(single: Decomposition, count: int) -> Decomposition:
    """With so many groups of consecutive blocks, which must all differ. The master's variables stay apart."""
    has_columns = single.has_columns
    place = (np.cumsum(has_columns) - 1) * count // has_columns.sum()
    group_of = np.where(has_columns, place, count + np.cumsum(~has_columns) - 1)
    return replace(
        single,
        block_of=group_of[single.block_of],
        n_blocks=int(group_of.max()) + 1,
        pricer=GroupPricer(single, group_of),
        first_columns=None,
    )
