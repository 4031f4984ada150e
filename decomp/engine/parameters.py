"""The numbers that shape the methods, in groups. `conf/method/parameters/` has the same defaults.

Work is in nominal seconds, as `Clock.work` counts them. The *gap* is the dual bound less the incumbent's
value.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from decomp.errors import require_integer, require_number


def _within(default: float, low: float, high: float = 1e9) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class ParameterGroup:
    """Parameters that check their own ranges. On the command line each is `method.<option>.<name>`."""

    option: ClassVar[str]

    def __post_init__(self) -> None:
        for each in fields(self):
            require = require_integer if each.type is int else require_number
            name, value = f"method.{self.option}.{each.name}", getattr(self, each.name)
            object.__setattr__(self, each.name, require(name, value, *each.metadata["range"]))


@dataclass(frozen=True, kw_only=True)
class StepParameters(ParameterGroup):
    """How the subgradient method changes its step factor.

    Args:
        polyak_shrink: Multiplies the factor of Polyak's step when the bound stalls (Held et al., 1974).
        volume_shrink: The same for the volume algorithm (Barahona and Anbil, 2000).
        volume_growth: Multiplies the volume algorithm's factor after a step that could have been longer.
        average_weight: The most that a new subgradient weighs in the volume algorithm's average.
        final_factor: A method has converged once its factor is this fraction of its first.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "steps"
    polyak_shrink: float = _within(0.5, 0.01, 0.99)
    volume_shrink: float = _within(0.66, 0.01, 0.99)
    volume_growth: float = _within(1.1, 1, 2)
    average_weight: float = _within(0.1, 0.001, 1)
    final_factor: float = _within(1e-3, 1e-12, 1)


@dataclass(frozen=True, kw_only=True)
class HeuristicParameters(ParameterGroup):
    """How much work the primal heuristics get beside a dual method.

    Args:
        search_share: The problem's own search for solutions, as a fraction of all the work. Some phases
            give it only a part of that.
        repair_share: The Lagrangean heuristic, which repairs the subgradient method's relaxed solutions,
            as a fraction of that method's work.
        user_seconds: For the first call of a column model's `heuristic`. Each further call gets twice the
            last's.
        user_gap: It is not called again while the relative gap is below this.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "heuristics"
    search_share: float = _within(0.25, 0, 0.9)
    repair_share: float = _within(0.1, 0, 1)
    user_seconds: float = _within(1.0, 1e-6)
    user_gap: float = _within(0.003, 0)


@dataclass(frozen=True, kw_only=True)
class MasterParameters(ParameterGroup):
    """The restricted master problem, and the boxstep that stabilises its duals (Marsten et al., 1975).

    Args:
        boxstep_width: How far a dual may at first be from the stability centre, in units of its likely size.
        boxstep_growth: Multiplies that width when it binds and no column improves the master.
        boxstep_shrink: Multiplies that width on clusters, when pricing gives a bound that is worse by more
            than the master promised to gain.
        boxstep_decay: Multiplies it on a graph's paths, in each iteration in which it does not bind.
        trusted_gain: On clusters the width also grows when it binds, and the bound gains this fraction of
            what the master promised.
        smoothing_step: By how much the weight of `stabilisation="wentges"` adapts in an iteration. With 0
            it stays as it is.
        max_age: The solves for which a column may go unused before it leaves the LP for the pool.
        pool_entries: The coefficients that the pool of a small master keeps. A large one keeps 20 times more.
        dense_rows: The most rows for which a tree's master uses the dense simplex method, and so strong
            branching. With 0 every master is solved by SoPlex.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "master"
    boxstep_width: float = _within(0.02, 1e-9, 1e6)
    boxstep_growth: float = _within(4.0, 1.1, 1e3)
    boxstep_shrink: float = _within(0.5, 0.01, 1)
    boxstep_decay: float = _within(0.9, 0.01, 1)
    trusted_gain: float = _within(0.25, 0, 1)
    smoothing_step: float = _within(0.1, 0, 1)
    max_age: int = _within(12, 2)
    pool_entries: int = _within(50_000, 0)
    dense_rows: int = _within(1000, 0, 5000)


@dataclass(frozen=True, kw_only=True)
class TreeParameters(ParameterGroup):
    """Branch-and-price.

    Args:
        tailing_off: Column generation at a node ends once its bound can fall by no more than this fraction
            of the gap.
        plunge: A child is solved next if its bound is within this fraction of the gap of the best one.
        root_cut_rounds: The most rounds of cuts at the root.
        node_cut_rounds: The most at any other node.
        strong_branching_candidates: The most candidates that are tried at a node. With 1, pseudo-costs
            decide.
        strong_branching_pivots: The dual simplex pivots for each side of a candidate.
        priced_candidates: On a graph's paths, the best so many are then tried with heuristic pricing.
        priced_iterations: The rounds of that for each side.
        aspiration: The root's children at first seek only solutions that are within this many times the loss
            of its branching from the bound, so that reduced costs fix more. 0 turns that off.
        dive_share: The work on dives, as a fraction of that on nodes.
        dive_discrepancy: How far in all a dive may stray from its first choices (Sadykov et al., 2019).
        dive_backtracks: The paths of a dive that may fail.
        wide_gap: While the relative gap is above this, each dive is followed by one without the aspiration.
        lagrangean_steps: The subgradient steps at a node of the tree that has no master.
        lagrangean_factor: The first of those, as a fraction of each multiplier's likely size.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "tree"
    tailing_off: float = _within(0.03, 0, 1)
    plunge: float = _within(0.2, 0, 1)
    root_cut_rounds: int = _within(30, 0)
    node_cut_rounds: int = _within(1, 0)
    strong_branching_candidates: int = _within(20, 1, 1000)
    strong_branching_pivots: int = _within(25, 1, 10_000)
    priced_candidates: int = _within(3, 1)
    priced_iterations: int = _within(4, 1)
    aspiration: float = _within(4.0, 0)
    dive_share: float = _within(0.1, 0, 100)
    dive_discrepancy: int = _within(2, 0, 100)
    dive_backtracks: int = _within(4, 0)
    wide_gap: float = _within(0.05, 0)
    lagrangean_steps: int = _within(40, 1)
    lagrangean_factor: float = _within(0.08, 1e-6, 1)


@dataclass(frozen=True, kw_only=True)
class CutParameters(ParameterGroup):
    """The rounds of cuts on a column model that has subset-row cuts (Jepsen et al., 2008).

    Args:
        robust_gain: At the root they begin after two rounds of other cuts that each close less than this
            fraction of the gap.
        root_gain: They end there after `patience` rounds that each close less than this fraction.
        node_gain: The same at any other node.
        patience: That number of rounds.
        subset_rounds: The most rounds at a node. With 0 there are no subset-row cuts.
        subset_cuts: The most cuts in a round.
        cuts_per_item: The most of those on any one row.
        five_rows: Cuts on five rows are sought if those on three are fewer than this times `subset_cuts`.
        least_violation: By how much a cut must be broken.
        most_subsets: None is added to a master that has so many.
        slow_pricing: Nor after an exact round of pricing that took this much work.
        listing_share: The work on small trees among the paths of least reduced cost, for each of the tree's.
        listing_delay: Given a solution, they wait for the root's end or for this much work.
        listing_nodes: The nodes of each.
        enumerated_nodes: SCIP's nodes on the columns that enumeration has left, before the tree goes on.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "cuts"
    robust_gain: float = _within(0.02, 0, 1)
    root_gain: float = _within(0.015, 0, 1)
    node_gain: float = _within(0.03, 0, 1)
    patience: int = _within(2, 1)
    subset_rounds: int = _within(100, 0)
    subset_cuts: int = _within(80, 1)
    cuts_per_item: int = _within(8, 1)
    five_rows: float = _within(3.0, 0)
    least_violation: float = _within(0.02, 1e-4, 1)
    most_subsets: int = _within(500, 0)
    slow_pricing: float = _within(0.3, 0)
    listing_share: float = _within(0.3, 0)
    listing_delay: float = _within(8.0, 0)
    listing_nodes: int = _within(20, 1)
    enumerated_nodes: int = _within(500, 1)


@dataclass(frozen=True, kw_only=True)
class PathParameters(ParameterGroup):
    """How the paths of a `Graph` are priced. Other problems do not read these.

    Args:
        buckets: How many the range of the first resource is cut into, in each direction.
        neighbours: A node at first remembers visits to so many of the nearest rows (Baldacci et al., 2011).
        most_neighbours: That grows to at most so many, where the master uses paths with cycles.
        quick_arcs: The first stage of pricing keeps so many arcs out of each node, and into it.
        quick_labels: It keeps so many labels in a bucket.
        more_arcs: The second stage keeps so many arcs, and every label.
        most_arcs: So does the third.
        surge: Exact pricing at first stops at so many times the labels of its last round, for the stages to
            try.
        few_labels: But not before so many.
        easy_pricing: The work of an iteration of the master that a stage is charged with.
        stage_work: A stage is left out while it takes more than this fraction of exact pricing's work.
        stage_decay: Its work is then taken to fall by this factor in each round, so that it is tried again.
        stage_labels: A stage gives up at this fraction of the labels that exact pricing may have.
        imbalance: The directions meet one bucket further on if one has so many times the other's labels.
        near_paths: Paths are returned up to this reduced cost, as a fraction of a usual column's cost.
        paths: The most that a round of pricing returns.
        most_labels: Exact pricing gives up beyond so many labels in one direction.
        cut_labels: The same under subset-row cuts, whose last round is then taken back.
        fixing_gap: Arcs are fixed again when the gap is below this fraction of what it last was.
        listing_gap: Enumeration is tried again when the gap is below this fraction of that at which it
            failed.
        enumeration_labels: The most partial paths in an attempt to list all the paths that matter.
        shorter_list: A list is cut down when less than this fraction of its paths still matter.
        capacity_cuts: The most rounded capacity cuts in a round.
        best_paths: A small tree looks for a solution among so many paths of least reduced cost.
        few_paths: SCIP gets the list once it is so short.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "paths"
    buckets: int = _within(24, 1, 1000)
    neighbours: int = _within(8, 0, 63)
    most_neighbours: int = _within(24, 0, 63)
    quick_arcs: int = _within(8, 1)
    quick_labels: int = _within(4, 1)
    more_arcs: int = _within(12, 1)
    most_arcs: int = _within(24, 1)
    surge: float = _within(3.0, 1)
    few_labels: int = _within(30_000, 1)
    easy_pricing: float = _within(5e-4, 0)
    stage_work: float = _within(0.3, 0)
    stage_decay: float = _within(0.98, 0, 1)
    stage_labels: float = _within(0.25, 0, 1)
    imbalance: float = _within(1.2, 1)
    near_paths: float = _within(0.02, 0)
    paths: int = _within(60, 1)
    most_labels: int = _within(4_000_000, 1)
    cut_labels: int = _within(400_000, 1)
    fixing_gap: float = _within(0.85, 0, 1)
    listing_gap: float = _within(0.7, 0, 1)
    enumeration_labels: int = _within(600_000, 0)
    shorter_list: float = _within(0.9, 0, 1)
    capacity_cuts: int = _within(30, 0)
    best_paths: int = _within(10_000, 0)
    few_paths: int = _within(1000, 0)


@dataclass(frozen=True, kw_only=True)
class ClusterParameters(ParameterGroup):
    """How clusters are priced, and the rounds that choose them for the bound.

    Args:
        effort: The work for pricing one cluster in the first round. Small problems get less.
        effort_growth: Multiplies that work in each round.
        size: A cluster's first size, in the problem's units. For the PMCLAP they are the likely pairs of a
            point and a site that can fill.
        resizing: The most by which a round makes a block count for more, if its cluster was hard to price, or
            for less. With 0 the sizes stay as they are.
        noise: The standard deviation of the random factor on each tie between blocks, in logarithms.
        min_loss: A cluster is priced only if the incumbent loses this much more in it than has been proved,
            in units of the usual loss in one block.
        unsplit_effort: The work that goes at first to the problem as one cluster. Small problems get less.
        unsplit_share: The further work on that, as a fraction of that on the rounds.
        leading_share: So much more, for as long as its bound is the better one.
        choosing_share: `lagclus` and `colgen` turn to their own steps after this fraction of the time limit.
        round_share: While the multipliers move, the clusters that are hard to price may together take this
            fraction of the run's work so far in a round.
        tree_nodes: The most open nodes in a cluster's own tree, after which SCIP takes the cluster over.
            With 0, SCIP prices every cluster from the start.
        plunge_share: The fraction of that tree's nodes that go to plunging for solutions.
        branching_candidates: The most that are tried by strong branching at a node of that tree.
        branching_pivots: The dual simplex pivots for each side of a candidate.
        tailing_off: Column generation at such a node ends once its bound can fall by no more than this
            fraction of the cluster's gap.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "clustering"
    effort: float = _within(0.3, 1e-12, 1e6)
    effort_growth: float = _within(1.15, 1.01, 10)
    size: float = _within(500.0, 1)
    resizing: float = _within(0.3, 0, 0.9)
    noise: float = _within(0.3, 0, 10)
    min_loss: float = _within(1.0, 0)
    unsplit_effort: float = _within(1.0, 0)
    unsplit_share: float = _within(0.1, 0, 100)
    leading_share: float = _within(4.0, 0, 100)
    choosing_share: float = _within(0.4, 0, 1)
    round_share: float = _within(0.01, 1e-6, 1e6)
    tree_nodes: int = _within(3000, 0)
    plunge_share: float = _within(0.15, 0, 1)
    branching_candidates: int = _within(16, 1, 1000)
    branching_pivots: int = _within(20, 1, 10_000)
    tailing_off: float = _within(0.01, 0, 1)


@dataclass(frozen=True, kw_only=True)
class ModelParameters(ParameterGroup):
    """How a block model is priced and searched. Other problems do not read these.

    Args:
        trial_score: Found blocks have a trial if their score is at least this fraction of the highest.
        trial_work: No further trial begins after this much work.
        diagram_states: The most states that the blocks' decision diagrams may take to build, all together.
            With 0 no block gets a diagram.
        vertex_systems: A mixed-integer block has its extreme points listed if that takes at most so many
            systems of equations.
        unsplit_states: The most for `auto`'s diagram of the whole model.
        neighbourhood_effort: The work that the search for better solutions aims at for one neighbourhood.
        neighbourhood_growth: That grows by this fraction of the work on each neighbourhood that fails.
        neighbourhood_overhead: It aims at so many times the work of setting one up, if that is more.
        neighbourhood_nodes: The most nodes in the tree of one.
        neighbourhood_looks: How often HiGHS may look at its limits in one, as it does after a round of cuts.
        large_neighbourhood: One with so many coefficients gets half as many looks, since each takes long.
        quick_rounding: Roundings of relaxed solutions are quick until the run has a solution and this work.
        rounding_looks: The looks in a quick one.
        rounding_credit: So much work is lent to the search until it has rounded one.
        annealing_share: The work of simulated annealing while it gains, for each unit of the neighbourhoods'.
        annealing_sweeps: Its first cooling has so many moves for each integer variable.
        annealing_heat: Its highest temperature, as a fraction of what a typical move loses.
        annealing_cooling: A cooling ends at this fraction of its first temperature.
        annealing_growth: After one that fails, the next has so many times the moves.
        annealing_decay: The annealing then keeps this fraction of its share.
        probing_gain: Cuts from probing end with a round that lowers the bound by less than this fraction.
        linear_dive: The linear relaxation dives if less than this part of its integers is fractional.
        linear_dive_fraction: It rounds this fraction of those at a time.
        first_stage: The largest fraction of the variables that Benders decomposition takes for a first stage.
        block_groups: The master takes very many blocks in so many groups, or in one for each coupling row if
            those are more. With 0 it never does.
        group_size: It does so only if a group then has this many blocks.
        large_master: With more coupling rows than this, branch-and-price trails.
        slow_linear: If the linear relaxation then takes more work than this, the volume algorithm stands in.
        dive_fraction: A dive by that algorithm rounds this fraction of the fractional variables at a time.
        dive_steps: It then takes so many steps.
        rounding_threshold: It rounds a fraction up if that is above this.
        leading_share: The work of a strategy that suits the model, for each unit of the compact model's.
        middle_share: That of one which may well pay.
        trailing_share: That of one which seldom does.
        search_share: That of the search for better solutions.
        search_patience: That share falls, to a quarter at least, once the search has had this much work
            and twice what it had when the best solution came.
        search_delay: Beside `lagclus` or `colgen` on a small model, it waits for this much of their work.
        longest_tie: A row with more variables than this is relaxed in every cluster of variables.
        least_clusters: A model has no clusters of variables unless it is large enough for so many.
        cluster_blocks: LagClus's first clusters of a model's given blocks have about so many.
        cluster_share: That of the clusters of variables, while the bound is theirs.
        benders_rounds: The most rounds of Benders cuts at fractional points, at the root.
        benders_local_share: The part of the work that may go to cuts around the best first stage.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "model"
    trial_score: float = _within(0.8, 0, 1)
    trial_work: float = _within(0.3, 0)
    diagram_states: int = _within(400_000_000, 0)
    vertex_systems: int = _within(2000, 0)
    unsplit_states: int = _within(30_000_000, 0)
    neighbourhood_effort: float = _within(0.05, 1e-6)
    neighbourhood_growth: float = _within(0.1, 0, 10)
    neighbourhood_overhead: float = _within(3.0, 0)
    neighbourhood_nodes: int = _within(20, 1)
    neighbourhood_looks: int = _within(80, 1)
    large_neighbourhood: int = _within(40_000, 1)
    quick_rounding: float = _within(2.5, 0)
    rounding_looks: int = _within(20, 1)
    rounding_credit: float = _within(0.3, 0)
    annealing_share: float = _within(2.0, 0)
    annealing_sweeps: int = _within(30, 1)
    annealing_heat: float = _within(0.2, 0)
    annealing_cooling: float = _within(0.15, 1e-6, 1)
    annealing_growth: float = _within(1.3, 1, 10)
    annealing_decay: float = _within(0.6, 0, 1)
    probing_gain: float = _within(1e-4, 0)
    linear_dive: float = _within(0.02, 0, 1)
    linear_dive_fraction: float = _within(0.03, 1e-6, 1)
    first_stage: float = _within(0.2, 0, 1)
    block_groups: int = _within(30, 0)
    group_size: int = _within(20, 1)
    large_master: int = _within(500, 0)
    slow_linear: float = _within(0.6, 0)
    dive_fraction: float = _within(0.12, 1e-6, 1)
    dive_steps: int = _within(120, 1)
    rounding_threshold: float = _within(0.28, 0.01, 0.99)
    leading_share: float = _within(5.0, 1e-6)
    middle_share: float = _within(0.3, 1e-6)
    trailing_share: float = _within(0.05, 1e-6)
    search_share: float = _within(0.8, 0)
    search_patience: float = _within(0.3, 0)
    search_delay: float = _within(0.2, 0)
    longest_tie: int = _within(100, 1)
    least_clusters: int = _within(3, 0)
    cluster_blocks: float = _within(4.0, 1)
    cluster_share: float = _within(3.0, 1e-6)
    benders_rounds: int = _within(50, 0)
    benders_local_share: float = _within(0.3, 0)


@dataclass(frozen=True, kw_only=True)
class SchedulerParameters(ParameterGroup):
    """How `auto` shares the work between its strategies.

    Args:
        first_turn: The work in a strategy's turn at the start. Turns then grow by a tenth of the work so far.
        longest_turn: The most work in a turn, unless one step takes more.
        progress_bonus: How many times its own share more the strategy gets that lately closed the gap
            fastest.
        progress_memory: The fraction of a strategy's progress that still counts after its next turn.

    Raises:
        InputError: If a value is out of its range.
    """

    option = "scheduler"
    first_turn: float = _within(0.05, 1e-6)
    longest_turn: float = _within(1.0, 1e-6, math.inf)
    progress_bonus: float = _within(5.0, 0)
    progress_memory: float = _within(0.7, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """All the groups, for one run. `smoothing` is the weight of the stability centre (Wentges, 1997)."""

    steps: StepParameters = field(default_factory=StepParameters)
    heuristics: HeuristicParameters = field(default_factory=HeuristicParameters)
    master: MasterParameters = field(default_factory=MasterParameters)
    tree: TreeParameters = field(default_factory=TreeParameters)
    cuts: CutParameters = field(default_factory=CutParameters)
    paths: PathParameters = field(default_factory=PathParameters)
    clustering: ClusterParameters = field(default_factory=ClusterParameters)
    model: ModelParameters = field(default_factory=ModelParameters)
    scheduler: SchedulerParameters = field(default_factory=SchedulerParameters)
    smoothing: float = 0.8
    stabilisation: str = "auto"
