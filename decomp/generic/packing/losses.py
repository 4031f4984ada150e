"""What it costs a packing block to have a variable at 1, or at 0: the reduced costs of a knapsack."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel, vector_kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted
from decomp.generic.packing.conflicts import grow_table
from decomp.generic.packing.kernels import Offer, Prices, appraise, line_up
from decomp.generic.packing.lots import FREE, Lots

LARGEST_TABLE = 100_000  # items times capacity, up to which exact losses are worth their time
EFFORT = 20_000  # states for the block's own best, of which less only fixes less


@vector_kernel
def _best_split(first: Array, second: Array, room: int) -> float:
    """The best profit of two tables that share the room."""
    best = 0.0
    for own in range(room + 1):
        total = first[own] + second[np.uint64(room - own)]
        best = total if total > best else best
    return best


@part_kernel
def _linear(offer: Offer, n: int, room: int) -> tuple[float, float]:
    """The fractional knapsack's profit, and what a unit of room is worth in it."""
    total = 0.0
    for i in range(n):
        if offer.weight[i] > room:
            return total + room * offer.key[i], offer.key[i]
        total, room = total + offer.profit[i], room - offer.weight[i]
    return total, 0.0


@inner_kernel
def _note(lots: Lots, lot: int, losses: Array, loss: float) -> None:
    v = lots.head[lot]
    while v >= 0:
        losses[v], v = max(losses[v], loss), lots.link[v]


@kernel
def find_losses(
    lots: Lots,
    prices: Prices,
    copies: Array,
    slack: float,
    offer: Offer,
    space: Workspace,
    at_one: Array,
    at_zero: Array,
) -> int:
    """Fill in at least how far the bound falls, for the blocks that are one of a kind. Returns the steps.

    The fractional knapsack decides the lots that are far from the margin. Two dynamic programs, from either
    end of the others, give theirs exactly. A loss beyond `slack` need not be exact.
    """
    steps = 0
    for k in range(len(lots.block)):
        if (
            copies[lots.block[k]] != 1
            or not lots.may_open[k]
            or lots.clash_start[k] < lots.clash_start[k + 1]
        ):
            continue
        base, room, closed = (
            appraise(lots, k, prices, offer)[0],
            lots.room[k],
            0.0 if lots.may_close[k] else -np.inf,
        )
        n = line_up(lots, k, offer, 0.0)
        value, bound, work = solve_sorted(
            offer.profit, offer.weight, n, room, 0.0, EFFORT, offer.taken, space
        )
        best, (linear, rate) = max(base + value, closed), _linear(offer, n, room)
        if lots.may_close[k]:
            at_one[lots.switch[k]], at_zero[lots.switch[k]] = max(best - base - bound, 0.0), best
        count, margin = 0, best - base - linear
        for lot in range(lots.first[k], lots.first[k + 1]):
            reduced = offer.gain[lot] - rate * lots.weight[lot]
            if lots.state[lot] != FREE:
                _note(lots, lot, at_one, np.inf if lots.state[lot] > 1 else 0.0)
                continue
            _note(lots, lot, at_one, max(margin - min(reduced, 0.0), best - base - bound))
            _note(lots, lot, at_zero, min(margin + max(reduced, 0.0), best - closed))
            if margin + abs(reduced) <= slack:
                offer.lot[count], count = lot, count + 1
            elif reduced > 0:
                base, room, bound = base + offer.gain[lot], room - lots.weight[lot], bound - offer.gain[lot]
        core, gaining = offer.lot[:count], 0
        for lot in core:
            gaining += offer.gain[lot] > 0
        steps += work + 8 * n + 3 * (lots.first[k + 1] - lots.first[k])
        if count and 0 <= room <= LARGEST_TABLE // (gaining + 2):
            _by_tables(lots, core, offer.gain, gaining, room, best - base, best - closed, at_one, at_zero)
            steps += gaining * room // 3
    return steps


@kernel
def _by_tables(
    lots: Lots, core: Array, gain: Array, gaining: int, room: int, best: float, closing: float,
    at_one: Array, at_zero: Array,
) -> None:  # fmt: skip
    before, after, place = np.zeros((gaining + 1, room + 1)), np.zeros((2, room + 1)), 0
    for lot in core:
        if gain[lot] > 0:
            grow_table(before[place], before[place + 1], lots.weight[lot], gain[lot])
            place += 1
    for lot in core[::-1]:
        left, most = room - lots.weight[lot], -np.inf
        if gain[lot] > 0:
            place -= 1
            later = after[place % 2]
            most = _best_split(before[place], later, left) if left >= 0 else most
            _note(lots, lot, at_zero, min(best - _best_split(before[place], later, room), closing))
            grow_table(later, after[1 - place % 2], lots.weight[lot], gain[lot])
        elif left >= 0:
            most = before[gaining, left]
        _note(lots, lot, at_one, best - gain[lot] - most)
