"""Bidirectional search at one set of costs: for the best paths, and for all within the gap."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.columns.paths.joining import best_joins, first_uses, joined_paths
from decomp.columns.paths.labelling import Labelling
from decomp.columns.paths.labels import Costs, Labels
from decomp.columns.paths.path_list import PathList
from decomp.columns.paths.subgraph import Subgraph
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers

MOST_JOINING = 8  # threads


class Found(NamedTuple):
    """Paths with their reduced costs, the cheapest first."""

    paths: PathList
    costs: Array

    @staticmethod
    def none() -> "Found":
        return Found(PathList.of([]), np.zeros(0))


class Bidirectional:
    """Labels from the source up to the level `middle`, and from the sink down to it, on a core each.

    If paths can be turned round, one direction serves for both.
    """

    def __init__(
        self, subgraph: Subgraph, costs: Costs, middle: int, most_labels: int, workers: Workers, clock: Clock
    ) -> None:
        self.subgraph, self.costs, self.most = subgraph, costs, most_labels
        self.workers, self.clock = workers, clock
        self.reverse, levels = subgraph.network.reverse, subgraph.levels
        self._ends = [middle, levels - middle] if self.reverse is None else [levels // 2]
        self.sides: list[Labelling] = []

    def best(self, limit: float, count: int, keep: int = 0) -> Found | None:
        """Paths that cost less than `limit`, with the best of all unless `keep` makes it a heuristic.

        None if there are too many labels, or time runs out.
        """
        if not self._to_middle(keep, go_on=False):
            return None
        forward, backward, parts = self.sides[0], self._opposites()[0], min(self.workers.cores, MOST_JOINING)
        shares = self.workers.map(
            lambda part: best_joins(forward, backward, limit, count, (part, parts), self.clock), range(parts)
        )
        if not all(shares):
            return None
        costs, joins = (np.concatenate([share[k] for share in shares if share]) for k in (0, 1))
        best = np.argsort(costs, kind="stable")[:count]
        turned = np.arange(len(self.costs.arc)) if self.reverse is None else self.reverse
        return Found(
            PathList(*joined_paths(joins[best], forward.labels, backward, turned)).oriented(self.reverse),
            costs[best],
        )

    def within(self, limit: float) -> tuple[Subgraph, Labels] | None:
        """Narrow each arc's window to the paths that cost less than `limit` (Irnich et al., 2010).

        The labels go on beyond the middle, but only those that the other direction completes to such a path.
        Returns the backward ones too.
        """
        subgraph, clock, use = self.subgraph, self.clock, self.subgraph.network.use[:, 0]
        if not self._to_middle(0, go_on=True):
            return None
        pairs = list(zip(self.sides, self._opposites(), strict=True))
        if not all(
            self.workers.map(
                lambda pair: pair[0].advance(subgraph.levels, self.most, clock, pair[1], limit), pairs
            )
        ):
            return None
        pairs = list(zip(self.sides, self._opposites(), strict=True))
        firsts = self.workers.map(lambda pair: first_uses(*pair, limit, len(use), clock), pairs)
        if firsts[0] is None or firsts[-1] is None:
            return None
        backward = firsts[-1] if self.reverse is None else firsts[0][self.reverse]
        room = 1e-12 * np.abs([subgraph.forward.origin, subgraph.backward.origin]).max()  # for rounding error
        earliest = np.maximum(subgraph.earliest, firsts[0] - room)
        latest = np.minimum(subgraph.latest, room - backward - use)
        if self.reverse is not None:
            earliest[(earliest > latest)[self.reverse]] = math.inf
        return replace(subgraph, earliest=earliest, latest=latest), pairs[0][1]

    def _to_middle(self, keep: int, go_on: bool) -> bool:
        subgraph = self.subgraph
        ways = [subgraph.forward] if self.reverse is not None else [subgraph.forward, subgraph.backward]
        self.sides = [
            Labelling(way, self.costs, subgraph.levels, subgraph.levels if go_on else end, keep)
            for way, end in zip(ways, self._ends, strict=True)
        ]
        return all(
            self.workers.map(
                lambda k: self.sides[k].advance(self._ends[k], self.most, self.clock), range(len(ways))
            )
        )

    def _opposites(self) -> list[Labels]:
        return [side.snapshot(mirrored=self.reverse is not None) for side in self.sides[::-1]]
