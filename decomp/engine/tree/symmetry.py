"""Identical blocks, priced once.

Blocks of one family that also have the same bounds form a class. The first stands for them all, in
pricing and in the master. Branches on pairs and on sums treat all members alike. Where those run out,
a branch tightens the bounds of some members and so splits the class, which always ends in a whole solution.
"""

from dataclasses import replace

import numpy as np

from decomp.arrays import Array, groups, owners
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition


class Classes:
    """The classes under given bounds. `copies[b]` is the size of the class that b leads, else 0."""

    def __init__(self, decomposition: Decomposition, lower: Array, upper: Array) -> None:
        self.decomposition = decomposition
        self.leader = np.arange(decomposition.n_blocks)
        if decomposition.family is not None:
            seen: dict[tuple[int, bytes, bytes], int] = {}
            for block, variables in enumerate(decomposition.variables):
                key = decomposition.family[block], lower[variables].tobytes(), upper[variables].tobytes()
                self.leader[block] = seen.setdefault(key, block)
        self.copies = np.bincount(self.leader, decomposition.whole.copies, decomposition.n_blocks)

    def members(self, block: int) -> Array:
        return np.flatnonzero(self.leader == self.leader[block])

    def spread(self, columns: Columns) -> Columns:
        """The different columns, copied to every leader of their family."""
        family = self.decomposition.family
        if family is None:
            return columns
        if (self.leader == family).all():
            return self.led(columns)
        alike = self._moved(columns, family[columns.block])
        alike = alike.take(np.array(list({alike.key(k): k for k in range(len(alike))}.values()), dtype=int))
        leaders = np.flatnonzero(self.copies)
        chosen, targets = np.nonzero(alike.block[:, None] == family[leaders])
        return self._moved(alike.take(chosen), leaders[targets])

    def led(self, columns: Columns) -> Columns:
        """Each column in the block that leads its class."""
        leaders = self.leader[columns.block]
        return columns if (leaders == columns.block).all() else self._moved(columns, leaders)

    def _moved(self, columns: Columns, targets: Array) -> Columns:
        """Each column in another block of its family."""
        twins = self.decomposition.twins(columns.variable, targets[owners(columns.start)])
        return replace(columns, block=targets, variable=twins)

    def share_out(self, columns: Columns, weights: Array) -> Array:
        """A solution in the original variables: a class's members take one unit of weight each, in turn."""
        n_variables = self.decomposition.master.n_variables
        shared = (self.copies[columns.block] > 1) & ~columns.ray
        x = columns.combine(np.where(shared, 0.0, weights), n_variables)
        if not shared.any():
            return x
        for leader, own in enumerate(groups(np.where(shared, columns.block, -1), len(self.copies))):
            if len(own):
                members, variables = self.members(leader), self.decomposition.variables[leader]
                table, batch = np.zeros((len(own), len(variables))), columns.take(own)
                table[owners(batch.start), np.searchsorted(variables, batch.variable)] = batch.value
                order = np.lexsort(table.T[::-1])[::-1]  # alike columns side by side
                ends = np.concatenate([[0.0], np.cumsum(weights[own][order])])
                turns = np.arange(len(members))[:, None]
                shares = np.diff(np.clip(ends, turns, turns + 1))
                x[self.decomposition.twins(variables, members[:, None])] += shares @ table[order]
        return x
