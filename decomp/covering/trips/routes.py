"""A plan's open centres, with every way that a point may go to one."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, starts
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import weigh
from decomp.covering.instance.plan import Plan, capacities, distances
from decomp.engine.jit import kernel


class Routes(NamedTuple):
    """Routes are listed by point, from `start` on and nearest first, and `by_centre` from `centre_start` on.

    Each point has `taken` one, or −1. Centres count from 0, and have `room` left.
    """

    point: Array
    centre: Array
    distance: Array
    start: Array
    by_centre: Array
    centre_start: Array
    weight: Array
    room: Array
    taken: Array


def routes_of(instance: Instance, plan: Plan) -> Routes:
    """Of a plan whose sites are in rising order."""
    reach, (weight, capacity, _) = instance.reach, weigh(instance.demand, capacities(instance, plan))
    if not reach.listed:
        reach = instance.within(np.fmax(distances(instance, plan), instance.nearest(plan.sites).distance))
    pairs = np.flatnonzero(np.isin(reach.site, plan.sites))
    pairs = pairs[np.lexsort((reach.distance[pairs], reach.point[pairs]))]
    point, centre = reach.point[pairs].astype(np.int64), np.searchsorted(plan.sites, reach.site[pairs])
    used, taken = np.flatnonzero(plan.assignment[point] == reach.site[pairs]), np.full(len(weight), -1)
    taken[point[used]] = used
    room = capacity[plan.sites]
    np.subtract.at(room, centre[used], weight[point[used]])
    start, centre_start = (
        starts(np.bincount(k, minlength=n)) for k, n in ((point, len(weight)), (centre, len(room)))
    )
    distance, by_centre = reach.distance[pairs].astype(float), np.argsort(centre, kind="stable")
    return Routes(point, centre, distance, start, by_centre, centre_start, weight, room, taken)


def plan_of(routes: Routes, sites: Array) -> Plan:
    return Plan(sites, np.append(sites[routes.centre], -1)[routes.taken].astype(np.int32))


def travel(routes: Routes) -> float:
    return float(routes.weight @ np.append(routes.distance, 0.0)[routes.taken])


@kernel
def move_closer(routes: Routes) -> None:
    """Send every point, served or not, to the nearest centre that has room for it."""
    moved = True
    while moved:
        moved = False
        for i, weight in enumerate(routes.weight):
            old = routes.taken[i]
            for new in range(routes.start[i], old if old >= 0 else routes.start[i + 1]):
                if weight <= routes.room[routes.centre[new]]:
                    if old >= 0:
                        routes.room[routes.centre[old]] += weight
                    routes.room[routes.centre[new]] -= weight
                    routes.taken[i], moved = new, True
                    break
