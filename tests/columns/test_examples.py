"""The examples, against answers that owe nothing to column generation."""

import json
import math
import re
import runpy
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from conftest import ROOT
from scipy.optimize import LinearConstraint, milp

import decomp


def test_cutting_stock_needs_as_few_rolls_as_a_model_of_all_patterns(capsys):
    script = runpy.run_path(str(ROOT / "docs/examples/cutting_stock.py"), run_name="__main__")
    (widths, pieces), patterns = zip(*script["ORDERS"].items(), strict=True), [()]
    for width in widths:
        room = [(script["ROLL"] - np.dot(each, widths[: len(each)])) // width for each in patterns]
        patterns = [
            (*each, k) for each, most in zip(patterns, room, strict=True) for k in range(int(most) + 1)
        ]
    orders = LinearConstraint(np.transpose(patterns), pieces)
    best = milp(np.ones(len(patterns)), constraints=orders, integrality=1, options={"mip_rel_gap": 0}).fun
    result = script["result"]
    assert (result.status, result.objective) == ("optimal", round(best))
    assert best >= 10_000
    assert all(sum(column.data) <= script["ROLL"] for column, _ in result.columns)
    assert f"objective {best:,.0f}" in capsys.readouterr().out


@pytest.fixture(scope="module")
def routing():
    return runpy.run_path(str(ROOT / "docs/examples/routing.py"))


def shortest(nodes, capacity):
    """Every route of up to four customers, and then the best split of each subset."""
    n = len(nodes) - 1
    distance = [[math.floor(10 * math.dist(a[:2], b[:2])) for b in nodes] for a in nodes]
    best = [0, *[math.inf] * (2**n - 1)]
    for route in (each for size in (1, 2, 3, 4) for each in permutations(range(1, n + 1), size)):
        time, length, late = 0, 0, sum(nodes[j][2] for j in route) > capacity
        for i, j in zip((0, *route), (*route, 0), strict=True):
            time, length = (
                max(time + 10 * nodes[i][5] + distance[i][j], 10 * nodes[j][3]),
                length + distance[i][j],
            )
            late |= time > 10 * nodes[j][4]
        subset = sum(1 << j - 1 for j in route)
        best[subset] = min(best[subset], math.inf if late else length)
    for subset in range(2**n):
        part = subset
        while part := (part - 1) & subset:
            best[subset] = min(best[subset], best[part] + best[subset ^ part])
    return best[-1] / 10


def test_routing_agrees_with_enumeration(routing, tmp_path, capsys, sample):
    for seed in sample(range(12), 3):
        rng = np.random.default_rng(seed)
        ready = rng.integers(0, 110, 9)
        columns = (
            *rng.integers(0, 60, (2, 9)),
            rng.integers(10, 22, 9),
            ready,
            ready + rng.integers(45, 90, 9),
            [10] * 9,
        )
        nodes = [(30, 30, 0, 0, 220 if seed else 60, 0), *np.transpose(columns).tolist()]
        lines = (" ".join(map(str, (k, *node))) for k, node in enumerate(nodes))
        (tmp_path / "case.txt").write_text(
            "\n".join(["CASE", "NUMBER CAPACITY", "25 49", "CUST NO.", *lines])
        )
        routing["main"](str(tmp_path / "case.txt"))
        answer, best = json.loads(capsys.readouterr().out.splitlines()[-1]), shortest(nodes, 49)
        expected = ("optimal", best, best) if seed else ("infeasible", None, None)
        assert (answer["status"], answer["objective"], answer["bound"]) == expected
        assert math.isfinite(best) == bool(seed)


def test_routing_reads_a_vrp_file(routing, tmp_path, capsys):
    """Customers 1 and 2 share a vehicle, at 3 + 4 + 5. Customer 3 is √2 away, which is rounded to 1."""
    places, demands = "1 0 0\n2 3 0\n3 3 4\n4 -1 -1", "1 0\n2 4\n3 6\n4 7"
    head = "NAME : 4 nodes\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\nNODE_COORD_SECTION"
    (tmp_path / "a.vrp").write_text(f"{head}\n{places}\nDEMAND_SECTION\n{demands}\nDEPOT_SECTION\n1\n-1\nEOF")
    routing["main"](str(tmp_path / "a.vrp"))
    answer = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (answer["status"], answer["objective"], answer["bound"]) == ("optimal", 14, 14)
    assert sorted(map(sorted, answer["routes"])) == [[1, 2], [3]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", ["solomon/R101.txt", "solomon/RC101.txt", "solomon/C101.txt", "cvrp/A-n53-k7.vrp"]
)
def test_routing_proves_published_optima_without_pyvrp(routing, data, reference, file):
    folder, name = re.split("[/.]", file)[:2]
    model = routing["build"](routing["read"](data / file))
    model.heuristic = None
    result, best = decomp.solve(model), next(row for row in reference(f"{folder}.csv") if row["name"] == name)
    assert (result.status, result.objective) == ("optimal", float(best["best"]))


def test_routing_names_a_file_that_is_not_a_case(routing, tmp_path):
    (tmp_path / "case.txt").write_text("a shopping list")
    with pytest.raises(SystemExit, match=r"case\.txt: it needs a line"):
        routing["main"](str(tmp_path / "case.txt"))


def test_crew_pairing_costs_as_little_as_a_model_of_all_pairings():
    script = runpy.run_path(str(ROOT / "docs/examples/crew_pairing.py"))
    flights, pairings = script["timetable"](aircraft=3, days=2), []

    def extend(base, legs, reported, hotels):
        last = legs[-1]
        if last.lands - reported > 600 or len(legs) > 6:
            return
        if last.destination == base:
            pairings.append((base, legs, 300 + 200 * hotels + last.lands - legs[0].leaves))
        for flight in (each for each in flights if each.origin == last.destination):
            if 35 <= flight.leaves - last.lands <= 240:
                extend(base, [*legs, flight], reported, hotels)
            elif 600 <= flight.leaves - last.lands <= 1320 and last.destination != base:
                extend(base, [*legs, flight], flight.leaves, hotels + 1)

    for flight in (each for each in flights if each.origin in script["CREWS"]):
        extend(flight.origin, [flight], flight.leaves, 0)
    covers = [[flight in legs for _, legs, _ in pairings] for flight in flights]
    crews = [[base == own for own, _, _ in pairings] for base in script["CREWS"]]
    rows = LinearConstraint(np.array(covers + crews), ub=[1] * len(flights) + list(script["CREWS"].values()))
    savings = [cost - 2000 * len(legs) for _, legs, cost in pairings]
    best = (
        2000 * len(flights) + milp(savings, constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun
    )
    result = decomp.solve(script["build"](flights))
    assert (result.status, result.objective) == ("optimal", round(best))
    flown = [flight for column, _ in result.columns for flight in column.data.nodes[1:-1]]
    assert sorted([*flown, *result.missed]) == flights


def test_the_makespan_is_the_least_of_all_schedules():
    script = runpy.run_path(str(ROOT / "docs/examples/makespan.py"))
    times, jobs = script["shop"](machines=3, jobs=6), range(1, 7)
    least = [{} for _ in times]
    for own, loads in zip(times.tolist(), least, strict=True):
        for order in (each for size in range(7) for each in permutations(jobs, size)):
            load = sum(own[i][j] for i, j in pairwise((0, *order)))
            loads[frozenset(order)] = min(loads.get(frozenset(order), math.inf), load)
    best = min(
        max(loads[frozenset(j for j in jobs if where[j - 1] == m)] for m, loads in enumerate(least))
        for where in product(range(3), repeat=6)
    )
    result = decomp.solve(script["build"](times))
    assert (result.status, result.objective, result.values) == ("optimal", best, {"makespan": best})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["crew_pairing", "makespan"])
def test_an_example_runs_to_a_proof(name, capsys):
    runpy.run_path(str(ROOT / f"docs/examples/{name}.py"), run_name="__main__")
    assert "Status    optimal" in capsys.readouterr().out
