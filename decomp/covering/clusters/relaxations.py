"""The problem's relaxations, with clusters that are chosen for the bound among them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from decomp.covering.bounds.clusters import cut_of
from decomp.covering.bounds.relaxations import CoveringRelaxations
from decomp.covering.clusters.cluster import tight_decomposition
from decomp.covering.clusters.piece import Market
from decomp.covering.clusters.rounds import Plans, Rounds
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed
from decomp.engine.phases import Stall
from decomp.engine.run import Run
from decomp.engine.structure.views import Clustering, Partition, View

STALL = Stall(gain=0.005, work=0.5, steps=3)  # in rounds


class TightRelaxations(CoveringRelaxations):
    def __init__(self, instance: Instance, packed: Packed, run: Run, plans: Plans) -> None:
        super().__init__(instance, packed, run, plans.repair)
        self._plans, self._noted = plans, True

    @cached_property
    def rounds(self) -> Rounds:
        """At the run's multipliers, as they are when this is first asked for."""
        rent = self.run.start(self.finest())[: len(self.demand)]
        market = Market.of_whole(self.packed, self.demand, rent, self.record.clock)
        return Rounds(market, self.run, self._plans)

    def begun_rounds(self) -> Rounds | None:
        return self.rounds if "rounds" in vars(self) else None

    def partition(self, clustering: Clustering | None) -> Partition:
        """Whoever says how the map is to be cut gets the paper's relaxation on that cut."""
        settings = self.run.settings
        if clustering != Clustering(tighten=True) or settings.clusters or settings.partition is not None:
            return super().partition(clustering)
        return Partition(super().partition(None).cut, self._tight_view, self._until_stalled())

    def cuts(self) -> Iterator[bool]:
        """A strategy: the rounds' steps, for as long as they last. Each says whether it ends a round."""
        for ended in self.rounds:
            self._noted = False
            if ended or self.labels is None:
                self.note_clusters()
            yield ended

    def note_clusters(self) -> None:
        """Bring `labels` and the run's cut up to date, which on a huge map takes as long as a batch."""
        if not self._noted:
            self.labels, self._noted = self.rounds.labels, True
            self.run.cut = cut_of(self.instance, self.graph, self.labels)

    def _until_stalled(self) -> Iterator[None]:
        stalled = STALL.watch(self.record)
        for _ in filter(None, self.cuts()):
            yield
            if not self.rounds.growing and stalled():
                return

    def _tight_view(self) -> View:
        finest, rounds, run = self.finest(), self.rounds, self.run
        market = rounds.market
        run.remember(finest, np.append(market.rent, market.tolls))
        decomposition, rows = tight_decomposition(
            finest.decomposition, market, rounds.labels, rounds.terms, rounds.effort, run
        )
        names = [finest.names[row] for row in rows]
        return View(decomposition=decomposition, names=names, offer=finest.offer, incumbent=finest.incumbent)
