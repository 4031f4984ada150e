"""Rounds in search of the clusters that lower the bound most, at fixed multipliers.

Each round cuts the model anew, and prices the clusters in which the incumbent loses more than has been proved
there. The blocks of a hard cluster count for more in the next cut, so that it is split. Those of an easy one
count for less, so that it is merged. Between rounds, some work goes to the model as one cluster,
and most of it while that has the better bound.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from decomp.arrays import Array, groups, largest_first
from decomp.engine.clusters.model import ClusterBound, ClusterModel, PartialSolution
from decomp.engine.clusters.pool import ClusterPool
from decomp.engine.clusters.seams import choose_clusters
from decomp.engine.control.scheduler import Task
from decomp.engine.run import Run
from decomp.engine.structure.partition import renumber
from decomp.engine.structure.program import ROUNDING

PRECISION = 0.01  # of a unit of loss: a smaller improvement counts as none
# The first effort on a cluster is at most this much for each entry of the model, so that a small one is soon
# done with. Where clusters are few, each may get the second.
MOST_EFFORT, AMPLE_EFFORT = 1e-4, 2e-5
EASY = 0.25  # of the effort: while a round's clusters take less on average, they are far from their full size


def in_batches(
    clusters: list[Array], workers: int, most: float = math.inf, each: int = 12
) -> list[list[Array]]:
    """In order, with about `each` for a worker in a batch: with few, workers wait for the last."""
    count = int(min(max(1, round(len(clusters) / each / workers)), most))
    return [[clusters[k] for k in batch] for batch in np.array_split(np.arange(len(clusters)), count)]


class ClusterRounds:
    """Iterate over it for a step after each batch of clusters. Each step says whether it ends a round.

    Attributes:
        effort: The work that a cluster now gets.
        unsplit: The work on the model as one cluster, which one core does alone.
        count: The rounds so far.
        growing: Whether larger clusters may yet give what the latest round did not.
    """

    def __init__(self, model: ClusterModel, run: Run, batch: int = 12) -> None:
        self._batch = batch
        self.model, self.run, self.state, self.parameters = model, run, run.state, run.parameters.clustering
        self.effort, self.growing = min(self.parameters.effort, MOST_EFFORT * model.incidence.nnz), False
        self._sizes, self._rng = model.sizes() / self.parameters.size, np.random.default_rng(run.seed)
        self._pool, self._latest = ClusterPool(len(self._sizes)), np.arange(len(self._sizes))
        self._tried: dict[bytes, float] = {}  # the effort that a cluster had, or inf if it was finished
        self._solutions: dict[bytes, PartialSolution] = {}
        self._unsplit_bound, self.count = math.inf, 0
        self.unsplit, self._rounds = Task(share=self.parameters.unsplit_share), Task()

    @property
    def bound(self) -> float:
        """The Lagrangean bound with the chosen clusters."""
        return self.model.bound - self._pool.improvement + 100 * ROUNDING * abs(self.model.bound)

    @property
    def _unsplit_leads(self) -> bool:
        return self._unsplit_bound < self.bound - PRECISION * self.model.unit

    @property
    def labels(self) -> Array:
        """Each block's cluster: the chosen ones, and what they leave of the latest cut's."""
        owner = self._pool.owner
        if self._unsplit_leads:
            return np.zeros(len(owner), int)
        return renumber(np.where(owner >= 0, owner + len(owner), self._latest))

    def __iter__(self) -> Iterator[bool]:
        clock, parameters, entries = self.state.clock, self.parameters, self.model.incidence.nnz
        unsplit, finished = self.unsplit, False
        unsplit.credit = min(parameters.unsplit_effort, 7e-4 * entries)
        while not self.state.done and not finished:
            work = unsplit.owed(self._rounds.work)
            if min(work, clock.remaining) > 1e-6 * entries:  # with less it would not get started
                with unsplit.charging(clock), clock.statistics.timing("pricing"):
                    self._unsplit_bound, finished = self.model.solve_unsplit(work)
            if not finished:
                before = self._rounds.work
                yield from self._rounds.charged(self._round(), clock)
                if self._unsplit_leads:
                    unsplit.credit += parameters.leading_share * (self._rounds.work - before)
                self.effort *= parameters.effort_growth
            self.state.iteration = self.count = self.count + 1
            self.state.record(min(self.bound, max(self._unsplit_bound, self.state.objective)))
            yield True

    def until_stalled(self, steps: Iterator[bool], stalled: Callable[[], bool]) -> Iterator[None]:
        """Take these steps of its own, a round at a time, while the clusters grow or the bound falls."""
        for _ in filter(None, steps):
            yield
            if not self.growing and stalled():
                return

    def _round(self) -> Iterator[bool]:
        """Cut the model, price the promising clusters in parallel, and prove the bound of the best so far."""
        model, clock, parameters, sizes = self.model, self.state.clock, self.parameters, self._sizes.copy()
        labels = choose_clusters(
            model.incidence, model.row_weights, sizes, parameters.noise, self._rng, clock
        )
        if clock.expired:
            return
        self._latest, losses = labels, np.bincount(labels, self._unproved_losses()) / model.unit
        waiting, work = self._to_price(labels, losses), 0.0
        self._sizes[(losses > parameters.min_loss)[labels]] *= 1 - parameters.resizing
        for batch in in_batches(waiting, self.run.workers.count, each=self._batch):
            with clock.statistics.timing("pricing"):
                results = self.run.workers.map(self._price, batch)
            clock.statistics.totals["blocks_solved"] += len(list(filter(None, results)))
            for blocks, result in zip(batch, results, strict=True):
                work += self._add_result(blocks, result) if result else 0.0
            self.state.prove(self.bound)
            if self.state.done:
                return
            yield False
        # If no cluster was new, their sizes may have kept them from merging.
        cramped = (np.bincount(labels, sizes)[losses > parameters.min_loss] > 0.5).any()
        self.growing = MOST_EFFORT * model.incidence.nnz >= parameters.effort and bool(
            work < EASY * self.effort * len(waiting) if waiting else cramped
        )
        if waiting:
            with clock.statistics.timing("heuristics"):
                self._recombine(waiting)

    def _unproved_losses(self) -> Array:
        """What the incumbent loses in each block, less that block's part of its cluster's improvement."""
        loss, owner = self.model.losses(), self._pool.owner + 1
        improvements = np.append(0.0, self._pool.improvements)
        total = np.bincount(owner, loss, len(improvements))
        return loss * (1 - improvements / np.maximum(total, improvements + 1e-300))[owner]

    def _to_price(self, labels: Array, losses: Array) -> list[Array]:
        """The clusters with the largest losses first, but none that has had half the present effort already.

        Where they are few, the effort is raised so that the round may take a third of the time limit.
        """
        members, a_round = groups(labels, len(losses)), min(self.state.clock.limit, 120.0) / 3
        clusters = [members[k] for k in largest_first(losses, self.parameters.min_loss)]
        self.effort = max(
            self.effort, min(a_round / max(len(clusters), 1), AMPLE_EFFORT * self.model.incidence.nnz)
        )
        return [blocks for blocks in clusters if self._tried.get(blocks.tobytes(), 0.0) < self.effort / 2]

    def _price(self, blocks: Array) -> ClusterBound | None:
        return None if self.state.clock.expired else self.model.price(blocks, self.effort)

    def _add_result(self, blocks: Array, result: ClusterBound) -> float:
        """Pool a priced cluster, resize its blocks to aim at half the effort, and return its work."""
        if result.improvement > PRECISION * self.model.unit:
            self._pool.add(blocks, result.improvement)
        self._tried[blocks.tobytes()] = math.inf if result.finished else self.effort
        self._solutions[blocks.tobytes()], resizing = result.solution, self.parameters.resizing
        change = (2 * result.work / self.effort) ** 0.25 if result.finished else math.inf
        self._sizes[blocks] *= np.clip(change, 1 - resizing, 1 + resizing) / (1 - resizing)
        return result.work

    def _recombine(self, latest: list[Array]) -> None:
        """Recombine the solutions of these clusters and of the chosen ones, and forget the others."""
        keys = [blocks.tobytes() for blocks in [self._pool.blocks[k] for k in self._pool.chosen] + latest]
        self._solutions = {key: self._solutions[key] for key in keys if key in self._solutions}
        self.model.recombine(list(self._solutions.values()))
