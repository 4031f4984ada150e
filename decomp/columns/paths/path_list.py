"""Paths, kept in batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.arrays import Array, gather, starts
from decomp.columns.paths.labels import Costs, penalties
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel


@dataclass(frozen=True, eq=False)
class PathList:
    """Path k has a network's `arcs` from `start[k]` on."""

    start: Array
    arcs: Array

    @staticmethod
    def of(paths: Sequence[Sequence[int] | Array]) -> "PathList":
        return PathList(starts([len(each) for each in paths]), np.concatenate([[], *paths]).astype(np.int32))

    def __len__(self) -> int:
        return len(self.start) - 1

    def path(self, k: int) -> Array:
        return self.arcs[self.start[k] : self.start[k + 1]]

    def take(self, chosen: Array) -> "PathList":
        entries, start = gather(self.start, chosen)
        return PathList(start, self.arcs[entries])

    def oriented(self, reverse: Array | None) -> "PathList":
        """Where paths may be turned round, each in the direction that has the lower arcs."""
        return self if reverse is None else PathList(self.start, _oriented(self.start, self.arcs, reverse))

    def distinct(self) -> "PathList":
        return self.take(np.sort(np.unique(self.hashes, return_index=True)[1]))

    def has(self, others: "PathList") -> Array:
        known = self._sorted_hashes
        return np.searchsorted(known, others.hashes, "right") > np.searchsorted(known, others.hashes)

    def costs(self, costs: Costs, head: Array, limit: float, clock: Clock) -> Array:
        """Their reduced costs. One of `limit` or more may be too low."""
        clock.spend(2e-9 * len(self.arcs) * (1 + costs.keeps.shape[1]))
        return _costs(self.start, self.arcs, costs.arc + costs.node[head], head, costs, limit)

    @cached_property
    def hashes(self) -> Array:
        return _hashes(self.start, self.arcs)

    @cached_property
    def _sorted_hashes(self) -> Array:
        return np.sort(self.hashes)


@kernel
def _hashes(start: Array, arcs: Array) -> Array:
    hashes = np.zeros(len(start) - 1, np.int64)
    for k in range(len(hashes)):
        for arc in arcs[start[k] : start[k + 1]]:
            mixed = (hashes[k] + arc + 1) * 0x2545F4914F6CDD1D
            hashes[k] = mixed ^ (mixed >> 29)
    return hashes


@kernel
def _oriented(start: Array, arcs: Array, reverse: Array) -> Array:
    oriented = arcs.copy()
    for k in range(len(start) - 1):
        first, last, step = start[k], start[k + 1] - 1, 0
        while first + step < last and arcs[first + step] == reverse[arcs[last - step]]:
            step += 1
        if reverse[arcs[last - step]] < arcs[first + step]:
            for step in range(last - first + 1):
                oriented[first + step] = reverse[arcs[last - step]]
    return oriented


@kernel
def _costs(start: Array, arcs: Array, step_cost: Array, head: Array, costs: Costs, limit: float) -> Array:
    total, keeps, counts = np.empty(len(start) - 1), costs.keeps, costs.counts
    for k in range(len(total)):
        cost = 0.0
        for entry in range(start[k], start[k + 1]):
            cost += step_cost[arcs[entry]]
        for word in range(keeps.shape[1]):
            if cost >= limit:
                break
            unpaired = counts[0, word]
            for entry in range(start[k], start[k + 1]):
                unpaired &= keeps[arcs[entry], word]
                visited = counts[head[arcs[entry]], word]
                if unpaired & visited:
                    cost += penalties(costs, word, unpaired & visited)
                unpaired ^= visited
        total[k] = cost
    return total
