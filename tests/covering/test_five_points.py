"""The paper's example, small enough to check by hand.

Sites reach {1,2,4,5}, {1,2,3}, {2,3,4}, {1,3,4,5} and {1,4,5}. The points hold 30, 25, 40, 35 and 20
people, and a centre serves 70. Only {1,3} makes 70, and then {2,4} makes 60: two centres serve 130.
"""

import pytest

import decomp

SPLIT = {"1": "a", "2": "a", "3": "a", "4": "b", "5": "b"}


def test_the_covering_graph(five):
    graph = five.covering_graph()
    assert {"".join(sorted(edge)) for edge in graph.edges} == {"12", "14", "15", "23", "34", "45"}
    assert graph["1"]["4"]["weight"] == 3


@pytest.mark.parametrize(("method", "edges", "rows"), [("lagclus", 3, 5), ("colgen", 3, 5)])
def test_the_covering_graph_relaxes_five_rows(five, method, edges, rows):
    assert decomp.solve(five, method, partition=SPLIT).decomposition == (2, edges, rows)


def test_the_conflict_graph_relaxes_eleven_rows(five):
    method = decomp.LagClus(graph="conflict", max_iterations=5)
    assert decomp.solve(five, method, partition=SPLIT).decomposition == (2, 6, 11)


@pytest.mark.parametrize("method", ["auto", "branch_price", "colgen", "lagclus", "lagrangean", "mip"])
def test_each_method_finds_the_best_plan(five, method):
    result = decomp.solve(five, method)
    assert result.objective == 130 <= result.bound
    assert result.faults() == []


@pytest.mark.parametrize("simplex_rows", [0, 1000])
def test_the_linear_relaxations_by_either_algorithm(five, simplex_rows, monkeypatch):
    monkeypatch.setattr("decomp.methods.compact.SIMPLEX_ROWS", simplex_rows)
    paper, strong = (decomp.solve(five, decomp.LP(formulation=name)) for name in ("paper", "strong"))
    assert (paper.status, paper.objective) == ("bound_only", None)
    assert (paper.method_bound, strong.method_bound) == pytest.approx((150, 140))


@pytest.mark.parametrize(("clusters", "made"), [(1, 1), (5, 5), (99, 5)])
def test_any_number_of_clusters_is_valid(five, clusters, made):
    result = decomp.solve(five, decomp.ColGen(warm_start=False), clusters=clusters)
    assert (result.decomposition.clusters, result.objective) == (made, 130)


@pytest.mark.filterwarnings("ignore::decomp.InputWarning")
@pytest.mark.parametrize("method", ["auto", "branch_price", "colgen", "lagclus", "lagrangean", "mip"])
@pytest.mark.parametrize(
    ("demand", "served"), [([0, 0, 0], 0), ([5, 99, 0], 5), ([99, 99, 99], 0), ([4, 5, 6], 11)]
)
def test_isolated_empty_and_oversize_points(method, demand, served):
    points = [[0, 0], [10, 0], [20, 0]]
    instance = decomp.Instance.from_coordinates(
        points, demand=demand, p=2, radius=1, queue=decomp.Capacity(10)
    )
    result = decomp.solve(instance, method)
    assert (result.status, result.objective, len(result.open_sites)) == ("optimal", served, 2)
