"""The reduced costs of a network's arcs, nodes and subset-row cuts, at the master's duals."""

from functools import cached_property

import numpy as np

from decomp.arrays import Array, owners
from decomp.columns.paths.labels import Costs
from decomp.columns.paths.memories import Memories
from decomp.columns.paths.variables import PathVariables
from decomp.columns.request import Request
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.subset_rows import SubsetMasks


class ReducedCosts:
    """Makes the `Costs` of one kind. They are the engine's reduced profits with the other sign.

    Attributes:
        carried: The resources that exact labelling has. Any but the main one joins when a best path breaks
            it.
    """

    def __init__(self, variables: PathVariables) -> None:
        self.variables, self.network, self.carried = variables, variables.network, [0]
        self._closed: tuple[Array | None, Array, Array] = None, np.zeros(0), np.zeros(0)

    def at(self, request: Request, memories: Memories, clock: Clock) -> tuple[Costs, float]:
        """The costs, and what every path has from the source and the sink."""
        network, variables, rows = self.network, self.variables, request.restrictions.rows
        profits = request.profits[variables.places]
        closed_arcs, closed_nodes = self._closed_at(request.restrictions.upper)
        arc = (
            closed_arcs
            - request.profits[variables.arcs]
            - profits[0] / request.unit * network.cost
            - network.arc_terms @ profits
        )
        if network.reverse is not None:  # a branch on the flow into a node has only one way of each edge
            arc = (arc + arc[network.reverse]) / 2
        node = closed_nodes - network.node_terms @ profits
        penalty = request.multipliers[rows.subset_rows]
        active = np.flatnonzero(penalty > 1e-12 * request.unit)
        keeps, counts = np.zeros((len(arc), 0), np.int64), np.zeros((len(node), 0), np.int64)
        if len(active) and rows.packing:
            masks = SubsetMasks.of([rows.subsets[k] for k in active.tolist()], rows.packing)
            visits = self._visits
            keeps = masks.keeps[variables.arcs]
            counts = np.zeros((len(node), masks.counts.shape[1]), np.int64)
            odd = visits.value % 2 == 1
            np.bitwise_xor.at(counts, owners(visits.start)[odd], masks.counts[visits.variable[odd]])
            node += masks.prices(visits, np.arange(len(node)), penalty[active])
        constant, node[[0, -1]] = float(node[0] + node[-1]), 0.0
        arc[np.isinf(node[network.tail] + node[network.head])] = np.inf
        clock.spend(5e-4 + 2e-8 * len(arc))
        return Costs(
            arc, node, keeps, counts, penalty[active], np.array(self.carried), *memories.tables
        ), constant

    @cached_property
    def _visits(self) -> Columns:
        """Each node's items, as a column."""
        items, count = self.network.items, self.network.n_nodes
        entries = (
            items.indptr.astype(np.int64),
            items.indices.astype(np.int64) + self.variables.places.start,
            items.data,
        )
        return Columns(np.zeros(count, np.int64), np.zeros(count, bool), *entries)

    def _closed_at(self, upper: Array) -> tuple[Array, Array]:
        """Inf for each arc, and each node, that has some of a variable that must be 0."""
        if upper is not self._closed[0]:
            network, full = self.network, 1.0 * (upper[self.variables.places] <= 0)
            arcs, nodes = ((each > 0) @ full > 0 for each in (network.arc_terms, network.node_terms))
            arcs |= upper[self.variables.arcs] <= 0
            self._closed = upper, np.where(arcs, np.inf, 0.0), np.where(nodes, np.inf, 0.0)
        return self._closed[1:]
