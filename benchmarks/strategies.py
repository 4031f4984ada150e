"""The strategies that the ablation turns off, how it does that, and the cases on which each should pay."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters.widening import CoreSolver
from decomp.covering.plans.search import Search
from decomp.covering.strategies import CoveringPortfolio
from decomp.engine.control.scheduler import Task
from decomp.generic.search.portfolio import GeneralPortfolio


class Change(NamedTuple):
    """Replacements for names under `decomp`, and groups of parameters for `Auto`."""

    patches: Mapping[str, Any] = {}
    parameters: Mapping[str, Any] = {}


class Group(NamedTuple):
    """Some `cases`, or those of some `sets`, each for so much `work` and so many `seeds`."""

    work: float
    seeds: int
    changes: Mapping[str, Change]
    sets: Sequence[str] = ()
    cases: Sequence[str] = ()


def patched(name: str, value: Any) -> Change:
    return Change({name: value})


def tuned(group: str, **values: float) -> Change:
    return Change(parameters={group: values})


def skipped(*names: str) -> Change:
    """Each of these functions does nothing, and yields nothing."""
    return Change(dict.fromkeys(names, lambda *_, **__: ()))


def only(changes: Mapping[str, Change], name: str) -> dict[str, Change]:
    return {name: changes[name]}


def without_phase(*phases: str) -> Change:
    """The PMCLAP's portfolio, without these tasks."""

    def leaving_out(tasks: Any) -> Any:
        return lambda *arguments: [task for task in tasks(*arguments) if task.phase not in phases]

    names = "_on_region", "_on_city"
    return Change(
        {
            f"covering.strategies.CoveringPortfolio.{name}": leaving_out(getattr(CoveringPortfolio, name))
            for name in names
        }
    )


def without_general(phase: str) -> Change:
    """The portfolio for blocks that are not knapsacks, without this task."""

    def leaving_out(portfolio: GeneralPortfolio, tasks: Any = GeneralPortfolio.tasks) -> list[Task]:
        return [task for task in tasks(portfolio) if task.phase != phase]

    return patched("generic.search.portfolio.GeneralPortfolio.tasks", leaving_out)


def _widest(solver: CoreSolver, _: float, widest: Any = CoreSolver._widest) -> Any:
    return widest(solver, math.inf)


NO_BONUS = tuned("scheduler", progress_bonus=0)
NO_FLOW = Change(
    dict.fromkeys(["covering.plans.search.ALWAYS_FLOW", "covering.plans.search.SOMETIMES_FLOW"], math.inf)
)
REGIONS = {
    "clusters for the bound": without_phase("clusters"),
    "a cluster's own tree": tuned("clustering", tree_nodes=0),
    "sizes from measured hardness": tuned("clustering", resizing=0),
    "cores that widen": patched("covering.clusters.widening.CoreSolver._widest", _widest),
    "a variable for each filling": patched("covering.clusters.core.MOST_FILLINGS", 0),
    "splitting small points": patched("covering.clusters.core.SMALL_POINT", 0.0),
    "cluster dives": without_phase("cluster dives"),
    "cluster search": without_phase("cluster search"),
    "cluster plans": without_phase("cluster plans"),
    "annealing by flow": NO_FLOW,
    "shares that follow progress": NO_BONUS,
}
TIGHT = {
    "annealing by flow": NO_FLOW,
    "the tree": without_phase("tree"),
    "the compact model": without_phase("compact"),
    "clusters for the bound": without_phase("clusters"),
    "clusters for the plan": without_phase("cluster dives", "cluster search", "cluster plans"),
    "shares that follow progress": NO_BONUS,
}
FULL = {
    "packing full centres": skipped("covering.plans.search.Search._pack_full_centres"),
}
NO_QUEUE = {
    "primal-dual steps": patched("covering.bounds.start.SiteStart._primal_dual", SiteStart._rough_steps),
    "the heat bath": patched("covering.plans.search.Search._rounds_without_queues", Search._rounds),
    "recombining plans": patched("covering.plans.search.recombine", lambda *_: None),
}
CLASSIC = {
    "local search": patched("generic.relaxations.ModelRelaxations.local_search", None),
    "neighbourhoods": patched("engine.branch_and_price.NEIGHBOURHOODS", {"alone": (0, 0)}),
    "dives": tuned("tree", dive_share=0),
    "aspiration": tuned("tree", aspiration=0),
    "rounding cuts": patched("generic.decompose.Separator", lambda *_: None),
    "strong branching": tuned("tree", strong_branching_candidates=1),
    "the dense simplex method": tuned("master", dense_rows=0),
    "branching on districts": patched("generic.assignment.cuts.DISTRICTS", ()),
    "the reduced model in SCIP": patched(
        "generic.portfolio.ModelPortfolio._reduced_model", lambda *_: Task(share=0)
    ),
    "reduced-cost fixing": patched("generic.packing.pricer.PackingPricer.fixings", lambda *_: None),
    "propagation": skipped("engine.tree.nodes.propagate"),
    "first subgradient steps": skipped("generic.strategies.run_subgradient"),
    "shares that follow progress": NO_BONUS,
}
MODELS = {
    "the blocks' cuts": patched("generic.search.portfolio.block_cuts", lambda *_: None),
    "the knapsack pricer": patched("generic.blocks.solvers.Knapsack.of", lambda *_: None),
    "the restricted master heuristic": patched("engine.branch_and_price.INTEGER_MASTER", (0, 0)),
}
DIAGRAMS = {
    "the blocks' diagrams": tuned("model", diagram_states=0),
    "the whole model's diagram": without_general("diagram"),
}
TWO_STAGES = {
    "Benders decomposition": without_general("benders"),
    "cuts around the best first stage": tuned("model", benders_local_share=0),
}
COMMITMENT = {
    "cuts from probing": patched("generic.blocks.linear.LinearRelaxation.cut", lambda _: iter(())),
    "the linear relaxation's dive": tuned("model", linear_dive=0),
}
WITHOUT_BLOCKS = {
    "simulated annealing": tuned("model", annealing_share=0),
    "clusters of variables": without_general("lagclus"),
}
NETWORKS = {
    "the volume algorithm": skipped("generic.search.portfolio.GeneralPortfolio._volume"),
    "steepest-edge pricing": skipped("engine.solvers.scip.ScipModel.use_steepest_edge"),
}
LOTS = {"the search for solutions": without_general("search")}
WITHOUT_HEURISTIC = {
    f"columns.user_heuristic.UserHeuristic.{name}": lambda *_, **__: iter(())
    for name in ("first_solution", "steps")
}
ROUTES = {
    "subset-row cuts": tuned("cuts", subset_rounds=0),
    "those on five rows": tuned("cuts", five_rows=0),
    "rounded capacity cuts": tuned("paths", capacity_cuts=0),
    "growing memories": tuned("paths", most_neighbours=0),
    "heuristic stages": tuned("paths", stage_work=0),
    "the narrowing boxstep": tuned("master", boxstep_decay=1),
    "fixing arcs, and so enumeration": tuned("paths", fixing_gap=0),
    "enumeration": tuned("paths", enumeration_labels=0),
    "strong branching with pricing": tuned("tree", priced_candidates=1),
    "small trees on the best paths": tuned("paths", best_paths=0),
    "PyVRP": Change(WITHOUT_HEURISTIC),
    "PyVRP and the small trees": Change(WITHOUT_HEURISTIC, {"paths": {"best_paths": 0}}),
}
GROUPS = {
    "regions": Group(60, 1, REGIONS, sets=["regions"]),
    "tight": Group(15, 1, TIGHT, sets=["tight"]),
    "full": Group(15, 1, FULL, sets=["large", "showpiece"]),
    "no queue": Group(15, 1, NO_QUEUE, sets=["covering"]),
    "classic": Group(8, 2, CLASSIC, sets=["families"]),
    "models": Group(8, 2, MODELS, sets=["models"]),
    "diagrams": Group(15, 1, DIAGRAMS, cases=["Instance5", "Instance7", "I16", "I41"]),
    "two stages": Group(15, 1, TWO_STAGES, cases=["sslp_5_25_100", "sslp_15_45_15", "sslp_10_50_100"]),
    "commitment": Group(15, 1, COMMITMENT, cases=["rts_gmlc_2020-01-27", "rts_gmlc_2020-07-06"]),
    "without blocks": Group(15, 1, WITHOUT_BLOCKS, cases=["chH02L24p4", "bqp250-1"]),
    "networks": Group(15, 1, NETWORKS, cases=["c37", "c100_400_10_F_L_10"]),
    "lots": Group(15, 1, LOTS, cases=["G73", "X12429B"]),
    "routes": Group(40, 1, ROUTES, cases=["R110", "RC103", "R202", "A-n64-k9", "B-n66-k9", "E-n76-k7"]),
    "long routes": Group(40, 1, only(ROUTES, "the narrowing boxstep"), cases=["C204", "R108", "E-n101-k14"]),
    "hard routes": Group(100, 1, only(ROUTES, "those on five rows"), cases=["R112", "E-n101-k8", "P-n76-k5"]),
}
