"""Whatever closes the gap soonest."""

from dataclasses import dataclass

from decomp.engine.control.scheduler import take_turns
from decomp.engine.parameters import (
    ClusterParameters,
    CutParameters,
    MasterParameters,
    PathParameters,
    SchedulerParameters,
    TreeParameters,
)
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Partition
from decomp.methods.base import DecompositionMethod, MethodResult


@dataclass(frozen=True, kw_only=True)
class Auto(DecompositionMethod):
    """The problem's strategies in turns, by their measured progress: bounds, searches and the compact model.

    An iteration is one turn.

    Args:
        scheduler: Parameters of the turns.
        clustering: Parameters of the rounds that choose clusters.
        master: Parameters of the restricted master and its boxstep.
        tree: Parameters of branching, cuts and dives.
        cuts: Parameters of subset-row cuts.
        paths: Parameters of pricing a graph's paths.
        steps: Parameters of the step rules.
        heuristics: Parameters of the primal heuristics.
        model: Parameters for block models.

    Raises:
        InputError: If an option has a value that it cannot take.
    """

    name = "auto"
    scheduler: SchedulerParameters = SchedulerParameters()
    clustering: ClusterParameters = ClusterParameters()
    master: MasterParameters = MasterParameters()
    tree: TreeParameters = TreeParameters()
    cuts: CutParameters = CutParameters()
    paths: PathParameters = PathParameters()

    def _partition(self, problem: Problem) -> Partition | None:
        return super()._partition(problem) if problem.portfolio.needs_blocks else None

    def _run(self, problem: Problem, partition: Partition | None) -> MethodResult:
        with problem.portfolio.strategies() as strategies:
            turns = take_turns(strategies, problem.run.state, problem.run.parameters.scheduler)
            return MethodResult(sum(1 for _ in turns))
