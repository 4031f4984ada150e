"""Models of users' own columns: what goes in, what comes out, and what is refused."""

import json
import math
import threading
from itertools import combinations

import pytest

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")

# Two of three jobs cost 2, and one alone 1.5. Half of each pair costs 3, but the best is a pair and a job.
JOBS = "abc"
ROWS = dict.fromkeys(JOBS, ("==", 1))
LISTED = [
    decomp.Column(1 + size / 2, jobs, quantities=[jobs], data={"crew": "".join(jobs)})
    for size in (1, 2)
    for jobs in combinations(JOBS, size)
]
QUANTITIES = [name for column in LISTED for name in column.quantities]


def allowed(prices, columns=LISTED):
    for column in columns:
        has = column.rows.__contains__
        broken = any(has(a) != has(b) for a, b in prices.together) or any(
            map(all, (map(has, p) for p in prices.apart))
        )
        if not broken and not prices.forbidden & set(column.quantities):
            yield column


def exact(prices):
    best = min(allowed(prices), key=prices.reduced_cost)
    return decomp.Offer([best], prices.reduced_cost(best))


def rough(prices):
    return [column for column in allowed(prices) if prices.reduced_cost(column) < 0][:1]


def jobs(pricers=exact, count=3, worst_cost=None, **options):
    kind = decomp.ColumnKind(pricers, count=count, name="crew", worst_cost=worst_cost)
    return decomp.ColumnModel(**{"rows": ROWS, "kinds": kind, "quantities": QUANTITIES} | options)


@pytest.mark.parametrize("method", ["auto", "branch_price"])
@pytest.mark.parametrize("options", [{}, {"pairs": list(JOBS)}])
def test_branching_proves_the_optimum_and_returns_the_users_objects(method, options):
    result = decomp.solve(jobs(**options), method)
    assert (result.status, result.objective) == ("optimal", 3.5)
    assert sorted("".join(column.data["crew"] * times for column, times in result.columns)) == list(JOBS)
    assert {column.kind for column, _ in result.columns} == {"crew"}
    assert result.duals == pytest.approx(dict.fromkeys(JOBS, 1.0))


def test_pairs_alone_reach_the_pricer_and_prove_it():
    plain, seen = [decomp.Column(column.cost, column.rows) for column in LISTED], []

    def pricer(prices):
        seen.append((bool(prices.together), bool(prices.apart)))
        best = min(allowed(prices, plain), key=prices.reduced_cost)
        return decomp.Offer([best], prices.reduced_cost(best))

    result = decomp.solve(jobs(pricer, quantities=(), pairs=list(JOBS)))
    assert (result.status, result.objective) == ("optimal", 3.5)
    assert {(True, False), (False, True)} <= set(seen)


def test_duals_are_in_the_models_own_sign():
    def pricer(prices):
        best = max((decomp.Column(5, {"wood": 2}), decomp.Column(2, {"wood": 1})), key=prices.reduced_cost)
        return decomp.Offer([best], prices.reduced_cost(best))

    model = decomp.ColumnModel(
        rows={"wood": ("<=", 8)}, kinds=decomp.ColumnKind(pricer, count=100), sense="max"
    )
    result = decomp.solve(model, "colgen")
    assert (result.status, result.objective, result.duals) == ("optimal", 20, pytest.approx({"wood": 2.5}))
    assert [(column.cost, times) for column, times in result.columns] == [(5, 4)]


def test_a_cut_closes_the_gap_at_the_root():
    def one_pair(totals):
        return [decomp.Cut([name for name in QUANTITIES if len(name) == 2], "<=", 1)]

    result = decomp.solve(jobs(cuts=one_pair), "branch_price")
    assert (result.status, result.objective, result.iterations) == ("optimal", 3.5, 1)


def test_a_cut_may_rule_out_whole_solutions():
    result = decomp.solve(jobs(cuts=lambda totals: [decomp.Cut([q], "<=", 0) for q in totals if len(q) == 2]))
    assert (result.status, result.objective) == ("optimal", 4.5)


def test_a_later_stage_is_asked_only_when_the_earlier_finds_nothing():
    calls = []
    stages = [lambda prices, f=f: calls.append((f, prices.exact)) or f(prices) for f in (rough, exact)]
    assert decomp.solve(jobs(stages)).status == "optimal"
    assert set(calls) == {(rough, False), (exact, True)}


@pytest.mark.parametrize("method", ["auto", "branch_price", "colgen"])
def test_heuristic_pricers_alone_give_a_solution_and_no_bound(method):
    result = decomp.solve(jobs(rough), method)
    assert (result.status, result.objective, result.bound) == ("feasible", 3.5, None)
    assert "no pricer gave a bound" in result.caveats[0]


def test_with_nothing_to_branch_on_the_gap_stays_and_is_explained():
    plain = [decomp.Column(column.cost, column.rows) for column in LISTED]
    result = decomp.solve(jobs(lambda p: decomp.Offer(plain, min(map(p.reduced_cost, plain))), quantities=()))
    assert (result.status, result.objective, result.bound) == ("feasible", 3.5, pytest.approx(3))
    assert "`quantities` or `pairs`" in result.caveats[0]


@pytest.mark.parametrize(("worst_cost", "status"), [(2, "infeasible"), (None, "bound_only")])
def test_infeasibility_is_proved_only_with_a_worst_cost(worst_cost, status):
    assert decomp.solve(jobs(count=1, worst_cost=worst_cost)).status == status


def test_a_start_is_kept_however_short_the_time_and_a_result_is_a_start():
    singles = decomp.solve(jobs(solution=LISTED[:3]), time_limit=0)
    assert (singles.status, singles.objective) == ("feasible", 4.5)
    again = jobs(lambda prices: [], columns=LISTED[3:], solution=singles.columns)
    assert decomp.solve(again).objective == 3.5


def test_kinds_are_priced_at_the_same_time_only_with_threads():
    meeting, threads = threading.Barrier(2, timeout=60), set()

    def model(pricer, **options):
        kinds = [decomp.ColumnKind(pricer, count=2, name=name) for name in ("day", "night")]
        return jobs(kinds=kinds, columns=[decomp.Column(9, list(JOBS), kind="day")], **options)

    def together(prices):
        if prices.exact and not threads:
            meeting.wait()
            meeting.wait()
            threads.add(None)
        return exact(prices)

    assert decomp.solve(model(together, threads=True), workers=2).objective == 3.5
    decomp.solve(model(lambda prices: threads.add(threading.current_thread()) or exact(prices)), workers=2)
    assert threads == {None, threading.current_thread()}


def test_a_result_is_saved_with_its_names_as_text(tmp_path):
    name = "<script>alert(1)</script>"
    pricer = lambda prices: decomp.Offer([decomp.Column(2, [name])], 2 - prices.duals[name])  # noqa: E731
    result = decomp.solve(
        decomp.ColumnModel(rows={name: (">=", 3)}, kinds=decomp.ColumnKind(pricer, count=9))
    )
    result.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert saved["columns"] == [
        {"kind": "kind 1", "times": 3, "cost": 2, "rows": {name: 1}, "quantities": {}}
    ]
    assert saved["duals"] == {name: pytest.approx(2)}
    assert name not in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(decomp.InputError, match=r"result\.faults"):
        decomp.verify(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": {"a": 1}}, "row 'a' needs a sense"),
        ({"rows": {"a": (">", 1)}}, "row 'a' needs a sense"),
        ({"rows": {"a": ("<=", math.nan)}}, "the side of row 'a'"),
        ({"rows": {1: ("==", 1), "1": ("==", 1)}}, "read the same"),
        ({"rows": dict.fromkeys(JOBS, (">=", 1)), "pairs": ["a"]}, "pairs: row 'a' must be"),
        ({"pairs": ["d"]}, "has no row 'd'"),
        ({"kinds": []}, "at least one ColumnKind"),
        ({"pricers": "exact"}, "must be a function"),
        ({"count": -1}, "count must be"),
        ({"sense": "minimise"}, "sense must be one of"),
        ({"cuts": lambda totals: [], "quantities": ()}, "needs quantities"),
        ({"solution": LISTED[:2]}, "starting solution does not hold: row 'c' has 0"),
        ({"solution": LISTED[:3], "count": 2}, "crew has 3 columns, and may have 2"),
        ({"cost_step": 1}, "the cost 1.5, which must be a multiple of cost_step"),
        ({"pricers": lambda prices: None}, "the pricer of crew must return"),
        ({"pricers": lambda prices: decomp.Offer([], math.nan)}, "the pricer of crew must return"),
        ({"pricers": lambda prices: 1 / 0}, "the pricer of crew raised ZeroDivisionError"),
        ({"pricers": lambda prices: [decomp.Column(1, ["d"])]}, "has no row 'd'"),
        ({"pricers": lambda prices: [decomp.Column(math.inf, ["a"])]}, "must be a finite number"),
        ({"pricers": lambda prices: [decomp.Column("1", ["a"])]}, "must be a finite number"),
        (
            {"pricers": lambda prices: [decomp.Column(1, ["a"], quantities={("a",): 0.5})]},
            "must be a whole number",
        ),
        (
            {"pricers": lambda prices: decomp.Offer([decomp.Column(-1, ["a"])], 0.0)},
            "returned the bound 0, though",
        ),
        ({"pricers": lambda p: decomp.Offer(LISTED, min(map(p.reduced_cost, LISTED)))}, "prices.forbidden"),
        ({"cuts": lambda totals: [decomp.Cut(["x"], "<=", 1)]}, "a cut: the model has no quantity 'x'"),
        ({"cuts": lambda totals: [3]}, "must return a list of Cut"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.solve(jobs(**options))


@pytest.mark.parametrize("method", ["lp", "mip"])
def test_there_is_no_compact_model(method):
    with pytest.raises(decomp.InputError, match="no compact model"):
        decomp.solve(jobs(), method)
