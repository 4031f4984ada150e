"""One round of pricing over all packing blocks."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted
from decomp.generic.packing.conflicts import best_load, best_stable_set
from decomp.generic.packing.lots import FORCED, FREE, Lots, clashes


class Prices(NamedTuple):
    """A variable gains its `objective`, less the `multipliers` times its entries in the coupling rows."""

    objective: Array
    multipliers: Array
    start: Array
    row: Array
    coefficient: Array


class Offer(NamedTuple):
    """One block's lots that gain, best first; and by lot, its `gain` and whether a column has `used` it."""

    lot: Array
    profit: Array
    weight: Array
    key: Array
    taken: Array
    gain: Array
    used: Array


def empty_offer(size: int) -> Offer:
    kinds = np.int64, float, np.int64, float, bool, float, bool
    return Offer(*(np.zeros(size, kind) for kind in kinds))


@inner_kernel
def _gain(prices: Prices, v: int) -> tuple[float, float]:
    """With the size of the terms that it is made of."""
    gain, size = prices.objective[v], abs(prices.objective[v])
    for entry in range(prices.start[v], prices.start[v + 1]):
        term = prices.coefficient[entry] * prices.multipliers[prices.row[entry]]
        gain, size = gain - term, size + abs(term)
    return gain, size


@part_kernel
def appraise(lots: Lots, k: int, prices: Prices, offer: Offer) -> tuple[float, float]:
    """Each lot's gain. Returns what opening with the forced lots alone gains, and the size of what counts."""
    base, size = _gain(prices, lots.switch[k]) if lots.switch[k] >= 0 else (0.0, 0.0)
    for lot in range(lots.first[k], lots.first[k + 1]):
        v, total, own_size = lots.head[lot], 0.0, 0.0
        while v >= 0:
            gain, terms = _gain(prices, v)
            v, total, own_size = lots.link[v], total + gain, own_size + terms
        offer.gain[lot], offer.used[lot] = total, lots.state[lot] != FREE
        base += total * (lots.state[lot] == FORCED)
        size += own_size * (lots.state[lot] == FORCED or total > -1e-12 * own_size)
    return base, size


@part_kernel
def _rank_by_rivals(lots: Lots, k: int, offer: Offer, n: int) -> None:
    """Without weights, a lot is the better the less its rivals gain."""
    for i in range(n):
        against = offer.gain[offer.lot[i]]
        for other in offer.lot[:n]:
            against += offer.gain[other] * clashes(lots, k, offer.lot[i], other)
        offer.key[i] = offer.gain[offer.lot[i]] / against


@part_kernel
def line_up(lots: Lots, k: int, offer: Offer, floor: float) -> int:
    """Sort the unused lots that gain by profit over weight; none if all together are worth only `floor`."""
    n, total, load = 0, 0.0, 0
    for lot in range(lots.first[k], lots.first[k + 1]):
        if offer.gain[lot] > 0 and not offer.used[lot]:
            offer.lot[n], offer.key[n] = lot, offer.gain[lot] / max(lots.weight[lot], 1e-100)
            n, total, load = n + 1, total + offer.gain[lot], load + lots.weight[lot]
    gap = n = n * (total > floor)
    if not load and lots.clash_start[k] < lots.clash_start[k + 1]:
        _rank_by_rivals(lots, k, offer, n)
    while gap > 1:  # Shell's sort: numba's own allocates, and takes seconds to compile
        gap = max(1, gap * 3 // 8) | 1
        for i in range(gap, n):
            lot, key = offer.lot[i], offer.key[i]
            while i >= gap and offer.key[i - gap] < key:
                offer.lot[i], offer.key[i], i = offer.lot[i - gap], offer.key[i - gap], i - gap
            offer.lot[i], offer.key[i] = lot, key
    for i in range(n):
        offer.profit[i], offer.weight[i] = offer.gain[offer.lot[i]], lots.weight[offer.lot[i]]
    return n


@kernel
def _best(
    lots: Lots, k: int, offer: Offer, n: int, floor: float, effort: int, space: Workspace
) -> tuple[float, float, int]:
    """Of the lots in line: a choice in `taken`, its profit, a bound, and the steps."""
    profit, weight, room = offer.profit[:n], offer.weight[:n], lots.room[k]
    value, bound, steps = solve_sorted(profit, weight, n, room, floor, effort, offer.taken, space)
    clean, binds = True, False
    for i in range(n if lots.clash_start[k] < lots.clash_start[k + 1] else 0):
        binds |= not offer.taken[i]
        for j in range(i if offer.taken[i] and clean else 0):
            clean &= not (offer.taken[j] and clashes(lots, k, offer.lot[i], offer.lot[j]))
    if clean:
        return value, bound, steps
    rivals = np.zeros((n, (n + 63) // 64), np.int64)
    for i in range(n):
        row = (
            lots.clash_start[k]
            + (offer.lot[i] - lots.first[k]) * (lots.first[k + 1] - lots.first[k])
            - lots.first[k]
        )
        for j in range(n):
            rivals[i, j >> 6] |= np.int64(lots.clash[row + offer.lot[j]]) << (j & 63)
    if binds:
        value, own, more = best_load(profit, weight, room, rivals, floor, effort, offer.taken)
    else:
        value, own, more = best_stable_set(profit, rivals, floor, effort, offer.taken)
    return value, min(bound, own), steps + more + n * n // 4


@part_kernel
def _write(lots: Lots, k: int, offer: Offer, n: int, variable: Array, end: int) -> int:
    """Append the column of the choice, filled up with the lots that cost nothing, and return its end."""
    count, room = 0, lots.room[k]
    for i in range(n):
        if offer.taken[i]:
            offer.lot[count], offer.used[offer.lot[i]] = offer.lot[i], True
            count, room = count + 1, room - offer.weight[i]
    for lot in range(lots.first[k], lots.first[k + 1]):
        joins = lots.state[lot] == FORCED
        if offer.gain[lot] == 0 and lots.state[lot] == FREE and lots.weight[lot] <= room:
            joins = True
            for other in offer.lot[:count]:
                joins &= not clashes(lots, k, lot, other)
            room -= lots.weight[lot] * joins
        if joins:
            offer.lot[count], count = lot, count + 1
    for lot in offer.lot[:count]:
        v = lots.head[lot]
        while v >= 0:
            variable[end], v, end = v, lots.link[v], end + 1
    variable[end] = lots.switch[k]
    return end + (lots.switch[k] >= 0)


@kernel
def price_lots(
    lots: Lots, prices: Prices, copies: Array, most: int, effort: int, quick: int, offer: Offer,
    space: Workspace, variable: Array,
) -> tuple[Array, Array, Array, Array, Array, int]:  # fmt: skip
    """For each block a bound on its worth if it is open, and whether its best is known; then the columns'
    blocks, starts and weights; and the steps.

    A block with copies gives up to `most` columns, each from the lots that those before it left.
    """
    count = len(lots.block)
    bounds, solved = np.empty(count), np.ones(count, np.bool_)
    block, start, weights = (
        np.empty(count * most, np.int64),
        np.zeros(count * most + 1, np.int64),
        np.zeros(count * most),
    )
    made, steps = 0, 0
    for k in range(count):
        b, bounds[k], first = lots.block[k], -np.inf, made
        if lots.may_open[k]:
            base, size = appraise(lots, k, prices, offer)
            floor = max(-base, 0.0) if lots.may_close[k] else 0.0
            for turn in range(min(most, int(copies[b]))):
                n = line_up(lots, k, offer, floor)
                value, bound, work = 0.0, floor, 0
                if n:
                    value, bound, work = _best(lots, k, offer, n, floor, quick if turn else effort, space)
                steps += work + 6 * n + lots.first[k + 1] - lots.first[k]
                if not turn:
                    bounds[k] = base + bound + 1e-15 * size
                    solved[k] = bound <= max(value, floor) + 1e-11 * size
                if (lots.may_close[k] and base + value <= 0) or (turn and not n):
                    break
                block[made], start[made + 1] = b, _write(lots, k, offer, n, variable, start[made])
                made += 1
        if made > first:
            weights[first] = copies[b]
    return bounds, solved, block[:made], start[: made + 1], weights[:made], steps
