"""Closing the centres that a plan can do without."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.instance.plan import Plan
from decomp.engine.jit import kernel


def trimmed(packed: Packed, plan: Plan, spare: int = 0) -> Plan:
    """It may lose the weight `spare`. The dearest centres go first, and of those the emptiest."""
    assignment, served = plan.assignment.astype(np.int32), plan.assignment >= 0
    load = np.bincount(assignment[served], packed.weight[served], len(packed.capacity)).astype(np.int64)
    is_open, room = np.isin(np.arange(len(load)), plan.sites), packed.capacity - load
    order = np.lexsort((load, -packed.cost))
    order = order[(is_open & ~packed.existing)[order]]
    for allowed in dict.fromkeys((0, spare)):
        _close(packed, order, is_open, room, assignment, allowed)
    return Plan(np.flatnonzero(is_open), assignment)


@kernel
def _close(packed: Packed, order: Array, is_open: Array, room: Array, assignment: Array, spare: int) -> None:
    for site in order:
        if not is_open[site]:
            continue
        is_open[site], lost = False, 0
        members = [
            i for i in packed.point[packed.start[site] : packed.start[site + 1]] if assignment[i] == site
        ]
        for i in members:
            assignment[i] = -1
            for pair in packed.point_pair[packed.point_start[i] : packed.point_start[i + 1]]:
                other = packed.site[pair]
                if assignment[i] < 0 and is_open[other] and packed.weight[i] <= room[other]:
                    assignment[i] = other
                    room[other] -= packed.weight[i]
            lost += packed.weight[i] * (assignment[i] < 0)
        if lost <= spare:
            spare -= lost
            continue
        is_open[site] = True
        for i in members:
            if assignment[i] >= 0:
                room[assignment[i]] += packed.weight[i]
            assignment[i] = site
