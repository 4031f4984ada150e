"""The parts of the clusters that are chosen for the bound, each against enumeration or SCIP."""

from itertools import product

import numpy as np
import pytest
from oracles import instance_of, random_case, tight_case

import decomp
from decomp.covering.clusters import core, relaxations, widening
from decomp.covering.clusters.model import SiteClusters
from decomp.covering.clusters.prices import ClusterPrices
from decomp.covering.clusters.pricing import ClusterSolver
from decomp.covering.clusters.subsets import fillings
from decomp.covering.clusters.widening import ClusterSettings
from decomp.covering.instance.packed import pack_instance, pairs_of
from decomp.covering.instance.plan import Plan
from decomp.covering.plans import planner
from decomp.covering.plans.recombine import PartialSolution, better_centres
from decomp.engine.clusters import rounds
from decomp.engine.clusters.seams import choose_clusters
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import ClusterParameters
from decomp.engine.phases import Stall
from decomp.engine.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")
ALWAYS_SPLIT = {"unsplit_effort": 0, "unsplit_share": 0}


def subsets(n):
    return np.array(list(product([False, True], repeat=n))).reshape(2**n, n)


@pytest.mark.parametrize("seed", range(20))
def test_fillings_are_the_full_subsets_that_earn_enough(seed):
    rng = np.random.default_rng(seed)
    weight, profit = rng.integers(1, 30, 9), rng.uniform(0, 10, 9) * (rng.random(9) < 0.8)
    capacity, needed, every = int(rng.integers(30, 90)), rng.uniform(0, 20), subsets(9)
    room = capacity - every @ weight
    full = (room >= 0) & (every | (weight > room[:, None])).all(axis=1) & (every @ profit >= needed)
    assert sorted(fillings(profit, weight, capacity, needed, 512)[0].tolist()) == every[full].tolist()
    assert full.sum() < 2 or fillings(profit, weight, capacity, needed, full.sum() - 1)[0] is None


def best_at_prices(packed, profit, price, most):
    """By dynamic programming over the sets of points served and the number of sites open."""
    every = subsets(len(profit))
    code = every @ (1 << np.arange(len(profit)))
    reached = {0: np.zeros(1, int)}
    for j, capacity in enumerate(packed.capacity):
        outside = np.setdiff1d(np.arange(len(profit)), packed.point[packed.site == j])
        loads = code[~every[:, outside].any(axis=1) & (every @ packed.weight <= capacity)]
        opened = {k + 1: np.unique(served[:, None] | loads) for k, served in reached.items()}
        closed = {} if packed.existing[j] else reached
        reached = {k: np.union1d(opened.get(k, loads[:0]), closed.get(k, loads[:0])) for k in opened | closed}
    value = (every @ profit.clip(0))[np.argsort(code)]
    return max(value[served].max() - price * k for k, served in reached.items() if most is None or k <= most)


@pytest.mark.parametrize("nodes", [0, 1, 3000])
@pytest.mark.parametrize("seed", range(40))
def test_a_cluster_is_priced_exactly_at_any_prices_and_never_too_low_on_the_way(seed, nodes, monkeypatch):
    rng = np.random.default_rng(seed)
    instance = instance_of(tight_case(seed) if seed % 2 else random_case(seed // 2, points=(6, 10)))
    packed, demand = pack_instance(instance)[0], instance.demand
    monkeypatch.setattr(core, "MOST_FILLINGS", rng.choice([0, 3, 100]))
    monkeypatch.setattr(core, "SMALL_POINT", 0.4)
    monkeypatch.setattr(widening, "SMALL_CORE", 0)
    unit, most = demand.mean(), packed.p if seed % 3 == 0 else None
    settings = ClusterSettings(0.05 * unit, 1e-7 * unit, ClusterParameters(tree_nodes=nodes), True, most)
    solver = ClusterSolver(packed, demand * rng.uniform(0, 1, len(demand)), settings)
    for _ in range(2):
        profit, price = demand * rng.choice([1, 1, 0.5, -0.1], len(demand)), rng.uniform(0, 2 * unit)
        best, outcome = best_at_prices(packed, profit, price, most), None
        while outcome is None or not outcome.finished:
            outcome = solver.solve(profit, price, [], 0.004, Clock())
            assert best - 1e-9 * unit <= outcome.bound
        assert outcome.bound <= best + 1e-5 * unit or packed.capacity.max() > 1e7


def test_points_that_pay_different_multipliers_do_not_act_as_one(monkeypatch):
    """The two that pay in full fill the site. At the mean multiplier of all six, they would break its cut."""
    monkeypatch.setattr(core, "MOST_FILLINGS", 0)
    monkeypatch.setattr(core, "SMALL_POINT", 1.0)
    demand = np.array([5.0, 5.0, 6.0, 6.0, 6.0, 6.0])
    instance = decomp.Instance.from_matrix(
        np.zeros((6, 1)), demand=demand, p=1, radius=1, queue=decomp.Capacity(10)
    )
    solver = widening.CoreSolver(
        pack_instance(instance)[0], demand * (demand == 5), ClusterSettings(1.0, 1e-6)
    )
    assert solver.solve(demand, 0.0, [], 10.0, Clock()).bound == pytest.approx(10)


def test_a_cut_passes_between_towns_and_not_through_them():
    x = np.array([0, 1, 2, 3, 5.4, 7.8, 8.8, 9.8, 10.8])
    demand = [50, 50, 50, 50, 1, 50, 50, 50, 50]
    instance = decomp.Instance.from_matrix(np.abs(x[:, None] - x), demand=demand, p=2, radius=2.5)
    prices = ClusterPrices.of_instance(
        pack_instance(instance)[0], instance.demand, instance.demand / 2, Clock()
    )
    rows = SiteClusters(prices, Run(OptimisationState(Clock())), None).incidence
    labels = choose_clusters(rows, instance.demand, np.full(9, 0.19), 0.3, np.random.default_rng(0), Clock())
    assert len(set(labels[:4])) == len(set(labels[5:])) == 1 and labels[0] != labels[5]


def test_recombining_takes_each_town_from_the_plan_that_serves_it_best():
    distances = np.where(np.kron(np.eye(2), np.ones((3, 3))), 0, 9)
    instance = decomp.Instance.from_matrix(
        distances, demand=[6, 4, 3, 7, 3, 2], p=2, radius=1, queue=decomp.Capacity(10)
    )
    packed = pack_instance(instance)[0]
    state, west = (
        OptimisationState(Clock(), granularity=1.0),
        Plan(np.array([0, 3]), np.array([0, 0, -1, -1, 3, -1])),
    )
    state.offer(13, west)
    east = PartialSolution(np.array([1, 4]), packed.pairs(np.array([1, 4, 4]), np.array([2, 3, 4])))
    best = better_centres(packed, instance.demand, [east], state)
    assert best.blocks.tolist() == [0, 4] and packed.point[best.values].tolist() == [0, 1, 3, 4]
    state.offer(20, Plan(best.blocks, np.array([0, 0, -1, 4, 4, -1])))
    assert better_centres(packed, instance.demand, [east], state) is None


def test_a_plan_loses_at_its_sites_just_what_it_is_short_of_the_bound(region):
    packed, plan = pack_instance(region)[0], decomp.solve(region, gap=0.1)._solution
    prices = ClusterPrices.of_instance(packed, region.demand, 0.3 * region.demand, Clock())
    served = region.demand[packed.point[pairs_of(packed, plan)]].sum()
    assert prices.losses(plan).min() > -1e-6
    assert prices.losses(plan).sum() == pytest.approx(prices.site_bound + prices.price * packed.p - served)


@pytest.mark.parametrize("method", [decomp.LagClus, decomp.ColGen])
def test_clusters_lower_the_bound_of_the_sites_and_stop_by_themselves(region, method, monkeypatch):
    optimum, sites = decomp.solve(region, "mip").objective, decomp.solve(region, "lagrangean").bound
    monkeypatch.setattr(planner, "MANY_CENTRES", 10)
    result = decomp.solve(region, method(clustering=ALWAYS_SPLIT | {"size": 40}))
    assert result.objective <= optimum <= result.bound <= (optimum + sites) / 2 < sites
    assert result.stop_reason in ("converged", "gap_closed") and result.decomposition.clusters > 1


def test_rounds_do_not_stall_while_their_clusters_are_too_small_to_improve(region, monkeypatch):
    monkeypatch.setattr(rounds, "MOST_EFFORT", 1)
    method = decomp.LagClus(clustering=ALWAYS_SPLIT | {"size": 4, "tree_nodes": 0})
    patient = decomp.solve(region, method)
    monkeypatch.setattr(rounds, "EASY", 0.0)
    assert patient.bound < decomp.solve(region, method).bound


@pytest.mark.parametrize(("effort", "improves"), [(0.05, True), (1e-9, False)])
def test_columns_are_generated_only_on_clusters_that_improve(region, effort, improves, monkeypatch):
    monkeypatch.setattr(rounds, "AMPLE_EFFORT", 0)
    monkeypatch.setattr(rounds, "EASY", 0)
    monkeypatch.setattr(relaxations, "STALL", Stall(fraction=1e9, work=0.0, steps=2))
    clustering = ALWAYS_SPLIT | {"size": 8, "effort": effort}
    result = decomp.solve(region, decomp.ColGen(lagclus_iterations=0, clustering=clustering))
    assert any(row.phase == "colgen" for row in result.trace) == improves


def test_an_easy_map_is_proved_as_one_cluster(region):
    result = decomp.solve(region, "lagclus")
    assert (result.status, result.objective) == ("optimal", decomp.solve(region, "mip").objective)
    assert result.decomposition == (1, 0, 0)
