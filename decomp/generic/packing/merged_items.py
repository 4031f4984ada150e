"""What a node leaves of each packing block. Items that Ryan–Foster decisions keep together are merged."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel
from decomp.engine.structure.restrictions import Restrictions
from decomp.generic.packing.shape import Packing

FREE, FORCED, BANNED = range(3)


class MergedItems(NamedTuple):
    """The k-th `block` has the merged items from `first[k]` on, and `room` beside those that are forced.

    An item's variables are its `head`, and from each the next by `link`. A block's table of which items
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


def merge_items(packing: Packing, restrictions: Restrictions, item_of: Array, n_items: int) -> MergedItems:
    group, apart = np.arange(n_items + 1), restrictions.pairs[restrictions.pairs[:, 2] == 0, :2]
    for first, second, _ in restrictions.pairs[restrictions.pairs[:, 2] == 1].tolist():
        group[group == group[second]] = group[first]
    blocks = np.flatnonzero(packing.packs & (restrictions.copies > 0))
    items, rivals = np.diff(packing.start)[blocks], np.diff(packing.rival_start)[packing.variable]
    rivalling = (
        np.diff(np.append(0, np.cumsum(rivals))[packing.start])[blocks] > 0 if len(packing.rival) else False
    )
    count, clashing = items.sum(), np.broadcast_to(rivalling | (len(apart) > 0), len(blocks))
    merged = MergedItems(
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
        merged,
        packing,
        restrictions.lower,
        restrictions.upper,
        clashing.copy(),
        group[item_of],
        np.bincount(group),
        group[apart].ravel(),
    )
    return merged


@kernel
def _fill(
    merged: MergedItems, packing: Packing, lower: Array, upper: Array, clashing: Array,
    group_of: Array, group_size: Array, apart: Array,
) -> None:  # fmt: skip
    lot_of, missing = np.empty(len(lower), np.int64), np.empty(len(merged.head), np.int64)
    lot_of_group, count = np.zeros(len(group_size), np.int64) - 1, 0
    for k in range(len(merged.block)):
        first, switch, b = count, merged.switch[k], merged.block[k]
        variables = packing.variable[packing.start[b] : packing.start[b + 1]]
        for v in variables:
            if upper[v] > 0:
                group = group_of[v]
                if group_size[group] == 1 or lot_of_group[group] < first:
                    merged.head[count], merged.weight[count], merged.state[count] = -1, 0, FREE
                    lot_of_group[group], missing[count] = count, group_size[group]
                    count += 1
                lot_of[v] = item = lot_of_group[group]
                merged.link[v], merged.head[item] = merged.head[item], v
                merged.weight[item] += packing.weight[v]
                merged.state[item] = max(merged.state[item], FORCED * (lower[v] > 0))
                missing[item] -= 1
        n, table = count - first, merged.clash_start[k]
        merged.first[k + 1], merged.clash_start[k + 1] = count, table + n * n * clashing[k]
        if clashing[k]:
            for v in variables:
                for u in packing.rival[packing.rival_start[v] : packing.rival_start[v + 1]]:
                    if upper[v] > 0 and upper[u] > 0:
                        merged.clash[table + (lot_of[v] - first) * n + lot_of[u] - first] = True
            for end in range(len(apart)):
                one, other = lot_of_group[apart[end]] - first, lot_of_group[apart[end ^ 1]] - first
                if one >= 0 and other >= 0:
                    merged.clash[table + one * n + other] = True
        merged.may_close[k] = switch >= 0 and lower[switch] == 0
        merged.may_open[k] = switch < 0 or upper[switch] > 0
        _settle(merged, k, missing)


@inner_kernel
def clashes(merged: MergedItems, k: int, one: int, other: int) -> bool:
    table, first = merged.clash_start[k], merged.first[k]
    n = merged.first[k + 1] - first
    return table < merged.clash_start[k + 1] and merged.clash[table + (one - first) * n + other - first]


@part_kernel
def _settle(merged: MergedItems, k: int, missing: Array) -> None:
    """Put the forced items in, and ban those that lack a part or can no longer join them."""
    first, last = merged.first[k], merged.first[k + 1]
    for item in range(first, last):
        if merged.state[item] == FORCED:
            merged.room[k] -= merged.weight[item]
            merged.may_close[k] = False
            merged.may_open[k] &= missing[item] == 0 and merged.room[k] >= 0
            for other in range(first, last if merged.clash_start[k] < merged.clash_start[k + 1] else first):
                if clashes(merged, k, item, other):
                    merged.may_open[k] &= merged.state[other] != FORCED
                    merged.state[other] = BANNED
    for item in range(first, last):
        if merged.state[item] == FREE and (
            missing[item] or merged.weight[item] > merged.room[k] or clashes(merged, k, item, item)
        ):
            merged.state[item] = BANNED
