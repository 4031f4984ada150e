"""A cluster as one block of the map, and the decomposition into such blocks.

It keeps its own share of a relaxed `once` row: a point on a seam is still served at most once within it.
"""

from dataclasses import replace

import numpy as np

from decomp.arrays import Array, groups
from decomp.covering.clusters.piece import Market, Piece, Price
from decomp.covering.clusters.pricing import ClusterSolver, Outcome, Terms
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.blocks import BlockPricer, BlockResult
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition


class Cluster:
    """Some sites of the whole `market`. As a block it gets `effort` nominal seconds a round."""

    slow = True

    def __init__(self, market: Market, sites: Array, terms: Terms, run: Run, effort: float = 0.0) -> None:
        self.market, self.record, self.effort = market, run.record, effort
        self.piece = piece = Piece.of(market.packed, sites)
        start = market.packed.point_start
        self.inner = np.diff(piece.packed.point_start) == start[piece.points + 1] - start[piece.points]
        rent = market.rent[piece.points] * self.inner
        self._solver = run.workers.keep(ClusterSolver(piece.packed, rent, terms))
        self._last: list[Array] = []

    def price(self, price: Price, work: float, clock: Clock) -> Outcome:
        """At the market's own multipliers."""
        points = self.piece.points
        profit = self.market.profit[points] - self.market.rent[points] * ~self.inner
        return self._solve(profit, price, work, clock)

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        """For the whole problem only: no tree is planted on such clusters."""
        packed, profit = self.piece.packed, np.zeros(len(self.inner))
        opening, profit[packed.point] = np.split(objective, [len(self.piece.sites)])
        price = -opening if packed.limits.budgeted else -float(opening[0])
        outcome = self._solve(profit, price, self.effort, clock)
        return BlockResult([outcome.solution], outcome.bound)

    def _solve(self, profit: Array, price: Price, work: float, clock: Clock) -> Outcome:
        known = [*self._last, self.piece.vector(self.record.solution)]
        outcome = self._solver.solve(profit, price, known, work, clock)
        self._last = [outcome.solution]
        return outcome


def tight_decomposition(
    finest: Decomposition, market: Market, labels: Array, terms: Terms, effort: float, run: Run
) -> tuple[Decomposition, Array]:
    """In the variables of the decomposition by site, with the rows of it that span clusters."""
    packed, count = market.packed, int(labels.max()) + 1
    clusters = [Cluster(market, sites, terms, run, effort) for sites in groups(labels, count)]
    seams = np.unique(np.concatenate([each.piece.points[~each.inner] for each in clusters]))
    rows = np.append(seams, np.arange(len(packed.weight), finest.master.n_rows))
    # A further centre never serves fewer people, so `count` may be read as "at most p".
    master = replace(finest.master.with_rows(rows), row_lower=np.full(len(rows), -np.inf))
    block_of = labels[finest.block_of]
    decomposition = Decomposition(
        master=master,
        block_of=block_of,
        n_blocks=count,
        pricer=BlockPricer(master, block_of, clusters, run.workers),
        price_scale=finest.price_scale[rows],
        first_columns=Columns.empty(np.setdiff1d(labels, labels[packed.existing])),
    )
    return decomposition, rows
