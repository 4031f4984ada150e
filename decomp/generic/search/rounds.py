"""LagClus on a large model: clusters of its variables if it has no given blocks, and else of those."""

import math
from collections.abc import Iterator

import numpy as np

from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.scheduler import Task, finish
from decomp.engine.phases import Stall
from decomp.engine.structure.formulations import Clustering, Partition
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.clusters import ModelClusters, Relaxed, blocks_relaxed, variables_relaxed
from decomp.generic.search.primal import PrimalSearch
from decomp.generic.strategies import ModelHeuristics

STALL = Stall(0.01, work=1.0, steps=3)


class ClusteredRelaxations(ModelRelaxations):
    """Whoever gives the number of clusters gets those, and no rounds.

    Attributes:
        primal: The search for solutions beside the method, unless the rounds come first and have their own.
    """

    primal: Task | None = None

    def partition(self, clustering: Clustering | None) -> Partition:
        found, parameters = super().partition(clustering), self.run.parameters
        large = self.program.integer.sum() >= parameters.model.least_clusters * parameters.clustering.size
        if self.clusters or clustering != Clustering(tighten=True):
            return found
        if self.detection and large:
            return found._replace(rounds=self._of_variables())
        if self.model.has_pricers or self.checker.ill_conditioning or self.local_search:
            return found
        share, delay = parameters.model.search_share, parameters.model.search_delay * (not large)
        self.primal = Task("search", self._search(), share, delay, timer="heuristics")
        # Only short coupling rows tie blocks into clusters. Identical blocks have no place of their own.
        lengths = np.diff(self.layout.program.matrix.indptr)[self.layout.row_block < 0]
        tied = (lengths <= parameters.model.longest_tie).any() and self.blocks.identical_to is None
        return found._replace(later_rounds=self._of_blocks(self.primal)) if large and tied else found

    def _search(self) -> Iterator[object]:
        linear, search = self.linear, PrimalSearch(self)
        yield from linear.steps
        if linear.x is not None:
            search.follow(linear.x, linear.reduced_costs, rounding=not linear.aggregated)
        yield from search.task.steps

    def _of_variables(self) -> Iterator[None]:
        linear, search = self.linear, PrimalSearch(self)
        finish(linear.steps)
        if linear.x is None or linear.aggregated or self.checker.ill_conditioning or linear.bound == math.inf:
            return
        search.follow(linear.x, linear.reduced_costs)
        search.task.work_until(search.task.credit, self.state)
        if self.state.solution is not None:
            yield from self._rounds(variables_relaxed(self), search.task)

    def _of_blocks(self, search: Task) -> Iterator[None]:
        if self.state.solution is not None and (relaxed := blocks_relaxed(self)):
            yield from self._rounds(relaxed, search)

    def _rounds(self, relaxed: Relaxed, search: Task) -> Iterator[None]:
        """The search for solutions keeps up with them."""
        state, stalled = self.state, STALL.watch(self.state)
        rounds = ClusterRounds(ModelClusters(self, relaxed), self.run, self.run.workers.count)
        rounds.count = state.iteration
        for ended in rounds:
            search.work_until(search.share * (state.clock.work - search.work), state)
            if ended:
                yield
                if stalled():
                    return


class ClusteredHeuristics(ModelHeuristics):
    """Beside the clustered methods, a model has the search that `auto` would give it."""

    relaxations: ClusteredRelaxations

    def before_clusters(self, *, head_start: bool = True) -> None:
        self.search = self.relaxations.primal or self.search

    def after_bound(self) -> None:
        """If that search has begun, it gets as much work again as the run has had."""
        state = self.state
        if self.search is self.relaxations.primal and self.search.work and not state.done:
            state.enter("search")
            self.search.work_until(self.search.work + state.clock.work, state)
            if state.solution is not None:
                return
        super().after_bound()
