"""Branch-and-price: column generation in a tree, to a proof."""

from dataclasses import dataclass

from decomp.engine.dual.colgen import SMOOTHING
from decomp.engine.problem import Problem
from decomp.engine.searching import searching
from decomp.engine.structure.views import Clustering
from decomp.methods.base import Finish, Iterative, require_smoothing


@dataclass(frozen=True, kw_only=True)
class BranchPrice(Iterative):
    """On the smallest blocks, unless the run asks for clusters. An iteration is a node."""

    name = "branch_price"
    smoothing: float = SMOOTHING

    def __post_init__(self) -> None:
        super().__post_init__()
        require_smoothing(self.smoothing)

    def prepare(self, problem: Problem) -> None:
        settings = problem.run.settings
        problem.partition(Clustering() if settings.clusters or settings.partition is not None else None)

    def run(self, problem: Problem) -> Finish:
        record = problem.run.record
        if not problem.run.multipliers:
            problem.start.warm()
        if record.done:
            return Finish()
        record.enter("tree")
        with searching(problem.run, problem.clustered(), self.smoothing, self._limit) as search:
            for _ in search.steps():
                pass
        tree = search.tree
        nodes = tree.nodes + sum(partner.searched for partner in search.member.partners)
        return Finish(nodes, tree.nodes < self._limit, tree.root.bound if tree.root else None)
