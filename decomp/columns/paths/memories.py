"""The ng-route relaxation (Baldacci et al., 2011), with memories that grow (Roberti and Mingozzi, 2014).

A path may visit an item again once it has passed a node that does not remember that item.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse.csgraph import dijkstra

from decomp.arrays import Array, owners
from decomp.columns.paths.labels import NOWHERE
from decomp.columns.paths.network import Network
from decomp.columns.paths.path_list import PathList
from decomp.engine.jit import kernel


@dataclass(frozen=True, eq=False)
class Memories:
    """By node and item, whether the node `remembers` it. Items are the columns of the network's `visits`."""

    network: Network
    remembers: Array

    @staticmethod
    def nearest(network: Network, count: int) -> "Memories":
        """Each node's own items, and the nearest that a path could visit both before it and after."""
        visits, (lower, upper) = network.visits.tocsc(), (network.lower[:, 0], network.upper[:, 0])
        uses, distances = network.lengths(network.use[:, 0]), network.lengths(np.abs(network.cost))
        distance = np.full(visits.shape, np.inf)
        for item in range(visits.shape[1] * bool(count)):
            nodes = visits.indices[visits.indptr[item] : visits.indptr[item + 1]]
            there, back = (dijkstra(each, indices=nodes, min_only=True) for each in (uses, uses.T))
            arrival = np.maximum(lower[nodes].min() + there, lower)
            between = (arrival <= upper) & (arrival + back <= upper[nodes].max())
            distance[between, item] = dijkstra(distances, False, nodes, min_only=True)[between]
            distance[nodes, item] = -1
        ranks = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
        remembers = (ranks < count) & (distance < np.inf)
        if network.reverse is not None:
            remembers[[0, -1]] = False
        return Memories(network, remembers)

    @cached_property
    def tables(self) -> tuple[Array, Array, Array]:
        """The `neighbours`, `place` and `own` of `Costs`."""
        place = np.where(self.remembers, self.remembers.cumsum(axis=1) - 1, NOWHERE).astype(np.int8)
        neighbours, (node, item) = np.zeros((len(place), NOWHERE), np.int32), np.nonzero(self.remembers)
        neighbours[node, place[node, item]] = item
        visits, own = self.network.visits, np.zeros(len(place), np.int64)
        node, places = owners(visits.indptr), place[owners(visits.indptr), visits.indices].astype(np.int64)
        np.bitwise_or.at(own, node[places < NOWHERE], 1 << places[places < NOWHERE])
        return neighbours, place, own

    def allow(self, paths: PathList) -> Array:
        return _allowed(paths.start, paths.arcs, self.network.head, *self.tables)

    def against(self, paths: PathList, most: int) -> "Memories | None":
        """Memories that forbid these paths' cycles, the shortest first; None if no node has room for that."""
        visits, cycles = self.network.visits, list[tuple[int, list[int]]]()
        items = np.split(visits.indices, visits.indptr[1:-1])
        on_path = visits[self.network.head[paths.arcs]]
        keys = (
            owners(paths.start)[owners(on_path.indptr)].astype(np.int64) * visits.shape[1] + on_path.indices
        )
        repeated, times = np.unique(
            np.append(keys, np.add.outer(np.arange(len(paths)) * visits.shape[1], items[0])),
            return_counts=True,
        )
        for k in np.unique(repeated[times > 1] // max(visits.shape[1], 1)).tolist():
            nodes, last = [0, *self.network.head[paths.path(k)].tolist()], dict[int, int]()
            for position, node in enumerate(nodes):
                for item in items[node].tolist():
                    if item in last:
                        cycles.append((item, nodes[last[item] : position + 1]))
                    last[item] = position
        remembers = self.remembers.copy()
        for item, nodes in sorted(cycles, key=lambda cycle: len(cycle[1])):
            if (remembers[nodes, item] | (remembers[nodes].sum(axis=1) < most)).all():
                remembers[nodes, item] = True
        return Memories(self.network, remembers) if (remembers != self.remembers).any() else None


@kernel
def _allowed(start: Array, arcs: Array, head: Array, neighbours: Array, place: Array, own: Array) -> Array:
    allowed = np.ones(len(start) - 1, np.bool_)
    for k in range(len(allowed)):
        node, memory = 0, own[0]
        for arc in arcs[start[k] : start[k + 1]]:
            before, memory, to = memory, 0, head[arc]
            while before:
                memory |= 1 << place[to, neighbours[node, trailing_zeros(before)]]
                before &= before - 1
            allowed[k] &= not memory & own[to]
            node, memory = to, (memory | own[to]) & ~(1 << NOWHERE)
    return allowed
