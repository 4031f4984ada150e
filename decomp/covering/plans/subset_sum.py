"""Filling a capacity as exactly as possible: subset sum on a bitset."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.engine.jit import hot_kernel, inner_kernel

WORDS, ITEMS = 256, 96  # a table that stays in the cache


def bit_table() -> Array:
    return np.zeros((ITEMS + 1, WORDS + 1), np.uint64)


def fullest_loads(packed: Packed) -> Array:
    """How much of its capacity `fill` can use at each site."""
    table, taken = bit_table(), np.empty(len(packed.weight), bool)
    weights = np.split(packed.weight[packed.point], packed.start[1:-1])
    return np.array(
        [fill(w, len(w), room, taken, table) for w, room in zip(weights, packed.capacity, strict=True)]
    )


@hot_kernel
def fill(weight: Array, n: int, capacity: int, taken: Array, table: Array) -> int:
    """Choose among the first n weights, favouring the early ones, and return their sum.

    The early weights are taken outright until the room left is a few weights wide, and the table
    fills the rest. Where that is still too wide, weights are rounded up to a coarser grid.
    """
    total, largest = 0, 1
    for k in range(n):
        total += weight[k]
        largest = max(largest, weight[k])
    taken[:n] = total <= capacity
    if total <= capacity:
        return total
    window = min(3 * largest, max(64 * WORDS - 1, 4 * total // n))
    first, room = 0, capacity
    while room - weight[first] >= window:
        taken[first] = True
        room -= weight[first]
        first += 1

    grid = room // (64 * WORDS) + 1
    target = room // grid
    words, one = target // 64 + 1, np.uint64(1)
    table[0, : words + 1] = 0
    table[0, 1] = one  # word 0 stays empty, so that a shift can read below the first word
    rows = 0
    while first + rows < n and rows < ITEMS and not _reachable(table, rows, target):
        size = (weight[first + rows] + grid - 1) // grid
        skip, shift = min(size // 64, words), np.uint64(size % 64)
        old, new = table[rows], table[rows + 1]
        for word in range(skip + 1):
            new[word] = old[word]
        for word in range(words - skip):
            carried = (old[word] >> one) >> (np.uint64(63) - shift)
            new[word + skip + 1] = old[word + skip + 1] | (old[word + 1] << shift) | carried
        rows += 1
    while not _reachable(table, rows, target):
        target -= 1
    for row in range(rows - 1, -1, -1):
        if not _reachable(table, row, target):
            taken[first + row] = True
            room -= weight[first + row]
            target -= (weight[first + row] + grid - 1) // grid
    for k in range(first, n):
        if not taken[k] and weight[k] <= room:
            taken[k] = True
            room -= weight[k]
    return capacity - room


@inner_kernel
def _reachable(table: Array, row: int, total: int) -> bool:
    return (table[row, 1 + (total >> 6)] >> np.uint64(total & 63)) & np.uint64(1) != 0
