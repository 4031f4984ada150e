"""Columns: solutions of single blocks, kept in batches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, starts
from decomp.engine.jit import kernel


@dataclass(frozen=True, eq=False)
class Columns:
    """A batch of columns. Each is a point of its block, or an extreme ray along which the block is unbounded.

    Attributes:
        block: Each column's.
        ray: Which are rays.
        start: Column k has the entries `variable` and `value` from `start[k]` on.
        originals: The user's own object for each, which goes wherever the column goes and is freed with it.
    """

    block: Array
    ray: Array
    start: Array
    variable: Array
    value: Array
    originals: Array | None = None

    def __len__(self) -> int:
        return len(self.block)

    @staticmethod
    def of(
        block: Sequence[int], ray: Sequence[bool], variables: Sequence[Array], values: Sequence[Array]
    ) -> "Columns":
        """Make columns of a dense vector each, over its own variables."""
        if not block:
            return Columns.none()
        value = np.concatenate(values, dtype=float)
        used = np.flatnonzero(value)
        start = np.searchsorted(used, starts([len(each) for each in values]))
        return Columns(np.array(block), np.array(ray), start, np.concatenate(variables)[used], value[used])

    @staticmethod
    def empty(blocks: Array) -> "Columns":
        """The all-zero column of each of these blocks."""
        count = len(blocks)
        nothing = np.zeros(0, np.int64)
        start = np.zeros(count + 1, np.int64)
        return Columns(blocks.astype(np.int64), np.zeros(count, bool), start, nothing, np.zeros(0))

    @staticmethod
    def none() -> "Columns":
        return Columns.empty(np.zeros(0))

    @staticmethod
    def split(x: Array, block_of: Array, n_blocks: int) -> "Columns":
        """A solution of all the blocks, as one column a block."""
        used = np.flatnonzero(x)
        used = used[np.argsort(block_of[used], kind="stable")]
        start = starts(np.bincount(block_of[used], minlength=n_blocks))
        return Columns(np.arange(n_blocks), np.zeros(n_blocks, bool), start, used, x[used].astype(float))

    @staticmethod
    def join(batches: Sequence["Columns"]) -> "Columns":
        batches, originals = batches or [Columns.none()], None
        if any(batch.originals is not None for batch in batches):
            originals = np.concatenate(
                [np.full(len(each), None) if each.originals is None else each.originals for each in batches]
            )
        return Columns(
            np.concatenate([batch.block for batch in batches]),
            np.concatenate([batch.ray for batch in batches]),
            starts(np.concatenate([np.diff(batch.start) for batch in batches])),
            np.concatenate([batch.variable for batch in batches]),
            np.concatenate([batch.value for batch in batches]),
            originals,
        )

    def take(self, chosen: Array) -> "Columns":
        start, variable, value = _take(self.start, self.variable, self.value, chosen)
        originals = None if self.originals is None else self.originals[chosen]
        return Columns(self.block[chosen], self.ray[chosen], start, variable, value, originals)

    def entries(self, k: int) -> tuple[Array, Array]:
        span = slice(self.start[k], self.start[k + 1])
        return self.variable[span], self.value[span]

    def key(self, k: int) -> bytes:
        """Equal for equal columns."""
        variable, value = self.entries(k)
        return b"%d %d " % (self.block[k], self.ray[k]) + variable.tobytes() + value.tobytes()

    def dot(self, coefficients: Array) -> Array:
        return _dot(self.start, self.variable, self.value, coefficients)

    def times(self, start: Array, row: Array, coefficient: Array, n_rows: int) -> "Columns":
        """Their coefficients in the master: in a matrix given by variable, then in the convexity rows."""
        entries = _times(
            self.block, self.ray, self.start, self.variable, self.value, start, row, coefficient, n_rows
        )
        return Columns(self.block, self.ray, *entries)

    def combine(self, weights: Array, n_variables: int) -> Array:
        """Σ weight · column, as a dense vector."""
        terms = np.repeat(weights, np.diff(self.start)) * self.value
        return np.bincount(self.variable, terms, minlength=n_variables).astype(float)

    def matrix(self, n_variables: int) -> csr_array:
        """A row a column."""
        return csr_array((self.value, self.variable, self.start), shape=(len(self), n_variables), copy=True)

    def within(self, lower: Array, upper: Array, required: Array) -> Array:
        """Which columns keep these bounds, under which a number of each block's variables is `required`."""
        return _within(self.block, self.ray, self.start, self.variable, self.value, lower, upper, required)

    def keep_pairs(self, item_of: Array, n_items: int, pairs: Array) -> Array:
        """Which columns keep all these Ryan–Foster decisions."""
        return _keep_pairs(self.start, self.variable, item_of, n_items, pairs)


@kernel
def _take(start: Array, variable: Array, value: Array, chosen: Array) -> tuple[Array, Array, Array]:
    ends = np.zeros(len(chosen) + 1, np.int64)
    for k in range(len(chosen)):
        ends[k + 1] = ends[k] + start[chosen[k] + 1] - start[chosen[k]]
    variables, values = np.empty(ends[-1], np.int64), np.empty(ends[-1])
    for k in range(len(chosen)):
        for entry in range(ends[k], ends[k + 1]):
            source = start[chosen[k]] + entry - ends[k]
            variables[entry], values[entry] = variable[source], value[source]
    return ends, variables, values


@kernel
def _dot(start: Array, variable: Array, value: Array, coefficients: Array) -> Array:
    total = np.zeros(len(start) - 1)
    for k in range(len(total)):
        for entry in range(start[k], start[k + 1]):
            total[k] += value[entry] * coefficients[variable[entry]]
    return total


@kernel
def _times(
    block: Array, ray: Array, start: Array, variable: Array, value: Array,
    row_start: Array, row: Array, coefficient: Array, n_rows: int,
) -> tuple[Array, Array, Array]:  # fmt: skip
    size = len(block)
    for v in variable:
        size += row_start[v + 1] - row_start[v]
    ends, rows, values = np.zeros(len(start), np.int64), np.empty(size, np.int64), np.empty(size)
    total, count = np.zeros(n_rows), 0
    for k in range(len(block)):
        for collecting in (False, True):
            for entry in range(start[k], start[k + 1]):
                for term in range(row_start[variable[entry]], row_start[variable[entry] + 1]):
                    if not collecting:
                        total[row[term]] += value[entry] * coefficient[term]
                    else:
                        rows[count], values[count] = row[term], total[row[term]]
                        count += abs(total[row[term]]) >= 1e-12
                        total[row[term]] = 0.0
        if not ray[k]:
            rows[count], values[count] = n_rows + block[k], 1.0
            count += 1
        ends[k + 1] = count
    return ends, rows[:count], values[:count]


@kernel
def _within(
    block: Array, ray: Array, start: Array, variable: Array, value: Array, lower: Array, upper: Array,
    required: Array,
) -> Array:  # fmt: skip
    fits = np.ones(len(block), np.bool_)
    for k in range(len(block)):
        present = 0  # of the block's variables that may not be zero
        for entry in range(start[k], start[k + 1]):
            v, amount = variable[entry], value[entry]
            if ray[k]:
                fits[k] &= np.isinf(upper[v] if amount > 0 else lower[v])
            else:
                room = 1e-6 + 1e-12 * abs(amount)
                fits[k] &= lower[v] - room <= amount <= upper[v] + room
                present += lower[v] > 0 or upper[v] < 0
            if not fits[k]:
                break
        fits[k] &= ray[k] or present == required[block[k]]
    return fits


@kernel
def _keep_pairs(start: Array, variable: Array, item_of: Array, n_items: int, pairs: Array) -> Array:
    keeps, holder = np.ones(len(start) - 1, np.bool_), np.zeros(n_items + 1, np.int64)
    for k in range(len(keeps)):
        for entry in range(start[k], start[k + 1]):
            holder[item_of[variable[entry]]] = k + 1
        for p in range(len(pairs)):
            held = (holder[pairs[p, 0]] == k + 1) + (holder[pairs[p, 1]] == k + 1)
            keeps[k] &= held != (1 if pairs[p, 2] else 2)
    return keeps
