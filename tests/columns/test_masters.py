"""Masters with variables of their own, penalties, least counts, fractional kinds and subset-row cuts."""

from itertools import combinations

import pytest
from pytest import approx

import decomp

# Two of three jobs cost 2, and one alone 1.5. Half of each pair costs 3, but the best is a pair and a job.
ROWS = dict.fromkeys("abc", ("==", 1))
LISTED = [decomp.Column(1 + size / 2, jobs) for size in (1, 2) for jobs in combinations("abc", size)]


def cheapest_of(columns, seen=None):
    def pricer(prices):
        best = min(columns, key=prices.reduced_cost)
        (seen if seen is not None else []).append(prices)
        return decomp.Offer([best], prices.reduced_cost(best))

    return pricer


def solved(columns=LISTED, seen=None, kind=None, **options):
    kinds = decomp.ColumnKind(cheapest_of(columns, seen), **{"count": 3} | (kind or {}))
    return decomp.solve(decomp.ColumnModel(**{"rows": ROWS, "kinds": kinds} | options), workers=1)


def test_columns_that_need_not_be_whole():
    result = solved(kind={"integer": False})
    assert (result.status, result.objective) == ("optimal", approx(3))
    assert [times for _, times in result.columns] == approx([0.5] * 3)


def test_a_subset_row_cut_reaches_the_pricer_and_closes_the_gap_without_a_branch():
    seen = []
    result = solved(seen=seen, subset_rows=ROWS)
    assert (result.status, result.objective) == ("optimal", 3.5)
    assert {rows for prices in seen for rows in prices.subset_duals} == {("a", "b", "c")}


def test_a_least_count():
    result = solved(kind={"least": 3})
    assert (result.status, result.objective, len(result.columns)) == ("optimal", 4.5, 3)


def test_a_row_is_missed_where_that_is_cheaper():
    result = solved(penalties={"c": 0.75})
    assert (result.status, result.objective, result.missed) == ("optimal", 2.75, {"c": 1})
    assert "Missed    c" in result.summary()


@pytest.mark.parametrize(("integer", "depots", "cost"), [(True, 2, 4.5 + 20), (False, 1.5, 4.5 + 15)])
def test_a_depot_to_open_for_every_two_crews(integer, depots, cost):
    columns = [decomp.Column(1.5, [job, "room"]) for job in ROWS]
    depot = decomp.Variable(10, {"room": -2}, integer=integer)
    result = solved(columns, rows=ROWS | {"room": ("<=", 0)}, variables={"depots": depot})
    assert (result.status, result.objective, result.values) == (
        "optimal",
        approx(cost),
        approx({"depots": depots}),
    )


def test_a_penalty_without_a_limit_does_not_hide_that_there_is_no_solution():
    result = solved(LISTED[:3], kind={"count": 1, "worst_cost": 2}, penalties={"c": 1})
    assert result.status == "infeasible"


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: decomp.Variable(1, lower=2, upper=1), "a variable's upper"),
        (lambda: decomp.Variable(1, lower=0.2, upper=0.8, integer=True), "no value from 0.2 to 0.8"),
        (
            lambda: solved(variables={"v": decomp.Variable(1, ["d"])}),
            "variable 'v': the model has no row 'd'",
        ),
        (lambda: solved(variables={"v": decomp.Variable(1)}, cost_step=0.5), "variable 'v' must be integer"),
        (lambda: solved(penalties={"a": -1}), "the penalty of row 'a'"),
        (lambda: solved(kind={"least": 4}), "a kind's least"),
        (lambda: solved(kind={"integer": False}, cost_step=0.5), "need not be whole"),
        (lambda: solved(rows={"a": (">=", 1)}, subset_rows=["a"]), "so that one column has it"),
        (lambda: solved(heuristic=3), "heuristic must be a function"),
    ],
)
def test_what_is_refused(wrong, message):
    with pytest.raises(decomp.InputError, match=message):
        wrong()
