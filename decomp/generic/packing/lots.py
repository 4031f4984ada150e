"""What a scope leaves of each packing block. Items that must go together become one lot."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel
from decomp.engine.structure.scope import Scope
from decomp.generic.packing.shape import Packing

FREE, FORCED, BANNED = range(3)


class Lots(NamedTuple):
    """The k-th `block` has the lots from `first[k]` on, and `room` beside those that are forced.

    A lot's variables are its `head`, and from each the next by `link`. A block's table of which lots
    `clash` begins at `clash_start[k]`, and is empty if none can.
    """

    block: Array
    switch: Array
    may_open: Array
    may_close: Array
    room: Array
    first: Array
    clash_start: Array
    clash: Array
    head: Array
    weight: Array
    state: Array
    link: Array


def lots_of(packing: Packing, scope: Scope, item_of: Array, n_items: int) -> Lots:
    group, apart = np.arange(n_items + 1), scope.pairs[scope.pairs[:, 2] == 0, :2]
    for first, second, _ in scope.pairs[scope.pairs[:, 2] == 1].tolist():
        group[group == group[second]] = group[first]
    blocks = np.flatnonzero(packing.packs & (scope.copies > 0))
    items, rivals = np.diff(packing.start)[blocks], np.diff(packing.rival_start)[packing.variable]
    rivalling = (
        np.diff(np.append(0, np.cumsum(rivals))[packing.start])[blocks] > 0 if len(packing.rival) else False
    )
    count, clashing = items.sum(), np.broadcast_to(rivalling | (len(apart) > 0), len(blocks))
    lots = Lots(
        block=blocks,
        switch=packing.switch[blocks],
        may_open=np.ones(len(blocks), bool),
        may_close=np.zeros(len(blocks), bool),
        room=packing.capacity[blocks],
        first=np.zeros(len(blocks) + 1, np.int64),
        clash_start=np.zeros(len(blocks) + 1, np.int64),
        clash=np.zeros((items[clashing] ** 2).sum(), bool),
        head=np.empty(count, np.int64),
        weight=np.empty(count, np.int64),
        state=np.empty(count, np.int8),
        link=np.empty(len(item_of), np.int64),
    )
    _fill(
        lots,
        packing,
        scope.lower,
        scope.upper,
        clashing.copy(),
        group[item_of],
        np.bincount(group),
        group[apart].ravel(),
    )
    return lots


@kernel
def _fill(
    lots: Lots, packing: Packing, lower: Array, upper: Array, clashing: Array,
    group_of: Array, group_size: Array, apart: Array,
) -> None:  # fmt: skip
    lot_of, missing = np.empty(len(lower), np.int64), np.empty(len(lots.head), np.int64)
    lot_of_group, count = np.zeros(len(group_size), np.int64) - 1, 0
    for k in range(len(lots.block)):
        first, switch, b = count, lots.switch[k], lots.block[k]
        variables = packing.variable[packing.start[b] : packing.start[b + 1]]
        for v in variables:
            if upper[v] > 0:
                group = group_of[v]
                if group_size[group] == 1 or lot_of_group[group] < first:
                    lots.head[count], lots.weight[count], lots.state[count] = -1, 0, FREE
                    lot_of_group[group], missing[count] = count, group_size[group]
                    count += 1
                lot_of[v] = lot = lot_of_group[group]
                lots.link[v], lots.head[lot] = lots.head[lot], v
                lots.weight[lot] += packing.weight[v]
                lots.state[lot] = max(lots.state[lot], FORCED * (lower[v] > 0))
                missing[lot] -= 1
        n, table = count - first, lots.clash_start[k]
        lots.first[k + 1], lots.clash_start[k + 1] = count, table + n * n * clashing[k]
        if clashing[k]:
            for v in variables:
                for u in packing.rival[packing.rival_start[v] : packing.rival_start[v + 1]]:
                    if upper[v] > 0 and upper[u] > 0:
                        lots.clash[table + (lot_of[v] - first) * n + lot_of[u] - first] = True
            for end in range(len(apart)):
                one, other = lot_of_group[apart[end]] - first, lot_of_group[apart[end ^ 1]] - first
                if one >= 0 and other >= 0:
                    lots.clash[table + one * n + other] = True
        lots.may_close[k] = switch >= 0 and lower[switch] == 0
        lots.may_open[k] = switch < 0 or upper[switch] > 0
        _settle(lots, k, missing)


@inner_kernel
def clashes(lots: Lots, k: int, one: int, other: int) -> bool:
    table, first = lots.clash_start[k], lots.first[k]
    n = lots.first[k + 1] - first
    return table < lots.clash_start[k + 1] and lots.clash[table + (one - first) * n + other - first]


@part_kernel
def _settle(lots: Lots, k: int, missing: Array) -> None:
    """Put the forced lots in, and ban those that lack an item or can no longer join them."""
    first, last = lots.first[k], lots.first[k + 1]
    for lot in range(first, last):
        if lots.state[lot] == FORCED:
            lots.room[k] -= lots.weight[lot]
            lots.may_close[k] = False
            lots.may_open[k] &= missing[lot] == 0 and lots.room[k] >= 0
            for other in range(first, last if lots.clash_start[k] < lots.clash_start[k + 1] else first):
                if clashes(lots, k, lot, other):
                    lots.may_open[k] &= lots.state[other] != FORCED
                    lots.state[other] = BANNED
    for lot in range(first, last):
        if lots.state[lot] == FREE and (
            missing[lot] or lots.weight[lot] > lots.room[k] or clashes(lots, k, lot, lot)
        ):
            lots.state[lot] = BANNED
