"""Lagrangean relaxation with the smallest blocks: for the PMCLAP, a knapsack a site."""

from dataclasses import dataclass

from decomp.engine.phases import descend
from decomp.engine.problem import Problem
from decomp.methods.base import Finish, Stepping

PRECISION = 5e-4  # steps are cheap, and researchers compare the unrounded bound
PATIENCE = {"volume": 30, "polyak": 120}  # steps without a better bound: Polyak's zigzag for longer


@dataclass(frozen=True, kw_only=True)
class Lagrangean(Stepping):
    """Relax every `once` row and take subgradient steps."""

    name = "lagrangean"

    def prepare(self, problem: Problem) -> None:
        problem.partition(None)

    def run(self, problem: Problem) -> Finish:
        if not problem.run.multipliers:
            problem.start.rough()
        problem.run.record.enter(self.name)
        ending = descend(
            problem.run,
            problem.relaxations.finest(),
            self._steps(problem, PATIENCE[self.step_rule]),
            max_iterations=self._limit,
            precision=PRECISION,
        )
        problem.heuristics.last()
        return Finish(ending.iterations, ending.converged)
