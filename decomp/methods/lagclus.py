"""Lagrangean relaxation with clusters."""

import math
from dataclasses import dataclass, replace
from functools import partial

from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.phases import run_subgradient
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Partition
from decomp.errors import InputError, require_choice
from decomp.methods.base import MethodResult
from decomp.methods.clustered import TIGHT_STALL, WARM_FACTOR, ClusteredMethod
from decomp.methods.subgradient import SubgradientMethod


@dataclass(frozen=True, kw_only=True)
class LagClus(SubgradientMethod, ClusteredMethod):
    """Lagrangean relaxation with clusters (Ribeiro and Lorena, 2008; Corrêa et al., 2009).

    It cuts a graph of the problem into clusters, relaxes the rows that span them, solves each cluster
    exactly, and moves the multipliers by subgradient steps.

    Args:
        graph: "covering", with a vertex a site, or the paper's baseline "conflict", with a vertex a variable.
        warm_start: Whether to start from good multipliers of the smallest blocks, and not from zero.
        tighten: Whether the problem may choose and strengthen the clusters for the bound. If false, or if
            their number or graph is given, they are those of the paper.
        partitioner: "metis" or "louvain".
        edge_weights: "none", or "shared_points" to weigh an edge by the points that its two sites share.
        clustering: Parameters of pricing a cluster, and of the rounds that choose tight clusters.
        step_rule: "volume" for the volume algorithm (Barahona and Anbil, 2000), "polyak" for Polyak's
            step (Polyak, 1969), whose factor halves when the bound stalls, or "adaptive" for a step of its
            own in each row (Kingma and Ba, 2015), whose factor halves at a fixed rate.
        step_factor: The first step factor. By default it is 0.1, or 0.01 on the PMCLAP's clusters from a
            warm start; and for polyak 2, or 0.5 from a warm start.
        patience: The steps without a better bound before the factor shrinks; by default 8. For adaptive,
            the steps in which it halves; by default 30.
        target: A known objective value to size the steps by; by default the incumbent's.
        max_iterations: The most rounds and steps together.
        steps: Parameters of the step rules.
        heuristics: Parameters of the primal heuristics.
        model: Parameters for block models.

    Raises:
        InputError: If an option has a value that it cannot take.
    """

    name = "lagclus"
    graph: str = "covering"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method.graph", self.graph, ("covering", "conflict"))
        if self.graph == "conflict" and self.edge_weights != "none":
            raise InputError("method.edge_weights applies to the covering graph only")

    def _on_clusters(self, problem: Problem, partition: Partition, max_iterations: float) -> MethodResult:
        run, tight = problem.run, partition.rounds is not None
        run.state.enter(self.name)
        warm = tight or (partition.pauses and run.multipliers)
        schedule = self._schedule(
            run, 30 if self.step_rule == "adaptive" else 8, WARM_FACTOR if warm else StepSchedule.factor
        )
        # A cold start is far off, so heuristic pricing will do until the steps shrink.
        if not run.multipliers:
            schedule = replace(schedule, exact_below=schedule.factor / 16)
        steps = partial(
            run_subgradient,
            run,
            partition.reformulation(),
            schedule,
            partial(problem.heuristics.keep_up, 0.4),  # the search has had its head start
            stall=TIGHT_STALL if tight else None,
        )
        # Steps that are slow to converge give way to the later rounds, and go on after them.
        until = self.clustering.choosing_share * run.state.clock.limit if partition.later_rounds else math.inf
        result = steps(max_iterations=max_iterations, max_work=until)
        iterations, later = result.iterations, partition.later_rounds
        while later and iterations < max_iterations and not run.state.done and next(later, False) is None:
            iterations += 1
        if later and not result.converged:
            result = steps(max_iterations=max_iterations - iterations)
            iterations += result.iterations
        return MethodResult(iterations, result.converged or iterations < max_iterations)
