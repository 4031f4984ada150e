"""Dantzig–Wolfe column generation on the clusters, started by LagClus."""

from dataclasses import dataclass

import numpy as np

from decomp.engine.control.clock import Work
from decomp.engine.dual.colgen import SMOOTHING
from decomp.engine.dual.subgradient import Steps
from decomp.engine.phases import descend, generate_columns
from decomp.engine.problem import Problem
from decomp.engine.tree.dive import dive, solve_restricted_master
from decomp.engine.tree.nodes import NodeSolver
from decomp.errors import require_integer
from decomp.methods.base import Clustered, Finish, Iterative, require_smoothing

# The dive ends by this much work, so that the run's time stays mostly the bound's.
DIVE_UNTIL = Work(1.0, 1.3)  # by the nominal seconds before it


@dataclass(frozen=True, kw_only=True)
class ColGen(Iterative, Clustered):
    """LagClus's multipliers are the first dual centre, and its cluster solutions the first columns."""

    name = "colgen"
    smoothing: float = SMOOTHING
    lagclus_iterations: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_smoothing(self.smoothing)
        require_integer("method.lagclus_iterations", self.lagclus_iterations, 0)

    def run(self, problem: Problem) -> Finish:
        record = problem.run.record
        self._warm_up(problem)
        if record.done:
            return Finish()
        view = problem.clustered()
        solver = NodeSolver(view, record, self.smoothing)
        if self.warm_start and self.lagclus_iterations:
            record.enter("lagclus")
            descend(problem.run, view, Steps(), max_iterations=self.lagclus_iterations, collect=solver.seed)
        if record.done:
            return Finish()

        record.enter(self.name)
        generation = generate_columns(problem.run, solver, self._limit)
        if generation.converged and generation.solution and not record.done:
            record.enter("dive")
            solver.seed_incumbent()
            solve_restricted_master(solver, problem.run.settings.seed)
            budget = DIVE_UNTIL.of(record.clock.work)
            for _ in dive(solver, [], generation.centre, np.random.default_rng(problem.run.settings.seed)):
                if record.clock.work > budget:
                    break
        problem.heuristics.last()
        return Finish(generation.iterations, generation.iterations < self._limit or generation.converged)
