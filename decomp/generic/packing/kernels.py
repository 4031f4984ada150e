"""One round of pricing over all packing blocks."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted
from decomp.generic.packing.conflicts import best_load, best_stable_set
from decomp.generic.packing.merged_items import FORCED, FREE, MergedItems, clashes


class PricingData(NamedTuple):
    """A variable's reduced profit is its `objective`, less the `multipliers` times its coupling entries."""

    objective: Array
    multipliers: Array
    start: Array
    row: Array
    coefficient: Array


class SortedItems(NamedTuple):
    """One block's profitable items, best first; and each item's reduced profit, and whether it is used."""

    item: Array
    profit: Array
    weight: Array
    key: Array
    taken: Array
    reduced_profit: Array
    used: Array


def empty_ranking(size: int) -> SortedItems:
    kinds = np.int64, float, np.int64, float, bool, float, bool
    return SortedItems(*(np.zeros(size, kind) for kind in kinds))


@inner_kernel
def _reduced_profit(data: PricingData, v: int) -> tuple[float, float]:
    """A variable's reduced profit, and the size of the terms that it is made of."""
    reduced_profit, size = data.objective[v], abs(data.objective[v])
    for entry in range(data.start[v], data.start[v + 1]):
        term = data.coefficient[entry] * data.multipliers[data.row[entry]]
        reduced_profit, size = reduced_profit - term, size + abs(term)
    return reduced_profit, size


@part_kernel
def appraise(merged: MergedItems, k: int, data: PricingData, ranked: SortedItems) -> tuple[float, float]:
    """Work out each item's reduced profit.

    Returns that of the block with its forced items alone, and the terms' size.
    """
    base, size = _reduced_profit(data, merged.switch[k]) if merged.switch[k] >= 0 else (0.0, 0.0)
    for item in range(merged.first[k], merged.first[k + 1]):
        v, total, own_size = merged.head[item], 0.0, 0.0
        while v >= 0:
            reduced_profit, terms = _reduced_profit(data, v)
            v, total, own_size = merged.link[v], total + reduced_profit, own_size + terms
        ranked.reduced_profit[item], ranked.used[item] = total, merged.state[item] != FREE
        base += total * (merged.state[item] == FORCED)
        size += own_size * (merged.state[item] == FORCED or total > -1e-12 * own_size)
    return base, size


@part_kernel
def _rank_by_rivals(merged: MergedItems, k: int, ranked: SortedItems, n: int) -> None:
    """Without weights, an item is the better the less profit its rivals have."""
    for i in range(n):
        against = ranked.reduced_profit[ranked.item[i]]
        for other in ranked.item[:n]:
            against += ranked.reduced_profit[other] * clashes(merged, k, ranked.item[i], other)
        ranked.key[i] = ranked.reduced_profit[ranked.item[i]] / against


@part_kernel
def line_up(merged: MergedItems, k: int, ranked: SortedItems, floor: float) -> int:
    """Sort the unused, profitable items by ratio, and count them: 0 if all are worth only `floor`."""
    n, total, load = 0, 0.0, 0
    for item in range(merged.first[k], merged.first[k + 1]):
        if ranked.reduced_profit[item] > 0 and not ranked.used[item]:
            ranked.item[n] = item
            ranked.key[n] = ranked.reduced_profit[item] / max(merged.weight[item], 1e-100)
            n, total, load = n + 1, total + ranked.reduced_profit[item], load + merged.weight[item]
    gap = n = n * (total > floor)
    if not load and merged.clash_start[k] < merged.clash_start[k + 1]:
        _rank_by_rivals(merged, k, ranked, n)
    while gap > 1:  # Shell's sort: numba's own allocates, and takes seconds to compile
        gap = max(1, gap * 3 // 8) | 1
        for i in range(gap, n):
            item, key = ranked.item[i], ranked.key[i]
            while i >= gap and ranked.key[i - gap] < key:
                ranked.item[i], ranked.key[i], i = ranked.item[i - gap], ranked.key[i - gap], i - gap
            ranked.item[i], ranked.key[i] = item, key
    for i in range(n):
        ranked.profit[i] = ranked.reduced_profit[ranked.item[i]]
        ranked.weight[i] = merged.weight[ranked.item[i]]
    return n


@kernel
def _best(
    merged: MergedItems, k: int, ranked: SortedItems, n: int, floor: float, effort: int, space: Workspace
) -> tuple[float, float, int]:
    """Solve the knapsack of the sorted items.

    Fills `taken`, and returns its profit, a bound and the steps.
    """
    profit, weight, room = ranked.profit[:n], ranked.weight[:n], merged.room[k]
    value, bound, steps = solve_sorted(profit, weight, n, room, floor, effort, ranked.taken, space)
    clean, binds = True, False
    for i in range(n if merged.clash_start[k] < merged.clash_start[k + 1] else 0):
        binds |= not ranked.taken[i]
        for j in range(i if ranked.taken[i] and clean else 0):
            clean &= not (ranked.taken[j] and clashes(merged, k, ranked.item[i], ranked.item[j]))
    if clean:
        return value, bound, steps
    rivals = np.zeros((n, (n + 63) // 64), np.int64)
    for i in range(n):
        row = (
            merged.clash_start[k]
            + (ranked.item[i] - merged.first[k]) * (merged.first[k + 1] - merged.first[k])
            - merged.first[k]
        )
        for j in range(n):
            rivals[i, j >> 6] |= np.int64(merged.clash[row + ranked.item[j]]) << (j & 63)
    if binds:
        value, own, more = best_load(profit, weight, room, rivals, floor, effort, ranked.taken)
    else:
        value, own, more = best_stable_set(profit, rivals, floor, effort, ranked.taken)
    return value, min(bound, own), steps + more + n * n // 4


@part_kernel
def _write(merged: MergedItems, k: int, ranked: SortedItems, n: int, variable: Array, end: int) -> int:
    """Append the column of the choice, filled up with the items that cost nothing, and return its end."""
    count, room = 0, merged.room[k]
    for i in range(n):
        if ranked.taken[i]:
            ranked.item[count], ranked.used[ranked.item[i]] = ranked.item[i], True
            count, room = count + 1, room - ranked.weight[i]
    for item in range(merged.first[k], merged.first[k + 1]):
        joins = merged.state[item] == FORCED
        if ranked.reduced_profit[item] == 0 and merged.state[item] == FREE and merged.weight[item] <= room:
            joins = True
            for other in ranked.item[:count]:
                joins &= not clashes(merged, k, item, other)
            room -= merged.weight[item] * joins
        if joins:
            ranked.item[count], count = item, count + 1
    for item in ranked.item[:count]:
        v = merged.head[item]
        while v >= 0:
            variable[end], v, end = v, merged.link[v], end + 1
    variable[end] = merged.switch[k]
    return end + (merged.switch[k] >= 0)


@kernel
def price_blocks(
    merged: MergedItems, data: PricingData, copies: Array, most: int, effort: int, quick: int,
    ranked: SortedItems, space: Workspace, variable: Array,
) -> tuple[Array, Array, Array, Array, Array, int]:  # fmt: skip
    """Solve each block's knapsack.

    Returns for each a bound on its worth if it is open, and whether its best is known; then the columns'
    blocks, starts and weights; and the steps. A block with copies gives up to `most` columns, each from the
    items that those before it left.
    """
    count = len(merged.block)
    bounds, solved = np.empty(count), np.ones(count, np.bool_)
    block = np.empty(count * most, np.int64)
    start = np.zeros(count * most + 1, np.int64)
    weights = np.zeros(count * most)
    made, steps = 0, 0
    for k in range(count):
        b, bounds[k], first = merged.block[k], -np.inf, made
        if merged.may_open[k]:
            base, size = appraise(merged, k, data, ranked)
            floor = max(-base, 0.0) if merged.may_close[k] else 0.0
            for turn in range(min(most, int(copies[b]))):
                n = line_up(merged, k, ranked, floor)
                value, bound, work = 0.0, floor, 0
                if n:
                    value, bound, work = _best(merged, k, ranked, n, floor, quick if turn else effort, space)
                steps += work + 6 * n + merged.first[k + 1] - merged.first[k]
                if not turn:
                    bounds[k] = base + bound + 1e-15 * size
                    solved[k] = bound <= max(value, floor) + 1e-11 * size
                if (merged.may_close[k] and base + value <= 0) or (turn and not n):
                    break
                block[made], start[made + 1] = b, _write(merged, k, ranked, n, variable, start[made])
                made += 1
        if made > first:
            weights[first] = copies[b]
    return bounds, solved, block[:made], start[: made + 1], weights[:made], steps
