"""Pricing blocks that are continuous knapsacks with a switch, as an arc of a network or a depot is.

Such a block has at most one 0-1 variable y. Its other variables are continuous, and all of its rows but one
only bound them. That one reads Σ a·x ≤ b + c·y with positive a, so for each y a greedy filling is best.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.arrays import Array, owners, starts
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program


class Knapsacks(NamedTuple):
    """Block b has the continuous `variables` from `start[b]` on, and its `switch`, or −1.

    Attributes:
        weight: Each variable's in its knapsack.
        capacity: Each block's, where y is 0 and where it is 1.
        most: What the other rows allow each variable, likewise.
    """

    start: Array
    variables: Array
    switch: Array
    weight: Array
    capacity: Array
    most: Array


class ContinuousKnapsackSolver:
    """A `BatchSolver` for those of the `eligible` blocks that have this shape."""

    keeps_pairs = False

    def __init__(self, program: Program, block_of: Array, row_block: Array, eligible: Array) -> None:
        count, inside = len(eligible), np.flatnonzero((row_block >= 0) & eligible[row_block])
        sides = np.append(program.row_upper[inside], -program.row_lower[inside])
        finite = np.flatnonzero(np.isfinite(sides))
        rows = csr_array(vstack([program.matrix[inside], -program.matrix[inside]], format="csr"))[finite]
        block, real = np.tile(row_block[inside], 2)[finite], ~program.integer[rows.indices]
        room = sides[finite, None] - np.outer(rows @ program.integer, [0, 1])
        row, variable, weight = owners(rows.indptr)[real], rows.indices[real], rows.data[real]
        length = np.bincount(row, minlength=len(block))
        alone, shared = length[row] == 1, length > 1

        most, weights = np.full((program.n_variables, 2), np.inf), np.zeros(program.n_variables)
        np.minimum.at(most, variable[alone], room[row[alone]] / weight[alone, None])
        weights[variable[~alone]] = weight[~alone]
        capacity, switch = np.zeros((count, 2)), np.full(count, -1)
        capacity[block[shared]], switch[block_of[program.integer]] = (
            room[shared],
            np.flatnonzero(program.integer),
        )

        endless = np.isinf(np.minimum(most.max(axis=1), program.upper)) & (weights == 0)
        odd = (program.lower < 0) | np.where(program.integer, program.upper > 1, endless)
        self.covers = (np.bincount(block, shared, count) == 1) & (np.bincount(block_of, odd, count) == 0)
        self.covers &= np.bincount(block_of, program.integer, count) <= 1
        self.covers[np.append(block[row[weight <= 0]], block[length == 0])] = False
        own = np.flatnonzero(self.covers[block_of] & ~program.integer)
        own = own[np.argsort(block_of[own], kind="stable")]
        self._knapsacks = Knapsacks(
            starts(np.bincount(block_of[own], minlength=count)), own, switch, weights, capacity, most
        )

    def solve(
        self, blocks: Array, objective: Array, lower: Array, upper: Array, clock: Clock
    ) -> Columns | None:
        values, start, variables, amounts = _fill(self._knapsacks, blocks, objective, lower, upper)
        clock.spend(5e-5 + 1e-8 * len(self._knapsacks.variables))
        if np.isinf(values.max(axis=1)).any():
            return None
        return Columns(blocks, np.zeros(len(blocks), bool), start, variables, amounts)

    def narrow(
        self, blocks: Array, objective: Array, slack: float, lower: Array, upper: Array, clock: Clock
    ) -> None:
        values, switch = (
            _fill(self._knapsacks, blocks, objective, lower, upper)[0],
            self._knapsacks.switch[blocks],
        )
        clock.spend(5e-5 + 1e-8 * len(self._knapsacks.variables))
        lower[switch[(switch >= 0) & (values[:, 0] < values[:, 1] - slack)]] = 1.0
        upper[switch[(switch >= 0) & (values[:, 1] < values[:, 0] - slack)]] = 0.0


@kernel
def _fill(
    knapsacks: Knapsacks, blocks: Array, profits: Array, lower: Array, upper: Array
) -> tuple[Array, Array, Array, Array]:
    """Each block's best value for each y, or −inf if it has no solution; and its best column's entries."""
    values, start = np.full((len(blocks), 2), -np.inf), np.zeros(len(blocks) + 1, np.int64)
    variables, amounts, x = (
        np.empty(len(profits), np.int64),
        np.empty(len(profits)),
        np.zeros((2, len(profits))),
    )
    for k, block in enumerate(blocks):
        own, switch = (
            knapsacks.variables[knapsacks.start[block] : knapsacks.start[block + 1]],
            knapsacks.switch[block],
        )
        wanted = own[profits[own] > 0]
        wanted = wanted[np.argsort(knapsacks.weight[wanted] / profits[wanted], kind="mergesort")]
        for y in range(2):
            if lower[switch] <= y <= upper[switch] if switch >= 0 else y == 0:
                values[k, y] = y * profits[switch] + _greedy(
                    knapsacks, block, y, own, wanted, profits, lower, upper, x[y]
                )
        y, count = int(values[k, 1] > values[k, 0]), start[k]
        for v in own:
            variables[count], amounts[count] = v, x[y, v]
            count += x[y, v] != 0
        if y:  # the entries of a column are in the variables' order
            place = count
            while place > start[k] and variables[place - 1] > switch:
                variables[place], amounts[place] = variables[place - 1], amounts[place - 1]
                place -= 1
            variables[place], amounts[place] = switch, 1.0
        start[k + 1] = count + y
    return values, start, variables[: start[-1]], amounts[: start[-1]]


@kernel
def _greedy(
    knapsacks: Knapsacks,
    block: int,
    y: int,
    own: Array,
    wanted: Array,
    profits: Array,
    lower: Array,
    upper: Array,
    x: Array,
) -> float:
    """From the lower bounds, raise the `wanted` variables in turn. Returns the value of that x."""
    room, value = knapsacks.capacity[block, y], 0.0
    for v in own:
        if lower[v] > knapsacks.most[v, y] + 1e-9 * (1 + lower[v]):
            return -np.inf
        x[v], room, value = lower[v], room - knapsacks.weight[v] * lower[v], value + profits[v] * lower[v]
    if room < -1e-9 * (1 + abs(knapsacks.capacity[block, y])):
        return -np.inf
    for v in wanted:
        step = min(upper[v], knapsacks.most[v, y]) - lower[v]
        step = max(0.0, min(step, room / knapsacks.weight[v]) if knapsacks.weight[v] else step)
        x[v], room, value = x[v] + step, room - knapsacks.weight[v] * step, value + profits[v] * step
    return value
