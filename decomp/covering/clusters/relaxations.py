"""The problem's relaxations, with clusters that are chosen for the bound among them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from decomp.covering.bounds.clusters import FasterSolver, summary_of
from decomp.covering.bounds.relaxations import CoveringRelaxations
from decomp.covering.clusters.cluster import tight_decomposition
from decomp.covering.clusters.given import GivenCluster
from decomp.covering.clusters.model import Plans, SiteClusters
from decomp.covering.clusters.prices import USUAL_GAP, ClusterPrices
from decomp.covering.clusters.widening import ClusterSettings
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed
from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.phases import Stall
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Clustering, Partition, Reformulation
from decomp.kind import ProblemOptions

STALL = Stall(fraction=0.005, work=0.5, steps=3)  # in rounds
GIVEN_PRECISION = 1e-5  # of a unit of loss: on given clusters, researchers compare the last digits


class TightRelaxations(CoveringRelaxations):
    """Adds the tight clusters. They rest on the run's multipliers as they are when first asked for."""

    def __init__(
        self, instance: Instance, packed: Packed, run: Run, options: ProblemOptions, plans: Plans
    ) -> None:
        super().__init__(instance, packed, run, options, plans.repair)
        self._plans, self._up_to_date = plans, True

    @cached_property
    def clusters(self) -> SiteClusters:
        multipliers = self.run.multipliers_for(self.finest())[: len(self.demand)]
        prices = ClusterPrices.of_instance(self.packed, self.demand, multipliers, self.state.clock)
        return SiteClusters(prices, self.run, self._plans)

    @cached_property
    def rounds(self) -> ClusterRounds:
        return ClusterRounds(self.clusters, self.run)

    def partition(self, clustering: Clustering | None) -> Partition:
        """Whoever says how the map is to be cut gets the paper's relaxation on that cut."""
        if clustering != Clustering(tighten=True) or self.options.says_how_to_cut:
            return super().partition(clustering)
        return Partition(super().partition(None).summary, self._tight_reformulation, self._until_stalled())

    def _faster_solver(self) -> FasterSolver | None:
        packed, run, parameters = self.packed, self.run, self.run.parameters.clustering
        unit = USUAL_GAP * max(self.state.trivial_bound, 1e-300) / packed.centres
        settings = ClusterSettings(unit, GIVEN_PRECISION * unit, parameters, integral=True, seed=run.seed)
        return partial(GivenCluster, packed, settings, run) if parameters.tree_nodes else None

    def round_steps(self) -> Iterator[bool]:
        """The steps of the rounds, for as long as they last. Each says whether it ends a round."""
        for ended in self.rounds:
            self._up_to_date = False
            if ended or self.labels is None:
                self.update_labels()
            yield ended

    def update_labels(self) -> None:
        """Bring `labels` and the run's partition up to date, which on a huge map takes as long as a batch."""
        if not self._up_to_date:
            self.labels, self._up_to_date = self.rounds.labels, True
            self.run.partition = summary_of(self.instance, self.graph, self.labels)

    def _until_stalled(self) -> Iterator[None]:
        yield from self.rounds.until_stalled(self.round_steps(), STALL.watch(self.state))

    def _tight_reformulation(self) -> Reformulation:
        finest, rounds, prices = self.finest(), self.rounds, self.clusters.prices
        self.run.keep_multipliers(finest, np.append(prices.multipliers, prices.limit_multipliers))
        decomposition, rows = tight_decomposition(
            finest.decomposition, prices, rounds.labels, self.clusters.settings, rounds.effort, self.run
        )
        return replace(finest, decomposition=decomposition, names=[finest.names[row] for row in rows])
