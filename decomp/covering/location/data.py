"""The location model as the kernels see it: a profit for each pair, and capacity levels for each site."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, order_within, starts
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import limits_of, weigh
from decomp.covering.instance.reach import Reach

COUNT, BUDGET, STAFF, LEFT_OUT = range(4)  # the limits
NO_LIMIT = 2**40


class Location(NamedTuple):
    """Maximise the profit of the pairs that are taken, at most one for each point.

    Attributes:
        start: Point i has the pairs from `start[i]` on, nearest first, each with its `point` and `site`.
        profit: Of each pair. It never rises along a point's list.
        site_start: Site j has `site_pair` and `site_point` from here on, also nearest first.
        weight: What each point adds to a load, in integer units.
        level_start: Site j has the `capacity` for 1, 2, … servers from here on. Without staff it has one.
        existing: The sites that stay open.
        cost: Of each site, in integer units.
        penalty: What each point counts toward the limit LEFT_OUT, unless it is served.
        limits: The most centres, cost, servers and penalties.
        nearest: Whether each point takes its first open site, so that the sites decide the whole plan.
    """

    start: Array
    point: Array
    site: Array
    profit: Array
    site_start: Array
    site_pair: Array
    site_point: Array
    weight: Array
    level_start: Array
    capacity: Array
    existing: Array
    cost: Array
    penalty: Array
    limits: Array
    nearest: bool

    @property
    def n_sites(self) -> int:
        return len(self.cost)

    @property
    def n_points(self) -> int:
        return len(self.weight)

    @property
    def in_reach(self) -> Array:
        """The weight that each site reaches."""
        return np.bincount(self.site, self.weight[self.point], self.n_sites).astype(np.int64)

    @property
    def binds(self) -> Array:
        """Which sites reach more than one server can serve."""
        return self.in_reach > self.capacity[self.level_start[:-1]]

    @property
    def centres(self) -> int:
        return usual_centres(self.cost, self.limits)

    def pairs_of(self, assignment: Array) -> Array:
        """Each point's pair with the site that it is assigned to, or −1."""
        taken, own = np.full(self.n_points, -1, np.int32), np.flatnonzero(assignment[self.point] == self.site)
        taken[self.point[own]] = own
        return taken


def locations(instance: Instance, reach: Reach) -> tuple[Location, Array]:
    """The model on these pairs, as yet with no profits or penalties; and each pair's distance.

    A pair is left out if its point does not count, or could never be served there.
    """
    weight, levels, _ = weigh(instance.demand, instance.levels)
    cost, limits = limits_on(instance)
    useful = instance.counts[reach.point] & (cost <= limits[BUDGET])[reach.site]
    if instance.assign == "planned":
        useful &= weight[reach.point] <= levels[reach.site, -1]
    reach = reach if useful.all() else reach.keeping(useful)
    order, distance = reach.by_preference()
    point, site = reach.point[order], reach.site[order]
    site_pair = order_within(site, distance).astype(np.int32)
    in_reach = np.bincount(site, weight[point], len(cost)).astype(np.int64)
    levels = np.minimum(levels, in_reach[:, None])
    helps = np.column_stack([np.ones(len(cost), bool), levels[:, :-1] < levels[:, -1:]])
    return Location(
        start=starts(np.bincount(point, minlength=len(weight))),
        point=point,
        site=site,
        profit=np.zeros(len(site)),
        site_start=reach.start,
        site_pair=site_pair,
        site_point=point[site_pair],
        weight=weight,
        level_start=starts(helps.sum(axis=1)),
        capacity=levels[helps],
        existing=instance.is_existing,
        cost=cost,
        penalty=np.zeros(len(weight), np.int64),
        limits=limits,
        nearest=bool(instance.assign == "nearest" or (in_reach == levels[:, 0]).all()),
    ), distance


def limits_on(instance: Instance) -> tuple[Array, Array]:
    """The sites' costs, and the limits. One that the instance lacks can never be reached."""
    sites = len(instance.sites)
    if instance.budget is None:
        cost, budget, most = np.zeros(sites, np.int64), 0, min(instance.p or sites, sites)
    else:
        (most, cost, budget), _ = limits_of(instance)
    staff = min(instance.staff or NO_LIMIT, NO_LIMIT)
    return cost, np.array([min(most, staff), budget, staff, 0], np.int64)


def usual_centres(cost: Array, limits: Array) -> int:
    """About how many a good plan has, and at least 1.

    Under a budget, that lies between what it buys of average and of cheap sites.
    """
    paid = cost[(cost > 0) & (cost <= limits[BUDGET])]
    average = np.count_nonzero(cost == 0) + limits[BUDGET] / paid.mean() if len(paid) else len(cost)
    return max(1, round((min(average, limits[COUNT]) * limits[COUNT]) ** 0.5))
