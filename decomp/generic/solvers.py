"""Ways to price a block without SCIP: a box, a knapsack, and the user's own function."""

import math
import threading
from collections.abc import Callable

import numpy as np

from decomp.arrays import Array, decimal_units, owners
from decomp.engine.blocks import BlockResult, BlockSolver, ScipBlock
from decomp.engine.clock import Clock
from decomp.engine.jit import kernel
from decomp.engine.knapsack import Workspace, solve_sorted, workspace
from decomp.engine.program import Program
from decomp.errors import InputError
from decomp.generic.model import PricingProblem, PricingResult

EFFORT = 20_000_000
_local = threading.local()


def solver_for(program: Program, seed: int) -> BlockSolver:
    if not program.n_rows:
        return Box()
    return Knapsack.of(program, seed) or ScipBlock(program, seed)


class Box:
    """Variables with bounds alone."""

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        rest = np.clip(0.0, lower, upper)
        corner = np.where(objective > 0, upper, np.where(objective < 0, lower, rest))
        endless = np.isinf(corner)
        if endless.any():
            return BlockResult([np.where(endless, rest, corner)], math.inf, ray=np.sign(objective) * endless)
        return BlockResult([corner], float(objective @ corner))


class Knapsack:
    """One row weights·x ≤ capacity over whole variables, with weights of any sign."""

    def __init__(self, weights: Array, capacity: int, fallback: ScipBlock) -> None:
        self.weights, self.capacity, self.fallback = weights, capacity, fallback

    @staticmethod
    def of(program: Program, seed: int) -> "Knapsack | None":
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
        if not all(
            _is_implied(program, other, weights, side) for other in range(program.n_rows) if other != row
        ):
            return None
        whole = np.round(np.append(weights, side) * units[0]).astype(np.int64)
        return Knapsack(whole[:-1], int(whole[-1]), ScipBlock(program, seed))

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        if not hasattr(_local, "space"):
            _local.space = workspace()
        x, bound, visited = _pack(objective, self.weights, self.capacity, lower, upper, _local.space)
        clock.spend(2e-5 + 5e-9 * visited)
        if bound == -math.inf:
            return BlockResult([], bound)
        solved = visited < EFFORT and bound - objective @ x <= 1e-9 * np.abs(objective).sum()
        if solved or not exact:
            return BlockResult([x], bound, bool(solved))
        return self.fallback.solve(objective, lower, upper, clock, exact)


def _is_implied(program: Program, row: int, weights: Array, side: float) -> bool:
    """Whether the row reads x ≤ y for a 0-1 x, where the knapsack already holds nothing while y is 0."""
    span = slice(*program.matrix.indptr[row : row + 2])
    sign = 1 if program.row_upper[row] == 0 else -1
    values, variables = sign * program.matrix.data[span], program.matrix.indices[span]
    if sorted(values) != [-1, 1] or {abs(program.row_lower[row]), abs(program.row_upper[row])} != {
        0,
        math.inf,
    }:
        return False
    y, x = variables[np.argsort(values)]
    switch = side == 0 and np.flatnonzero(weights < 0).tolist() == [y] and (program.lower >= 0).all()
    return bool(switch and weights[x] > 0 and program.upper[x] <= 1)


@kernel
def _pack(
    gains: Array, weights: Array, capacity: int, lower: Array, upper: Array, space: Workspace
) -> tuple[Array, float, int]:
    """Start each variable at its lightest end, and offer the steps away from it in lots of 1, 2, 4, …"""
    n = len(gains)
    x, base = np.empty(n), 0.0
    for v in range(n):
        x[v] = upper[v] if weights[v] < 0 or (weights[v] == 0 and gains[v] > 0) else lower[v]
        capacity -= weights[v] * int(x[v])
        base += gains[v] * x[v]
    if capacity < 0:
        return x, -np.inf, n
    count, most = 0, np.zeros(n, np.int64)
    for v in range(n):
        if gains[v] * weights[v] > 0:
            most[v] = int(min(upper[v] - lower[v], capacity // abs(weights[v])))
            count += int(np.log2(most[v] + 1.0)) + 1
    profit, weight, owner = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    count = 0
    for v in range(n):
        lot = 1
        while most[v]:
            lot = min(lot, most[v])
            gain, size, place = lot * abs(gains[v]), lot * abs(weights[v]), count
            while place and profit[place - 1] / weight[place - 1] < gain / size:
                profit[place], weight[place], owner[place] = (
                    profit[place - 1],
                    weight[place - 1],
                    owner[place - 1],
                )
                place -= 1
            profit[place], weight[place], owner[place] = gain, size, v
            most[v] -= lot
            count, lot = count + 1, 2 * lot
    taken = np.empty(count, np.bool_)
    _, bound, visited = solve_sorted(profit, weight, count, capacity, 0.0, EFFORT, taken, space)
    for k in range(count):
        x[owner[k]] += taken[k] * (weight[k] // weights[owner[k]])
    return x, base + bound, visited + count * count // 8


class OwnPricer:
    """A user's pricer, whose answers are checked before the engine sees them."""

    def __init__(
        self, pricer: Callable[[PricingProblem], PricingResult], program: Program, names: tuple[str, ...]
    ) -> None:
        self.pricer, self.program, self.names = pricer, program, names

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        problem = PricingProblem(
            variables=self.names,
            gains=objective.copy(),
            lower=lower.copy(),
            upper=upper.copy(),
            seconds=clock.remaining,
        )
        answer = self.pricer(problem)
        clock.spend(1e-3)
        whose = f"the pricer of the block with {self.names[0]}"
        if not isinstance(answer, PricingResult) or math.isnan(answer.bound):
            raise InputError(f"{whose} must return a PricingResult with a bound, not {answer!r}")
        points = [np.asarray(x, dtype=float) for x in answer.solutions]
        for x in points:
            if x.shape != objective.shape:
                raise InputError(f"{whose} returned {x.size} values for {len(objective)} variables")
            if not self.program.is_feasible(x) or (x < lower - 1e-6).any() or (x > upper + 1e-6).any():
                raise InputError(
                    f"{whose} returned a solution that breaks a constraint, or `lower` or `upper`"
                )
            if objective @ x > answer.bound + 1e-6 * (1 + np.abs(objective) @ np.abs(x)):
                raise InputError(f"{whose} returned a solution worth more than its bound")
        points.sort(key=lambda x: -objective @ x)
        return BlockResult(points, max([float(answer.bound), *(float(objective @ x) for x in points[:1])]))
