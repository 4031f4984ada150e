"""The compact model, relaxed or whole, with no help from the rest of the package."""

from dataclasses import dataclass

import numpy as np

from decomp.engine.phases import solve_carefully, watched_model
from decomp.engine.problem import Problem
from decomp.engine.solvers.interior import interior_bound
from decomp.engine.solvers.linear import relax
from decomp.engine.solvers.scip import ScipModel
from decomp.errors import require_choice
from decomp.methods.base import Finish, Method

SIMPLEX_ROWS = 20_000  # beyond this an interior-point method is many times quicker


@dataclass(frozen=True, kw_only=True)
class CompactMethod(Method):
    formulation: str = "strong"

    def __post_init__(self) -> None:
        require_choice("method.formulation", self.formulation, ("strong", "paper"))


@dataclass(frozen=True, kw_only=True)
class LP(CompactMethod):
    """The linear relaxation: a bound, and no solution."""

    name = "lp"

    def _begin(self, problem: Problem) -> None:
        """It seeks no solution."""

    def run(self, problem: Problem) -> Finish:
        record, compact = problem.run.record, problem.relaxations.compact(self.formulation)
        record.enter(self.name)
        program = compact.program
        if compact.delicate:
            record.prove(relax(program, record.clock).bound + program.offset)
            return Finish()
        if program.n_rows > SIMPLEX_ROWS and np.isfinite([program.lower, program.upper]).all():
            bound, iterations = interior_bound(program, record.clock)
            record.prove(bound + program.offset)
            return Finish(iterations)
        model = ScipModel(program, record.clock, seed=problem.run.settings.seed, relax=True)
        record.prove(model.solve(record.clock).bound + program.offset)
        return Finish(model.pivots)


@dataclass(frozen=True, kw_only=True)
class MIP(CompactMethod):
    """SCIP's branch-and-cut, or the careful search where SCIP is too coarse. An iteration is a node."""

    name = "mip"

    def _begin(self, problem: Problem) -> None:
        problem.heuristics.first(search=False)

    def run(self, problem: Problem) -> Finish:
        record, compact = problem.run.record, problem.relaxations.compact(self.formulation)
        record.enter(self.name)
        nodes = 0
        if not compact.delicate:
            model = watched_model(compact, record, problem.run.settings.seed)
            outcome = model.solve(record.clock, gap=record.gap)
            for x in outcome.solutions:
                compact.offer(x)
            record.prove_for_better(outcome.bound + compact.program.offset)
            nodes = model.nodes
        nodes += sum(1 for _ in solve_carefully(compact, record, problem.run.settings.seed))
        return Finish(nodes)
