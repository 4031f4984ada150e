"""The paper's baseline: clusters of the conflict graph.

With ȳ_j = 1 − y_j the `open` row reads x_ij + ȳ_j ≤ 1. The graph has a vertex a variable and an
edge between two that cannot both be 1. Every row whose variables span clusters is relaxed.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, without_loops
from decomp.covering.bounds.clusters import default_clusters, given_labels
from decomp.covering.bounds.model import Coverage, build_model
from decomp.covering.instance.instance import Instance
from decomp.engine.parallel.workers import Workers
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.pricing.split import split
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.formulations import PartitionSummary
from decomp.engine.structure.partition import edges_cut, partition, renumber
from decomp.errors import InputError
from decomp.kind import ProblemOptions

MAX_EDGES = 15_000_000


class ConflictClusters:
    """The complemented model, cut into clusters."""

    def __init__(self, instance: Instance, options: ProblemOptions, partitioner: str, seed: int) -> None:
        self.instance, self.options, self.seed = instance, options, seed
        rivals = np.bincount(instance.reach.point).astype(float)
        if (edges := (rivals * (rivals + 1)).sum() / 2) > MAX_EDGES:
            raise InputError(
                f"method.graph=conflict would have {edges:,.0f} edges, and the limit is {MAX_EDGES:,}: "
                "use method.graph=covering"
            )
        self._data = Coverage.literal(instance)
        self.model = build_model(self._data, strong=False, pools=-1)
        self._is_site = self.model.point < 0
        plain = self.model.program
        shift = plain.matrix @ self._is_site.astype(float)
        self.program = replace(
            plain,
            matrix=csr_array(plain.matrix * np.where(self._is_site, -1.0, 1.0)),
            row_lower=plain.row_lower - shift,
            row_upper=plain.row_upper - shift,
            lower=np.zeros(plain.n_variables),
            upper=1 - plain.lower,
        )
        graph = self.graph()
        self.labels = self._labels(graph, partitioner)
        filled = np.diff(plain.matrix.indptr) > 0
        self.row_block = np.where(filled, plain.row_blocks(self.labels), -2)
        self.coupling = np.flatnonzero(self.row_block == -1)
        self.summary = PartitionSummary(
            int(self.labels.max()) + 1, edges_cut(graph, self.labels), len(self.coupling)
        )

    def graph(self) -> csr_array:
        """The `once` and `open` rows are cliques, and no two of them share an edge."""
        points, pairs = len(self.instance.points), len(self.instance.reach)
        first_open = points + len(self._data.limits.names)
        rows = self.program.matrix[np.append(np.arange(points), first_open + np.arange(pairs))]
        cliques = csr_array(
            (np.ones(rows.nnz, np.int8), rows.indices.astype(np.int32), rows.indptr.astype(np.int32)),
            rows.shape,
        )
        return without_loops(cliques.T.tocsr() @ cliques)

    def _labels(self, graph: csr_array, partitioner: str) -> Array:
        instance, options, model = self.instance, self.options, self.model
        if options.partition is None:
            wanted = options.clusters or default_clusters(instance)
            return partition(graph, wanted, partitioner=partitioner, seed=self.seed)
        # x_ij goes with point i and ȳ_j with site j. A point that is no site goes with its nearest one.
        of_site = of_point = given_labels(instance, options.partition)
        if not instance.sites_are_points:
            of_point = np.append(of_site, 0)[instance.nearest(np.arange(len(of_site))).site]
        return renumber(np.where(self._is_site, of_site[model.site], of_point[model.point]))

    def relaxed_points(self) -> Array:
        """The points whose `once` row is relaxed."""
        return self.row_block[: len(self.instance.points)] == -1

    def complement(self, x: Array) -> Array:
        return np.where(self._is_site, 1 - x, x)

    def decomposition(self, workers: Workers) -> Decomposition:
        demand, model = self.instance.demand, self.model
        demand = np.maximum(demand, 1e-3 * demand.mean() or 1.0)
        rows = [
            demand,
            demand.mean() / self._data.limits.usual_use,
            demand[model.point[~self._is_site]],
            np.ones(len(model.queue_sites)),
        ]
        return split(
            self.program,
            self.labels,
            self.row_block,
            lambda _, block: ScipBlock(block, self.seed),
            workers=workers,
            price_scale=np.concatenate(rows),
        )

    def names(self) -> list[str]:
        names = self.model.row_names(self.instance)
        return [names[row] for row in self.coupling]

    def translate(self, multipliers: Array) -> dict[str, float]:
        """Multipliers for `open` that repeat the bound of site-level ones, for sites without a queue."""
        demand = self.instance.demand
        profit = (demand - multipliers[: len(demand)]).clip(0)[self.instance.reach.point]
        return dict(zip(self.model.row_names(self.instance), [*multipliers, *profit], strict=False))
