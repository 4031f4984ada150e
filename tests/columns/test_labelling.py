"""The steps of pricing paths, by hand, on a depot and three customers in a row: 0, 1, 2 and 3."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import decomp
from decomp.columns.decompose import capacity_cuts, decompose
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.paths.path_list import PathList
from decomp.columns.paths.reductions import PathReducer
from decomp.columns.request import Request
from decomp.columns.row_limits import row_limits
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.pool import Pool
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import CutParameters, Parameters, PathParameters
from decomp.engine.structure.coupling import Row
from decomp.engine.tree.subset_cuts import subset_cuts

ARCS = [(i, j) for i in range(4) for j in range(4) if i != j]
DISTANCE = np.abs(np.subtract.outer(range(4), range(4)))


class Line:
    def __init__(self, capacity=3, cost=DISTANCE, arc_rows=None, rows=None, variables=None, **parameters):
        load, customers = decomp.Resource(nodes=[0, 1, 1, 1], upper=capacity), {j: [j] for j in (1, 2, 3)}
        self.graph = decomp.Graph(
            ARCS, cost=cost, source=0, sink=0, resources=[load], node_rows=customers, arc_rows=arc_rows
        )
        rows = dict.fromkeys(customers, ("==", 1)) | (rows or {})
        self.encoding = ColumnEncoding(
            decomp.ColumnModel(rows=rows, kinds=decomp.ColumnKind(self.graph, count=3), variables=variables)
        )
        self.decomposition = decompose(self.encoding, run_with(PathParameters(**parameters)))
        self.pricer, self.root = self.decomposition.pricer.graphs[0], self.decomposition.unrestricted

    def request(self, duals, added=()):
        """The engine maximises, so its multipliers are the duals with the other sign."""
        rows = self.root.rows.extended(added, like=self.root.rows)
        multipliers = -np.array(duals, float)
        profits = rows.reduced_profits(self.decomposition.master.objective, multipliers, self.root.live)
        return Request(profits, multipliers, replace(self.root, rows=rows), self.encoding.unit)

    def best(self, duals, added=()):
        """The least reduced cost, and the customers of its path, sorted."""
        priced = self.pricer.price(self.request(duals, added), Clock(), exact=True)
        return approx(-priced.bound), sorted(self.encoding.decode(priced.columns, 0).data.nodes[1:-1])

    def columns(self, *routes):
        paths = [self.graph.column([0, *route, 0]) for route in routes]
        return self.encoding.encode(paths, np.zeros(len(paths), int), "a test")

    def customers(self, paths):
        network = self.pricer.network
        return sorted(
            sorted(network.names[j] for j in network.head[paths.path(k)[:-1]]) for k in range(len(paths))
        )


def run_with(paths):
    class Stand:
        parameters, workers, state = Parameters(paths=paths), Workers(1), OptimisationState(Clock())

    return Stand


@pytest.mark.parametrize("one_way", [0, 1])
@pytest.mark.parametrize("buckets", [1, 24])
def test_labelling_finds_the_least_reduced_cost(one_way, buckets):
    """All three cost 6 and earn 10. Of two, 1 and 3 earn 9. An arc that differs needs both directions."""
    cost = DISTANCE + one_way * np.eye(4, k=2, dtype=int)
    line = Line(cost=cost, buckets=buckets)
    assert (line.pricer.network.reverse is None) == one_way
    assert line.best([3, 3, 4]) == (-4, [1, 2, 3])
    assert Line(2, cost, buckets=buckets).best([3, 2, 6]) == (-3, [1, 3])


def test_a_memory_grows_until_it_forbids_a_cycle():
    """With no memory, 0-1-2-1-0 costs 4 and earns 5 + 1 + 5. Then 0-1-3-1-0 is best, until 3 remembers 1."""
    line = Line(neighbours=0)
    assert line.best([5, 1, 0]) == (-7, [1, 1, 2])
    cycle, whole = line.pricer.variables.paths(line.columns([1, 2, 1])), line.pricer.whole
    grown = whole.memories.against(cycle, 8)
    assert (whole.memories.allow(cycle), grown.allow(cycle), grown.remembers.sum()) == (True, False, 2)
    line.pricer.whole = replace(whole, memories=grown)
    assert line.best([5, 1, 0]) == (-4, [1, 1, 3])
    line.pricer.whole = replace(
        whole, memories=grown.against(line.pricer.variables.paths(line.columns([1, 3, 1])), 8)
    )
    assert line.best([5, 1, 0]) == (-3, [1])


def test_a_subset_row_cut_charges_every_second_visit():
    """Half of each pair covers the three, and puts 1.5 into the cut. All three on a path pay once."""
    line = Line()
    pairs, packing = line.columns([1, 2], [2, 3], [1, 3]), line.decomposition.packing
    (cut,) = subset_cuts(pairs, np.full(3, 0.5), packing, (), CutParameters(), Clock(), limited=False)
    assert (cut.subset.items, cut.upper) == ((0, 1, 2), 1)
    assert line.best([3, 3, 4, -2.5], [cut]) == (-1.5, [1, 2, 3])
    assert line.best([3, 3, 4, -3.5], [cut]) == (-1, [1])


def test_a_cut_with_a_memory_forgets_a_visit_on_any_other_arc():
    """The cut on customer 1 alone remembers the way to 2 and back, and not that to 3."""
    line = Line(neighbours=0)
    cycles, packing = line.columns([1, 2, 1], [1, 3, 1]), line.decomposition.packing
    (cut,) = subset_cuts(cycles, np.array([0.5, 0]), packing, (), CutParameters(), Clock(), limited=True)
    rows = line.root.rows.extended([cut], like=line.root.rows)
    assert [rows.activity(cycles, weights)[3] for weights in np.eye(2)] == [1, 0]
    assert line.best([5, 1, 0, -9], [cut]) == (-4, [1, 1, 3])


def test_paths_with_the_same_arcs_in_another_order_are_two_columns():
    columns = Line(5, DISTANCE + np.eye(4, k=1)).columns([1, 2, 1, 3, 1], [1, 3, 1, 2, 1])
    assert Pool(np.zeros(columns.variable.max() + 1), ordered=True).add(columns).tolist() == [0, 1]


def test_a_branch_on_the_flow_into_a_node_is_paid_once_where_paths_may_turn_round():
    line = Line()
    network, first = line.pricer.network, line.pricer.variables.arcs.start
    for node in range(1, 5):
        into = first + np.flatnonzero(network.head == node)
        assert line.best([5, 5, 5, 2], [Row(into, np.ones(len(into)), lower=1)]) == (6 - 15 - 2, [1, 2, 3])


def test_fixing_keeps_the_arcs_of_the_paths_within_the_gap_and_enumeration_lists_those():
    """At these duals 2 with 3 costs 0; 1 costs 0.1, alone or with another; and any other alone 2."""
    line = Line(2, enumeration_labels=0)
    reducer, request = PathReducer(line.pricer, -1), line.request([1.9, 2, 4])
    assert reducer.reduced(request, 0.05, Clock()).is_open.sum() == 6
    assert line.customers(reducer.listed(request, 0.05, 100, Clock())) == [[2, 3]]
    assert line.customers(reducer.listed(request, 0.5, 100, Clock())) == [[1], [1, 2], [1, 3], [2, 3]]
    assert reducer.listed(request, 0.5, 2, Clock()) is None


def test_enumeration_keeps_only_the_cheapest_order_of_the_same_customers():
    """2-1-3 costs 8, and the others 6."""
    line = Line()
    listed = PathReducer(line.pricer, -1).listed(line.request([9, 9, 9]), -15, 100, Clock())
    assert line.customers(listed) == [[1, 2, 3]] and line.pricer.network.cost[listed.arcs].sum() == 6
    assert not listed.has(PathList.of([[0]])).any()


def test_a_capacity_cut_asks_for_two_vehicles_where_halves_make_do_with_less():
    line = Line(2)
    x = line.columns([1, 2], [2, 3], [1, 3]).combine(np.full(3, 0.5), line.encoding.n_variables)
    (cut,) = capacity_cuts(line.encoding, PathParameters()).broken(x, Clock())
    assert (x[cut.variables].sum(), cut.lower) == (3, 4)


def test_the_incumbent_limits_the_load_of_a_path():
    """The makespan costs 2 a unit. To beat 11 it is at most 5, which rules out customer 3."""
    makespan = {"makespan": decomp.Variable(2, {"load": -1}, integer=True)}
    line = Line(
        cost=0,
        arc_rows=[{"load": DISTANCE[arc]} for arc in ARCS],
        rows={"load": ("<=", 0)},
        variables=makespan,
    )
    arguments, place = (line.encoding, line.decomposition.master, line.root), line.encoding.rows["load"]
    assert row_limits(*arguments, -math.inf)[place] == math.inf
    assert row_limits(*arguments, -11)[place] == approx(5)
    assert line.best([1, 1, 1, 0])[0] == -3
    line.pricer.whole = line.pricer.whole.limited_to(np.array([5.0]))
    assert line.best([1, 1, 1, 0]) == (-2, [1, 2])
