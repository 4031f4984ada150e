"""Dantzig–Wolfe column generation on the clusters, started by LagClus."""

from dataclasses import dataclass

import numpy as np

from decomp.engine.control.clock import Work
from decomp.engine.dual.colgen import SMOOTHING
from decomp.engine.dual.step_rules import Steps
from decomp.engine.phases import descend, generate_columns
from decomp.engine.problem import Problem
from decomp.engine.tree.dive import dive
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.restricted import solve_restricted_master
from decomp.errors import require_integer
from decomp.methods.base import Clustered, Finish, Pace, require_smoothing

# The dive ends by this much work, so that the run's time stays mostly the bound's.
DIVE_UNTIL = Work(1.0, 1.3)  # by the nominal seconds before it


@dataclass(frozen=True, kw_only=True)
class ColGen(Clustered):
    """LagClus's multipliers are the first dual centre, and its cluster solutions the first columns."""

    name = "colgen"
    smoothing: float = SMOOTHING
    lagclus_iterations: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_smoothing(self.smoothing)
        require_integer("method.lagclus_iterations", self.lagclus_iterations, 0)

    def _on_clusters(self, problem: Problem, max_iterations: float) -> Finish:
        run, record, view = problem.run, problem.run.record, problem.clustered()
        solver, pace = NodeSolver(view, record, self.smoothing), Pace.of(problem)
        if self.warm_start and self.lagclus_iterations:
            record.enter("lagclus")
            steps, most = Steps(factor=pace.factor), self.lagclus_iterations
            descend(run, view, steps, max_iterations=most, stall=pace.first_stall, collect=solver.seed)
        if record.done:
            return Finish()

        record.enter(self.name)
        generation = generate_columns(run, solver, max_iterations, pace.stall)
        if generation.converged and generation.solution and not record.done and not problem.tight:
            record.enter("dive")
            solver.seed_incumbent()
            solve_restricted_master(solver, run.settings.seed)
            budget = DIVE_UNTIL.of(record.clock.work)
            for _ in dive(solver, [], generation.centre, np.random.default_rng(run.settings.seed)):
                if record.clock.work > budget:
                    break
        return Finish(generation.iterations, generation.iterations < max_iterations or generation.converged)
