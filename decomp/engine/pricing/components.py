"""Blocks that fall apart. Each is priced as one, but the master gets a convexity row for each component.

The bound is the same. The master can then combine one component's solution with another's from a different
round, and so needs far fewer rounds.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, gather, owners, starts
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition, Priced, Pricer
from decomp.engine.structure.partition import row_variable_graph
from decomp.engine.structure.restrictions import Restrictions


def by_components(decomposition: Decomposition, inner_rows: csr_array) -> Decomposition:
    """The same with a block for each component of the blocks' own rows. No two blocks may be identical."""
    from scipy.sparse.csgraph import connected_components

    block_of = decomposition.block_of
    labels = connected_components(row_variable_graph(inner_rows))[1][inner_rows.shape[0] :]
    _, one, component_of = np.unique(
        block_of * len(block_of) + labels, return_index=True, return_inverse=True
    )
    first = starts(np.bincount(block_of[one], minlength=decomposition.n_blocks))
    pricer, given = ComponentPricer(decomposition, component_of, first), decomposition.first_columns
    return replace(
        decomposition,
        block_of=component_of,
        n_blocks=len(one),
        pricer=pricer,
        first_columns=given and pricer.split(given),
    )


class ComponentPricer(Pricer):
    """Prices the `whole` blocks, and splits their columns. Block b has the components from `first[b]` on."""

    def __init__(self, whole: Decomposition, component_of: Array, first: Array) -> None:
        self._whole, self._component_of, self._first = whole, component_of, first

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        restrictions = replace(restrictions, copies=self._whole.unrestricted.copies)
        priced = self._whole.pricer.price(multipliers, restrictions, clock, exact=exact, costs=costs)
        weights = np.repeat(priced.weights, np.diff(self._first)[priced.columns.block])
        return replace(priced, columns=self.split(priced.columns), weights=weights)

    def split(self, columns: Columns) -> Columns:
        """A column for each component of each of these."""
        component, start = gather(self._first, columns.block)
        shift = start[:-1] - self._first[columns.block]
        piece = self._component_of[columns.variable] + shift[owners(columns.start)]
        order, ends = np.argsort(piece, kind="stable"), starts(np.bincount(piece, minlength=len(component)))
        ray = columns.ray[owners(start)]
        return Columns(component, ray, ends, columns.variable[order], columns.value[order])
