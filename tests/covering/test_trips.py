"""Short trips, and what happens if people go to the nearest centre."""

from itertools import product

import numpy as np
import pytest
from oracles import assert_plan_holds, compact_scip, instance_of, random_case, travel_model

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")
PROMISE = decomp.QueueTime(max_minutes=40, probability=0.85, service_rate=96, visit_rate=0.01)


def least_mean_trip(result):
    return compact_scip(travel_model(result))[1] / result.objective


@pytest.mark.parametrize("lots", [False, True])
@pytest.mark.sampled
def test_the_towns_trips_are_within_two_per_cent_of_the_least(lots, request):
    sites = {
        "sites": request.config.rootpath / "instances/town_sites.csv",
        "p": 10,
        "radius": 700,
        "queue": PROMISE,
    }
    result = decomp.solve(decomp.load("town", **sites if lots else {}))
    assert result.mean_distance <= 1.02 * least_mean_trip(result)
    assert len(result.overloads()) == 4 or not lots


@pytest.mark.seeds(range(60))
def test_trips_equal_brute_force_and_keep_the_number_served(seed):
    case = random_case(seed, points=(4, 8))
    plain, result = (decomp.solve(instance_of(case), short_trips=wish, workers=1) for wish in (False, True))
    assert result.objective == plain.objective
    assert_plan_holds(case, result)
    demand, distances, least = case["demand"], case["distances"], np.inf
    capacity = case.get("site_capacity", np.full(distances.shape[1], np.inf))
    for ways in map(
        np.array, product(*([-1, *(j for j in result.plan.sites if row[j] <= 1)] for row in distances))
    ):
        going = ways >= 0
        fits = (np.bincount(ways[going], demand[going], len(capacity)) <= capacity).all()
        if fits and abs(demand[going].sum() - result.objective) < 1e-9:
            least = min(least, demand[going] @ distances[going, ways[going]])
    assert (result.mean_distance or 0) * result.objective == pytest.approx(least)


def test_full_centres_stay_full_while_their_trips_shorten():
    instance = decomp.load("town", p=12, radius=600, queue=decomp.Capacity(4000))
    plain, result = (decomp.solve(instance, short_trips=wish, workers=1) for wish in (False, True))
    assert (result.objective, result.faults()) == (48_000, [])
    assert result.mean_distance < 0.95 * plain.mean_distance


def test_the_nearest_centre_gets_everyone_in_reach_and_ties_follow_the_plan():
    instance = decomp.Instance.from_matrix(
        [[1, 2], [1, 2], [1, 9], [3, 3]], demand=[2000, 2000, 2700, 500], p=2, radius=5, queue=PROMISE
    )
    result = decomp.solve(instance)
    assert (result.objective, result.assignment["3"], result.mean_distance) == (
        5200,
        "1",
        pytest.approx((2700 + 2 * 2000 + 3 * 500) / 5200),
    )
    ((site, people, capacity, kept),) = result.overloads()
    assert (site, people, capacity) == ("1", 6700, 2770)
    assert kept == pytest.approx(1 - np.exp(-(96 - 67) * 40 / 1440))
