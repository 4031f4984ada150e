"""The pricer of a graph: heuristic stages, exact labelling, or a look through the paths that are left."""

import math
from functools import cached_property

import numpy as np

from decomp.arrays import Array
from decomp.columns.paths.labels import Costs
from decomp.columns.paths.memories import Memories
from decomp.columns.paths.path_list import PathList
from decomp.columns.paths.reduced_costs import ReducedCosts
from decomp.columns.paths.search import Bidirectional, Found
from decomp.columns.paths.subgraph import Subgraph
from decomp.columns.paths.variables import PathVariables
from decomp.columns.request import USEFUL, PricedKind, Request
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import PathParameters
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.restrictions import Restrictions

THREADED = 2e-3  # nominal seconds: less work is not worth a thread


class PathPricer:
    """Prices one kind.

    Attributes:
        exact_work: That of its last exact labelling.
    """

    def __init__(self, variables: PathVariables, parameters: PathParameters, workers: Workers) -> None:
        self.variables, self.network, self.parameters = variables, variables.network, parameters
        self.costs, self._workers, self.exact_work = ReducedCosts(variables), workers, 0.0
        self._middle, self._stage_work, self._labels = parameters.buckets, [0.0] * 3, 0.0

    @cached_property
    def whole(self) -> Subgraph:
        memories = Memories.nearest(self.network, self.parameters.neighbours)
        return Subgraph.whole(self.network, memories, 2 * self.parameters.buckets)

    def subgraph(self, restrictions: Restrictions) -> Subgraph:
        """What a node's reductions have left."""
        return (restrictions.left or {}).get(self.variables.kind, self.whole)

    def allows(self, columns: Columns, restrictions: Restrictions) -> Array:
        paths = self.variables.paths(columns)
        return self.subgraph(restrictions).allows(paths) | (np.diff(paths.start) == 0)

    def price(self, request: Request, clock: Clock, exact: bool) -> PricedKind:
        """The answer may be exact though that was not asked, or have useful columns in place of a bound."""
        subgraph, asked = self.subgraph(request.restrictions), exact
        costs, constant = self.costs.at(request, subgraph.memories, clock)
        limit = self.parameters.near_paths * request.unit - constant
        if subgraph.listed is None:
            found, exact = self._label(request, costs, limit, -constant - USEFUL * request.unit, clock, exact)
        else:
            found, exact = self._inspect(subgraph.listed, costs, limit, clock), True
        if found is None:
            return PricedKind(Columns.none(), np.zeros(0), math.inf, False, gave_up=exact)
        profits = -constant - found.costs
        bound = profits.max(initial=0.0) + 1e-12 * request.unit if exact else math.inf
        columns = self.variables.columns(found.paths, request.unit)
        return PricedKind(
            columns, profits, bound, exact, paused=asked and not exact, fitting=self._fitting(found.paths)
        )

    def search(
        self, request: Request, costs: Costs, clock: Clock, size: float, threaded: bool = True
    ) -> Bidirectional:
        """A search that may have `size` times the labels of exact pricing."""
        most = int(size * self._most_labels(request))
        workers = self._workers if self.exact_work > THREADED and threaded else Workers(1)
        return Bidirectional(self.subgraph(request.restrictions), costs, self._middle, most, workers, clock)

    def _label(
        self, request: Request, costs: Costs, limit: float, useful: float, clock: Clock, exact: bool
    ) -> tuple[Found | None, bool]:
        """The paths, and whether they are from exact labelling.

        The labels may multiply from one round to the next. Exact labelling then stops early, and goes to its
        end only if the heuristics, for which that is now worth their time, find nothing.
        """
        if not exact and (found := self._in_stages(request, costs, limit, useful, clock)):
            return found, False
        expected = max(self.parameters.surge * self._labels, self.parameters.few_labels)
        if expected < self._most_labels(request):
            if found := self._exact(request, costs, limit, clock, expected / self._most_labels(request)):
                return found, True
            self.exact_work, self._labels = self.parameters.surge * self.exact_work, expected
            found = self._in_stages(request, costs, limit, useful, clock)
            if found and (not exact or found.costs.min(initial=math.inf) < useful):
                return found, False
        return self._exact(request, costs, limit, clock), True

    def _most_labels(self, request: Request) -> int:
        return (
            self.parameters.cut_labels if request.restrictions.rows.subsets else self.parameters.most_labels
        )

    def _in_stages(
        self, request: Request, costs: Costs, limit: float, useful: float, clock: Clock
    ) -> Found | None:
        """The paths of the first heuristic to find one that costs less than `useful`, or else of the last.

        A stage that takes nearly as long as exact labelling is left out. None if they all are.
        """
        parameters, found = self.parameters, None
        stages = (
            (parameters.quick_arcs, parameters.quick_labels),
            (parameters.more_arcs, 0),
            (parameters.most_arcs, 0),
        )
        for stage, (arcs, keep) in enumerate(stages):
            work = self._stage_work[stage] + parameters.easy_pricing
            if work > parameters.stage_work * (self.exact_work or math.inf):
                self._stage_work[stage] *= parameters.stage_decay
                continue
            own = clock.branch()
            found = self._heuristic(request, costs, limit, arcs, keep, own) or found or Found.none()
            self._stage_work[stage] = own.work
            clock.add(own)
            if found.costs.min(initial=math.inf) < useful:
                break
        return found

    def _heuristic(
        self, request: Request, costs: Costs, limit: float, arcs: int, keep: int, clock: Clock
    ) -> Found | None:
        """Labelling on each node's cheapest `arcs`, and those at the source and the sink."""
        network = self.network
        scores = costs.arc + (costs.node[network.tail] + costs.node[network.head]) / 2
        kept = _among_cheapest(scores, network.tail, arcs) | _among_cheapest(scores, network.head, arcs)
        kept |= (network.tail == 0) | (network.head == network.n_nodes - 1)
        kept |= kept if network.reverse is None else kept[network.reverse]
        carried = np.arange(network.use.shape[1]) if keep else costs.carried
        costs = costs._replace(arc=np.where(kept, costs.arc, np.inf), carried=carried)
        search = self.search(request, costs, clock, self.parameters.stage_labels, threaded=not keep)
        found = search.best(limit, self.parameters.paths, keep)
        return self._feasible(found, search.subgraph)[0] if found else None

    def _exact(
        self, request: Request, costs: Costs, limit: float, clock: Clock, size: float = 1.0
    ) -> Found | None:
        """Afterwards the middle moves, if one direction had far more labels than the other."""
        own, carried = clock.branch(), self.costs.carried
        while True:
            search = self.search(request, costs._replace(carried=np.array(carried)), own, size)
            found, broken = search.best(limit, self.parameters.paths), None
            if found:
                found, broken = self._feasible(found, search.subgraph)
            if broken is None:
                break
            carried.append(broken)
        self.exact_work = own.work
        clock.add(own)
        sizes = [len(side) for side in search.sides]
        self._labels = float(max(sizes))
        if max(sizes) > self.parameters.imbalance * min(sizes):
            moved = self._middle + (1 if sizes[0] < sizes[1] else -1)
            self._middle = min(max(moved, 1), search.subgraph.levels - 1)
        return found

    def _feasible(self, found: Found, subgraph: Subgraph) -> tuple[Found, int | None]:
        """The paths that keep every window, and a resource that the best one breaks."""
        if len(self.costs.carried) == self.network.use.shape[1] or not len(found.paths):
            return found, None
        broken = subgraph.broken(found.paths)
        kept = np.flatnonzero(broken < 0)
        return Found(found.paths.take(kept), found.costs[kept]), int(broken[0]) if broken[0] >= 0 else None

    def _inspect(self, listed: PathList, costs: Costs, limit: float, clock: Clock) -> Found:
        own = listed.costs(costs, self.network.head, limit, clock)
        useful = np.flatnonzero(own < limit)
        best = useful[np.argsort(own[useful], kind="stable")[: self.parameters.paths]]
        return Found(listed.take(best), own[best])

    def _fitting(self, paths: PathList) -> float:
        """How many paths with as many items as the first could be in one solution."""
        visits = self.network.visits
        own = np.diff(visits.indptr)[self.network.head[paths.path(0)]].sum() if len(paths) else 0
        return visits.shape[1] / own if own else math.inf


@kernel
def _among_cheapest(scores: Array, node: Array, count: int) -> Array:
    """Which arcs are among so many of their node's."""
    best = np.full((node.max() + 1 if len(node) else 0, count), np.inf)
    for arc in range(len(scores)):
        place = count - 1
        if scores[arc] < best[node[arc], place]:
            while place and best[node[arc], place - 1] > scores[arc]:
                best[node[arc], place] = best[node[arc], place - 1]
                place -= 1
            best[node[arc], place] = scores[arc]
    kept = np.empty(len(scores), np.bool_)
    for arc in range(len(scores)):
        kept[arc] = scores[arc] <= best[node[arc], count - 1]
    return kept
