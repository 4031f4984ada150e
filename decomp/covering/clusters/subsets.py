"""Listing the few ways in which a site can be filled well."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel

TRIES = 40  # steps for each subset that may be listed, after which there are surely too many


@hot_kernel
def full_subsets(
    profit: Array, weight: Array, capacity: int, needed: float, found: Array, rest: Array
) -> tuple[int, int]:
    """Each subset that fits, has no room for another item, and earns `needed`, as a bit mask in `found`.

    Items come heaviest first. Returns how many there are, or −1 if `found` is too short, and the steps.
    """
    n = len(weight)
    rest[0, n] = rest[1, n] = rest[2, n] = 0.0  # from each item on: the profit, the weight, the best ratio
    for k in range(n - 1, -1, -1):
        rest[0, k], rest[1, k] = rest[0, k + 1] + profit[k], rest[1, k + 1] + weight[k]
        rest[2, k] = max(rest[2, k + 1], profit[k] / weight[k])
    k, taken, room, earned, count = 0, 0, capacity, 0.0, 0
    lightest_left = capacity + 1
    for step in range(TRIES * len(found)):
        hopeful = earned + min(rest[0, k], room * rest[2, k]) >= needed and room - rest[1, k] < lightest_left
        if hopeful and k < n:
            if weight[k] <= room:
                taken, room, earned = taken | (1 << k), room - weight[k], earned + profit[k]
            k += 1
            continue
        if hopeful:
            if count == len(found):
                return -1, step
            found[count], count = taken, count + 1
        if not taken:
            return count, step
        while not (taken >> (k - 1)) & 1:  # leave out the last item taken, and go on from there
            k -= 1
        lightest_left = weight[k - 1]
        taken, room, earned = taken ^ (1 << (k - 1)), room + weight[k - 1], earned - profit[k - 1]
    return -1, TRIES * len(found)


def fillings(
    profit: Array, weight: Array, capacity: int, needed: float, most: int
) -> tuple[Array | None, int]:
    """A row of flags for each full subset, or None if there are over `most`; and the steps taken."""
    if len(weight) > 62 or not most:
        return None, 0
    order, found = np.argsort(-weight, kind="stable"), np.empty(most, np.int64)
    rest = np.empty((3, len(weight) + 1))
    count, steps = full_subsets(profit[order], weight[order], capacity, needed, found, rest)
    return (None if count < 0 else (found[:count, None] >> np.argsort(order)) & 1 > 0), steps
