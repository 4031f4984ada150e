"""The paper's decomposition into clusters of sites. A `once` row stays in a cluster if all its sites do."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups
from decomp.covering.bounds.model import Coverage, Model, build_model
from decomp.covering.bounds.sites import SitePricer, price_scale
from decomp.covering.instance.instance import Instance
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.blocks import BlockSolver
from decomp.engine.pricing.components import by_components
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.pricing.split import split
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.formulations import PartitionSummary
from decomp.engine.structure.partition import edges_cut, partition, renumber
from decomp.engine.structure.program import Program, common_label
from decomp.errors import InputError
from decomp.kind import ProblemOptions

# From the model, a cluster's variables, the multipliers of the inner `once` rows, and SCIP's solver.
FasterSolver = Callable[[Model, Array, Array, BlockSolver], BlockSolver]


def default_clusters(instance: Instance) -> int:
    sites = len(instance.sites)
    # SCIP prices 160 sites in a moment if each reaches five points, but only six if each reaches fifteen.
    size = np.clip(20_000 / max(len(instance.reach) / sites, 1) ** 3, 6, 200)
    return max(min(2, sites), round(sites / size))


def given_labels(instance: Instance, given: Mapping[str, Any]) -> Array:
    """Each site's cluster in a partition that the user made."""
    sites = instance.find_sites(given, "partition")
    for j in np.setdiff1d(np.arange(len(instance.sites)), sites)[:1]:
        missing = len(instance.sites) - len(sites)
        raise InputError(f"partition misses site {instance.site_ids[j]} ({missing} missing in all)")
    return renumber(np.array([str(label) for label in given.values()]))[np.argsort(sites)]


def cut_sites(
    instance: Instance, graph: csr_array, options: ProblemOptions, partitioner: str, seed: int
) -> Array:
    """Each site's cluster."""
    if options.partition is not None:
        return given_labels(instance, options.partition)
    wanted = options.clusters or default_clusters(instance)
    return partition(graph, wanted, partitioner=partitioner, seed=seed)


def summary_of(instance: Instance, graph: csr_array, labels: Array) -> PartitionSummary:
    clusters = int(labels.max()) + 1
    relaxed = int(relaxed_points(instance, labels).sum()) + (clusters > 1) * (
        1 + (instance.budget is not None)
    )
    return PartitionSummary(clusters, edges_cut(graph, labels), relaxed)


def relaxed_points(instance: Instance, labels: Array) -> Array:
    """Which points are reached from more than one cluster."""
    reach = instance.reach
    reached = np.bincount(reach.point, minlength=reach.n_points) > 0
    return reached & (common_label(reach.point, labels[reach.site], reach.n_points) < 0)


def with_knapsack_cuts(model: Model, pricer: SitePricer, multipliers: Array, clock: Clock) -> Model:
    """Add Σ_i (a_i − λ_i) x_ij ≤ K_j(λ) y_j, so that SCIP starts from the site-level bound at λ."""
    profit = pricer.demand - multipliers[: len(pricer.demand)]
    sites = model.queue_sites
    most = pricer.site_bounds(multipliers, clock)[sites] * (1 + 1e-7)
    row = np.full(len(model.pool), -1)
    row[sites] = np.arange(len(sites))
    x = np.flatnonzero((model.point >= 0) & (row[model.site] >= 0))
    size = np.where(most > 0, most, 1.0)[row[model.site[x]]]
    share = profit[model.point[x]] / size
    x, share = x[share > 1e-5], share[share > 1e-5]
    entries = (
        np.append(share, -np.ones(len(sites))),
        (row[np.append(model.site[x], sites)], np.append(x, sites)),
    )
    cuts = csr_array(entries, shape=(len(sites), len(model.site)))
    return replace(model, program=model.program.with_limits(cuts, np.zeros(len(sites))))


def cluster_decomposition(
    pricer: SitePricer, labels: Array, multipliers: Array, run: Run, faster: FasterSolver | None
) -> tuple[Decomposition, Model, Array]:
    """The decomposition, its model, and its rows' places among the site-level `multipliers`.

    A cluster is priced in SCIP, unless a `faster` solver is given and the limits' rows are all relaxed.
    """
    packed, demand = pricer.packed, pricer.demand
    model = build_model(Coverage.useful(packed, demand), pools=labels)
    if multipliers.any():
        model = with_knapsack_cuts(model, pricer, multipliers, run.state.clock)
    program, block_of = model.program, labels[model.site]
    row_block = np.where(np.diff(program.matrix.indptr) > 0, program.row_blocks(block_of), -2)
    coupling = np.flatnonzero(row_block == -1)
    inner = np.flatnonzero(row_block[: len(multipliers)] >= 0)
    sides = program.row_upper[inner]

    def ceilings(prices: Array, clock: Clock) -> Array:
        """Each cluster's bound with its inner rows relaxed too, at the site-level multipliers."""
        every = multipliers.copy()
        every[coupling] = prices
        every = np.where(np.isfinite(program.row_lower[: len(every)]), every, every.clip(0))
        net = pricer.site_bounds(every, clock) - every[len(demand) :] @ packed.limits.uses
        net = np.where(packed.existing, net, net.clip(0))
        total = np.bincount(labels, net)
        return total + np.bincount(row_block[inner], every[inner] * sides, len(total))

    variables, once = groups(block_of, labels.max() + 1), len(demand)
    inner_multipliers = np.where(row_block[:once] == -1, np.nan, multipliers[:once])

    def solver_for(cluster: int, block: Program) -> BlockSolver:
        scip = ScipBlock(block, run.seed)
        if faster is None or (inner >= once).any():
            return scip
        return faster(model, variables[cluster], inner_multipliers, scip)

    decomposition = split(
        program,
        block_of,
        row_block,
        solver_for,
        workers=run.workers,
        price_scale=price_scale(packed, demand),
        ceilings=ceilings,
        round_share=run.parameters.clustering.round_share,
        dear_rounds=True,
        priority=model.point < 0,
        first_columns=Columns.empty(np.arange(labels.max() + 1) if labels.max() else np.zeros(0)),
    )
    return by_components(decomposition, program.matrix[row_block >= 0]), model, coupling
