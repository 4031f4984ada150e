"""The clusters priced so far, and a greedy choice of some that share no block.

Each cluster's improvement is its own, so clusters from different rounds can be combined.
"""

import numpy as np

from decomp.arrays import Array


class ClusterPool:
    """Clusters with their `blocks` and `improvements`. `owner` has each block's chosen cluster, or −1."""

    def __init__(self, n_blocks: int) -> None:
        self.owner = np.full(n_blocks, -1)
        self.blocks: list[Array] = []
        self.improvements: list[float] = []

    @property
    def chosen(self) -> Array:
        return np.unique(self.owner[self.owner >= 0])

    @property
    def improvement(self) -> float:
        return float(np.array(self.improvements)[self.chosen].sum())

    def add(self, blocks: Array, improvement: float) -> None:
        """Add a cluster. It is chosen at once if it improves more than those that it displaces."""
        self.blocks.append(blocks)
        self.improvements.append(improvement)
        rivals = [k for k in np.unique(self.owner[blocks]).tolist() if k >= 0]
        if improvement > sum(self.improvements[k] for k in rivals):
            for k in rivals:
                self.owner[self.blocks[k]] = -1
            self.owner[blocks] = len(self.blocks) - 1
