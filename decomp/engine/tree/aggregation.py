"""Aggregating identical subproblems, so that they are priced once and share one convexity row.

Identical blocks that also have the same bounds form a class, whose first block represents it. Branches on
pairs and on sums treat all its members alike. Where those run out, a branch tightens the bounds of some
members and so splits the class, which always ends in an integral solution.
"""

from dataclasses import replace

import numpy as np

from decomp.arrays import Array, groups, owners
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition


class Aggregation:
    """The classes of identical blocks under given bounds.

    Attributes:
        representative: The first block of each block's class.
        copies: For a representative the size of its class, and otherwise 0.
    """

    def __init__(self, decomposition: Decomposition, lower: Array, upper: Array) -> None:
        self.decomposition = decomposition
        self.representative = np.arange(decomposition.n_blocks)
        if decomposition.identical_to is not None:
            seen: dict[tuple[int, bytes, bytes], int] = {}
            for block, variables in enumerate(decomposition.variables):
                key = (
                    decomposition.identical_to[block],
                    lower[variables].tobytes(),
                    upper[variables].tobytes(),
                )
                self.representative[block] = seen.setdefault(key, block)
        self.copies = np.bincount(
            self.representative, decomposition.unrestricted.copies, decomposition.n_blocks
        )

    def members(self, block: int) -> Array:
        return np.flatnonzero(self.representative == self.representative[block])

    def spread(self, columns: Columns) -> Columns:
        """The distinct columns, each copied to every representative of a block like its own."""
        identical_to = self.decomposition.identical_to
        if identical_to is None:
            return columns
        if (self.representative == identical_to).all():
            return self.aggregated(columns)
        alike = self._moved(columns, identical_to[columns.block])
        alike = alike.take(np.array(list({alike.key(k): k for k in range(len(alike))}.values()), dtype=int))
        representatives = np.flatnonzero(self.copies)
        chosen, targets = np.nonzero(alike.block[:, None] == identical_to[representatives])
        return self._moved(alike.take(chosen), representatives[targets])

    def aggregated(self, columns: Columns) -> Columns:
        """Each column moved to the representative of its block."""
        representatives = self.representative[columns.block]
        return columns if (representatives == columns.block).all() else self._moved(columns, representatives)

    def _moved(self, columns: Columns, targets: Array) -> Columns:
        """Each column moved to another, identical block."""
        counterparts = self.decomposition.counterparts(columns.variable, targets[owners(columns.start)])
        return replace(columns, block=targets, variable=counterparts)

    def disaggregate(self, columns: Columns, weights: Array) -> Array:
        """A solution in the original variables: a class's members take one unit of weight each, in turn."""
        n_variables = self.decomposition.master.n_variables
        shared = (self.copies[columns.block] > 1) & ~columns.ray
        x = columns.combine(np.where(shared, 0.0, weights), n_variables)
        if not shared.any():
            return x
        for representative, own in enumerate(groups(np.where(shared, columns.block, -1), len(self.copies))):
            if len(own):
                members = self.members(representative)
                variables = self.decomposition.variables[representative]
                table, batch = np.zeros((len(own), len(variables))), columns.take(own)
                table[owners(batch.start), np.searchsorted(variables, batch.variable)] = batch.value
                order = np.lexsort(table.T[::-1])[::-1]  # alike columns side by side
                ends = np.concatenate([[0.0], np.cumsum(weights[own][order])])
                turns = np.arange(len(members))[:, None]
                shares = np.diff(np.clip(ends, turns, turns + 1))
                x[self.decomposition.counterparts(variables, members[:, None])] += shares @ table[order]
        return x
