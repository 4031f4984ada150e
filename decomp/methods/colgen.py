"""Dantzig–Wolfe column generation on the clusters, started by LagClus."""

import math
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.stabilisation import STABILISATIONS
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.parameters import MasterParameters, Parameters
from decomp.engine.phases import Stall, run_column_generation, run_subgradient
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Partition
from decomp.engine.tree.dive import dive
from decomp.engine.tree.integer_master import solve_integer_master
from decomp.engine.tree.nodes import NodeSolver
from decomp.errors import require_choice, require_integer, require_number
from decomp.methods.base import MethodResult
from decomp.methods.clustered import TIGHT_STALL, WARM_FACTOR, ClusteredMethod


@dataclass(frozen=True, kw_only=True)
class ColGen(ClusteredMethod):
    """Column generation on the clusters (Dantzig and Wolfe, 1960), to the bound of the master's relaxation.

    LagClus runs first: its multipliers are the first stability centre, and its clusters' solutions the first
    columns. At the end the restricted master and a dive look for a solution.

    Args:
        stabilisation: Of the master's duals: "none", "wentges" for smoothing with a weight that adapts
            (Pessoa et al., 2018), "boxstep", or "auto": a boxstep and smoothing together or, where a round
            is dear, a trust region.
        smoothing: The weight of the stability centre in the duals that are priced (Wentges, 1997), up to
            0.99.
        lagclus_iterations: The steps of LagClus before it, with a warm start.
        warm_start: Whether to start from good multipliers of the smallest blocks, and not from zero.
        tighten: Whether the problem may choose and strengthen the clusters for the bound. If false, or if
            their number or graph is given, they are those of the paper.
        partitioner: "metis" or "louvain".
        edge_weights: "none", or "shared_points" to weigh an edge by the points that its two sites share.
        clustering: Parameters of pricing a cluster, and of the rounds that choose tight clusters.
        max_iterations: The most rounds and solves of the master together.
        master: Parameters of the restricted master and its boxstep.
        steps: Parameters of the step rules.
        heuristics: Parameters of the primal heuristics.
        model: Parameters for block models.

    Raises:
        InputError: If an option has a value that it cannot take.
    """

    name = "colgen"
    stabilisation: str = Parameters.stabilisation
    smoothing: float = Parameters.smoothing
    lagclus_iterations: int = 5
    master: MasterParameters = MasterParameters()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method.stabilisation", self.stabilisation, STABILISATIONS)
        require_number("method.smoothing", self.smoothing, 0, 0.99)
        require_integer("method.lagclus_iterations", self.lagclus_iterations, 0)

    def _after_rounds(self, state: OptimisationState) -> None:
        """The rounds are LagClus's, and so a part of the warm start."""
        state.start_bound = state.raw_bound

    def _on_clusters(self, problem: Problem, partition: Partition, max_iterations: float) -> MethodResult:
        run, state, keep_up = problem.run, problem.run.state, problem.heuristics.keep_up
        solver, tight = NodeSolver(partition.reformulation(), run), partition.rounds is not None
        if self.warm_start and self.lagclus_iterations:
            state.enter("lagclus")
            run_subgradient(
                run,
                solver.reformulation,
                StepSchedule(factor=WARM_FACTOR) if tight or partition.pauses else StepSchedule(),
                keep_up,
                max_iterations=self.lagclus_iterations,
                stall=Stall(0.01, work=0.0, steps=1) if tight else None,
                collect=solver.add_columns,
            )
        state.start_bound = state.raw_bound if self.warm_start else math.inf
        if state.done:
            return MethodResult()
        state.enter(self.name)
        generation = run_column_generation(
            run, solver, keep_up, max_iterations, TIGHT_STALL if tight else None
        )
        if generation.converged and generation.solution and not state.done and not tight:
            with state.clock.statistics.timing("heuristics"):
                _dive(solver, generation.stability_centre)
        return MethodResult(
            generation.iterations, generation.iterations < max_iterations or generation.converged
        )


def _dive(solver: NodeSolver, multipliers: Array) -> None:
    """Look for a solution among the master's columns, and by a dive, for less work than the bound took."""
    state, seed = solver.state, solver.run.seed
    state.enter("dive")
    solver.add_incumbent()
    solve_integer_master(solver, seed)
    until = 1.0 + 1.3 * state.clock.work
    for _ in dive(solver, [], multipliers, np.random.default_rng(seed)):
        if state.clock.work > until:
            break
