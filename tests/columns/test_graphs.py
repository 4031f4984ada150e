"""Graphs as pricers: the forms in which they may be given, what they mean, and what is refused."""

import json
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import decomp

# A depot and three customers, of which a vehicle takes two. The best is 0-2-3-0 for 13, and 0-1-0 for 6.
DISTANCE = np.array([[0, 3, 5, 6], [3, 0, 4, 7], [5, 4, 0, 2], [6, 7, 2, 0]])
ARCS = [(i, j) for i in range(4) for j in range(4) if i != j]
ROWS = dict.fromkeys([1, 2, 3], ("==", 1))
LOAD = decomp.Resource(nodes=[0, 1, 1, 1], upper=2)


def graph(**changes):
    usual = {"cost": DISTANCE, "source": 0, "sink": 0, "resources": [LOAD], "node_rows": [[], [1], [2], [3]]}
    return decomp.Graph(changes.pop("arcs", ARCS), **usual | changes)


def solved(pricer, count=3, least=0, **options):
    kind = decomp.ColumnKind(pricer, count=count, least=least)
    return decomp.solve(decomp.ColumnModel(**{"rows": ROWS, "kinds": kind} | options), workers=1)


def routes(result):
    return sorted(sorted(column.data.nodes[1:-1]) for column, _ in result.columns)


@pytest.mark.parametrize(
    "cost",
    [
        DISTANCE,
        DISTANCE.tolist(),
        pd.DataFrame(DISTANCE).iloc[::-1],
        [DISTANCE[arc] for arc in ARCS],
        {arc: DISTANCE[arc] for arc in ARCS},
        pd.Series({arc: DISTANCE[arc] for arc in ARCS[::-1]}),
    ],
)
def test_each_form_of_values_by_arc_gives_the_same_routes(cost):
    result = solved(graph(cost=cost))
    assert (result.status, result.objective, routes(result)) == ("optimal", 19, [[1], [2, 3]])


def test_an_undirected_networkx_graph_has_each_arc_both_ways():
    roads = nx.Graph()
    roads.add_nodes_from((j, {"rows": [j], "demand": 1}) for j in ROWS)
    roads.add_weighted_edges_from((i, j, DISTANCE[i, j]) for i, j in ARCS)
    load = decomp.Resource(nodes="demand", upper=2)
    assert (
        solved(decomp.Graph.from_networkx(roads, source=0, sink=0, cost="weight", resources=[load])).objective
        == 19
    )
    with pytest.raises(decomp.InputError, match="no node has the attribute 'demands'"):
        decomp.Graph.from_networkx(roads, source=0, sink=0, resources=[decomp.Resource(nodes="demands")])


def test_a_path_waits_for_a_window_and_may_not_be_late():
    """3 opens at 9 and 2 closes at 10, so 2 comes first. If 2 opens at 8 and 3 closes at 9, they part."""
    time = decomp.Resource(arcs=DISTANCE, lower={3: 9}, upper=[99, 99, 10, 99])
    assert [0, 2, 3, 0] in [column.data.nodes for column, _ in solved(graph(resources=[time, LOAD])).columns]
    time = decomp.Resource(arcs=DISTANCE, lower={2: 8, 3: 9}, upper=[99, 99, 10, 9])
    result = solved(graph(resources=[time, LOAD]))
    assert (result.objective, routes(result)) == (24, [[1, 2], [3]])


def test_counts_of_a_graphs_paths():
    assert solved(graph(), least=3).objective == 6 + 10 + 12
    assert solved(graph(), count=1).status == "infeasible"


def test_two_graphs_are_two_types_of_vehicle():
    """A lorry takes all three for 15, and costs 3 more."""
    lorry = graph(
        cost=DISTANCE + 3 * (np.arange(4) == 0), resources=[decomp.Resource(nodes=[0, 1, 1, 1], upper=3)]
    )
    kinds = [decomp.ColumnKind(graph(), count=3, name="van"), decomp.ColumnKind(lorry, count=1, name="lorry")]
    result = solved(graph(), kinds=kinds)
    assert (result.objective, [column.kind for column, _ in result.columns]) == (18, ["lorry"])


def test_a_saved_result_has_each_paths_nodes_and_what_was_missed(tmp_path):
    solved(graph(), penalties={1: 5}).save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert (saved["objective"], saved["missed"]) == (18, {"1": 1})
    assert sorted(saved["columns"][0]["nodes"]) == ["0", "0", "2", "3"]


def test_a_heuristic_is_called_at_the_start_and_its_solution_is_checked():
    roads, calls = graph(), []

    def alone(best, seconds):
        calls.append((best, seconds))
        return [roads.column([0, j, 0]) for j in ROWS]

    result = solved(roads, heuristic=alone)
    assert calls == [([], 1.0)] and result.objective == 19 and 28 in [row.objective for row in result.trace]
    assert solved(roads, heuristic=lambda best, seconds: None).objective == 19
    with pytest.raises(decomp.InputError, match="`heuristic` does not hold: row 2 has 0"):
        solved(roads, heuristic=lambda best, seconds: [roads.column([0, 1, 0])])


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: graph(arcs=[(0, 1, 2)]), "must be pairs of nodes"),
        (lambda: graph(source="depot"), "no arc leaves the source, 'depot'"),
        (lambda: graph(cost=[1, 2]), "has 2 values for 12 arcs"),
        (lambda: graph(cost={(0, 1): 3}), r"must be a finite number, and is nan at \(0, 2\)"),
        (lambda: graph(cost=np.where(DISTANCE == 7, math.inf, DISTANCE)), r"is .*inf.* at \(1, 3\)"),
        (lambda: graph(node_rows={"1": [1]}), "node_rows names no node of the graph"),
        (lambda: graph(resources=[decomp.Resource(lower=2, upper=1)]), "lower is above its upper"),
        (lambda: graph(resources=[2]), "a list of Resource"),
        (lambda: graph().column([0, 1, 2, 3, 0]), "has 3 of resource 1 at 0, whose limit is 2"),
        (lambda: graph().column([0, 1, 2]), "must lead from the source to the sink"),
        (lambda: solved(graph(node_rows={1: [4]})), "the model has no row 4"),
        (lambda: solved(graph(), pairs=[1, 2]), "needs no pairs"),
        (lambda: solved(graph(), columns=[decomp.Column(1, [1])]), "must be a path"),
        (lambda: solved(graph(resources=[]), rows=dict.fromkeys(ROWS, (">=", 1))), "round a cycle for ever"),
    ],
)
def test_what_is_refused(wrong, message):
    with pytest.raises(decomp.InputError, match=message):
        wrong()
