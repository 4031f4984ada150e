"""LagClus and column generation on a large model without given blocks: clusters of variables come first."""

import math
from collections.abc import Iterator

from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.scheduler import finish
from decomp.engine.phases import Stall
from decomp.engine.structure.formulations import Clustering, Partition
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.clusters import VariableClusters
from decomp.generic.search.primal import PrimalSearch

STALL = Stall(0.01, work=1.0, steps=3)


class ClusteredRelaxations(ModelRelaxations):
    """Whoever gives the blocks or their number gets those, and no rounds."""

    def partition(self, clustering: Clustering | None) -> Partition:
        found, parameters = super().partition(clustering), self.run.parameters
        large = self.program.integer.sum() >= parameters.model.least_clusters * parameters.clustering.size
        chosen_here = self.detection and not self.clusters and clustering == Clustering(tighten=True)
        return found._replace(rounds=self._rounds()) if large and chosen_here else found

    def _rounds(self) -> Iterator[None]:
        """The search for solutions keeps up with them."""
        state, linear, search = self.state, self.linear, PrimalSearch(self)
        finish(linear.steps)
        if linear.x is None or linear.aggregated or self.checker.ill_conditioning or linear.bound == math.inf:
            return
        search.follow(linear.x, linear.reduced_costs)
        search.task.work_until(search.task.credit, state)
        if state.solution is None:
            return
        rounds, stalled = (
            ClusterRounds(VariableClusters(self), self.run, self.run.workers.count),
            STALL.watch(state),
        )
        for ended in rounds:
            search.task.work_until(search.task.share * (state.clock.work - search.task.work), state)
            if ended:
                yield
                if stalled():
                    return
