"""The compiled steps at a node: loading its linear program, pricing the sites, and rounding.

The tableau has a row for each point, then the node's own rows, then free ones. After the slacks it has a
column for each row's shortfall, s_i for a point, and then the fillings.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.engine.jit import hot_kernel, kernel, part_kernel
from decomp.engine.pricing.knapsack import Workspace, solve_sorted
from decomp.engine.solvers.dense.tableau import AT_LOWER, AT_UPPER, BASIC, COLUMNS, STEPS, Tableau, add_to
from decomp.engine.solvers.simplex import COST_SIZE


class Subproblem(NamedTuple):
    """What branching has decided: `lower` ≤ `uses`·y ≤ `upper`, and which pairs are `allowed`."""

    uses: Array
    lower: Array
    upper: Array
    allowed: Array


class Fillings(NamedTuple):
    """Columns to start from, each with a `site` and `points` from `start` on; and a basis.

    That has the first `basic` columns, and for each row its slack (1), its shortfall (2) or neither (0).
    """

    site: Array
    start: Array
    points: Array
    basic: int
    in_rows: Array


class Duals(NamedTuple):
    """What each point is `worth`, u; what a site must earn to open, its `floor`; and a bound on its K_j(u).

    The floor is the site's price, and the duals of the node's rows times what it uses of them.
    """

    worth: Array
    floor: Array
    knapsack: Array


class Items(NamedTuple):
    """Room for one site's knapsack. After so many `states` its bound is taken as it stands."""

    point: Array
    profit: Array
    weight: Array
    taken: Array
    states: int


@part_kernel
def _append(t: Tableau, site_of: Array, uses: Array, j: int, price: float, points: Array, first: int) -> bool:
    """Add a filling of site j, if there is room. The node's rows begin at `first`."""
    k = t.counts[COLUMNS]
    end = t.start[k]
    if k + 1 >= len(t.start) or end + len(points) + len(uses) >= len(t.row):
        return False
    for i in points:
        t.row[end], t.value[end] = i, 1.0
        end += 1
    for r in range(len(uses)):
        t.row[end], t.value[end] = first + r, uses[r, j]
        end += uses[r, j] != 0
    t.row[end], t.value[end], t.start[k + 1] = len(t.basis) - 1, 0.0, end + 1
    t.cost[k], t.lower[k], t.upper[k], t.side[k], site_of[k] = -price, 0.0, np.inf, AT_LOWER, j
    t.x[k] = t.edge[k] = t.reduced_cost[k] = 0.0
    t.counts[COLUMNS] += 1
    return True


@hot_kernel
def load(t: Tableau, site_of: Array, node: Subproblem, start: Fillings, profit: Array, price: Array) -> None:
    """Write the node's program. To fall short of one of its own rows costs more than anything can earn."""
    m, n, penalty = len(t.basis), len(profit), 4 * (profit.sum() + COST_SIZE)
    for i in range(m):
        own, state = n <= i < n + len(node.uses), start.in_rows[i] if i < len(start.in_rows) else 1
        t.lower[i] = node.lower[i - n] if own else 1.0 if i < n else -np.inf
        t.upper[i] = node.upper[i - n] if own else np.inf
        t.side[i] = BASIC if state == 1 else AT_LOWER if t.lower[i] > -np.inf else AT_UPPER
        k = m + i
        t.start[k + 1], t.row[k], t.value[k], t.lower[k] = k + 1, i, 1.0, 0.0
        t.cost[k], t.upper[k] = -profit[i] if i < n else -penalty, np.inf if t.lower[i] > -np.inf else 0.0
        t.side[k], t.edge[i], t.edge[k] = BASIC if state == 2 else AT_LOWER, 0.0, 0.0
    t.counts[COLUMNS] = 2 * m
    for k, j in enumerate(start.site):
        if _append(t, site_of, node.uses, j, price[j], start.points[start.start[k] : start.start[k + 1]], n):
            t.side[t.counts[COLUMNS] - 1] = BASIC if k < start.basic else AT_LOWER


@part_kernel
def _best_filling(
    packed: Packed, allowed: Array, worth: Array, j: int, floor: float, items: Items, space: Workspace
) -> tuple[int, float, int]:
    """Site j's knapsack: the number of `items` taken, 0 unless they beat `floor`; a bound; the steps."""
    count, load, found, steps = 0, 0, 0.0, 2 * (packed.start[j + 1] - packed.start[j])
    for pair in range(packed.start[j], packed.start[j + 1]):
        i = packed.point[pair]
        if allowed[pair] and worth[i] > 0:
            items.point[count], count, load, found = i, count + 1, load + packed.weight[i], found + worth[i]
    bound = found
    if found > floor and load > packed.capacity[j]:
        for k in range(count):  # an insertion sort, by worth over weight
            i, at = items.point[k], k
            while at and items.profit[at - 1] * packed.weight[i] < worth[i] * items.weight[at - 1]:
                items.point[at], items.profit[at] = items.point[at - 1], items.profit[at - 1]
                items.weight[at], at = items.weight[at - 1], at - 1
            items.point[at], items.profit[at], items.weight[at] = i, worth[i], packed.weight[i]
        found, bound, states = solve_sorted(
            items.profit, items.weight, count, packed.capacity[j], floor, items.states, items.taken, space
        )
        steps, listed, count, load = steps + 7 * states + count * count, count, 0, 0
        for k in range(listed):
            if items.taken[k]:
                items.point[count], count, load = items.point[k], count + 1, load + items.weight[k]
    if found <= floor + 1e-6:
        return 0, bound, steps
    for pair in range(packed.start[j], packed.start[j + 1]):  # a fuller column leaves the duals less room
        i = packed.point[pair]
        if allowed[pair] and worth[i] <= 0 and load + packed.weight[i] <= packed.capacity[j]:
            items.point[count], count, load = i, count + 1, load + packed.weight[i]
    return count, bound, steps


@hot_kernel
def price_sites(
    t: Tableau, site_of: Array, packed: Packed, node: Subproblem, profit: Array, price: Array, duals: Duals,
    items: Items, space: Workspace,
) -> tuple[float, float, int]:  # fmt: skip
    """Add the fillings that improve the program. Returns a bound, its value, and how many there were."""
    n, sides, value, found = len(profit), 0.0, 0.0, 0
    for k in t.basis:
        value += t.cost[k] * t.x[k]
    for i in range(n):
        duals.worth[i], value = -t.duals[i] if t.duals[i] < -1e-9 else 0.0, value + profit[i]
    for j in range(len(price)):
        duals.floor[j] = price[j]
    for r in range(len(node.uses)):
        dual = t.duals[n + r]
        side = node.upper[r] if dual > 0 else node.lower[r]
        if dual != 0 and np.isfinite(side):
            sides += dual * side + 1e-14 * abs(dual * side)
            add_to(duals.floor, dual, node.uses[r])
    for j, floor in enumerate(duals.floor):
        count, duals.knapsack[j], steps = _best_filling(
            packed, node.allowed, duals.worth, j, floor, items, space
        )
        t.counts[STEPS] += steps + len(node.uses)
        if count or floor < -1e-6:
            _append(t, site_of, node.uses, j, price[j], items.point[:count], n)
            found += 1
    return sides + _lagrangean(profit, duals), value, found


@part_kernel
def _lagrangean(profit: Array, duals: Duals) -> float:
    """Σ max(π_i − γ·u_i, 0) + Σ max(γ·K_j(u) − floor_j, 0), at about the best γ ≤ 1 (Farley, 1990).

    With γ = 1, each of many similar sites would add the same reduced profit.
    """
    total, low, scale = duals.worth.sum(), 0.0, 1.0
    for step in range(40):
        middle, slope = (low + scale) / 2 if step else 1.0, -total
        for j, floor in enumerate(duals.floor):
            slope += duals.knapsack[j] * (middle * duals.knapsack[j] > floor)
        low, scale = (low, middle) if slope > 0 else (middle, scale)
        if low == 1:
            break
    bound = 1e-14 * (total + profit.sum())
    for i, worth in enumerate(duals.worth):
        bound += max(profit[i] - scale * worth, 0.0)
    for j, floor in enumerate(duals.floor):
        bound += max(scale * duals.knapsack[j] - floor, 0.0)
    return bound if np.isfinite(total) else np.inf


@kernel
def read(t: Tableau, site_of: Array, n: int, n_rows: int, spare: int) -> tuple[Fillings, Array]:
    """The basic fillings by falling weight, then about `spare` times as many others; and those weights."""
    m, first = len(t.basis), 2 * len(t.basis)
    key, basic = np.empty(t.counts[COLUMNS] - first), 0
    for k in range(first, t.counts[COLUMNS]):
        key[k - first] = -1e6 * (1 + t.x[k]) if t.side[k] == BASIC else max(-t.reduced_cost[k], 0.0)
        basic += t.side[k] == BASIC
    kept = np.argsort(key)[: basic * (1 + spare) + 30]
    site, start = np.empty(len(kept), np.int64), np.zeros(len(kept) + 1, np.int64)
    points, weights, end = np.empty(t.start[t.counts[COLUMNS]], np.int32), np.empty(basic), 0
    for place in range(len(kept)):
        k = first + kept[place]
        for entry in range(t.start[k], t.start[k + 1]):
            points[end] = t.row[entry]
            end += t.row[entry] < n
        site[place], start[place + 1] = site_of[k], end
        if place < basic:
            weights[place] = t.x[k]
    in_rows = np.empty(n_rows, np.int8)
    for i in range(n_rows):
        in_rows[i] = 1 if t.side[i] == BASIC else 2 if t.side[m + i] == BASIC else 0
    return Fillings(site, start, points[:end].copy(), basic, in_rows), weights


@kernel
def rounded(
    packed: Packed, fillings: Fillings, profit: Array, price: Array, limits: Subproblem
) -> tuple[float, Array]:
    """Take the basic fillings in order, each if it pays for its site. Returns the value and an assignment."""
    assignment, value = np.full(len(profit), -1, np.int64), 0.0
    load, room = np.zeros(len(price), np.int64), limits.upper.copy()
    for k in range(fillings.basic):
        j, earned = fillings.site[k], 0.0
        points = fillings.points[fillings.start[k] : fillings.start[k + 1]]
        for i in points:
            earned += profit[i] * (assignment[i] < 0)
        fits = earned > price[j] and not load[j]
        for r in range(len(room)):
            fits &= limits.uses[r, j] <= room[r]
        if fits:
            value += earned - price[j]
            for r in range(len(room)):
                room[r] -= limits.uses[r, j]
            for i in points:
                if assignment[i] < 0 and profit[i] > 0:
                    assignment[i], load[j] = j, load[j] + packed.weight[i]
    for pair in range(len(packed.site)):  # whoever is left goes where there is room
        i, j = packed.point[pair], packed.site[pair]
        if assignment[i] < 0 and profit[i] > 0 and 0 < load[j] <= packed.capacity[j] - packed.weight[i]:
            assignment[i], load[j], value = j, load[j] + packed.weight[i], value + profit[i]
    return value, assignment
