"""Which rows a master's LP has, and in what units."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.restrictions import Restrictions


def needed_rows(decomposition: Decomposition, restrictions: Restrictions) -> tuple[Array, Array]:
    """Which coupling rows, and then convexity rows, the variables' bounds do not make redundant.

    Also returns the coupling rows that those bounds hold exactly at a side, whose duals make no difference.
    """
    rows = restrictions.rows
    least, most = _activity_range(
        restrictions.live, restrictions.lower, restrictions.upper, *rows.entries, len(rows)
    )
    needed = (least < rows.lower) | (most > rows.upper)
    needed[rows.subset_rows], least[rows.subset_rows] = True, -np.inf
    held = (
        (least == most)
        & ((rows.lower == least) | np.isinf(rows.lower))
        & ((rows.upper == most) | np.isinf(rows.upper))
    )
    alive = (
        np.bincount(decomposition.block_of[restrictions.live], minlength=decomposition.n_blocks)
        * restrictions.copies
        > 0
    )
    return np.concatenate([needed, alive & decomposition.has_columns]), held


class MasterRows:
    """The coupling `rows` and the `blocks` that a master's LP has, each scaled by a power of two."""

    def __init__(self, restrictions: Restrictions, kept: Array) -> None:
        coupling = restrictions.rows
        self.kept, self.added, self._place = kept, coupling.added, np.cumsum(kept) - 1
        self.has_row, self.has_block = np.split(kept, [len(coupling)])
        self.rows, self.blocks = np.flatnonzero(self.has_row), np.flatnonzero(self.has_block)
        scale = self.has_row * 2.0 ** -np.round(np.log2(coupling.size))
        self.scale = scale[self.rows]
        self._with_subsets = coupling.with_subsets
        self._by_variable = coupling.start, coupling.row, coupling.coefficient * scale[coupling.row]

    def suits(self, restrictions: Restrictions, kept: Array) -> bool:
        """Whether these rows will do for a node that needs the `kept` ones, with few to spare."""
        same_rows = restrictions.rows.added == self.added
        return same_rows and not (kept > self.kept).any() and kept.sum() >= 0.85 * self.kept.sum()

    def sides(self, restrictions: Restrictions, taken: Array) -> tuple[Array, Array]:
        """Of the LP's rows, once so much is `taken` of each coupling row."""
        copies, both = restrictions.copies[self.blocks], (restrictions.rows.lower, restrictions.rows.upper)
        lower, upper = (np.concatenate([(side - taken)[self.rows] * self.scale, copies]) for side in both)
        return lower, upper

    def entries(self, columns: Columns) -> tuple[Array, Array, Array]:
        entries = self._with_subsets(columns).times(*self._by_variable, len(self.has_row))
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
