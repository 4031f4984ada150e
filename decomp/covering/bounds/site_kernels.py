"""A knapsack a site, compiled. A point's profit over weight is the same at each, so one sort serves all."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.engine.jit import hot_kernel, kernel, part_kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted

BANNED, FREE, FORCED = -1, 0, 1


class Allowed(NamedTuple):
    """What branching has left: the state of each site and pair, and the free pairs' sites by point."""

    site_state: Array
    pair_state: Array
    room: Array
    forced_pairs: Array
    point_start: Array
    point_site: Array


def free_sites_by_point(packed: Packed, pair_state: Array) -> tuple[Array, Array]:
    free = np.flatnonzero(pair_state[packed.point_pair] == FREE)
    return np.searchsorted(free, packed.point_start), packed.site[packed.point_pair[free]]


@kernel
def fractional_knapsacks(
    packed: Packed, allowed: Allowed, profit: Array, order: Array
) -> tuple[Array, Array, Array]:
    """Fill every site from the points in `order`: each site's value, last point, and weight taken of it."""
    value = np.zeros(len(allowed.room))
    room, last_part = allowed.room.copy(), np.zeros(len(value), np.int64)
    stop = np.empty(len(room), np.int32)
    for j in range(len(room)):
        stop[j] = len(order) if room[j] > 0 else 0
    for pair in allowed.forced_pairs:
        value[packed.site[pair]] += profit[packed.point[pair]]
    for rank in range(len(order)):
        i = order[rank]
        weight, ratio = packed.weight[i], profit[i] / packed.weight[i]
        for j in allowed.point_site[allowed.point_start[i] : allowed.point_start[i + 1]]:
            left = room[np.uint32(j)]
            part = min(weight, left)
            room[np.uint32(j)] = left - part
            value[np.uint32(j)] += part * ratio
            # One test for 0 < left ≤ weight, which is rarely true.
            if np.uint64(left - 1) < np.uint64(weight):
                stop[j], last_part[j] = rank, part
    return value, stop, last_part


@hot_kernel
def fractional_shares(
    packed: Packed, allowed: Allowed, sites: Array, rank: Array, stop: Array, room: Array, share: Array
) -> None:
    """Write the fractional knapsacks' solutions of these sites into `share`, by pair."""
    for j in sites:
        for pair in range(packed.start[j], packed.start[j + 1]):
            i, state = packed.point[pair], allowed.pair_state[pair]
            share[pair] = state == FORCED or (state == FREE and rank[i] < stop[j])
            if state == FREE and rank[i] == stop[j]:
                share[pair] = room[j] / packed.weight[i]


@kernel
def integer_knapsacks(
    packed: Packed, allowed: Allowed, profit: Array, rank: Array, sites: Array, wanted: int, slack: float,
    effort: int, total_effort: int, bound: Array, share: Array, space: Workspace,
) -> tuple[Array, int]:  # fmt: skip
    """Solve the sites' knapsacks while they may come within `slack` of the best `wanted` free sites.

    Sites come forced ones first, then by falling `bound`, which is tightened in place. Returns each
    site's value (−inf if skipped) and the states visited; the solutions go into `share`.
    """
    value = np.full(len(bound), -np.inf)
    best = np.full(wanted + 1, -np.inf)  # rising; best[1] is the value to beat
    most = 1
    for j in sites:
        most = max(most, packed.start[j + 1] - packed.start[j])
    keys, profits, weights = np.empty(most, np.int64), np.empty(most), np.empty(most, np.int64)
    taken = np.empty(most, np.bool_)
    visited = 0
    for j in sites:
        floor = -np.inf
        if allowed.site_state[j] == FREE:
            floor = best[1] - slack if wanted else np.inf
            if bound[j] <= floor + 1e-13 * abs(floor) or not wanted:
                break
        count, forced = 0, 0.0
        for pair in range(packed.start[j], packed.start[j + 1]):
            i, state = packed.point[pair], allowed.pair_state[pair]
            share[pair] = state == FORCED
            if state == FORCED:
                forced += profit[i]
            elif state == FREE and profit[i] > 0 and packed.weight[i] <= allowed.room[j]:
                keys[count] = (np.int64(rank[i]) << 32) | pair
                count += 1
        _sort(keys, count)
        for k in range(count):
            i = packed.point[keys[k] & 0xFFFFFFFF]
            profits[k], weights[k] = profit[i], packed.weight[i]
        budget = effort if visited < total_effort else 0
        found, proved, states = solve_sorted(
            profits, weights, count, allowed.room[j], floor - forced, budget, taken, space
        )
        visited += states + 8 * count
        for k in range(count):
            share[keys[k] & 0xFFFFFFFF] = taken[k]
        value[j], bound[j] = forced + found, min(bound[j], forced + proved)
        if allowed.site_state[j] == FREE:
            k = 0
            while k < wanted and best[k + 1] < value[j]:
                best[k] = best[k + 1]
                k += 1
            best[k] = value[j]
    return value, visited


@part_kernel
def _sort(keys: Array, count: int) -> None:
    """Shell sort: as quick as any on a site's few points, and far quicker to compile."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            key, place = keys[k], k
            while place >= gap and keys[place - gap] > key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key
        gap //= 3


@kernel
def site_columns(packed: Packed, sites: Array, share: Array) -> tuple[Array, Array, Array]:
    """Each site's column, over the variables y (a site) and then x (a pair)."""
    size = len(sites)
    for j in sites:
        size += packed.start[j + 1] - packed.start[j]
    start, variable, value = np.zeros(len(sites) + 1, np.int64), np.empty(size, np.int64), np.empty(size)
    count = 0
    for k, j in enumerate(sites):
        variable[count], value[count] = j, 1.0
        count += 1
        for pair in range(packed.start[j], packed.start[j + 1]):
            if share[pair] > 0:
                variable[count], value[count] = len(packed.capacity) + pair, share[pair]
                count += 1
        start[k + 1] = count
    return start, variable[:count], value[:count]
