"""Better solutions from clusters: each is solved again while the rest of the incumbent stands.

This is large neighbourhood search in the manner of POPMUSIC (Taillard and Voss, 2002). Many clusters are
solved at once, and what they propose is recombined with the incumbent.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from decomp.arrays import Array, groups, largest_first
from decomp.engine.clusters.model import ClusterModel, PartialSolution
from decomp.engine.clusters.rounds import in_batches
from decomp.engine.clusters.seams import choose_clusters
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers
from decomp.engine.run import Run

# Given a cluster's blocks and the round's number, it proposes a solution for them, and charges the clock.
ClusterHeuristic = Callable[[Array, int, np.random.Generator, Clock], PartialSolution | None]


class Reoptimisation:
    """Several heuristics may take turns on one of these, and so recombine with each other's proposals."""

    def __init__(self, model: ClusterModel, run: Run, workers: Workers) -> None:
        self.model, self.clock, self.workers = model, run.state.clock, workers
        self._noise, self._rng = run.parameters.clustering.noise, np.random.default_rng(run.seed)
        self._proposals = deque[PartialSolution]()

    def rounds(self, heuristic: ClusterHeuristic, sizes: Sequence[int], randomised: bool) -> Iterator[None]:
        """Cut the model, and solve the clusters in which the incumbent loses most, in endless rounds.

        A cluster holds so many of the incumbent's blocks, by each of the `sizes` in turn. Workers that would
        be idle repeat the clusters of a heuristic that is `randomised`.
        """
        model, n_blocks = self.model, self.model.incidence.shape[0]
        for turn in count():
            active, size, labels = model.active(), sizes[turn % len(sizes)], np.zeros(n_blocks, int)
            if size < len(active):
                share = np.bincount(active, minlength=n_blocks) / size
                labels = choose_clusters(
                    model.incidence, model.row_weights, share, self._noise, self._rng, self.clock
                )
            losses = np.bincount(labels, model.losses()) / model.unit
            members = groups(labels, len(losses))
            worst = largest_first(losses, 0.5).tolist() or [losses.argmax()]
            for batch in in_batches([members[k] for k in worst], self.workers.count, most=4):
                self.solve(heuristic, batch, turn, randomised)
                yield

    def solve(self, heuristic: ClusterHeuristic, clusters: list[Array], turn: int, randomised: bool) -> None:
        """Solve these clusters in parallel, and recombine the latest proposals: about three a block."""
        clusters = clusters * max(1, randomised * self.workers.count // len(clusters))

        def propose(task: tuple[Array, np.random.Generator]) -> PartialSolution | None:
            clock = self.clock.branch()
            proposal = None if clock.expired else heuristic(task[0], turn, task[1], clock)
            self.clock.add(clock)
            return proposal

        tasks = list(zip(clusters, self._rng.spawn(len(clusters)), strict=True))
        self._proposals.extend(filter(None, self.workers.map(propose, tasks)))
        self.model.recombine(self._proposals)
        while sum(len(each.blocks) for each in self._proposals) > 3 * len(self.model.active()):
            self._proposals.popleft()
