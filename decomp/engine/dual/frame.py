"""Which rows a master's LP has, and in what units."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.scope import Scope

SHRUNK = 0.85  # of the rows: an LP that needs no more than this is worth building again


def needed_rows(decomposition: Decomposition, scope: Scope) -> tuple[Array, Array]:
    """The coupling rows, and then the convexity rows, that the scope's bounds do not keep by themselves.

    Also the coupling rows that they hold exactly at a side, whose multipliers make no difference.
    """
    rows = scope.rows
    least, most = _activity_range(scope.live, scope.lower, scope.upper, *rows.entries, len(rows))
    needed = (least < rows.lower) | (most > rows.upper)
    held = (
        (least == most)
        & ((rows.lower == least) | np.isinf(rows.lower))
        & ((rows.upper == most) | np.isinf(rows.upper))
    )
    alive = (
        np.bincount(decomposition.block_of[scope.live], minlength=decomposition.n_blocks) * scope.copies > 0
    )
    return np.concatenate([needed, alive]), held


class Frame:
    """The LP has the `rows` and the `blocks` that are `kept`. Each row is scaled by a power of two."""

    def __init__(self, scope: Scope, kept: Array) -> None:
        coupling = scope.rows
        self.kept, self.added, self._place = kept, coupling.added, np.cumsum(kept) - 1
        self.has_row, self.has_block = np.split(kept, [len(coupling)])
        self.rows, self.blocks = np.flatnonzero(self.has_row), np.flatnonzero(self.has_block)
        scale = self.has_row * 2.0 ** -np.round(np.log2(coupling.size))
        self.scale = scale[self.rows]
        self._by_variable = coupling.start, coupling.row, coupling.coefficient * scale[coupling.row]

    def suits(self, scope: Scope, kept: Array) -> bool:
        same_rows = scope.rows.added == self.added
        return same_rows and not (kept > self.kept).any() and kept.sum() >= SHRUNK * self.kept.sum()

    def sides(self, scope: Scope) -> tuple[Array, Array]:
        copies, both = scope.copies[self.blocks], (scope.rows.lower, scope.rows.upper)
        lower, upper = (np.concatenate([side[self.rows] * self.scale, copies]) for side in both)
        return lower, upper

    def entries(self, columns: Columns) -> tuple[Array, Array, Array]:
        entries = columns.times(*self._by_variable, len(self.has_row))
        return entries.start, self._place[entries.variable], entries.value

    def spread(self, values: Array) -> tuple[Array, Array]:
        """From the LP's rows to a value a coupling row and a value a block, 0 for those left out."""
        every = np.zeros(len(self.kept), values.dtype)
        every[self.kept] = values
        return every[: len(self.has_row)], every[len(self.has_row) :]


@kernel
def _activity_range(
    variables: Array, lower: Array, upper: Array, start: Array, row: Array, coefficient: Array, n_rows: int
) -> tuple[Array, Array]:
    least, most = np.zeros(n_rows), np.zeros(n_rows)
    for v in variables:
        for entry in range(start[v], start[v + 1]):
            one, other = coefficient[entry] * lower[v], coefficient[entry] * upper[v]
            if coefficient[entry] != 0:
                least[row[entry]] += min(one, other)
                most[row[entry]] += max(one, other)
    return least, most
