"""A plan's finishing touches, which change nothing that is claimed of it."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import weigh
from decomp.covering.instance.plan import Plan, loads
from decomp.engine.jit import kernel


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
