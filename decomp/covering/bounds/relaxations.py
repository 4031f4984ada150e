"""The compact model, the sites and the clusters, as the engine's views of one instance."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, largest_first
from decomp.covering.bounds.budget import site_pricer
from decomp.covering.bounds.clusters import cluster_decomposition, cut_of, cut_sites
from decomp.covering.bounds.conflict import ConflictClusters
from decomp.covering.bounds.model import Coverage, Model, build_model, site_level_names
from decomp.covering.bounds.sites import SitePricer, site_decomposition
from decomp.covering.instance.graphs import covering_graph
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, vector_of
from decomp.engine.control.clock import Work
from decomp.engine.run import Run, Settings
from decomp.engine.structure.views import Clustering, Compact, Partition, View

# SCIP's root takes time with a model's entries, and far more with long queue rows, which it cuts.
QUEUE_ROW_EFFORT = 2.0  # of an entry, for each point in a queue row
SPLIT_EFFORT = 4.0  # of an entry, when points may be split and there is nothing to cut
READING = Work(0.0, 4e-9)  # a relaxed solution, by variables


class CoveringRelaxations:
    """`repair` makes a plan of any sites and pairs, best first. `labels` are the sites' clusters."""

    def __init__(
        self, instance: Instance, packed: Packed, run: Run, repair: Callable[[Array, Array], object]
    ) -> None:
        self.instance, self.packed, self.demand, self.repair = instance, packed, instance.demand, repair
        self.run, self.record = run, run.record
        self.labels: Array | None = None
        self.conflict: ConflictClusters | None = None

    def compact(self, formulation: str) -> Compact:
        return self._compact(build_model(Coverage.literal(self.instance), strong=formulation == "strong"))

    def reduced(self, most_effort: float, split_points: bool) -> Compact | None:
        """The compact model less what reduced costs show to be in no better plan than the incumbent.

        None if it is still too hard. With `split_points` only the sites are whole: a relaxation.
        """
        clock, sites, multipliers = self.record.clock, len(self.instance.sites), self.run.start(self._finest)
        finest = self._finest.decomposition
        slack = finest.evaluate(multipliers, finest.whole, clock).bound - self.record.cutoff
        lower, upper = finest.master.lower.copy(), finest.master.upper.copy()
        if fixings := finest.pricer.fixings(multipliers, finest.whole, max(slack, 0.0), clock):
            fixings.tighten(lower, upper)
        pairs = np.flatnonzero(upper[sites:] * upper[self.packed.site])
        model = build_model(Coverage.useful(self.packed, self.demand, pairs))
        queued = np.bincount(model.site[sites:][model.pool[model.site[sites:]] < 0])
        weight = (
            SPLIT_EFFORT
            if split_points
            else max(1, QUEUE_ROW_EFFORT * queued.sum() / max(1, np.count_nonzero(queued)))
        )
        if weight * model.program.matrix.nnz > most_effort:
            return None
        model.program.integer[sites:] = not split_points
        model.program.lower[:sites], model.program.upper[:sites] = lower[:sites], upper[:sites]
        return self._compact(model)

    def _compact(self, model: Model) -> Compact:
        return Compact(
            program=model.program,
            offer=lambda x: self._repair_model(model, x),
            incumbent=lambda: self.record.solution and model.vector(self.record.solution),
        )

    def _repair_model(self, model: Model, x: Array) -> None:
        sites = len(model.pool)
        used = sites + largest_first(x[sites:])
        pairs = self.packed.pairs(model.site[used], model.point[used])
        self.repair(largest_first(x[:sites]), pairs[pairs >= 0])

    def finest(self) -> View:
        return self._finest

    @cached_property
    def pricer(self) -> SitePricer:
        return site_pricer(self.packed, self.demand)

    @cached_property
    def _finest(self) -> View:
        return self.site_view(self.pricer)

    def site_view(self, pricer: SitePricer) -> View:
        packed, sites = pricer.packed, len(pricer.packed.capacity)

        def incumbent() -> Array:
            return vector_of(packed, self.record.solution)

        def offer(x: Array) -> None:
            self.record.clock.spend(READING.of(len(x)))
            self.repair(
                largest_first(x[:sites]), largest_first(x[sites:]) if packed is self.packed else x[:0]
            )

        decomposition, names = site_decomposition(pricer), site_level_names(self.instance)
        return View(decomposition=decomposition, names=names, offer=offer, incumbent=incumbent)

    @cached_property
    def graph(self) -> csr_array:
        return covering_graph(self.instance.reach, self.instance.sites_are_points)

    def partition(self, clustering: Clustering | None) -> Partition:
        instance, settings = self.instance, self.run.settings
        if clustering and clustering.graph == "conflict":
            self.conflict = conflict = ConflictClusters(instance, clustering, settings)
            self.labels = conflict.labels[: len(instance.sites)]
            return Partition(conflict.cut, lambda: self._conflict_view(conflict))
        if clustering is None:
            clustering, settings = Clustering(), Settings(clusters=len(instance.sites))
        weighted = clustering.edge_weights != "none"
        graph = (
            covering_graph(instance.reach, instance.sites_are_points, weighted=True)
            if weighted
            else self.graph
        )
        self.labels = labels = cut_sites(instance, graph, clustering.partitioner, settings)
        cut = cut_of(instance, graph, labels)
        return Partition(
            cut, self.finest if cut.clusters == len(labels) else lambda: self._cluster_view(labels)
        )

    def _cluster_view(self, labels: Array) -> View:
        decomposition, model, rows = cluster_decomposition(
            self.pricer, labels, self.run.start(self._finest), self.run
        )
        compact, names = self._compact(model), [self._finest.names[row] for row in rows]
        return View(
            decomposition=decomposition, names=names, offer=compact.offer, incumbent=compact.incumbent
        )

    def _conflict_view(self, conflict: ConflictClusters) -> View:
        return View(
            decomposition=conflict.decomposition(self.run.workers),
            names=conflict.names(),
            offer=lambda x: self._repair_model(conflict.model, conflict.complement(x)),
            incumbent=lambda: conflict.complement(conflict.model.vector(self.record.solution)),
        )
