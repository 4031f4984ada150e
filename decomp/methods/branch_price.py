"""Branch-and-price: column generation in a tree, to a proof."""

from dataclasses import dataclass

from decomp.engine.branch_and_price import tree_search
from decomp.engine.dual.stabilisation import STABILISATIONS
from decomp.engine.parameters import (
    CutParameters,
    MasterParameters,
    Parameters,
    PathParameters,
    TreeParameters,
)
from decomp.engine.problem import Problem
from decomp.engine.structure.formulations import Clustering, Partition
from decomp.errors import require_choice, require_number
from decomp.methods.base import IterativeMethod, MethodResult


@dataclass(frozen=True, kw_only=True)
class BranchPrice(IterativeMethod):
    """Branch-and-price (Barnhart et al., 1998), on the smallest blocks unless the run asks for clusters.

    Args:
        stabilisation: Of the master's duals: "none", "wentges" for smoothing with a weight that adapts
            (Pessoa et al., 2018), "boxstep", or "auto" for a boxstep and smoothing together.
        smoothing: The weight of the stability centre in the duals that are priced (Wentges, 1997), up to
            0.99.
        max_iterations: The most nodes. With a limit, the tree stays on one core.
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

    name = "branch_price"
    stabilisation: str = Parameters.stabilisation
    smoothing: float = Parameters.smoothing
    master: MasterParameters = MasterParameters()
    tree: TreeParameters = TreeParameters()
    cuts: CutParameters = CutParameters()
    paths: PathParameters = PathParameters()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method.stabilisation", self.stabilisation, STABILISATIONS)
        require_number("method.smoothing", self.smoothing, 0, 0.99)

    def _partition(self, problem: Problem) -> Partition:
        return problem.relaxations.partition(Clustering(only_if_asked=True))

    def _run(self, problem: Problem, partition: Partition) -> MethodResult:
        if not problem.run.multipliers:
            problem.warm_start.for_clusters()
        problem.run.state.start_bound = problem.run.state.raw_bound
        if problem.run.state.done:
            return MethodResult()
        problem.run.state.enter("tree")
        with tree_search(problem.heuristics, partition.reformulation(), self._limit) as search:
            for _ in search.steps():
                pass
        tree = search.tree
        nodes = tree.nodes + sum(peer.latest.solved_nodes for peer in search.worker.peers)
        return MethodResult(nodes, tree.nodes < self._limit, tree.root.bound if tree.root else None)
