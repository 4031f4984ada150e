"""What it costs a packing block to have a variable at 1, or at 0: the reduced costs of a knapsack."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel, vector_kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted
from decomp.generic.packing.conflicts import grow_table
from decomp.generic.packing.kernels import PricingData, SortedItems, appraise, line_up
from decomp.generic.packing.merged_items import FREE, MergedItems

LARGEST_TABLE = 100_000  # items times capacity, up to which exact losses are worth their time


@vector_kernel
def _best_split(first: Array, second: Array, room: int) -> float:
    """The best profit of two tables that share the room."""
    best = 0.0
    for own in range(room + 1):
        total = first[own] + second[np.uint64(room - own)]
        best = total if total > best else best
    return best


@part_kernel
def _linear(ranked: SortedItems, n: int, room: int) -> tuple[float, float]:
    """The fractional knapsack's profit, and what a unit of room is worth in it."""
    total = 0.0
    for i in range(n):
        if ranked.weight[i] > room:
            return total + room * ranked.key[i], ranked.key[i]
        total, room = total + ranked.profit[i], room - ranked.weight[i]
    return total, 0.0


@inner_kernel
def _note(merged: MergedItems, item: int, losses: Array, loss: float) -> None:
    v = merged.head[item]
    while v >= 0:
        losses[v], v = max(losses[v], loss), merged.link[v]


@kernel
def find_losses(
    merged: MergedItems,
    data: PricingData,
    copies: Array,
    slack: float,
    ranked: SortedItems,
    space: Workspace,
    at_one: Array,
    at_zero: Array,
) -> int:
    """Fill in at least how far the bound falls, for the blocks that are one of a kind. Returns the steps.

    The fractional knapsack decides the items that are far from the margin. Two dynamic programs, from either
    end of the others, give theirs exactly. A loss beyond `slack` need not be exact.
    """
    steps = 0
    for k in range(len(merged.block)):
        if (
            copies[merged.block[k]] != 1
            or not merged.may_open[k]
            or merged.clash_start[k] < merged.clash_start[k + 1]
        ):
            continue
        base = appraise(merged, k, data, ranked)[0]
        room = merged.room[k]
        closed = 0.0 if merged.may_close[k] else -np.inf
        n = line_up(merged, k, ranked, 0.0)
        # A search that is cut short only fixes less.
        value, bound, work = solve_sorted(
            ranked.profit, ranked.weight, n, room, 0.0, 20_000, ranked.taken, space
        )
        best, (linear, rate) = max(base + value, closed), _linear(ranked, n, room)
        if merged.may_close[k]:
            at_one[merged.switch[k]], at_zero[merged.switch[k]] = max(best - base - bound, 0.0), best
        count, margin = 0, best - base - linear
        for item in range(merged.first[k], merged.first[k + 1]):
            reduced = ranked.reduced_profit[item] - rate * merged.weight[item]
            if merged.state[item] != FREE:
                _note(merged, item, at_one, np.inf if merged.state[item] > 1 else 0.0)
                continue
            _note(merged, item, at_one, max(margin - min(reduced, 0.0), best - base - bound))
            _note(merged, item, at_zero, min(margin + max(reduced, 0.0), best - closed))
            if margin + abs(reduced) <= slack:
                ranked.item[count], count = item, count + 1
            elif reduced > 0:
                base += ranked.reduced_profit[item]
                room -= merged.weight[item]
                bound -= ranked.reduced_profit[item]
        core, profitable = ranked.item[:count], 0
        for item in core:
            profitable += ranked.reduced_profit[item] > 0
        steps += work + 8 * n + 3 * (merged.first[k + 1] - merged.first[k])
        if count and 0 <= room <= LARGEST_TABLE // (profitable + 2):
            _by_tables(
                merged,
                core,
                ranked.reduced_profit,
                profitable,
                room,
                best - base,
                best - closed,
                at_one,
                at_zero,
            )
            steps += profitable * room // 3
    return steps


@kernel
def _by_tables(
    merged: MergedItems, core: Array, reduced_profit: Array, profitable: int, room: int, best: float,
    closing: float, at_one: Array, at_zero: Array,
) -> None:  # fmt: skip
    before, after, place = np.zeros((profitable + 1, room + 1)), np.zeros((2, room + 1)), 0
    for item in core:
        if reduced_profit[item] > 0:
            grow_table(before[place], before[place + 1], merged.weight[item], reduced_profit[item])
            place += 1
    for item in core[::-1]:
        left, most = room - merged.weight[item], -np.inf
        if reduced_profit[item] > 0:
            place -= 1
            later = after[place % 2]
            most = _best_split(before[place], later, left) if left >= 0 else most
            _note(merged, item, at_zero, min(best - _best_split(before[place], later, room), closing))
            grow_table(later, after[1 - place % 2], merged.weight[item], reduced_profit[item])
        elif left >= 0:
            most = before[profitable, left]
        _note(merged, item, at_one, best - reduced_profit[item] - most)
