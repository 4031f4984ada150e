"""The PMCLAP as a model whose blocks, the sites, the engine can cluster."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.covering.clusters.cluster import Cluster
from decomp.covering.clusters.prices import ClusterPrices
from decomp.covering.clusters.widening import ClusterSettings
from decomp.engine.clusters.model import ClusterBound, PartialSolution
from decomp.engine.clusters.rounds import PRECISION
from decomp.engine.run import Run


class Plans(Protocol):
    """Where the clusters' solutions go."""

    def repair(self, sites: Array, pairs: Array) -> None:
        """Make a plan of any sites and pairs, best first."""

    def round_off(self, solution: Array) -> None:
        """Make a plan of a vector with y a site and then x a pair, in which points may be split."""

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        """Make a plan of the best among these centres and the incumbent's."""


class SiteClusters:
    """A `ClusterModel` at the site-level multipliers. A partial solution's values are its pairs."""

    def __init__(self, prices: ClusterPrices, run: Run, plans: Plans) -> None:
        self.prices, self.run, self.state, self.plans = prices, run, run.state, plans
        self.bound, self.unit = prices.site_bound + prices.limits_term, prices.unit
        packed, self.row_weights, self._offered = prices.packed, prices.profit, -math.inf
        shape = len(packed.capacity), len(packed.weight)
        self.incidence = csr_array((np.ones(len(packed.site)), packed.point, packed.start), shape)
        self.settings = ClusterSettings(
            self.unit, PRECISION * self.unit, run.parameters.clustering, seed=run.seed
        )

    def sizes(self) -> Array:
        """A site's pairs, each counting e^(−loss / 3 units). With room to spare it counts for far less."""
        packed, likely = self.prices.packed, np.exp(-self.prices.least_losses / (3.0 * self.unit))
        pairs, load = (
            np.bincount(packed.site, each, len(packed.capacity))
            for each in (likely, likely * packed.weight[packed.point])
        )
        roomy = np.minimum(0.1 * pairs, np.exp(-self.prices.site_loss / (3.0 * self.unit)))
        return np.where(load > packed.capacity, pairs, roomy)

    def losses(self) -> Array:
        return self.prices.losses(self.state.solution)

    def active(self) -> Array:
        return self.state.solution.sites

    def price(self, blocks: Array, work: float) -> ClusterBound:
        cluster = Cluster(self.prices, blocks, self.settings, self.run)
        prices, price = self.prices, self.prices.price_at(blocks)
        result = cluster.price(price, work, self.state.clock)
        y, x = np.split(result.solutions[0], [len(blocks)])
        solution = PartialSolution(blocks[y > 0], cluster.part.pairs[x == 1])
        own = (prices.worth + prices.site_loss)[blocks] - price
        separately = own.sum() + prices.multipliers[cluster.part.points] @ cluster.inner
        return ClusterBound(separately - result.bound, result.finished, result.work, solution)

    @cached_property
    def _unsplit(self) -> Cluster:
        precision = (self.state.objective_limit - self.state.objective) or self.settings.precision * 1e-6
        settings = self.settings._replace(precision=precision, integral=True, most=self.prices.packed.p)
        return Cluster(self.prices, np.arange(len(self.prices.worth)), settings, self.run)

    def solve_unsplit(self, work: float) -> tuple[float, bool]:
        state = self.state
        while True:
            result = self._unsplit.price(0.0, work, state.clock)
            served, work = self.prices._replace(price=0.0).value(result.solutions[0]), work - result.work
            if served > state.objective and served != self._offered:
                self._offered = served
                self.plans.round_off(result.solutions[0])
            state.prove_for_better(result.bound)
            if result.finished or state.done or not result.paused:
                return result.bound, result.finished or state.done

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        self.plans.recombine(parts)
