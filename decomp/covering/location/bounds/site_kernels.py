"""The kernels that price a site: for each number of servers, a knapsack of its profitable pairs."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.location.data import Location
from decomp.engine.jit import kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted


class SiteItems(NamedTuple):
    """Site j has the items from `start[j]` on: a `pair`, its reduced `profit`, and whether it is `forced`."""

    start: Array
    pair: Array
    profit: Array
    forced: Array


class SiteValues(NamedTuple):
    """Each site's best column so far: its `value`, its `servers` and the items `taken`; and a `bound`."""

    value: Array
    bound: Array
    servers: Array
    taken: Array


@kernel
def profitable(
    data: Location, profit: Array, once: Array, lower: Array, upper: Array, falls: bool
) -> SiteItems:
    """The pairs that are forced, or are allowed and worth more than their point's multiplier.

    If the profit `falls` along each list and no pair is forced, a list ends at the first that is not.
    """
    found, count = np.empty(len(profit), np.int32), 0
    start = np.zeros(len(data.cost) + 2, np.int64)
    for i in range(len(data.weight)):
        for pair in range(data.start[i], data.start[i + 1]):
            if falls and profit[pair] <= once[i]:
                break
            if (profit[pair] > once[i] and upper[pair] > 0.5) or (not falls and lower[pair] > 0.5):
                found[count] = pair
                count += 1
                start[data.site[pair] + 2] += 1
    for j in range(2, len(start)):
        start[j] += start[j - 1]
    items = SiteItems(start[:-1], np.empty(count, np.int32), np.empty(count), np.empty(count, np.bool_))
    for pair in found[:count]:
        k = start[data.site[pair] + 1]
        start[data.site[pair] + 1] += 1
        items.pair[k], items.profit[k] = pair, profit[pair] - once[data.point[pair]]
        items.forced[k] = not falls and lower[pair] > 0.5
    return items


@kernel
def best_columns(
    data: Location, items: SiteItems, level_profit: Array, sites: Array, effort: int, best: SiteValues,
    space: Workspace,
) -> int:  # fmt: skip
    """Price these sites, with so many states for a knapsack, and return the states visited.

    `level_profit` is what each level earns before any pair, and −inf if it is not allowed.
    """
    most = 0
    for j in sites:
        most = max(most, items.start[j + 1] - items.start[j])
    item, weight, profit = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    ratio, taken, hope, visited = np.empty(most), np.empty(most, np.bool_), np.empty(len(level_profit)), 0
    for j in sites:
        first, last, count = data.level_start[j], data.level_start[j + 1], 0
        load, fixed, all_weight, all_profit = 0, 0.0, 0, 0.0
        for k in range(items.start[j], items.start[j + 1]):
            w, best.taken[k] = data.weight[data.point[items.pair[k]]], True
            if items.forced[k]:
                load, fixed = load + w, fixed + items.profit[k]
            else:
                item[count], ratio[count] = k, -items.profit[k] / w
                count, all_weight, all_profit = count + 1, all_weight + w, all_profit + items.profit[k]
        visited += 2 + count
        if last == first + 1 and load + all_weight <= data.capacity[first]:
            best.value[j] = best.bound[j] = level_profit[first] + fixed + all_profit
            best.servers[j] = 1
            continue
        _sort(ratio, item, count)
        for k in range(count):
            weight[k], profit[k] = data.weight[data.point[items.pair[item[k]]]], items.profit[item[k]]
        k, filled, earned = 0, load, fixed
        for level in range(first, last):  # the bound of each level's fractional knapsack
            while k < count and filled + weight[k] <= data.capacity[level]:
                k, filled, earned = k + 1, filled + weight[k], earned + profit[k]
            part = (data.capacity[level] - filled) * profit[k] / weight[k] if k < count else 0.0
            hope[level] = level_profit[level] + earned + part if load <= data.capacity[level] else -np.inf
        value = bound = -np.inf
        while True:
            level = first + np.argmax(hope[first:last])
            if hope[level] <= value:
                break
            hope[level], base = -np.inf, level_profit[level] + fixed
            room = data.capacity[level] - load
            found, limit, states = solve_sorted(
                profit, weight, count, room, value - base, effort, taken, space
            )
            bound, visited = max(bound, base + limit), visited + states + 5 * count
            if base + found > value:
                value, best.servers[j] = base + found, level - first + 1
                for k in range(count):
                    best.taken[item[k]] = taken[k]
        best.value[j], best.bound[j] = value, bound
    return visited


@kernel
def _sort(key: Array, item: Array, count: int) -> None:
    """Shell's sort of the first so many, by their keys."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            own, its, place = key[k], item[k], k
            while place >= gap and key[place - gap] > own:
                key[place], item[place] = key[place - gap], item[place - gap]
                place -= gap
            key[place], item[place] = own, its
        gap //= 3
