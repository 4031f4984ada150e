"""An instance's amounts as exact fractions."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from decomp.covering.instance.instance import Instance
from decomp.verification.bound import Site
from decomp.verification.verdict import exact

FLOATS = Fraction(1, 10**12)  # what a float that is no short decimal may be off by, relatively
DISTANCES = Fraction(1, 10**9)  # and a distance that another machine has worked out


def as_typed(values: list[float]) -> list[Fraction]:
    """Short decimals as they were typed, and any other float as the binary fraction that it is."""
    near = [Fraction(f"{value:.15g}") if value % 1 else Fraction(value) for value in values]
    return [
        typed
        if 10**9 % typed.denominator == 0 and abs(typed - Fraction(value)) <= 5e-16 * value
        else Fraction(value)
        for typed, value in zip(near, values, strict=True)
    ]


def leeway(values: Sequence[Fraction]) -> Fraction:
    """The factor by which a sum of these may pass its limit."""
    return 1 + FLOATS * any(10**9 % value.denominator for value in values)


def common_step(values: Sequence[Fraction]) -> Fraction:
    """Every sum of some of them is a multiple of this."""
    scale = math.lcm(*(value.denominator for value in values))
    return Fraction(math.gcd(*(int(value * scale) for value in values)) or 1, scale)


class Amounts:
    def __init__(self, instance: Instance) -> None:
        self.instance, reach = instance, instance.reach
        self.demand, self.cost = as_typed(instance.demand.tolist()), as_typed(instance.cost.tolist())
        self.budget = None if instance.budget is None else as_typed([instance.budget])[0]
        self.worth = self.demand if instance.points.weight is None else as_typed(instance.worth.tolist())
        self.step = common_step(self.worth)
        self.levels = instance.levels.clip(0, 2 * instance.demand.sum() + 1)
        self.needed = exact(instance.target or 0) * sum(self.demand) * (1 - FLOATS)
        rooms = as_typed(self.levels[:, -1].tolist())
        self.sites = [
            Site(
                reach.point[reach.start[j] : reach.start[j + 1]].tolist(), room, bool(instance.is_existing[j])
            )
            for j, room in enumerate(rooms)
        ]

    def rooms(self) -> dict[float, Fraction]:
        """Each capacity that a site can have."""
        values = np.unique(self.levels).tolist()
        return dict(zip(values, as_typed(values), strict=True))

    def affordable(self) -> tuple[list[int], int, Fraction]:
        """The sites that the budget can buy, the most of them, and what can be spent of it."""
        if self.budget is None:
            return list(range(len(self.sites))), len(self.sites), Fraction(0)
        sites = [j for j, cost in enumerate(self.cost) if cost <= self.budget]
        costs = sorted(self.cost[j] for j in sites)
        step = common_step(costs)
        money = min(self.budget // step * step, sum(costs, Fraction(0)))
        return sites, bisect_right(list(accumulate(costs)), money), money

    def multipliers(self, given: Mapping[str, Any]) -> list[Fraction] | str:
        """One a point; or the name of one that is negative, or belongs to no point."""
        ids = self.instance.point_ids
        wrong = sorted(given.keys() - set(ids)) + [name for name in given if given[name] < 0]
        return wrong[0] if wrong else [exact(given.get(name, 0)) for name in ids]
