"""A mixed-integer linear program as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.arrays import Array, gather, owners

INTEGRALITY = 1e-6
ROUNDING = 1e-15  # what a sum of floats may be off by, as a share of its terms' sizes


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """Maximise offset + objective·x subject to row_lower ≤ matrix·x ≤ row_upper, lower ≤ x ≤ upper.

    `margin` widens every bound that SCIP gives, relatively, for data finer than its tolerances.
    """

    objective: Array
    matrix: csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    offset: float = 0.0
    margin: float = 0.0

    @property
    def n_variables(self) -> int:
        return len(self.objective)

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @cached_property
    def magnitudes(self) -> csr_array:
        return abs(self.matrix)

    @cached_property
    def row_extremes(self) -> tuple[Array, Array]:
        """The smallest and the largest magnitude in each row; 1 for a row that is empty."""
        start, sizes = self.matrix.indptr, np.abs(self.matrix.data)
        filled, smallest, largest = np.diff(start) > 0, np.ones(self.n_rows), np.ones(self.n_rows)
        smallest[filled] = np.minimum.reduceat(sizes, start[:-1][filled])
        largest[filled] = np.maximum.reduceat(sizes, start[:-1][filled])
        return smallest, largest

    @cached_property
    def row_sides(self) -> Array:
        """The magnitude of each row's larger finite side."""
        return np.abs(np.nan_to_num([self.row_lower, self.row_upper], posinf=0, neginf=0)).max(axis=0)

    @cached_property
    def smallest_cost(self) -> float:
        costs = np.abs(self.objective[self.objective != 0])
        return float(costs.min()) if len(costs) else 1.0

    def value(self, x: Array) -> float:
        return self.offset + float((self.objective * x).sum())  # `@` would wake a thread on every core

    def part(self, rows: Array, variables: Array) -> "Program":
        """The program on these rows alone, without the offset. `variables` rise, and cover the rows."""
        matrix = self.matrix
        entries, start = gather(matrix.indptr, rows)
        layout = matrix.data[entries], np.searchsorted(variables, matrix.indices[entries]), start
        return Program(
            objective=self.objective[variables],
            matrix=csr_array(layout, shape=(len(rows), len(variables))),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[variables],
            upper=self.upper[variables],
            integer=self.integer[variables],
            margin=self.margin,
        )

    def with_rows(self, rows: Array) -> "Program":
        """The program with these of its rows alone."""
        return replace(
            self, matrix=self.matrix[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows]
        )

    def with_limits(self, matrix: csr_array, upper: Array) -> "Program":
        """The program with the further rows matrix·x ≤ upper."""
        return replace(
            self,
            matrix=csr_array(vstack([self.matrix, matrix], format="csr")),
            row_lower=np.append(self.row_lower, np.full(len(upper), -np.inf)),
            row_upper=np.append(self.row_upper, upper),
        )

    def within(self, lower: Array, upper: Array) -> "Program":
        return replace(self, lower=lower, upper=upper)

    def widened(self, room: Array) -> "Program":
        return replace(self, row_lower=self.row_lower - room, row_upper=self.row_upper + room)

    def lenient(self) -> "Program":
        """The program with its rows widened by half of the tolerance that `is_feasible` is sure to give."""
        largest = np.where(self.integer, np.maximum(np.abs(self.lower), np.abs(self.upper)), 0.0)
        continuous = (self.row_sides - self.magnitudes @ largest.clip(0, 1e100)) * (
            self.magnitudes @ ~self.integer > 0
        )
        return self.widened(5e-7 * np.maximum(np.minimum(1.0, self.row_extremes[1]), continuous))

    def fractional(self, x: Array) -> Array:
        """The integer variables that are fractional in x."""
        return np.flatnonzero(self.integer & (np.abs(x - np.round(x)) > INTEGRALITY))

    def rounded(self, x: Array) -> Array:
        return np.where(self.integer, np.round(x), x)

    def is_feasible(self, x: Array, tolerance: float = 1e-6) -> bool:
        within = (
            np.isfinite(x).all() and not len(self.fractional(x)) and not len(self.beyond_bounds(x, tolerance))
        )
        return bool(within and self.keeps_rows(x, tolerance))

    def beyond_bounds(self, x: Array, tolerance: float = 1e-6) -> Array:
        """The variables that break their bounds."""
        margin = tolerance * np.maximum(1.0, np.where(self.integer, 0.0, np.abs(x)))
        return np.flatnonzero((x < self.lower - margin) | (x > self.upper + margin))

    def keeps_rows(self, x: Array, tolerance: float = 1e-6) -> bool:
        return not len(self.broken_rows(x, tolerance))

    def broken_rows(self, x: Array, tolerance: float = 1e-6) -> Array:
        """The rows that x breaks. Only continuous terms widen the tolerance; tiny ones narrow it."""
        exact, rest, inexact_sides = self._by_exactness
        room = np.maximum(
            np.minimum(1.0, self.row_extremes[1]), self.magnitudes @ (np.abs(x) * ~self.integer)
        )
        room = tolerance * room + 30 * ROUNDING * (self._rest_sizes @ np.abs(x)) + ROUNDING * inexact_sides
        exact_part, activity = exact @ x, rest @ x
        holds = (self.row_lower - exact_part - room <= activity) & (
            activity <= self.row_upper - exact_part + room
        )
        return np.flatnonzero(~holds)

    @cached_property
    def _by_exactness(self) -> tuple[csr_array, csr_array, Array]:
        """The terms that add up exactly, as a big M's do; the other terms; and the fractional sides."""
        matrix = self.matrix
        exact = self.integer[matrix.indices] & (matrix.data % 1 == 0) & (np.abs(matrix.data) <= 1e14)
        parts = (
            csr_array((matrix.data * kept, matrix.indices, matrix.indptr), matrix.shape)
            for kept in (exact, ~exact)
        )
        return next(parts), next(parts), self.row_sides * (self.row_sides % 1 > 0)

    @cached_property
    def _rest_sizes(self) -> csr_array:
        return abs(self._by_exactness[1])

    def settled(self) -> "Program":
        """The same program, with the fixed variables' terms moved to the sides where that is exact."""
        exact, _, inexact_sides = self._by_exactness
        matrix, fixed = self.matrix, self.lower == self.upper
        moved = (exact.data != 0) & fixed[matrix.indices] & (inexact_sides == 0)[owners(matrix.indptr)]
        if not moved.any():
            return self
        shift = np.bincount(
            owners(matrix.indptr)[moved], matrix.data[moved] * self.lower[matrix.indices[moved]], self.n_rows
        )
        matrix = csr_array((matrix.data * ~moved, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
        matrix.eliminate_zeros()
        return replace(
            self, matrix=matrix, row_lower=self.row_lower - shift, row_upper=self.row_upper - shift
        )

    def normalised(self) -> tuple["Program", Array]:
        """The same program with 2x + 2y ≤ 2 and −x − y ≥ −1 as x + y ≤ 1; and what each row was divided by.

        Only rows of integer variables whose sides come out as integers are changed.
        """
        matrix, row, (smallest, largest) = self.matrix, owners(self.matrix.indptr), self.row_extremes
        negative = (np.bincount(row, matrix.data > 0, self.n_rows) == 0) & (np.diff(matrix.indptr) > 0)
        factor = np.where(negative, -largest, largest)
        sides = np.array([self.row_lower, self.row_upper]) / factor
        changed = (smallest == largest) & (np.bincount(row, ~self.integer[matrix.indices], self.n_rows) == 0)
        changed &= np.isclose(sides, np.round(sides), rtol=ROUNDING, atol=0).all(axis=0) & (factor != 1)
        factor, sides = np.where(changed, factor, 1.0), np.round(np.where(negative, sides[::-1], sides)) + 0.0
        return replace(
            self,
            matrix=csr_array((matrix.data / factor[row], matrix.indices, matrix.indptr), matrix.shape),
            row_lower=np.where(changed, sides[0], self.row_lower),
            row_upper=np.where(changed, sides[1], self.row_upper),
        ), factor

    def row_blocks(self, block_of: Array) -> Array:
        """For each row the one block that holds all its variables; −1 if it spans blocks or is empty."""
        return common_label(owners(self.matrix.indptr), block_of[self.matrix.indices], self.n_rows)


def best_within_bounds(objective: Array, lower: Array, upper: Array) -> Array:
    """The most that each variable can add to the objective, given its bounds alone."""
    return objective * np.where(objective > 0, upper, np.where(objective < 0, lower, 0.0))


def common_label(rows: Array, labels: Array, n_rows: int) -> Array:
    """For each row, the label that all its entries share, else −1. The entries may come in any order."""
    common = np.full(n_rows, -1, dtype=np.int64)
    common[rows] = labels
    common[rows[labels != common[rows]]] = -1
    return common
