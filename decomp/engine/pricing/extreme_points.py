"""Pricing tiny mixed-integer blocks from a list of their extreme points.

With its integer variables fixed, a block with k continuous ones is a polytope, and each vertex of that lies
on k of its rows and bounds. All those systems are solved once. Pricing then only picks the best point.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import comb

from decomp.arrays import Array, Sparse, owners, starts
from decomp.engine.control.clock import Clock
from decomp.engine.jit import hot_kernel, kernel, part_kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program

TOLERANCE = 1e-9
# A pivot between these leaves a vertex too uncertain for its block to be listed.
SINGULAR, SHAKY = 1e-14, 1e-4
MOST_ENTRIES = 400  # of a block's matrix, zeros included


class PointList(NamedTuple):
    """Block b has the `variables` from `start[b]` on, and its points in `values` from `first[b]` on."""

    start: Array
    variables: Array
    first: Array
    values: Array


class ExtremePointSolver:
    """A `BatchSolver` for those of the `eligible` blocks that have no ray and `most` systems or fewer."""

    keeps_pairs = False

    def __init__(
        self, program: Program, block_of: Array, row_block: Array, eligible: Array, most: int, clock: Clock
    ) -> None:
        self.program, self._block_of = program, block_of
        self.covers = eligible & _small(program, block_of, row_block, most)
        self._list, self._bounds = None, (program.lower, program.upper)
        if self.covers.any():
            # Each block's variables, the continuous ones first, and its rows.
            self._variables = np.lexsort((program.integer, block_of))
            self._rows = program.with_rows(np.argsort(row_block, kind="stable")[(row_block < 0).sum() :])
            self._row_start = starts(np.bincount(row_block[row_block >= 0], minlength=len(eligible)))
            self._list, shaky = self._listed(program.lower, program.upper, clock)
            self.covers &= ~shaky

    def _listed(self, lower: Array, upper: Array, clock: Clock) -> tuple[PointList, Array]:
        rows, start = self._rows, starts(np.bincount(self._block_of))
        matrix = Sparse.of(rows.matrix)
        first, values, shaky, systems = _list_points(
            self.covers, start, self._variables, self._row_start, matrix, rows.row_lower, rows.row_upper,
            rows.integer, lower, upper,
        )  # fmt: skip
        clock.spend(1e-4 + 2e-7 * systems)
        return PointList(start, self._variables, first, values), shaky

    def solve(
        self, blocks: Array, objective: Array, lower: Array, upper: Array, clock: Clock
    ) -> Columns | None:
        """One list serves all bounds on the integer variables, but not on the continuous ones."""
        program, changed = self.program, (lower != self._bounds[0]) | (upper != self._bounds[1])
        if (changed & ~program.integer & self.covers[self._block_of]).any():
            self._bounds = (
                np.where(program.integer, program.lower, lower),
                np.where(program.integer, program.upper, upper),
            )
            self._list = self._listed(*self._bounds, clock)[0]
        assert self._list
        x = np.zeros(len(objective))
        clock.spend(1e-4 + 2e-8 * len(x) + 2e-9 * len(self._list.values))
        if not _choose(self._list, blocks, objective, lower, upper, x):
            return None
        return Columns.split(x, self._block_of, len(self.covers)).take(blocks)

    def narrow(
        self, blocks: Array, objective: Array, slack: float, lower: Array, upper: Array, clock: Clock
    ) -> None:
        """It fixes nothing."""


def _small(program: Program, block_of: Array, row_block: Array, most: int) -> Array:
    """Which blocks have rows, a continuous variable, no ray, and few enough systems to solve."""
    count, real, inside = block_of.max() + 1, ~program.integer, np.flatnonzero(row_block >= 0)
    rows = program.with_rows(inside)
    matrix, row, capped = rows.matrix, owners(rows.matrix.indptr), np.isfinite(program.upper)
    open_ended = ~capped[matrix.indices]
    for terms, side in (matrix.data, rows.row_upper), (-matrix.data, rows.row_lower):
        limiting = np.isfinite(side) & (np.bincount(row, open_ended & (terms < 0), len(side)) == 0)
        capped[matrix.indices[limiting[row] & (terms > 0) & real[matrix.indices]]] = True
    sides = (
        np.isfinite(rows.row_lower) + (np.isfinite(rows.row_upper) & (rows.row_lower < rows.row_upper)) * 1.0
    )
    continuous = np.bincount(block_of, real, count)
    planes = np.bincount(row_block[inside], sides * (rows.magnitudes @ real > 0), count) + 2 * continuous
    ranges = np.where(real, 1.0, program.upper - program.lower + 1).clip(1, 1e9)
    systems = np.exp(np.bincount(block_of, np.log(ranges), count).clip(0, 50)) * comb(planes, continuous)
    entries = np.bincount(row_block[inside], minlength=count) * np.bincount(block_of)
    bounded = np.bincount(block_of, ~capped | np.isinf(program.lower), count) == 0
    return bounded & (continuous > 0) & (entries > 0) & (entries <= MOST_ENTRIES) & (systems <= most)


@kernel
def _list_points(
    covers: Array, start: Array, variables: Array, row_start: Array, matrix: Sparse,
    row_lower: Array, row_upper: Array, integer: Array, lower: Array, upper: Array,
) -> tuple[Array, Array, Array, int]:  # fmt: skip
    """`PointList.first` and `values`; which blocks have a shaky system; and how many systems were solved."""
    first, values, place = np.zeros(len(covers) + 1, np.int64), np.empty(1024), np.zeros(len(lower), np.int64)
    shaky, systems, end = np.zeros(len(covers), np.bool_), 0, 0
    for block in range(len(covers)):
        if covers[block]:
            own, top = variables[start[block] : start[block + 1]], row_start[block]
            n, m, k = len(own), row_start[block + 1] - top, 0
            # The block as a dense matrix, with a further row for each variable's bounds.
            dense, sides, x = np.zeros((m + n, n)), np.empty((m + n, 2)), np.zeros(n)
            for j, v in enumerate(own):
                place[v], dense[m + j, j], sides[m + j, 0], sides[m + j, 1] = j, 1.0, lower[v], upper[v]
                x[j], k = lower[v], k + (not integer[v])
            for i in range(m):
                sides[i, 0], sides[i, 1] = row_lower[top + i], row_upper[top + i]
                for entry in range(matrix.start[top + i], matrix.start[top + i + 1]):
                    dense[i, place[matrix.indices[entry]]] += matrix.value[entry]
            planes, chosen, system = np.empty(2 * (m + k), np.int64), np.arange(k), np.empty((k, k + 1))
            count = _find_planes(dense[: m + k, :k], sides, planes)
            while count >= k:
                pivot, systems = _vertex(dense, sides, planes, chosen, system, x), systems + 1
                shaky[block] |= SINGULAR < pivot < SHAKY
                if pivot > SINGULAR and _holds(dense, sides, x):
                    if end + n > len(values):
                        values = np.concatenate((values, values))
                    for j in range(n):
                        values[end + j] = min(
                            max(x[j] * (abs(x[j]) > 1e-12), sides[m + j, 0]), sides[m + j, 1]
                        )
                    end += n
                if not _next_choice(chosen, count) and not _next_integers(x[k:], sides[m + k :]):
                    break
        first[block + 1] = end
    return first, values[:end], shaky, systems


@part_kernel
def _find_planes(continuous: Array, sides: Array, planes: Array) -> int:
    """List 2·row + side for each finite side of a row with continuous variables, and count them."""
    count = 0
    for row in range(len(continuous)):
        used = False
        for a in continuous[row]:
            used |= a != 0
        for side in range(1 + (sides[row, 0] < sides[row, 1])):
            if used and abs(sides[row, side]) < np.inf:
                planes[count], count = 2 * row + side, count + 1
    return count


@part_kernel
def _vertex(dense: Array, sides: Array, planes: Array, chosen: Array, system: Array, x: Array) -> float:
    """Put x's continuous part on the chosen planes, by Gauss–Jordan elimination. Returns the least pivot."""
    k, least = len(chosen), 1.0
    for i in range(k):
        row, side = divmod(planes[chosen[i]], 2)
        rest, largest = sides[row, side], 0.0
        for j in range(k):
            largest = max(largest, abs(dense[row, j]))
        for j in range(k, len(x)):
            rest -= dense[row, j] * x[j]
        for j in range(k + 1):
            system[i, j] = (dense[row, j] if j < k else rest) / largest
    for column in range(k):
        best = column
        for i in range(column, k):
            best = i if abs(system[i, column]) > abs(system[best, column]) else best
        pivot = system[best, column]
        least = min(least, abs(pivot))
        if least <= SINGULAR:
            return least
        for j in range(k + 1):
            system[best, j], system[column, j] = system[column, j], system[best, j] / pivot
        for i in range(k):
            factor = system[i, column] * (i != column)
            for j in range(k + 1):
                system[i, j] -= factor * system[column, j]
    for j in range(k):
        x[j] = system[j, k]
    return least


@part_kernel
def _holds(dense: Array, sides: Array, x: Array) -> bool:
    for row in range(len(dense)):
        activity, size = 0.0, 1.0
        for j in range(len(x)):
            activity, size = activity + dense[row, j] * x[j], size + abs(dense[row, j] * x[j])
        if not sides[row, 0] - TOLERANCE * size <= activity <= sides[row, 1] + TOLERANCE * size:
            return False
    return True


@part_kernel
def _next_choice(chosen: Array, count: int) -> bool:
    """Go to the next rising choice of numbers below `count`, or else back to the first and return false."""
    for i in range(len(chosen)):
        if chosen[i] + 1 < (chosen[i + 1] if i + 1 < len(chosen) else count):
            chosen[i] += 1
            return True
        chosen[i] = i
    return False


@part_kernel
def _next_integers(x: Array, bounds: Array) -> bool:
    """Count up, as an odometer does. Returns false after the last."""
    for j in range(len(x)):
        if x[j] < bounds[j, 1]:
            x[j] += 1
            return True
        x[j] = bounds[j, 0]
    return False


@hot_kernel
def _choose(listed: PointList, blocks: Array, profits: Array, lower: Array, upper: Array, x: Array) -> bool:
    """Write each block's best point within the bounds into x. Returns false if one has none."""
    for block in blocks:
        own, best, best_value = listed.variables[listed.start[block] : listed.start[block + 1]], -1, -np.inf
        for point in range(listed.first[block], listed.first[block + 1], len(own)):
            value = 0.0
            for j, v in enumerate(own):
                amount = listed.values[point + j]
                value += profits[v] * amount if lower[v] <= amount <= upper[v] else -np.inf
            if value > best_value:
                best, best_value = point, value
        if best < 0:
            return False
        for j, v in enumerate(own):
            x[v] = listed.values[best + j]
    return True
