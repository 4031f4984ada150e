"""The clusters priced so far, and the best of them that share no site.

At fixed multipliers a cluster lowers the site-level bound by a *gain* of its own, whatever becomes of
the other sites. So clusters from different cuts can be combined, and their gains add up.
"""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, starts
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program

NODES = 20  # the relaxation is nearly always whole


class Packing:
    """`owner` has each site's chosen cluster, or −1."""

    def __init__(self, n_sites: int) -> None:
        self.owner = np.full(n_sites, -1)
        self.sites: list[Array] = []
        self.gains: list[float] = []

    @property
    def chosen(self) -> Array:
        return np.unique(self.owner[self.owner >= 0])

    @property
    def gain(self) -> float:
        return float(np.array(self.gains)[self.chosen].sum())

    def add(self, sites: Array, gain: float) -> None:
        """It is chosen at once if it gains more than those that it displaces."""
        self.sites.append(sites)
        self.gains.append(gain)
        rivals = [k for k in np.unique(self.owner[sites]).tolist() if k >= 0]
        if gain > sum(self.gains[k] for k in rivals):
            for k in rivals:
                self.owner[self.sites[k]] = -1
            self.owner[sites] = len(self.sites) - 1

    def improve(self, clock: Clock) -> None:
        """Choose again among all, as a set packing problem."""
        count = len(self.gains)
        if count == len(self.chosen):
            return
        site, start = np.concatenate(self.sites), starts([len(each) for each in self.sites])
        holds = csr_array((np.ones(len(site)), site, start), shape=(count, len(self.owner))).T.tocsr()
        # Sites in the same clusters need only one row; a sum of random marks tells them apart.
        _, rows = np.unique(holds @ np.random.default_rng(0).random(count), return_index=True)
        program = Program(
            objective=np.array(self.gains),
            matrix=csr_array(holds[rows]),
            row_lower=np.full(len(rows), -np.inf),
            row_upper=np.ones(len(rows)),
            lower=np.zeros(count),
            upper=np.ones(count),
            integer=np.ones(count, bool),
        )
        model = ScipModel(program, clock)
        model.favour_speed()
        for x in model.solve(clock, nodes=NODES, above=self.gain * (1 + 1e-9)).solutions:
            if program.value(x) > self.gain and (holds @ x).max() <= 1:
                self.owner[:] = -1
                for k in np.flatnonzero(x).tolist():
                    self.owner[self.sites[k]] = k
