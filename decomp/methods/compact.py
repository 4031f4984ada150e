"""The compact model, relaxed or not, with no help from the rest of the package."""

from dataclasses import dataclass

import numpy as np

from decomp.engine.phases import solve_safely, watched_model
from decomp.engine.problem import Problem
from decomp.engine.solvers.interior import interior_bound
from decomp.engine.solvers.linear import relax
from decomp.engine.solvers.scip import ScipModel
from decomp.errors import require_choice
from decomp.methods.base import Method, MethodResult

SIMPLEX_ROWS = 20_000  # beyond this an interior-point method is many times quicker


@dataclass(frozen=True, kw_only=True)
class CompactMethod(Method):
    formulation: str = "strong"

    def __post_init__(self) -> None:
        require_choice("method.formulation", self.formulation, ("strong", "paper"))

    def _partition(self, problem: Problem) -> None:
        """It has no blocks."""


@dataclass(frozen=True, kw_only=True)
class LP(CompactMethod):
    """The linear relaxation of the compact model: a bound, and no solution.

    Args:
        formulation: For the PMCLAP, "strong" with Z·y on the right of the queue row, or "paper" with Z alone.

    Raises:
        InputError: If that is neither.
    """

    name = "lp"

    def _first_solution(self, problem: Problem) -> None:
        """It seeks no solution."""

    def _run(self, problem: Problem, partition: None) -> MethodResult:
        state, compact = problem.run.state, problem.relaxations.compact()
        state.enter(self.name)
        program = compact.program
        if compact.ill_conditioned:
            state.prove(relax(program, state.clock).bound + program.offset)
            return MethodResult()
        if program.n_rows > SIMPLEX_ROWS and np.isfinite([program.lower, program.upper]).all():
            bound, iterations = interior_bound(program, state.clock)
            state.prove(bound + program.offset)
            return MethodResult(iterations)
        model = ScipModel(program, state.clock, seed=problem.run.seed, relax=True)
        state.prove(model.solve(state.clock).bound + program.offset)
        return MethodResult(model.pivots)


@dataclass(frozen=True, kw_only=True)
class MIP(CompactMethod):
    """The compact model in SCIP, or in a numerically safe search where SCIP is too coarse.

    An iteration is a node.

    Args:
        formulation: For the PMCLAP, "strong" with Z·y on the right of the queue row, or "paper" with Z alone.

    Raises:
        InputError: If that is neither.
    """

    name = "mip"

    def _first_solution(self, problem: Problem) -> None:
        problem.heuristics.first_solution(search=False)

    def _run(self, problem: Problem, partition: None) -> MethodResult:
        state, compact = problem.run.state, problem.relaxations.compact()
        state.enter(self.name)
        nodes = 0
        if not compact.ill_conditioned:
            model = watched_model(problem.run, compact)
            with state.clock.statistics.timing("compact"):
                outcome = model.solve(state.clock, gap=state.gap)
            for x in outcome.solutions:
                compact.offer(x)
            state.prove_for_better(outcome.bound + compact.program.offset)
            nodes = model.nodes
        nodes += sum(1 for _ in solve_safely(problem.run, compact))
        state.clock.statistics.totals["nodes"] += nodes
        return MethodResult(nodes)
