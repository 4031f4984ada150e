"""The location model's relaxations: the compact model, a block a site, and clusters."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, without_loops
from decomp.covering.bounds.clusters import given_labels
from decomp.covering.clusters.relaxations import STALL
from decomp.covering.location.bounds.clusters import LimitedBlock, LocationClusters
from decomp.covering.location.bounds.enumeration import enumerate_sites
from decomp.covering.location.bounds.program import (
    PartialProgram,
    build_program,
    nearest_cuts,
    nearest_pairs,
    without_empty_rows,
)
from decomp.covering.location.bounds.sites import THOROUGH, LevelPricer, level_decomposition
from decomp.covering.location.data import COUNT
from decomp.covering.location.search.planner import LocationPlanner
from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.phases import solve_compact
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.formulations import (
    Clustering,
    CompactModel,
    Partition,
    PartitionSummary,
    Reformulation,
)
from decomp.engine.structure.partition import edges_cut, partition
from decomp.engine.structure.program import common_label
from decomp.kind import ProblemOptions

COMPACT_ENTRIES = 60_000  # beyond this, SCIP's root alone takes many seconds
MOST_SETS = 1e13  # of sites, beyond which enumeration has no hope
CLUSTER_PAIRS = 400  # in a cluster, unless their number is given


class LocationRelaxations:
    """The relaxations of one model.

    Attributes:
        labels: The sites' clusters, once there are any.
        solves_unsplit: Whether the rounds of clusters work on the model as a whole too.
    """

    def __init__(self, planner: LocationPlanner, options: ProblemOptions) -> None:
        self.planner, self.model, self.data, self.options = planner, planner.model, planner.data, options
        self.run, self.state = planner.run, planner.state
        self.labels: Array | None = None
        self.solves_unsplit = True

    def compact(self) -> CompactModel:
        model = self.model
        nearest = nearest_pairs(model, np.arange(len(self.data.site)))
        return self._compact(build_program(model, np.arange(len(model.site_of)), nearest))

    def _compact(self, part: PartialProgram) -> CompactModel:
        program = without_empty_rows(part.program)
        return CompactModel(
            program=program, offer=lambda x: self.planner.repair(part.expanded(x, self.model))
        )

    def _fixed(self) -> tuple[Array, Array]:
        """The variables' bounds in any better plan, by their reduced costs."""
        sites, clock = self._finest.decomposition, self.state.clock
        priced = sites.evaluate(self.run.multipliers_for(self._finest), sites.unrestricted, clock)
        lower, upper, slack = (
            sites.master.lower.copy(),
            sites.master.upper.copy(),
            priced.bound - self.state.cutoff,
        )
        if slack < math.inf and (
            fixings := self.pricer.fixings(priced.multipliers, sites.unrestricted, max(slack, 0.0), clock)
        ):
            fixings.tighten(lower, upper)
        return lower, upper

    def reduced(self) -> CompactModel | None:
        """The compact model less what reduced costs rule out of a better plan. None if still too large."""
        model, data, (lower, upper) = self.model, self.data, self._fixed()
        may_open = upper[: data.n_sites] > 0
        variables = np.flatnonzero(
            may_open[model.site_of] & ((upper > 0) | (np.arange(len(upper)) < model.first_pair))
        )
        nearest = nearest_pairs(model, np.flatnonzero(may_open[data.site]))
        if 3 * len(variables) + (nearest - data.start[data.point[nearest]]).sum() > COMPACT_ENTRIES:
            return None
        part = build_program(model, variables, nearest)
        return self._compact(part._replace(program=part.program.within(lower[variables], upper[variables])))

    def compact_steps(self) -> Iterator[object]:
        """Wait until reduced-cost fixing leaves a model that SCIP is quick on. Smaller gaps fix more."""
        state, tried = self.state, None
        while not state.done:
            gap = state.raw_bound - state.objective
            if tried is None or gap < 0.7 * tried:
                tried = gap
                if compact := self.reduced():
                    yield from solve_compact(self.run, compact, self._tune, in_root=True)
                    return
            yield IDLE

    def _tune(self, model: ScipModel) -> None:
        model.favour_branching()
        model.count_cuts()

    @property
    def enumerable(self) -> bool:
        """Whether the sites decide the plan, and their sets are few."""
        free = int((~self.data.existing).sum())
        count = min(int(self.data.limits[COUNT]) - self.data.n_sites + free, free // 2)
        return self.data.nearest and count <= 60 and math.comb(free, max(count, 0)) <= MOST_SETS

    def enumeration_steps(self) -> Iterator[None]:
        lower, upper = self._fixed()
        self.state.prove_for_better((yield from self._solve_within(lower, upper)))

    def _solve_within(self, lower: Array, upper: Array) -> Generator[None, None, float]:
        """By enumeration, which heeds only the bounds on the sites."""
        sites, data = self._finest.decomposition, self.data
        multipliers = np.clip(self.run.multipliers_for(self._finest), *sites.rows.multiplier_range)
        multipliers[data.n_points + COUNT] = 0.0
        net = self.pricer.sites(multipliers, sites.unrestricted, self.state.clock, THOROUGH).best.bound
        base, size = sites.rows.multiplier_term(multipliers)
        allowed = lower[: data.n_sites], upper[: data.n_sites]
        lagrangean = base + 1e-12 * (size + np.abs(net).sum()), net
        return enumerate_sites(self.model, self.state, self.planner.offer, allowed, lagrangean)

    def finest(self) -> Reformulation:
        return self._finest

    @cached_property
    def pricer(self) -> LevelPricer:
        return LevelPricer(self.model)

    @cached_property
    def _finest(self) -> Reformulation:
        model, planner = self.model, self.planner
        return Reformulation(
            decomposition=level_decomposition(self.pricer),
            names=model.row_names,
            offer=planner.repair,
            incumbent=lambda: None if planner.best is None else model.vector(planner.best),
            separate=partial(nearest_cuts, model) if model.has_nearest_rows else None,
            solve_within=self._solve_within if self.enumerable else None,
        )

    @cached_property
    def graph(self) -> csr_array:
        """An edge from each point's nearest site to each of its others, with the number of such points."""
        data = self.data
        ends = data.site[data.start[data.point]], data.site
        star = csr_array((np.ones(len(data.site), np.int32), ends), shape=(data.n_sites,) * 2)
        graph = without_loops(star + star.T)
        graph.data[:] = graph.data if self.options.edge_weights != "none" else 1
        return graph

    def _summary(self, labels: Array) -> PartitionSummary:
        clusters = int(labels.max()) + 1
        self.labels, relaxed = labels, int(self.relaxed_points(labels).sum())
        return PartitionSummary(
            clusters, edges_cut(self.graph, labels), relaxed + (clusters > 1) * len(self.model.limits)
        )

    def relaxed_points(self, labels: Array) -> Array:
        data = self.data
        return (np.diff(data.start) > 0) & (common_label(data.point, labels[data.site], data.n_points) < 0)

    def partition(self, clustering: Clustering | None) -> Partition:
        options, sites = self.options, self.data.n_sites
        if clustering is None or (clustering.only_if_asked and not options.says_how_to_cut):
            return Partition(self._summary(np.arange(sites)), self.finest)
        if clustering == Clustering(tighten=True) and not options.says_how_to_cut:
            return Partition(
                self._summary(np.arange(sites)), self._tight_reformulation, self._until_stalled()
            )
        if options.partition is not None:
            labels = given_labels(self.model.instance, options.partition)
        else:
            wanted = options.clusters or max(2, len(self.data.site) // CLUSTER_PAIRS)
            labels = partition(self.graph, wanted, partitioner=clustering.partitioner, seed=self.run.seed)
        if (summary := self._summary(labels)).clusters == sites:
            return Partition(summary, self.finest)
        return Partition(summary, partial(self._on_clusters, labels, LimitedBlock.least_effort), pauses=True)

    @cached_property
    def clusters(self) -> LocationClusters:
        """They rest on the run's multipliers as they are when first asked for."""
        unsplit = Task(steps=self.enumeration_steps() if self.enumerable else self.compact_steps())
        return LocationClusters(
            self._finest.decomposition,
            self.run.multipliers_for(self._finest),
            self.planner,
            lambda work: unsplit.work_until(unsplit.work + work * self.solves_unsplit, self.state),
        )

    @cached_property
    def rounds(self) -> ClusterRounds:
        return ClusterRounds(self.clusters, self.run)

    def round_steps(self) -> Iterator[bool]:
        """The steps of the rounds, for as long as they last. Each says whether it ends a round."""
        for ended in self.rounds:
            if self.state.raw_bound < self.model.offset - self.clusters.unit / 2:  # no profit is negative
                self.state.prove_for_better(-math.inf)
            if ended or self.state.done:
                self.run.partition = self._summary(self.rounds.labels)
            yield ended

    def _until_stalled(self) -> Iterator[None]:
        yield from self.rounds.until_stalled(self.round_steps(), STALL.watch(self.state))

    def _tight_reformulation(self) -> Reformulation:
        self.run.keep_multipliers(self._finest, self.clusters.multipliers)
        return self._on_clusters(self.rounds.labels, self.rounds.effort)

    def _on_clusters(self, labels: Array, effort: float) -> Reformulation:
        decomposition, rows = self.clusters.decomposition(labels, effort)
        return replace(
            self._finest, decomposition=decomposition, names=[self._finest.names[row] for row in rows]
        )
