"""The order in which a plan's points are listed."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, capacities, loads


def listing_order(instance: Instance, plan: Plan) -> Array:
    """The served points in rising order, but for those of a centre that decimals fill exactly.

    Added up in floating point, those may pass the capacity by a rounding error, which another
    program would call a fault. So they go in an order in which they do not, if one is found.
    """
    order, rng = np.flatnonzero(plan.assignment >= 0), np.random.default_rng(0)
    room = capacities(instance, plan)
    for j in np.flatnonzero(loads(instance, plan) > room):
        places = np.flatnonzero(plan.assignment[order] == j)
        shuffles = (rng.permutation(order[places]) for _ in range(500))
        fitting = (each for each in shuffles if instance.demand[each].cumsum()[-1] <= room[j])
        order[places] = next(fitting, order[places])
    return order
