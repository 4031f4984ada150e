"""Identical blocks, priced once.

Blocks of one family that also have the same bounds form a class. The first stands for them all, in
pricing and in the master. Branching tightens the bounds of some members and so splits the class,
which is Ryan and Foster's rule on set partitioning and a component bound in general.
"""

from dataclasses import replace

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.columns import Columns
from decomp.engine.decomposition import Decomposition
from decomp.engine.master import MasterSolution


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
        self.copies = np.bincount(self.leader, minlength=decomposition.n_blocks).astype(float)

    def members(self, block: int) -> Array:
        return np.flatnonzero(self.leader == self.leader[block])

    def twins(self, variable: int, blocks: Array) -> Array:
        """The variables that play this one's part in these blocks."""
        variables = self.decomposition.variables
        position = np.searchsorted(variables[self.decomposition.block_of[variable]], variable)
        return np.array([variables[block][position] for block in blocks], dtype=int)

    def moved(self, columns: Columns, source: int, target: int) -> Columns:
        variables = self.decomposition.variables
        twins = variables[target][np.searchsorted(variables[source], columns.variable)]
        return replace(columns, block=np.full(len(columns), target), variable=twins)

    def spread(self, columns: Columns, lower: Array, upper: Array) -> Columns:
        """The columns, copied to every leader of their family whose bounds they respect."""
        decomposition, family = self.decomposition, self.decomposition.family
        if family is None:
            return columns
        leaders = np.flatnonzero(self.copies)
        batches = []
        for source in np.unique(columns.block):
            batch = columns.take(np.flatnonzero(columns.block == source))
            batches += [
                self.moved(batch, source, target) for target in leaders[family[leaders] == family[source]]
            ]
        copied = Columns.join(batches)
        return copied.take(np.flatnonzero(copied.within(lower, upper, decomposition.block_of, len(family))))

    def share_out(self, columns: Columns, weights: Array) -> Array:
        """A solution in the original variables: a class's members take one unit of weight each, in turn."""
        n_variables = self.decomposition.master.n_variables
        shared = (self.copies[columns.block] > 1) & ~columns.ray
        x = columns.combine(np.where(shared, 0.0, weights), n_variables)
        if not shared.any():
            return x
        for leader, own in enumerate(groups(np.where(shared, columns.block, -1), len(self.copies))):
            if len(own):
                variables = [self.decomposition.variables[member] for member in self.members(leader)]
                table = np.zeros((len(own), len(variables[0])))
                for row, k in enumerate(own):
                    variable, value = columns.entries(k)
                    table[row, np.searchsorted(variables[0], variable)] = value
                order = np.lexsort(table.T[::-1])[::-1]  # alike columns side by side
                ends = np.concatenate([[0.0], np.cumsum(weights[own][order])])
                for turn, targets in enumerate(variables):
                    x[targets] += np.diff(np.clip(ends, turn, turn + 1)) @ table[order]
        return x

    def solution(self, solution: MasterSolution) -> Array:
        return self.share_out(solution.columns, solution.weights)
