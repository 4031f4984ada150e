"""A plan, its check against the model, and its finishing touches."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import weigh
from decomp.engine.jit import kernel


class Plan(NamedTuple):
    """The open sites, and each point's site or −1."""

    sites: Array
    assignment: Array


def loads(instance: Instance, plan: Plan) -> Array:
    """The people at each site."""
    served = plan.assignment >= 0
    people = np.bincount(plan.assignment[served], instance.demand[served], minlength=len(instance.sites))
    return people.astype(float)


def faults(instance: Instance, plan: Plan) -> list[str]:
    """Every way in which the plan breaks the model; empty if it holds."""
    point_ids, site_ids = instance.point_ids, instance.site_ids
    is_open = np.zeros(len(site_ids), bool)
    is_open[plan.sites] = True
    found = []
    if is_open.sum() != instance.p or len(plan.sites) != instance.p:
        found.append(f"{is_open.sum()} sites are open, but p is {instance.p}")
    found += [
        f"the existing site {site_ids[j]} is closed" for j in np.flatnonzero(instance.is_existing & ~is_open)
    ]
    points = np.flatnonzero(plan.assignment >= 0)
    sites = plan.assignment[points]
    for wrong, why in (
        (~is_open[sites], "which is closed"),
        (instance.reach.pairs(sites, points) < 0, "out of reach"),
    ):
        found += [
            f"point {point_ids[i]} goes to site {site_ids[plan.assignment[i]]}, {why}" for i in points[wrong]
        ]
    people, capacity = loads(instance, plan), instance.capacity
    rounding = 0.0 if (instance.demand % 1 == 0).all() else 1e-10
    for j in np.flatnonzero(people > capacity * (1 + rounding)):
        found.append(
            f"site {site_ids[j]} serves {people[j]:.12g} people, over its capacity of {capacity[j]:.12g}"
        )
    return found


def listing_order(instance: Instance, plan: Plan) -> Array:
    """The served points in rising order, but for those of a centre that decimals fill exactly.

    Added up in floating point, those may pass the capacity by a rounding error, which another
    program would call a fault. So they go in an order in which they do not, if one is found.
    """
    order, rng = np.flatnonzero(plan.assignment >= 0), np.random.default_rng(0)
    for j in np.flatnonzero(loads(instance, plan) > instance.capacity):
        places = np.flatnonzero(plan.assignment[order] == j)
        shuffles = (rng.permutation(order[places]) for _ in range(500))
        fitting = (each for each in shuffles if instance.demand[each].cumsum()[-1] <= instance.capacity[j])
        order[places] = next(fitting, order[places])
    return order


def finished(instance: Instance, plan: Plan) -> Plan:
    """The plan with every point at the nearest centre that has room for it, empty points included."""
    reach = instance.reach
    weight, room, _ = weigh(instance.demand, instance.capacity)
    pairs = np.flatnonzero(np.isin(reach.site, plan.sites))
    pairs = pairs[np.lexsort((reach.distance[pairs], reach.point[pairs]))]
    assignment = plan.assignment.astype(np.int32)
    _move_closer(assignment, reach.site[pairs], reach.point[pairs], weight, room)
    return Plan(np.sort(plan.sites), assignment)


@kernel
def _move_closer(assignment: Array, site: Array, point: Array, weight: Array, room: Array) -> None:
    for i in range(len(assignment)):
        if assignment[i] >= 0:
            room[assignment[i]] -= weight[i]
    moved = True
    while moved:
        moved, settled = False, -1
        for pair in range(len(site)):  # a point's centres come nearest first
            i, j = point[pair], site[pair]
            if i != settled and j != assignment[i] and weight[i] <= room[j]:
                if assignment[i] >= 0:
                    room[assignment[i]] += weight[i]
                room[j] -= weight[i]
                assignment[i], moved = j, True
            if j == assignment[i]:
                settled = i
