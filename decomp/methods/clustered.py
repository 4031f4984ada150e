"""What LagClus and column generation share: a warm start, and rounds that choose the clusters."""

import math
from abc import abstractmethod
from dataclasses import dataclass

from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import ClusterParameters
from decomp.engine.phases import Stall
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Clustering, Partition
from decomp.engine.structure.partition import PARTITIONERS
from decomp.errors import require_choice, require_flag
from decomp.methods.base import IterativeMethod, MethodResult

WARM_FACTOR = 0.01  # of the first step: the sites' best multipliers are nearly the clusters' own
TIGHT_STALL = Stall(0.01, work=0.2, steps=3)


@dataclass(frozen=True, kw_only=True)
class ClusteredMethod(IterativeMethod):
    warm_start: bool = True
    partitioner: str = "metis"
    edge_weights: str = "none"
    tighten: bool = True
    clustering: ClusterParameters = ClusterParameters()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_flag("method.warm_start", self.warm_start)
        require_flag("method.tighten", self.tighten)
        require_choice("method.partitioner", self.partitioner, PARTITIONERS)
        require_choice("method.edge_weights", self.edge_weights, ("none", "shared_points"))

    def _partition(self, problem: Problem) -> Partition:
        """Tight clusters rest on the warm start's multipliers."""
        return problem.relaxations.partition(Clustering(self.partitioner, self.tighten and self.warm_start))

    def _run(self, problem: Problem, partition: Partition) -> MethodResult:
        """Warm start, choose the clusters, and optimise their multipliers. A round counts as an iteration."""
        run, state, result = problem.run, problem.run.state, MethodResult(converged=False)
        if self.warm_start and not run.multipliers:
            problem.warm_start.for_clusters(thorough=not partition.rounds)
        state.start_bound = state.raw_bound if self.warm_start else math.inf
        with state.clock.statistics.timing("heuristics"):
            problem.heuristics.before_clusters(head_start=not partition.pauses)
        before = state.raw_bound
        rounds = self._choose_clusters(problem, partition) if partition.rounds and not state.done else 0
        if not state.done and rounds < self._limit:
            # Clusters that relax no row, or closed under half a percent of the gap, are not worth any steps.
            single = run.partition and not run.partition.rows_relaxed
            settled = rounds and (single or before - state.raw_bound < 0.005 * (before - state.objective))
            result = (
                MethodResult() if settled else self._on_clusters(problem, partition, self._limit - rounds)
            )
        with state.clock.statistics.timing("heuristics"):
            problem.heuristics.after_bound()
        if partition.rounds:
            state.prove(state.reported(state.raw_bound))
        return MethodResult(rounds + result.iterations, result.converged)

    def _choose_clusters(self, problem: Problem, partition: Partition) -> int:
        """Let the problem look for better clusters, and return the rounds that this took."""
        state, rounds = problem.run.state, 0
        state.enter("lagclus")
        for rounds, _ in enumerate(partition.rounds or (), 1):
            problem.heuristics.keep_up()
            late = (
                state.clock.work
                > self.clustering.choosing_share * state.clock.limit * problem.run.workers.count
            )
            if state.done or rounds >= self._limit or late:
                break
        self._after_rounds(state)
        return rounds

    def _after_rounds(self, state: OptimisationState) -> None:
        """Called once the clusters are chosen."""

    @abstractmethod
    def _on_clusters(self, problem: Problem, partition: Partition, max_iterations: float) -> MethodResult:
        """Optimise the multipliers of the rows that span the clusters."""
