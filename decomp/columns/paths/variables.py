"""A network's paths as the engine's columns, and back."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, gather, owners, starts
from decomp.columns.paths.network import Network
from decomp.columns.paths.path_list import PathList
from decomp.engine.structure.columns import Columns


class PathVariables:
    """The variables of one `kind`: its `places`, of which the first is the cost, and its `arcs`.

    A column has its cost, and then each arc with its terms and its head's, in the path's order.
    """

    def __init__(self, network: Network, kind: int, places: slice, first_arc: int) -> None:
        self.network, self.kind, self.places = network, kind, places
        self.arcs = slice(first_arc, first_arc + len(network.tail))

    @cached_property
    def _steps(self) -> tuple[Array, Array, Array]:
        """The entries that each arc adds, in compressed form."""
        network, count = self.network, len(self.network.tail)
        leaving = csr_array(network.node_terms[network.tail] * (network.tail == 0)[:, None])
        leaving.eliminate_zeros()
        own = csr_array((np.ones(count), np.arange(count), np.arange(count + 1)), (count, count))
        parts = leaving, own, network.arc_terms, network.node_terms[network.head]
        arc = np.concatenate([owners(each.indptr) for each in parts])
        variable = np.concatenate(
            [each.indices + (self.arcs if each is own else self.places).start for each in parts]
        )
        order = np.argsort(arc, kind="stable")
        values = np.concatenate([each.data for each in parts])
        return starts(np.bincount(arc, minlength=count)), variable[order].astype(np.int64), values[order]

    def columns(self, paths: PathList, unit: float) -> Columns:
        """Costs are counted in `unit`s."""
        start, variable, value = self._steps
        entries, ends = gather(start, paths.arcs)
        first, count = ends[paths.start], len(paths)
        costs = np.bincount(owners(paths.start), self.network.cost[paths.arcs], count) / unit
        return Columns(
            np.full(count, self.kind),
            np.zeros(count, bool),
            first + np.arange(count + 1),
            np.insert(variable[entries], first[:-1], self.places.start),
            np.insert(value[entries], first[:-1], costs),
        )

    def paths(self, columns: Columns) -> PathList:
        """One for each column. It is empty unless the column is a path of this kind."""
        variable = columns.variable[: columns.start[-1]]
        own = np.flatnonzero((variable >= self.arcs.start) & (variable < self.arcs.stop))
        return PathList(
            np.searchsorted(own, columns.start), (variable[own] - self.arcs.start).astype(np.int32)
        )

    def from_graph(self, arcs: list[int]) -> PathList:
        """A path that is given by the graph's arcs."""
        network, own = self.network, list[int]()
        for arc in arcs:
            own.append(self._of_original[arc])
            if network.head[own[-1]] in self._second_halves:
                own.append(self._second_halves[network.head[own[-1]]])
        return PathList.of([own]).oriented(network.reverse)

    def to_graph(self, arcs: Array) -> list[int]:
        return [arc for arc in self.network.original[arcs].tolist() if arc >= 0]

    @cached_property
    def _of_original(self) -> dict[int, int]:
        return {original: arc for arc, original in enumerate(self.network.original.tolist())}

    @cached_property
    def _second_halves(self) -> dict[int, int]:
        return {
            int(self.network.tail[arc]): arc for arc in np.flatnonzero(self.network.original < 0).tolist()
        }
