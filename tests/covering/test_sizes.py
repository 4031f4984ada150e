"""Capacities and bounds to the last person, and instances that are too large."""

import numpy as np
import pytest

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


@pytest.mark.parametrize(
    ("promise", "capacity"),
    [
        ({"probability": 0.91}, 2880),  # 96 · √0.09 / 0.01
        ({"probability": 0.9999}, 96),
        ({"probability": 0.973, "max_length": 1}, 2880),
        ({"probability": 5 / 6, "servers": 2}, 9600),  # C(2, 1) = 1/3, and half the servers are busy
    ],
)
def test_a_capacity_that_is_whole_is_not_rounded_down(promise, capacity):
    queue = decomp.QueueLength(**{"max_length": 0, "service_rate": 96, "visit_rate": 0.01} | promise)
    instance = decomp.Instance.from_matrix([[0], [0]], demand=[capacity, 10], p=1, radius=1, queue=queue)
    assert decomp.solve(instance).objective == capacity


@pytest.mark.parametrize("method", ["auto", decomp.Lagrangean(max_iterations=3), decomp.LP()])
def test_no_reported_bound_exceeds_the_people_in_reach(method):
    town = decomp.load("town", p=60, radius=900, queue=decomp.Capacity(5000))
    result = decomp.solve(town, method, time_limit=60 * (method != decomp.LP()))
    assert max(row.bound for row in result.trace) == result.bound == town.demand.sum()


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


def test_too_many_pairs_are_refused_with_advice():
    points = np.random.default_rng(0).random((50_000, 2))
    with pytest.raises(decomp.InputError, match=r"limit is 30,000,000.*smaller radius"):
        decomp.Instance.from_coordinates(points, demand=np.ones(len(points)), p=3, radius=1)
