"""The 0-1 knapsack problem, by a dynamic program on an expanding core (Pisinger, 1997).

Items come sorted by profit over weight. The search starts from the greedy solution and flips items on either
side of the break item, nearest first. It keeps only undominated states whose linear bound can still win. No
table grows with the capacity; when the states run out, the bound says what is left.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel

STATE_WORK = 5e-9  # nominal seconds a state


class Workspace(NamedTuple):
    """Two lists of states, and the chain of flips behind each state."""

    weight: Array
    profit: Array
    trail: Array
    flipped: Array
    before: Array


def workspace(size: int = 1 << 21) -> Workspace:
    return Workspace(
        np.empty((2, size // 4), np.int64),
        np.empty((2, size // 4)),
        np.empty((2, size // 4), np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
    )


@hot_kernel
def solve_sorted(
    profit: Array, weight: Array, n: int, capacity: int, floor: float, effort: int, taken: Array,
    space: Workspace,
) -> tuple[float, float, int]:  # fmt: skip
    """Fill `taken[:n]`; return its profit, a bound on the optimum, and the states visited.

    Profits are positive. Solutions worth `floor` or less are of no interest, so the bound may be
    as high as that. The search stops after about `effort` states.
    """
    split, load, base = 0, 0, 0.0
    while split < n and load + weight[split] <= capacity:
        load += weight[split]
        base += profit[split]
        split += 1
    taken[:split] = True
    taken[split:n] = False
    if split == n:
        return base, base, n

    best, best_trail, flips, room = base, -1, 0, capacity - load
    for item in range(split, min(n, split + len(space.flipped) // 4)):  # a greedy first solution
        if weight[item] <= room:
            room -= weight[item]
            best += profit[item]
            space.flipped[flips], space.before[flips] = item, best_trail
            best_trail, flips = flips, flips + 1

    noise = 1e-13 * (base + profit[split])
    weights, profits, trails = space.weight, space.profit, space.trail
    weights[0, 0], profits[0, 0], trails[0, 0] = load, base, -1
    side, count, left, right, visited = 0, 1, split - 1, split, n
    bound = base + (capacity - load) * profit[split] / weight[split]
    while count and bound > max(best, floor) + noise and (left >= 0 or right < n):
        if visited > effort or 2 * count > weights.shape[1] or flips + count > len(space.flipped):
            break
        if right < n and (left < 0 or right - split <= split - 1 - left):
            item, sign, right = right, 1, right + 1
        else:
            item, sign, left = left, -1, left - 1
        step_weight, step_profit = sign * weight[item], sign * profit[item]
        profit_rate = profit[right] / weight[right] if right < n else 0.0
        loss_rate = profit[left] / weight[left] if left >= 0 and weight[left] > 0 else 1e200
        kept, same, moved, highest, bound = 0, 0, 0, -np.inf, -np.inf
        while same < count or moved < count:  # merge the list with its shifted copy, by weight
            flip = same == count or (
                moved < count and weights[side, moved] + step_weight < weights[side, same]
            )
            if flip:
                w, p = weights[side, moved] + step_weight, profits[side, moved] + step_profit
                trail, moved = trails[side, moved], moved + 1
            else:
                w, p, trail, same = weights[side, same], profits[side, same], trails[side, same], same + 1
            if p <= highest:
                continue
            highest = p
            promise = p + (capacity - w) * (profit_rate if w <= capacity else loss_rate)
            improves = w <= capacity and p > best
            if not improves and promise <= max(best, floor) + noise:
                continue
            if flip:
                space.flipped[flips], space.before[flips] = item, trail
                trail, flips = flips, flips + 1
            if improves:
                best, best_trail = p, trail
            if kept and weights[1 - side, kept - 1] == w:
                kept -= 1
            weights[1 - side, kept], profits[1 - side, kept], trails[1 - side, kept] = w, p, trail
            kept += 1
            bound = max(bound, promise)
        visited += 2 * count
        side, count = 1 - side, kept

    while best_trail >= 0:
        taken[space.flipped[best_trail]] ^= True
        best_trail = space.before[best_trail]
    return best, max(bound, max(best, floor) + noise), visited
