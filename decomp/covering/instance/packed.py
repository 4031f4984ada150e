"""An instance as the kernels see it: integer weights, and only the pairs that can serve anyone."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, decimal_units, starts
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.limits import Limits, most_centres
from decomp.covering.instance.plan import Plan
from decomp.covering.instance.reach import find_pairs

MAX_TOTAL = 2.0**52  # sums of weights stay exact as floats too


class Packed(NamedTuple):
    """Pairs are listed by site (`start`, `site`, `point`) and by point (`point_start`, `point_pair`).

    A site's `capacity` is no more than the weight in its reach, so it is always finite. The last three
    fields are the `limits`.
    """

    weight: Array
    capacity: Array
    existing: Array
    start: Array
    site: Array
    point: Array
    point_start: Array
    point_pair: Array
    p: int
    cost: Array
    budget: int

    @property
    def limits(self) -> Limits:
        return Limits(self.p, self.cost, self.budget)

    @property
    def centres(self) -> int:
        """About how many a good plan has, and at least 1.

        Under a budget, that lies between what it buys of average and of cheap sites.
        """
        if not (paid := self.cost[(self.cost > 0) & (self.cost <= self.budget)]).size:
            return max(1, self.p)
        average = min(self.p, np.count_nonzero(self.cost == 0) + self.budget / paid.mean())
        return max(1, round((average * self.p) ** 0.5))

    def keeping(self, pairs: Array) -> "Packed":
        site, point = self.site[pairs], self.point[pairs]
        return pack(self.weight, self.capacity, self.existing, site, point, self.limits)

    def pairs(self, sites: Array, points: Array) -> Array:
        return find_pairs(self.start, self.point, sites, points)


class Units(NamedTuple):
    """One unit of weight is `people`. If `exact`, every demand is a whole number of units."""

    people: float
    exact: bool

    @property
    def granularity(self) -> float:
        return self.people if self.exact and self.people >= 1e-4 else 0.0


def weigh(demand: Array, capacity: Array) -> tuple[Array, Array, Units]:
    """Demands and capacities in integer units: exactly for decimals, else to sixteen digits of the total."""
    total = max(float(demand.sum()), 1e-280)
    if units := decimal_units(demand, MAX_TOTAL):
        (scale, divisor), exact = units, True
        scaled = np.round(demand * scale)
    else:
        scale, divisor, exact = 2.0 ** np.floor(np.log2(MAX_TOTAL / total)), 1, False
        scaled = np.floor(demand * scale)  # down, so that what fits in people fits in weight
    room = np.floor(np.minimum(capacity * scale * (1 + 4e-16 * (scale != 1)), 2 * MAX_TOTAL))
    return scaled.astype(np.int64) // divisor, room.astype(np.int64) // divisor, Units(divisor / scale, exact)


def pack(
    weight: Array, capacity: Array, existing: Array, site: Array, point: Array, limits: Limits
) -> Packed:
    """From pairs sorted by site."""
    useful = (weight[point] > 0) & (weight[point] <= capacity[site])
    site, point = site[useful].astype(np.int32), point[useful].astype(np.int32)
    in_reach = np.bincount(site, weight[point], minlength=len(capacity)).astype(np.int64)
    return Packed(
        weight=weight,
        capacity=np.minimum(capacity, in_reach),
        existing=existing,
        start=starts(np.bincount(site, minlength=len(capacity))),
        site=site,
        point=point,
        point_start=starts(np.bincount(point, minlength=len(weight))),
        point_pair=np.argsort(point, kind="stable").astype(np.int32),
        p=limits.p,
        cost=limits.cost,
        budget=limits.budget,
    )


def limits_of(instance: Instance) -> tuple[Limits, float]:
    """And the money in a unit of cost. With a budget, p is no more than the number that it can buy."""
    if instance.budget is None:
        assert instance.p is not None, "a target is met by trying numbers of centres"
        return Limits(instance.p, np.zeros(len(instance.sites), np.int64)), 1.0
    dear = instance.cost > instance.budget
    cost, (budget,), units = weigh(instance.cost * ~dear, np.array([instance.budget]))
    budget = min(budget, cost.sum())
    cost[dear] = budget + 1
    return Limits(min(instance.p or len(cost), most_centres(cost, budget)), cost, int(budget)), units.people


def pack_instance(instance: Instance) -> tuple[Packed, Units]:
    weight, capacity, units = weigh(instance.demand, instance.capacity)
    limits, reach = limits_of(instance)[0], instance.reach
    capacity[limits.cost > max(limits.budget, 0)] = 0
    return pack(weight, capacity, instance.is_existing, reach.site, reach.point, limits), units


def can_bind(packed: Packed) -> Array:
    """Which sites reach more weight than they can serve."""
    return (
        np.bincount(packed.site, packed.weight[packed.point], minlength=len(packed.capacity))
        > packed.capacity
    )


def pairs_of(packed: Packed, plan: Plan) -> Array:
    return np.flatnonzero(plan.assignment[packed.point] == packed.site)


def vector_of(packed: Packed, plan: Plan) -> Array:
    """y a site, and then x a pair."""
    vector = np.zeros(len(packed.capacity) + len(packed.site))
    vector[plan.sites] = vector[len(packed.capacity) + pairs_of(packed, plan)] = 1.0
    return vector
