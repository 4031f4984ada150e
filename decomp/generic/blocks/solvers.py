"""Ways to price a block without SCIP: by its bounds alone, or as a knapsack."""

import math
import threading

import numpy as np

from decomp.arrays import Array, decimal_units, owners
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel
from decomp.engine.pricing.blocks import BlockResult, BlockSolver
from decomp.engine.pricing.knapsack import STATE_WORK, Workspace, solve_sorted, workspace
from decomp.engine.pricing.mip_blocks import LinearBlock, SafeBlock, ScipBlock
from decomp.engine.structure.program import Program

EFFORT = 20_000_000  # states, after which SCIP is the better bet
LINEAR_ENTRIES = 3000  # of a continuous block: a larger one needs SCIP's threads, since the LP holds the GIL
_local = threading.local()


def solver_for(program: Program, seed: int, ill_conditioned: bool = False) -> BlockSolver:
    if not program.n_rows:
        return BoundsOnly()
    if not (ill_conditioned or program.integer.any()) and program.matrix.nnz <= LINEAR_ENTRIES:
        return LinearBlock(program, seed)
    general = (SafeBlock if ill_conditioned else ScipBlock)(program, seed)
    return Knapsack.of(program, general) or general


class BoundsOnly:
    """Prices a block whose variables have bounds and no rows."""

    slow = False

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        rest = np.clip(0.0, lower, upper)
        corner = np.where(objective > 0, upper, np.where(objective < 0, lower, rest))
        endless = np.isinf(corner)
        if endless.any():
            return BlockResult([np.where(endless, rest, corner)], math.inf, ray=np.sign(objective) * endless)
        return BlockResult([corner], float(objective @ corner))


class Knapsack:
    """One row weights·x ≤ capacity over integer variables, with weights of any sign."""

    slow = False

    def __init__(self, weights: Array, capacity: int, fallback: ScipBlock) -> None:
        self.weights, self.capacity, self.fallback = weights, capacity, fallback

    @staticmethod
    def of(program: Program, fallback: ScipBlock) -> "Knapsack | None":
        """None unless the block is a knapsack, apart from rows x ≤ y that its row implies."""
        matrix = program.matrix
        row = int(np.argmax(np.bincount(owners(matrix.indptr), 1 + 1e-9 * (np.abs(matrix.data) != 1))))
        low, high = program.row_lower[row], program.row_upper[row]
        if not program.integer.all() or np.isfinite(low) == np.isfinite(high):
            return None
        sign, side = (1, high) if np.isfinite(high) else (-1, -low)
        span = slice(*matrix.indptr[row : row + 2])
        weights = np.bincount(matrix.indices[span], sign * matrix.data[span], program.n_variables)
        lightest = np.abs([np.where(weights < 0, 0, program.lower), np.where(weights > 0, 0, program.upper)])
        units = decimal_units(np.append(weights, side), 1e12)
        if not units or lightest.max() > 1e6:
            return None
        if program.n_rows > 1 and not _others_are_implied(program, row, weights, side):
            return None
        integral = np.round(np.append(weights, side) * units[0]).astype(np.int64)
        return Knapsack(integral[:-1], int(integral[-1]), fallback)

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        if not hasattr(_local, "space"):
            _local.space = workspace()
        x, bound, visited = _pack(objective, self.weights, self.capacity, lower, upper, _local.space)
        clock.spend(2e-5 + STATE_WORK * visited)
        if bound == -math.inf:
            return BlockResult([], bound)
        solved = visited < EFFORT and bound - objective @ x <= 1e-9 * np.abs(objective).sum()
        if solved or not exact:
            return BlockResult([x], bound, bool(solved))
        return self.fallback.solve(objective, lower, upper, clock, exact)


def _others_are_implied(program: Program, row: int, weights: Array, side: float) -> bool:
    """Whether each other row reads x ≤ y for a 0-1 x, where the knapsack holds nothing while y is 0."""
    others, switch = program.with_rows(np.delete(np.arange(program.n_rows), row)), np.flatnonzero(weights < 0)
    sides = np.sort(np.abs([others.row_lower, others.row_upper]), axis=0).T
    if side or len(switch) != 1 or (program.lower < 0).any() or (sides != [0, np.inf]).any():
        return False
    if (np.diff(others.matrix.indptr) != 2).any():
        return False
    values = others.matrix.data.reshape(-1, 2) * np.where(others.row_upper == 0, 1, -1)[:, None]
    y, x = np.take_along_axis(others.matrix.indices.reshape(-1, 2), np.argsort(values), axis=1).T
    implied = (y == switch) & (weights[x] > 0) & (program.upper[x] <= 1)
    return bool((np.sort(values) == [-1, 1]).all() and implied.all())


@kernel
def _pack(
    profits: Array, weights: Array, capacity: int, lower: Array, upper: Array, space: Workspace
) -> tuple[Array, float, int]:
    """Start each variable at its lightest end, and offer the steps away from it in lots of 1, 2, 4, …"""
    n = len(profits)
    x, base = np.empty(n), 0.0
    for v in range(n):
        x[v] = upper[v] if weights[v] < 0 or (weights[v] == 0 and profits[v] > 0) else lower[v]
        capacity -= weights[v] * int(x[v])
        base += profits[v] * x[v]
    if capacity < 0:
        return x, -np.inf, n
    count, most = 0, np.zeros(n, np.int64)
    for v in range(n):
        if profits[v] * weights[v] > 0:
            most[v] = int(min(upper[v] - lower[v], capacity // abs(weights[v])))
            count += int(np.log2(most[v] + 1.0)) + 1
    profit, weight, owner = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    count = 0
    for v in range(n):
        lot = 1
        while most[v]:
            lot = min(lot, most[v])
            profit[count], weight[count], owner[count] = lot * abs(profits[v]), lot * abs(weights[v]), v
            most[v] -= lot
            count, lot = count + 1, 2 * lot
    order = np.argsort(-profit[:count] / weight[:count], kind="mergesort")
    profit, weight, owner = profit[order], weight[order], owner[order]
    taken = np.empty(count, np.bool_)
    _, bound, visited = solve_sorted(profit, weight, count, capacity, 0.0, EFFORT, taken, space)
    for k in range(count):
        x[owner[k]] += taken[k] * (weight[k] // weights[owner[k]])
    return x, base + bound, visited + 8 * count
