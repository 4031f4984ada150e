"""The clusters priced so far, and the best of them that share no block.

Each cluster's improvement is its own, so clusters from different rounds can be combined.
"""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, starts
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program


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

    def choose_best(self, clock: Clock) -> None:
        """Choose again among all, as a set packing problem. Its relaxation is nearly always integral."""
        count = len(self.improvements)
        if count == len(self.chosen):
            return
        block, start = np.concatenate(self.blocks), starts([len(each) for each in self.blocks])
        holds = csr_array((np.ones(len(block)), block, start), shape=(count, len(self.owner))).T.tocsr()
        # Blocks in the same clusters need only one row; a sum of random marks tells them apart.
        _, rows = np.unique(holds @ np.random.default_rng(0).random(count), return_index=True)
        program = Program(
            objective=np.array(self.improvements),
            matrix=csr_array(holds[rows]),
            row_lower=np.full(len(rows), -np.inf),
            row_upper=np.ones(len(rows)),
            lower=np.zeros(count),
            upper=np.ones(count),
            integer=np.ones(count, bool),
        )
        model = ScipModel(program, clock)
        model.favour_speed()
        for x in model.solve(clock, nodes=20, above=self.improvement * (1 + 1e-9)).solutions:
            if program.value(x) > self.improvement and (holds @ x).max() <= 1:
                self.owner[:] = -1
                for k in np.flatnonzero(x).tolist():
                    self.owner[self.blocks[k]] = k
