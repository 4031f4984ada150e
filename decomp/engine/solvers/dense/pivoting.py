"""The primal and the dual simplex method, by steepest edges and with a two-pass ratio test (Harris, 1973).

Masters are highly degenerate, so each method first shifts what ties: the primal the bounds, the dual the
costs.
"""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel, vector_kernel
from decomp.engine.solvers.dense.tableau import (
    AGE,
    AT_LOWER,
    AT_UPPER,
    BASIC,
    COLUMNS,
    STEPS,
    Tableau,
    add_to,
    along,
    dot,
    dot_inverse,
    exchange,
    find_column,
    find_row,
    inverse_work,
    invert,
    refresh,
    residual,
    unit_entry,
)

OPTIMAL, STOPPED, FAILED = range(3)
FEASIBLE, OPTIMALITY = 1e-9, 1e-7  # the tolerances on values and on reduced costs
PIVOT = 1e-7  # the least that may be divided by
BOUND_SHIFT, COST_SHIFT = 1e-6, 1e-5
SHIFTED_PASSES, PASSES = 3, 12


@inner_kernel
def _scatter(j: int) -> float:
    """Between 1 and 2, and different for each column."""
    return 1.0 + (j * 0.6180339887498949) % 1.0


@part_kernel
def _entering(t: Tableau, tolerance: float) -> int:
    """Choose the entering column by steepest edge, and find its `down`.

    An edge is measured when first wanted.
    """
    while True:
        q, best = -1, 0.0
        for j in range(t.counts[COLUMNS]):
            reduced_cost = t.reduced_cost[j] * t.side[j]
            if (
                reduced_cost > tolerance
                and reduced_cost * reduced_cost > best * max(t.edge[j], 1.0)
                and t.low[j] < t.high[j]
            ):
                q, best = j, reduced_cost * reduced_cost / max(t.edge[j], 1.0)
        t.counts[STEPS] += t.counts[COLUMNS]
        if q < 0:
            return q
        find_column(t, q)
        known, t.edge[q] = t.edge[q], 1.0 + dot(t.down, t.down)
        if t.edge[q] < 2 * known:
            return q


@part_kernel
def _blocking(t: Tableau, way: float) -> tuple[int, float]:
    """The primal ratio test: the largest pivot among the variables that block about first, and the step."""
    r, step, longest, largest = -1, np.inf, np.inf, 0.0
    for choosing in range(2):
        for i in range(len(t.basis)):
            rate = way * t.down[i]
            if abs(rate) > PIVOT:
                j = t.basis[i]
                room = t.x[j] - t.low[j] if rate > 0 else t.high[j] - t.x[j]
                if not choosing:
                    longest = min(longest, (max(room, 0.0) + FEASIBLE) / abs(rate))
                elif room <= longest * abs(rate) and room < np.inf and abs(rate) > largest:
                    r, step, largest = i, max(room, 0.0) / abs(rate), abs(rate)
    return r, step


@part_kernel
def _primal(t: Tableau, tolerance: float, shift: float, limit: int) -> int:
    m, n = len(t.basis), t.counts[COLUMNS]
    for j in t.basis:
        if t.low[j] < t.high[j]:
            t.low[j] -= shift * _scatter(j)
            t.high[j] += shift * _scatter(j)
    while t.counts[STEPS] < limit:
        q = _entering(t, tolerance)
        if q < 0:
            return OPTIMAL
        way = t.side[q]
        r, step = _blocking(t, way)
        if t.high[q] - t.low[q] < step:
            r, step = -1, t.high[q] - t.low[q]
        if step == np.inf:
            return FAILED
        for i in range(m):
            t.x[t.basis[i]] -= way * step * t.down[i]
        t.x[q] += way * step
        if r < 0:
            t.side[q] = -way
            continue
        find_row(t, r)
        for k in range(m):
            t.spare[k] = dot_inverse(t, k, t.down)
        p, pivot, reduced_cost, edge = t.basis[r], t.down[r], t.reduced_cost[q], t.edge[q]
        for j in range(n):
            if t.side[j] != BASIC and t.low[j] < t.high[j]:
                ratio = along(t, j, t.leaving) / pivot
                if abs(ratio) > 1e-12:
                    t.reduced_cost[j] -= ratio * reduced_cost
                    if t.edge[j]:
                        longer = t.edge[j] + ratio * (ratio * edge - 2 * along(t, j, t.spare))
                        t.edge[j] = max(longer, 1 + ratio * ratio)
        t.reduced_cost[q], t.reduced_cost[p], t.edge[p] = 0.0, -reduced_cost / pivot, edge / pivot**2
        t.side[p] = AT_LOWER if way * pivot > 0 else AT_UPPER
        t.low[q] -= shift * _scatter(q) * (t.low[q] == t.lower[q])
        exchange(t, q, r, False)
        t.counts[STEPS] += inverse_work(t) + 3 * t.start[n] // 2 + 4 * n
    return STOPPED


@vector_kernel
def _add_squares(total: Array, values: Array) -> None:
    for i in range(len(total)):
        total[i] += values[i] * values[i]


@part_kernel
def prepare_dual(t: Tableau, shift: float) -> None:
    """Shift the costs until the basis is dual feasible, and measure the rows of the inverse."""
    for j in range(t.counts[COLUMNS]):
        t.edge[j] = 0.0
        if t.side[j] != BASIC:
            reduced_cost = t.side[j] * (min(t.reduced_cost[j] * t.side[j], 0.0) - shift * _scatter(j))
            t.price[j] += reduced_cost - t.reduced_cost[j]
            t.reduced_cost[j] = reduced_cost
    for i in range(len(t.basis)):
        t.norm[i] = 0.0
    for k in range(len(t.basis)):
        if t.unit[k] < 0:
            _add_squares(t.norm, t.inverse[k])
        else:
            t.norm[t.unit[k]] += unit_entry(t, k) ** 2


@part_kernel
def _replacement(t: Tableau, way: float) -> int:
    """The dual ratio test: fill the pivot row, and choose the largest pivot among the columns that tie."""
    n, longest = t.counts[COLUMNS], np.inf
    for j in range(n):
        t.across[j] = 0.0
        if t.side[j] != BASIC and t.low[j] < t.high[j]:
            t.across[j] = along(t, j, t.leaving)
            rate = -way * t.side[j] * t.across[j]
            if rate > PIVOT:
                longest = min(longest, (max(-t.reduced_cost[j] * t.side[j], 0.0) + OPTIMALITY) / rate)
    q, largest = -1, PIVOT
    for j in range(n):
        rate = -way * t.side[j] * t.across[j]
        if rate > largest and -t.reduced_cost[j] * t.side[j] <= longest * rate:
            q, largest = j, rate
    t.counts[STEPS] += t.start[n] + 6 * n
    return q


@part_kernel
def dual(t: Tableau, limit: int, most_loss: float) -> tuple[int, float]:
    """The dual simplex method. Returns its status and the loss, and stops once that is `most_loss`."""
    m, loss = len(t.basis), 0.0
    while t.counts[STEPS] < limit and loss < most_loss:
        r, best = -1, 0.0
        for i in range(m):
            j = t.basis[i]
            miss = max(t.low[j] - t.x[j], t.x[j] - t.high[j])
            if miss > FEASIBLE and miss * miss > best * t.norm[i]:
                r, best = i, miss * miss / t.norm[i]
        if r < 0:
            return OPTIMAL, loss
        p = t.basis[r]
        way = AT_LOWER if t.x[p] < t.low[p] else AT_UPPER
        find_row(t, r)
        q = _replacement(t, way)
        if q < 0:
            return FAILED, most_loss
        find_column(t, q)
        step = (t.x[p] - (t.low[p] if way == AT_LOWER else t.high[p])) / t.down[r]
        for i in range(m):
            t.x[t.basis[i]] -= step * t.down[i]
        t.x[q] += step
        reduced_cost = t.reduced_cost[q] if t.reduced_cost[q] * t.side[q] < 0 else 0.0
        loss -= reduced_cost * step
        add_to(t.reduced_cost[: t.counts[COLUMNS]], -reduced_cost / t.down[r], t.across)
        t.reduced_cost[q], t.reduced_cost[p], t.side[p] = 0.0, -reduced_cost / t.down[r], way
        exchange(t, q, r, True)
    return STOPPED, loss


@hot_kernel
def optimise(t: Tableau, work: int) -> int:
    """The dual method until the bounds hold, then the primal; and again, once their shifts are undone."""
    limit = t.counts[STEPS] + work
    for turn in range(PASSES):
        refresh(t)
        # After so many pivots the basis is inverted anew.
        if t.counts[AGE] > 2000 or (t.counts[AGE] and residual(t) > 1e-8):
            invert(t)
            refresh(t)
        miss, reduced_cost, tolerance = 0.0, 0.0, OPTIMALITY
        for j in t.basis:
            miss = max(miss, t.low[j] - t.x[j], t.x[j] - t.high[j])
        for j in range(t.counts[COLUMNS]):
            reduced_cost = max(reduced_cost, t.reduced_cost[j] * t.side[j] * (t.low[j] < t.high[j]))
        for price in t.duals:
            tolerance = max(tolerance, 1e-13 * abs(price))
        if miss > 10 * FEASIBLE:
            prepare_dual(t, COST_SHIFT * (turn < SHIFTED_PASSES))
            status = dual(t, limit, np.inf)[0]
        elif reduced_cost > 1.5 * tolerance:
            status = _primal(t, tolerance, BOUND_SHIFT * (turn < SHIFTED_PASSES), limit)
        else:
            return OPTIMAL
        if status == STOPPED or (status == FAILED and turn and not t.counts[AGE]):
            return status
        if status == FAILED:
            invert(t)
    return FAILED
