"""The tree that prices a cluster, on a triangle worked by hand, and given clusters against SCIP's."""

import numpy as np
import pytest
from oracles import instance_of, tight_case
from pytest import approx

import decomp
from decomp.covering.clusters.prices import ClusterPrices
from decomp.covering.clusters.tree.components import Component, components, needed_sites
from decomp.covering.clusters.tree.kernels import Subproblem
from decomp.covering.clusters.tree.search import ClusterTree
from decomp.covering.instance.packed import pack_instance
from decomp.engine.control.clock import Clock
from decomp.engine.parameters import ClusterParameters

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def packed_of(reach, demand):
    distances = np.where(np.array(reach).T, 0, 9)
    return pack_instance(decomp.Instance.from_matrix(distances, demand=demand, p=1, radius=1))[0]


def test_half_of_each_site_covers_a_triangle_until_the_tree_branches():
    """Each site reaches two of three points worth 10, and costs 8. Halves earn 30 − 12, and two sites 14."""
    packed = packed_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [10, 10, 10])
    root = Subproblem(np.zeros((0, 3)), np.zeros(0), np.zeros(0), np.ones(6, bool))
    tree = ClusterTree(packed, root, ClusterParameters())
    tree.start(np.full(3, 10.0), np.full(3, 8.0), np.full(3, 10.0), 36.0, 1e-9)
    bounds = [round(tree.bound, 6) for _ in tree.steps]
    assert list(dict.fromkeys(bounds)) == [36, 18, 14]
    assert tree.finished and len(set(tree.ranked()[0].tolist())) == 2


def test_points_that_the_same_roomy_sites_reach_act_as_one():
    part = Component.of(packed_of([[1, 1, 1], [1, 1, 0]], [1, 2, 4]), np.arange(2))
    assert sorted(part.total(np.array([1.0, 2, 4]))) == [3, 4]
    part.write(part.own(np.array([1, -1, -1])), assignment := np.full(3, -1))
    assert assignment.tolist() == [1, 1, -1]


def test_a_site_that_loses_more_than_a_known_solution_is_left_out():
    """At a price of 8 the sites earn 12, −3 and 2. Opening only the first loses the third's 2."""
    packed = packed_of([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [20, 5, 10])
    prices = ClusterPrices.at(packed, np.array([20.0, 5, 10]), 8.0, np.zeros(3), Clock())
    kept = needed_sites(prices, np.array([True, False, False]), np.array([0, -1, -1]))
    assert kept.tolist() == [True, False, True]
    assert [part.sites.tolist() for part in components(packed, kept)] == [[0, 2]]


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.sampled
def test_given_clusters_converge_to_the_bound_that_scip_gives_them(seed, warm_start):
    instance = instance_of(tight_case(seed))
    ours, scips = (
        decomp.solve(instance, decomp.ColGen(warm_start=warm_start, clustering={"tree_nodes": n}), clusters=3)
        for n in (3000, 0)
    )
    both_converged = ours.stop_reason == scips.stop_reason == "converged"
    assert (ours.method_bound if both_converged else ours.bound) == approx(
        scips.method_bound if both_converged else scips.bound, rel=1e-6
    )
