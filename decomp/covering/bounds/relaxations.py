"""The PMCLAP's relaxations: the compact model, a block a site, and clusters of either graph."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, largest_first
from decomp.covering.bounds.budget import site_pricer
from decomp.covering.bounds.clusters import FasterSolver, cluster_decomposition, cut_sites, summary_of
from decomp.covering.bounds.conflict import ConflictClusters
from decomp.covering.bounds.model import Coverage, Model, build_model, site_level_names
from decomp.covering.bounds.sites import SitePricer, site_decomposition
from decomp.covering.instance.graphs import covering_graph
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, vector_of
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Clustering, CompactModel, Partition, Reformulation
from decomp.kind import ProblemOptions


class CoveringRelaxations:
    """The relaxations of one instance. `repair` makes a plan of any sites and pairs, best first.

    `labels` are the sites' clusters, once there are any.
    """

    def __init__(
        self,
        instance: Instance,
        packed: Packed,
        run: Run,
        options: ProblemOptions,
        repair: Callable[[Array, Array], object],
    ) -> None:
        self.instance, self.packed, self.demand, self.repair = instance, packed, instance.demand, repair
        self.run, self.state, self.options = run, run.state, options
        self.labels: Array | None = None
        self.conflict: ConflictClusters | None = None

    def compact(self) -> CompactModel:
        model = build_model(Coverage.literal(self.instance), strong=self.options.formulation == "strong")
        return CompactModel(program=model.program, offer=partial(self._repair_model, model))

    def reduced(self, most_effort: float) -> CompactModel | None:
        """The compact model less what reduced costs rule out of a better plan. None if still too hard."""
        clock, sites, finest = self.state.clock, len(self.instance.sites), self._finest.decomposition
        multipliers = self.run.multipliers_for(self._finest)
        slack = finest.evaluate(multipliers, finest.unrestricted, clock).bound - self.state.cutoff
        lower, upper = finest.master.lower.copy(), finest.master.upper.copy()
        if fixings := finest.pricer.fixings(multipliers, finest.unrestricted, max(slack, 0.0), clock):
            fixings.tighten(lower, upper)
        pairs = np.flatnonzero(upper[sites:] * upper[self.packed.site])
        model = build_model(Coverage.useful(self.packed, self.demand, pairs))
        # SCIP's root takes time with a model's entries, and far more with long queue rows, which it cuts.
        queued = np.bincount(model.site[sites:][model.pool[model.site[sites:]] < 0])
        if (
            max(1, 2 * queued.sum() / max(1, np.count_nonzero(queued))) * model.program.matrix.nnz
            > most_effort
        ):
            return None
        model.program.lower[:sites], model.program.upper[:sites] = lower[:sites], upper[:sites]
        return CompactModel(program=model.program, offer=partial(self._repair_model, model))

    def _repair_model(self, model: Model, x: Array) -> None:
        sites = len(model.pool)
        used = sites + largest_first(x[sites:])
        pairs = self.packed.pairs(model.site[used], model.point[used])
        self.repair(largest_first(x[:sites]), pairs[pairs >= 0])

    def finest(self) -> Reformulation:
        return self._finest

    @cached_property
    def pricer(self) -> SitePricer:
        return site_pricer(self.packed, self.demand)

    @cached_property
    def _finest(self) -> Reformulation:
        return self.site_reformulation(self.pricer)

    def site_reformulation(self, pricer: SitePricer) -> Reformulation:
        packed, sites = pricer.packed, len(pricer.packed.capacity)

        def incumbent() -> Array:
            return vector_of(packed, self.state.solution)

        def offer(x: Array) -> None:
            self.state.clock.spend(4e-9 * len(x))
            self.repair(
                largest_first(x[:sites]), largest_first(x[sites:]) if packed is self.packed else x[:0]
            )

        decomposition, names = site_decomposition(pricer), site_level_names(self.instance)
        return Reformulation(decomposition=decomposition, names=names, offer=offer, incumbent=incumbent)

    @cached_property
    def graph(self) -> csr_array:
        return covering_graph(self.instance.reach, self.instance.sites_are_points)

    def partition(self, clustering: Clustering | None) -> Partition:
        instance, options, seed = self.instance, self.options, self.run.seed
        if clustering is None or (clustering.only_if_asked and not options.says_how_to_cut):
            self.labels = np.arange(len(instance.sites))
            return Partition(summary_of(instance, self.graph, self.labels), self.finest)
        if options.graph == "conflict":
            self.conflict = conflict = ConflictClusters(instance, options, clustering.partitioner, seed)
            self.labels = conflict.labels[: len(instance.sites)]
            return Partition(conflict.summary, lambda: self._conflict_reformulation(conflict))
        weighted = options.edge_weights != "none"
        graph = (
            covering_graph(instance.reach, instance.sites_are_points, weighted=True)
            if weighted
            else self.graph
        )
        self.labels = labels = cut_sites(instance, graph, options, clustering.partitioner, seed)
        summary = summary_of(instance, graph, labels)
        return Partition(
            summary,
            self.finest if summary.clusters == len(labels) else lambda: self._cluster_reformulation(labels),
            pauses=summary.clusters > 1 and self._faster_solver() is not None,
        )

    def _faster_solver(self) -> FasterSolver | None:
        """What prices a given cluster in SCIP's place, if anything."""
        return None

    def _cluster_reformulation(self, labels: Array) -> Reformulation:
        multipliers = self.run.multipliers_for(self._finest)
        decomposition, model, rows = cluster_decomposition(
            self.pricer, labels, multipliers, self.run, self._faster_solver()
        )
        return Reformulation(
            decomposition=decomposition,
            names=[self._finest.names[row] for row in rows],
            offer=lambda x: self._repair_model(model, x),
            incumbent=lambda: self.state.solution and model.vector(self.state.solution),
        )

    def _conflict_reformulation(self, conflict: ConflictClusters) -> Reformulation:
        return Reformulation(
            decomposition=conflict.decomposition(self.run.workers),
            names=conflict.names(),
            offer=lambda x: self._repair_model(conflict.model, conflict.complement(x)),
            incumbent=lambda: conflict.complement(conflict.model.vector(self.state.solution)),
        )
