"""Dantzig–Wolfe column generation on the clusters, started by LagClus."""

from dataclasses import dataclass

import numpy as np

from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.parameters import MasterParameters, Parameters
from decomp.engine.phases import Stall, run_column_generation, run_subgradient
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Partition
from decomp.engine.tree.dive import dive
from decomp.engine.tree.integer_master import solve_integer_master
from decomp.engine.tree.nodes import NodeSolver
from decomp.errors import require_integer, require_number
from decomp.methods.base import MethodResult
from decomp.methods.clustered import TIGHT_FACTOR, TIGHT_STALL, ClusteredMethod


@dataclass(frozen=True, kw_only=True)
class ColGen(ClusteredMethod):
    """Column generation on the clusters (Dantzig and Wolfe, 1960), to the bound of the master's relaxation.

    LagClus runs first: its multipliers are the first stability centre, and its clusters' solutions the first
    columns. At the end the restricted master and a dive look for a solution.

    Args:
        smoothing: The weight of the stability centre in the duals that are priced (Wentges, 1997), up to
            0.99.
        lagclus_iterations: The steps of LagClus before it, with a warm start.
        warm_start: Whether to start from good multipliers of the smallest blocks, and not from zero.
        tighten: Whether the problem may choose and strengthen the clusters for the bound. If false, or if
            their number or graph is given, they are those of the paper.
        partitioner: "metis" or "louvain".
        edge_weights: "none", or "shared_points" to weigh an edge by the points that its two sites share.
        clustering: Parameters of the rounds that choose tight clusters.
        max_iterations: The most rounds and solves of the master together.
        master: Parameters of the restricted master and its boxstep.
        steps: Parameters of the step rules.
        heuristics: Parameters of the primal heuristics.

    Raises:
        InputError: If an option has a value that it cannot take.
    """

    name = "colgen"
    smoothing: float = Parameters.smoothing
    lagclus_iterations: int = 5
    master: MasterParameters = MasterParameters()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("method.smoothing", self.smoothing, 0, 0.99)
        require_integer("method.lagclus_iterations", self.lagclus_iterations, 0)

    def _on_clusters(self, problem: Problem, partition: Partition, max_iterations: float) -> MethodResult:
        run, state, keep_up = problem.run, problem.run.state, problem.heuristics.keep_up
        solver, tight = NodeSolver(partition.reformulation(), run), partition.rounds is not None
        if self.warm_start and self.lagclus_iterations:
            state.enter("lagclus")
            run_subgradient(
                run,
                solver.reformulation,
                StepSchedule(factor=TIGHT_FACTOR) if tight else StepSchedule(),
                keep_up,
                max_iterations=self.lagclus_iterations,
                stall=Stall(0.01, work=0.0, steps=1) if tight else None,
                collect=solver.add_columns,
            )
        if state.done:
            return MethodResult()
        state.enter(self.name)
        generation = run_column_generation(
            run, solver, keep_up, max_iterations, TIGHT_STALL if tight else None
        )
        if generation.converged and generation.solution and not state.done and not tight:
            state.enter("dive")
            solver.add_incumbent()
            solve_integer_master(solver, run.seed)
            until = 1.0 + 1.3 * state.clock.work  # so that the run's time stays mostly the bound's
            for _ in dive(solver, [], generation.stability_centre, np.random.default_rng(run.seed)):
                if state.clock.work > until:
                    break
        return MethodResult(
            generation.iterations, generation.iterations < max_iterations or generation.converged
        )
