"""Lagrangean relaxation with clusters."""

from dataclasses import dataclass, replace

from decomp.engine.phases import descend
from decomp.engine.problem import Problem
from decomp.errors import InputError, require_choice
from decomp.methods.base import Clustered, Finish, Pace, Stepping

PATIENCE = 8  # rounds without a better bound before the step shrinks: few, since each is dear
SEARCH_SHARE = 0.1  # of the rounds' work: the search has had its head start
EXACT_FROM = 16  # times shorter steps: until then a cold start is far off, and rough pricing will do


@dataclass(frozen=True, kw_only=True)
class LagClus(Stepping, Clustered):
    """Cut a graph of the problem into clusters, relax the rows that span them, and take subgradient steps."""

    name = "lagclus"
    graph: str = "covering"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method.graph", self.graph, ("covering", "conflict"))
        if self.graph == "conflict" and self.edge_weights != "none":
            raise InputError("method.edge_weights applies to the covering graph only")

    def prepare(self, problem: Problem) -> None:
        problem.partition(replace(self._clustering, graph=self.graph))

    def _on_clusters(self, problem: Problem, max_iterations: float) -> Finish:
        problem.run.record.enter(self.name)
        steps = self._steps(problem, PATIENCE)
        if not problem.run.multipliers:
            steps = replace(steps, exact_below=steps.factor / EXACT_FROM)
        ending = descend(
            problem.run,
            problem.clustered(),
            steps,
            max_iterations=max_iterations,
            search_share=SEARCH_SHARE,
            stall=Pace.of(problem).stall,
        )
        return Finish(ending.iterations, ending.converged or ending.iterations < max_iterations)
