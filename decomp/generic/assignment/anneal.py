"""Simulated annealing of an assignment. Overloads and conflicts are allowed on the way, at a price.

The open blocks stand in slots. Items shift between slots, swap, or push one another on; now and then a slot
moves, with all its items, to a block that was closed.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel
from decomp.generic.assignment.shape import Assignment

SWEEPS = 4  # moves an item, between two looks at the penalties
RISE, FALL = 1.1, 0.9  # of a penalty, after a sweep
ACCEPTING = -np.log((np.arange(1024) + 0.5) / 1024)  # how many temperatures uphill a move may go


class AssignmentState(NamedTuple):
    """`best_slot` and `best_block` are the best solution's, and `totals` has the figures below."""

    totals: Array
    random: Array
    # By item:
    slot: Array
    place: Array  # among its slot's `members`
    near: Array  # the slots, the likeliest first
    best_slot: Array
    # By slot:
    block: Array
    members: Array
    size: Array
    excess: Array  # the load less the capacity
    capacity_price: Array  # what a unit of its room is worth
    penalty: Array  # what a unit of overload costs beyond that
    best_block: Array
    # By block, and by variable:
    is_open: Array
    conflicts: Array  # how many of its rivals are chosen


COST, BEST, OVERLOADED, CLASHES, CLASH_PRICE, CEILING = range(6)


@inner_kernel
def _draw(state: AssignmentState) -> int:
    """Sixty-three random bits."""
    state.random[0] = bits = state.random[0] * 6364136223846793005 + 1442695040888963407
    return (bits ^ (bits >> 29 & 0x7FFFFFFFF)) & 0x7FFFFFFFFFFFFFFF


@inner_kernel
def _penalty(state: AssignmentState, s: int, more: float) -> float:
    return (state.capacity_price[s] + state.penalty[s]) * (
        max(state.excess[s] + more, 0.0) - max(state.excess[s], 0.0)
    )


@part_kernel
def _count(model: Assignment, state: AssignmentState, item: int, s: int, sign: int) -> None:
    """Add the item to the slot's figures, or take it out of them."""
    b, before = state.block[s], state.excess[s] > 0
    v = model.variable[item, b]
    state.excess[s] += sign * model.weight[item, b]
    state.totals[OVERLOADED] += int(state.excess[s] > 0) - int(before)
    state.totals[COST] += sign * model.cost[item, b]
    state.totals[CLASHES] += sign * state.conflicts[v]
    for u in model.rival[model.rival_start[v] : model.rival_start[v + 1] * (v >= 0)]:
        state.conflicts[u] += sign


@part_kernel
def _put(model: Assignment, state: AssignmentState, item: int, s: int) -> None:
    old = state.slot[item]
    if old >= 0:
        _count(model, state, item, old, -1)
        state.size[old] -= 1
        last = state.members[old, state.size[old]]
        state.members[old, state.place[item]], state.place[last] = last, state.place[item]
    _count(model, state, item, s, 1)
    state.slot[item], state.place[item], state.members[s, state.size[s]] = s, state.size[s], item
    state.size[s] += 1


@inner_kernel
def _change(model: Assignment, state: AssignmentState, item: int, old: int, new: int) -> float:
    """In cost and in conflicts, if the item goes from one block to another."""
    change = model.cost[item, new] - model.cost[item, old]
    if len(model.rival):
        clashes = state.conflicts[model.variable[item, new]] - state.conflicts[model.variable[item, old]]
        change += state.totals[CLASH_PRICE] * clashes
    return change


@part_kernel
def _keep(state: AssignmentState) -> bool:
    """Whether this is a solution."""
    if state.totals[OVERLOADED] or state.totals[CLASHES]:
        return False
    if state.totals[COST] < state.totals[BEST] - 1e-12 * abs(state.totals[COST]):
        state.totals[BEST] = state.totals[COST]
        for item in range(len(state.slot)):
            state.best_slot[item] = state.slot[item]
        for s in range(len(state.block)):
            state.best_block[s] = state.block[s]
    return True


@hot_kernel
def place(model: Assignment, state: AssignmentState, order: Array, wanted: Array) -> None:
    """Put each item into the slot that is `wanted` for it, or else greedily into the first that does best."""
    for item in order:
        best, least = wanted[item], np.inf
        for s in range(len(state.block) * (best < 0)):
            b = state.block[s]
            clashes = state.totals[CLASH_PRICE] * state.conflicts[model.variable[item, b]]
            total = model.cost[item, b] + clashes + _penalty(state, s, model.weight[item, b])
            if total < least:
                best, least = s, total
        _put(model, state, item, best)
    _keep(state)


@inner_kernel
def _target(state: AssignmentState, item: int, bits: int, skew: int) -> int:
    share = chance = (bits & 0xFFF) / 4096
    for _ in range(skew):
        share *= chance
    rank = int(share * (state.near.shape[1] - 1))
    return (
        state.near[item, rank] if state.near[item, rank] != state.slot[item] else state.near[item, rank + 1]
    )


@part_kernel
def _sweep(model: Assignment, state: AssignmentState, temperature: float, skew: int) -> bool:
    """Whether a solution was among the states."""
    n, solved = len(state.slot), _keep(state)
    for _ in range(SWEEPS * n):
        bits = _draw(state)
        item, allowed = (bits >> 40) * n >> 23, temperature * ACCEPTING[bits & 1023]
        s, t = state.slot[item], _target(state, item, bits >> 10, skew)
        a, b = state.block[s], state.block[t]
        leaving = model.weight[item, a]
        arriving = model.weight[item, b]
        change = _change(model, state, item, a, b)
        if change + _penalty(state, s, -leaving) + _penalty(state, t, arriving) <= allowed:
            _put(model, state, item, t)
            solved |= _keep(state)
        elif state.size[t] and state.excess[t] + arriving > 0:
            bits = _draw(state)
            other = state.members[t, (bits >> 40) * state.size[t] >> 23]
            u = s if bits & 1 else _target(state, other, bits >> 10, skew)
            c = state.block[u]
            change += _change(model, state, other, b, c) + _penalty(
                state, t, arriving - model.weight[other, b]
            )
            if u == s:
                change += _penalty(state, s, model.weight[other, a] - leaving)
            else:
                change += _penalty(state, s, -leaving) + _penalty(state, u, model.weight[other, c])
            if change <= allowed:
                _put(model, state, item, t)
                _put(model, state, other, u)
                solved |= _keep(state)
    return solved


@part_kernel
def _may_trade(model: Assignment, state: AssignmentState, old: int, new: int) -> bool:
    """Whether the master's other rows hold if one block opens in place of another."""
    for row in range(len(model.least)):
        total = model.counts[new, row] - model.counts[old, row]
        for b in state.block:
            total += model.counts[b, row]
        if not model.least[row] - 1e-9 <= total <= model.most[row] + 1e-9:
            return False
    return True


@part_kernel
def _relocate(model: Assignment, state: AssignmentState, s: int, temperature: float) -> None:
    old, members = state.block[s], state.members[s, : state.size[s]]
    best = old
    now = model.opening[old] + (state.capacity_price[s] + state.penalty[s]) * max(state.excess[s], 0.0)
    for item in members:
        now += model.cost[item, old]
    least = now + temperature * ACCEPTING[_draw(state) & 1023]
    for b in range(len(state.is_open)):
        if not state.is_open[b]:
            total, excess = model.opening[b], -model.capacity[b]
            for item in members:
                total, excess = total + model.cost[item, b], excess + model.weight[item, b]
            total += (state.capacity_price[s] + state.penalty[s]) * max(excess, 0.0)
            if total < least and total != now and _may_trade(model, state, old, b):
                best, least = b, total
    if best != old:
        for item in members:
            _count(model, state, item, s, -1)
        state.block[s] = best
        state.excess[s] = -model.capacity[best]
        state.is_open[old] = False
        state.is_open[best] = True
        state.totals[COST] += model.opening[best] - model.opening[old]
        for item in members:
            _count(model, state, item, s, 1)


@part_kernel
def _reprice(state: AssignmentState, solved: bool, decay: float, least: float) -> None:
    """Raise the penalty of each broken rule, and lower the others: by `decay`, unless `solved`."""
    ease, most = FALL if solved else FALL**decay, state.totals[CEILING]
    for s in range(len(state.block)):
        factor = RISE if state.excess[s] > 0 and not solved else ease
        state.penalty[s] = min(max(state.penalty[s] * factor, 1e-14 * most), most)
    factor = RISE if state.totals[CLASHES] and not solved else ease
    state.totals[CLASH_PRICE] = min(max(state.totals[CLASH_PRICE] * factor, least), most)


@hot_kernel
def anneal(
    model: Assignment, state: AssignmentState, heat: Array, decay: Array, skew: int, moving: bool
) -> int:
    """A sweep at each `heat`, after which a slot may try `moving`. Returns the sweeps made.

    With a `skew` of 0 all slots are equally likely targets, the penalties stay, and the first solution ends
    it.
    """
    for sweep in range(len(heat)):
        solved = _sweep(model, state, heat[sweep], skew)
        if skew:
            _reprice(state, solved, decay[sweep], heat[sweep])
        elif solved:
            return sweep + 1
        s = _draw(state) % len(state.block)
        if moving and model.switch[state.block[s]] >= 0:
            _relocate(model, state, s, heat[sweep])
    return len(heat)
