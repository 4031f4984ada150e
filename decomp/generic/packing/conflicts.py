"""The best items when some of them are in conflict, by depth-first branch and bound on bit sets.

Both searches fill `taken`, and return its profit, a bound on the optimum, and their steps. Profits are
positive. Solutions worth `floor` or less are of no interest, and a search stops after about `effort` steps.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel, kernel, part_kernel, vector_kernel

LARGEST_TABLE = 1_000_000  # items times capacity, up to which a dynamic program gives the bounds


@inner_kernel
def _has(bits: Array, item: int) -> bool:
    return bool(bits[item >> 6] >> (item & 63) & 1)


@part_kernel
def _cover(
    profit: Array, rivals: Array, candidates: Array, order: Array, worth: Array, scratch: Array, rest: Array
) -> int:
    """Cover the profits with cliques. No stable set in `order[:k + 1]` is worth over `worth[k]`."""
    words, count, total = len(candidates), 0, 0.0
    waiting, joinable, clique = scratch[:words], scratch[words : 2 * words], scratch[2 * words :]
    for word in range(words):
        waiting[word] = bits = candidates[word]
        while bits:
            item, bits = 64 * word + trailing_zeros(bits), bits & (bits - 1)
            rest[item] = profit[item]
    while True:
        size, least = 0, np.inf
        for word in range(words):
            joinable[word] = waiting[word]
        for word in range(words):
            while joinable[word]:
                clique[size] = item = 64 * word + trailing_zeros(joinable[word])
                size, least = size + 1, min(least, rest[item])
                for later in range(word, words):
                    joinable[later] &= rivals[item, later]
        if not size:
            return count
        total += least
        for item in clique[:size]:
            rest[item] -= least
            if rest[item] <= 0:
                waiting[item >> 6] &= ~(1 << (item & 63))
                order[count], worth[count] = item, total
                count += 1


@kernel
def best_stable_set(
    profit: Array, rivals: Array, floor: float, effort: int, taken: Array
) -> tuple[float, float, int]:
    """Branch on the items that the cliques covered last: without them the others cannot win."""
    n, words = rivals.shape
    candidates, scratch = np.zeros((n + 1, words), np.int64), np.empty(2 * words + n, np.int64)
    order, worth, rest = np.empty((n + 1, n), np.int64), np.empty((n + 1, n)), np.empty(n)
    left, value, best = np.empty(n + 1, np.int64), np.zeros(n + 1), 0.0
    for item in range(n):  # a greedy first solution
        candidates[0, item >> 6] |= 1 << (item & 63)
        taken[item] = not _has(candidates[1], item)
        if taken[item]:
            best += profit[item]
            for word in range(words):
                candidates[1, word] |= rivals[item, word]
    depth, steps = 0, 0
    left[0] = _cover(profit, rivals, candidates[0], order[0], worth[0], scratch, rest)
    bound = worth[0, n - 1]
    while depth >= 0 and steps < effort:
        left[depth] -= 1
        if left[depth] < 0 or value[depth] + worth[depth, left[depth]] <= max(best, floor):
            depth -= 1
            continue
        item = order[depth, left[depth]]
        candidates[depth, item >> 6] &= ~(1 << (item & 63))
        for word in range(words):
            candidates[depth + 1, word] = candidates[depth, word] & ~rivals[item, word]
        depth += 1
        value[depth] = value[depth - 1] + profit[item]
        if value[depth] > best:
            best = value[depth]
            for other in range(n):
                taken[other] = False
            for level in range(depth):
                taken[order[level, left[level]]] = True
        left[depth] = _cover(profit, rivals, candidates[depth], order[depth], worth[depth], scratch, rest)
        steps += 4 + left[depth] * (2 + words)
    return best, max(best, floor, bound if depth >= 0 else 0.0), steps


@vector_kernel
def grow_table(before: Array, after: Array, weight: int, profit: float) -> None:
    """The best profit at each capacity, with one more item."""
    for room in range(min(weight, len(after))):
        after[room] = before[room]
    lighter, without, taking = before[: max(len(after) - weight, 0)], before[weight:], after[weight:]
    for room in range(len(lighter)):
        one, other = without[room], lighter[room] + profit
        taking[room] = one if one > other else other


@part_kernel
def _fractional(profit: Array, weight: Array, barred: Array, first: int, room: int) -> float:
    total, left = 0.0, room
    for item in range(first, len(profit)):
        if weight[item] <= room and not _has(barred, item):
            if weight[item] > left:
                return total + profit[item] * left / weight[item]
            total, left = total + profit[item], left - weight[item]
    return total


@kernel
def best_load(
    profit: Array, weight: Array, capacity: int, rivals: Array, floor: float, effort: int, taken: Array
) -> tuple[float, float, int]:
    """For items sorted by profit over weight. The bound is that of the knapsack without its conflicts."""
    n, words = rivals.shape
    tabled = n * capacity <= LARGEST_TABLE
    table = np.empty((n + 1, capacity * tabled + 1))
    for room in range(table.shape[1]):
        table[n, room] = 0.0
    for item in range(n - 1, -1, -1):
        grow_table(table[item + 1], table[item], weight[item], profit[item])
        taken[item] = False
    barred, path, value = np.zeros((n + 1, words), np.int64), np.empty(n, np.int64), np.zeros(n + 1)
    bound = table[0, capacity] if tabled else _fractional(profit, weight, barred[0], 0, capacity)
    depth, item, room, best, steps = 0, 0, capacity, 0.0, 0
    while depth >= 0 and steps < effort:
        while item < n and (weight[item] > room or _has(barred[depth], item)):
            item, steps = item + 1, steps + 1
        more = (
            0.0
            if item == n
            else table[item, room]
            if tabled
            else _fractional(profit, weight, barred[depth], item, room)
        )
        if item < n and value[depth] + more > max(best, floor):
            for word in range(words):
                barred[depth + 1, word] = barred[depth, word] | rivals[item, word]
            path[depth], value[depth + 1], room = item, value[depth] + profit[item], room - weight[item]
            depth += 1
            if value[depth] > best:
                best = value[depth]
                for other in range(n):
                    taken[other] = False
                for other in path[:depth]:
                    taken[other] = True
        else:
            depth -= 1
            item = path[max(depth, 0)]
            room += weight[item] if depth >= 0 else 0
        item, steps = item + 1, steps + 4
    return best, max(best, floor, bound if depth >= 0 else 0.0), steps + table.size // 16
