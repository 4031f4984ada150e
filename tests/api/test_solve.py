from itertools import product

import numpy as np
import pytest

import decomp
from decomp.covering.plans.subset_sum import bit_table, fill
from decomp.engine.pricing.knapsack import solve_sorted, workspace


def test_every_public_name_exists():
    assert [getattr(decomp, name).__name__ for name in decomp.__all__] == decomp.__all__


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_kernels_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, 10 ** (2 + seed % 3 * 4), 11)
    profit = weight * np.sort(rng.uniform(0.1, 1, 11))[::-1] ** (seed % 2)
    capacity, taken = int(weight.sum() * rng.uniform(0.2, 0.8)), np.zeros(11, bool)
    subsets = np.array(list(product((0, 1), repeat=11)))
    best = (subsets[subsets @ weight <= capacity] @ profit).max()
    for effort in (0, 1 << 20):
        found, bound, _ = solve_sorted(profit, weight, 11, capacity, 0.0, effort, taken, workspace(1 << 16))
        assert weight[taken].sum() <= capacity
        assert found == pytest.approx(profit[taken].sum())
        assert bound >= best * (1 - 1e-12)
    assert (found, bound) == pytest.approx((best, best))

    chosen = np.zeros(11, bool)
    assert fill(weight, 11, capacity, chosen, bit_table()) == weight[chosen].sum() <= capacity


def test_a_run_that_no_clock_stops_repeats_itself():
    town = decomp.load("town")
    for method in ("auto", decomp.ColGen(max_iterations=2), decomp.BranchPrice(max_iterations=3)):
        first, second = (decomp.solve(town, method, gap=0.006, workers=2, seed=3) for _ in range(2))
        assert first.stop_reason != "time_limit"
        assert (first.assignment, first.method_bound) == (second.assignment, second.method_bound)


@pytest.mark.filterwarnings("ignore::decomp.InputWarning")
def test_decimals_that_fill_a_centre_add_up_within_its_capacity():
    demand = [0.1, 0.2, 0.3, 0.5]
    assert demand[0] + demand[1] + demand[2] > 0.6
    instance = decomp.Instance.from_matrix(
        [[0], [0], [0], [1]], demand=demand, p=1, radius=0, site_capacity=[0.6]
    )
    result, load = decomp.solve(instance), 0.0
    for point in result.assignment:
        load += demand[int(point) - 1]
    assert load == result.objective == 0.6


def test_limits_are_named_as_the_reason_to_stop():
    town = decomp.load("town")
    assert decomp.solve(town, decomp.Lagrangean(max_iterations=3)).stop_reason == "iteration_limit"
    result = decomp.solve(town, time_limit=0)
    assert (result.stop_reason, result.status) == ("time_limit", "feasible")
    assert 0 < result.objective < result.bound <= town.demand.sum()
    assert decomp.solve(town, gap=0.05).stop_reason == "gap_closed"


def test_saved_multipliers_start_a_run_where_the_last_one_ended(tmp_path):
    town = decomp.load("town")
    first = decomp.solve(town, decomp.Lagrangean(max_iterations=200))
    first.save(tmp_path)
    saved = decomp.load_multipliers(tmp_path)
    again = decomp.solve(town, decomp.Lagrangean(max_iterations=1), multipliers=saved)
    assert again.method_bound == pytest.approx(first.method_bound)
    with pytest.raises(decomp.InputError, match="another instance, town"):
        decomp.solve(decomp.load("five"), multipliers=saved)


def test_too_many_pairs_are_refused_with_advice():
    points = np.random.default_rng(0).random((50_000, 2))
    with pytest.raises(decomp.InputError, match=r"limit is 30,000,000.*smaller radius"):
        decomp.Instance.from_coordinates(points, demand=np.ones(len(points)), p=3, radius=1)
