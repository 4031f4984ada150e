"""The two examples, against answers that owe nothing to column generation."""

import json
import math
import runpy
from itertools import permutations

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


def test_routing_agrees_with_enumeration(routing, tmp_path, capsys):
    for seed in range(12):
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


@pytest.mark.slow
def test_routing_proves_solomons_cases(routing, data, reference):
    cases = [row for row in reference("solomon.csv") if row["name"] in ("R101", "RC101", "C101", "R102")]
    for case in cases:
        result = decomp.solve(
            routing["Routing"](routing["read"](data / f"solomon/{case['name']}.txt")).model()
        )
        assert (result.status, result.objective) == ("optimal", float(case["best"]))


def test_routing_names_a_file_that_is_not_a_case(routing, tmp_path):
    (tmp_path / "case.txt").write_text("a shopping list")
    with pytest.raises(SystemExit, match=r"case\.txt: it needs a line"):
        routing["main"](str(tmp_path / "case.txt"))
