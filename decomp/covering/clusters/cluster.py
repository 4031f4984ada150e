"""A cluster as one block of the map, and the decomposition into such blocks.

It keeps its own share of a relaxed `once` row: a point on a seam is still served at most once within it.
"""

from dataclasses import replace

import numpy as np

from decomp.arrays import Array, groups
from decomp.covering.clusters.prices import ClusterPrices, Price, SubInstance
from decomp.covering.clusters.pricing import ClusterSolver
from decomp.covering.clusters.widening import ClusterResult, ClusterSettings
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.blocks import BlockPricer, BlockResult, PausingSolver
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition


class Cluster(PausingSolver):
    """Some sites of the full instance, whose `prices` are given.

    As a block it gets at least `effort` work in a round.
    """

    def __init__(
        self, prices: ClusterPrices, sites: Array, settings: ClusterSettings, run: Run, effort: float = 0.0
    ) -> None:
        self.prices, self.state, self.least_effort = prices, run.state, effort
        self.part = part = SubInstance.of(prices.packed, sites)
        start = prices.packed.point_start
        self.inner = np.diff(part.packed.point_start) == start[part.points + 1] - start[part.points]
        multipliers = prices.multipliers[part.points] * self.inner
        self._solver = run.workers.place(ClusterSolver(part.packed, multipliers, settings))
        self._last: list[Array] = []

    def price(self, price: Price, work: float, clock: Clock) -> ClusterResult:
        """Price it at the site-level multipliers, with this price on each site."""
        points = self.part.points
        profit = self.prices.profit[points] - self.prices.multipliers[points] * ~self.inner
        return self._solve(profit, price, work, clock)

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        """Price it as a block, at the root only: tight clusters take no branching."""
        packed, profit = self.part.packed, np.zeros(len(self.inner))
        opening, profit[packed.point] = np.split(objective, [len(self.part.sites)])
        price = -opening if packed.limits.budgeted else -float(opening[0])
        outcome = self._solve(profit, price, self.effort, clock)
        return BlockResult(outcome.solutions, outcome.bound)

    def _solve(self, profit: Array, price: Price, work: float, clock: Clock) -> ClusterResult:
        known = [*self._last, self.part.vector(self.state.solution)]
        outcome = self._solver.solve(profit, price, known, work, clock)
        self._last = outcome.solutions[:1]
        return outcome


def tight_decomposition(
    finest: Decomposition,
    prices: ClusterPrices,
    labels: Array,
    settings: ClusterSettings,
    effort: float,
    run: Run,
) -> tuple[Decomposition, Array]:
    """The decomposition into these clusters, in the variables of the `finest`; and which rows it keeps."""
    packed, count = prices.packed, int(labels.max()) + 1
    clusters = [Cluster(prices, sites, settings, run, effort) for sites in groups(labels, count)]
    seams = np.unique(np.concatenate([each.part.points[~each.inner] for each in clusters]))
    rows = np.append(seams, np.arange(len(packed.weight), finest.master.n_rows))
    # A further centre never serves fewer people, so `count` may be read as "at most p".
    master = replace(finest.master.with_rows(rows), row_lower=np.full(len(rows), -np.inf))
    block_of = labels[finest.block_of]
    decomposition = Decomposition(
        master=master,
        block_of=block_of,
        n_blocks=count,
        pricer=BlockPricer(
            master, block_of, clusters, run.workers, round_share=settings.parameters.round_share
        ),
        price_scale=finest.price_scale[rows],
        dear_rounds=True,
        first_columns=Columns.empty(np.setdiff1d(labels, labels[packed.existing])),
    )
    return decomposition, rows
