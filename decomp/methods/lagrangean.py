"""Lagrangean relaxation with the smallest blocks."""

from dataclasses import dataclass

from decomp.engine.phases import run_subgradient
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Partition
from decomp.methods.base import MethodResult
from decomp.methods.subgradient import SubgradientMethod


@dataclass(frozen=True, kw_only=True)
class Lagrangean(SubgradientMethod):
    """Lagrangean relaxation of every coupling row (Geoffrion, 1974), by subgradient steps.

    For the PMCLAP that leaves a knapsack a site (Corrêa and Lorena, 2006).

    Args:
        step_rule: "volume" for the volume algorithm (Barahona and Anbil, 2000), "polyak" for Polyak's
            step (Polyak, 1969), whose factor halves when the bound stalls, or "adaptive" for a step of its
            own in each row (Kingma and Ba, 2015), whose factor halves at a fixed rate.
        step_factor: The first step factor. By default it is 0.1, and for polyak 2, or 0.5 from a warm start.
        patience: The steps without a better bound before the factor shrinks, or for adaptive the steps in
            which it halves; by default 30 for volume, and else 120.
        target: A known objective value to size the steps by; by default the incumbent's.
        max_iterations: The most steps.
        steps: Parameters of the step rules.
        heuristics: Parameters of the primal heuristics.
        model: Parameters for block models.

    Raises:
        InputError: If an option has a value that it cannot take.
    """

    name = "lagrangean"

    def _run(self, problem: Problem, partition: Partition) -> MethodResult:
        run = problem.run
        if not run.multipliers:
            problem.warm_start.for_finest()
        run.state.start_bound = run.state.raw_bound
        run.state.enter(self.name)
        result = run_subgradient(
            run,
            partition.reformulation(),
            self._schedule(run, patience=30 if self.step_rule == "volume" else 120),
            problem.heuristics.keep_up,
            max_iterations=self._limit,
            precision=5e-4,  # steps are cheap, and researchers compare the unrounded bound
        )
        with run.state.clock.statistics.timing("heuristics"):
            problem.heuristics.after_bound()
        return MethodResult(result.iterations, result.converged)
