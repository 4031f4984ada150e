"""A budget or a target in place of p."""

import json
from dataclasses import replace

import numpy as np
import pyscipopt
import pytest
from oracles import (
    assert_plan_holds,
    brute_force,
    compact_scip,
    fewest_centres,
    instance_of,
    random_case,
    tight_case,
    with_budget,
    with_target,
)
from scipy.optimize import linprog

import decomp
from decomp.covering import target as trials
from decomp.covering.bounds.purchase import purchase

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")
A_BATCH = 15
PLOTS = """\
id,x,y,pop,price,open
A,0,0,50,,yes
B,10,0,40,$300,
C,20,0,30,$100,no
D,30,0,25,$200,0
E,99,0,5,$900,
"""


def drawn(seed):
    for k in range(seed * A_BATCH, (seed + 1) * A_BATCH):
        yield tight_case(k) if k % 4 == 0 else random_case(k), np.random.default_rng(k)


@pytest.mark.seeds(range(24))
def test_a_budget_equals_brute_force(seed):
    for case in (with_budget(*each) for each in drawn(seed)):
        result = decomp.solve(instance_of(case), workers=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(brute_force(case), rel=2e-9))
        assert_plan_holds(case, result)


@pytest.mark.seeds(range(24))
def test_a_target_equals_brute_force(seed):
    for case in (with_target(*each) for each in drawn(seed)):
        result, fewest = decomp.solve(instance_of(case), workers=1), fewest_centres(case)
        assert (result.status, result.centres_bound) == ("optimal" if fewest else "infeasible", fewest)
        assert len(result.open_sites) == (fewest or 0)
        if fewest:
            assert_plan_holds(case, result)


@pytest.mark.parametrize("seed", range(20))
def test_a_purchase_is_the_linear_programs_optimum(seed):
    rng = np.random.default_rng(seed)
    worth, cost = rng.integers(0, 9, (2, 30))
    most, money = rng.integers(0, 15), rng.integers(0, 60)
    best = purchase(worth.astype(float), cost, most, money)
    optimum = -linprog(-worth, [np.ones(30), cost], [most, money], bounds=(0, 1)).fun
    dual = best.price * most + best.rate * money + (worth - best.price - best.rate * cost).clip(0).sum()
    assert [best.bound, worth @ best.bought, dual] == pytest.approx([optimum] * 3)
    assert cost @ best.bought <= money + 1e-9


def test_a_region_with_a_budget_ends_near_its_bound(region, monkeypatch):
    monkeypatch.setattr("decomp.covering.plans.planner.MANY_CENTRES", 10)
    cost = np.random.default_rng(0).integers(50, 200, len(region.sites))
    instance = replace(region, sites=replace(region.sites, cost=cost), p=None, budget=2500)
    result = decomp.solve(instance, gap=0.01)
    assert result.gap <= 0.01
    assert cost[result.plan.sites].sum() == result.cost <= 2500


@pytest.fixture
def plots(cli):
    (cli.folder / "plots.csv").write_text(PLOTS)
    return lambda *words, code=0: cli(
        "instance=plots.csv", "radius=1", "columns.existing=open", *words, code=code
    )


def test_a_budget_from_a_spreadsheet(cli, plots):
    assert "300 of a budget of 350" in plots("budget=350", "columns.cost=price").stdout
    result = cli.result()
    assert (result["open_sites"], result["objective"], result["cost"]) == (["A", "C", "D"], 105, 300)
    assert [row["cost"] for row in cli.table("sites.csv")] == ["0", "100", "200"]
    assert "at a cost of 300" in cli("verify", "out").stdout
    (cli.folder / "plots.csv").write_text(PLOTS.replace("$200", "$260"))
    assert "over the budget" in cli("verify", "out", code=1).stdout


def test_a_target_as_a_percentage(cli, plots):
    assert "no fewer centres can serve 80%" in plots("target=80%").stdout
    result = cli.result()
    assert (result["status"], result["open_sites"], result["centres_bound"]) == (
        "optimal",
        ["A", "B", "C"],
        3,
    )
    assert "no fewer centres than 3" in cli("verify", "out").stdout


def test_a_false_least_number_does_not_verify(tmp_path):
    instance = decomp.load("five", target=0.8)
    decomp.solve(instance).save(tmp_path)
    certificate = json.loads((tmp_path / "certificate.json").read_text())
    certificate["target"]["multipliers"] = {"1": 1000}
    (tmp_path / "certificate.json").write_text(json.dumps(certificate))
    assert decomp.verify(tmp_path).faults == ("the certificate does not rule out fewer centres than 2",)


def test_an_impossible_target_says_the_most_and_why(tmp_path):
    far = np.inf
    instance = decomp.Instance.from_matrix(
        [[0], [0], [0], [far]], demand=[40, 30, 200, 7], radius=1, queue=decomp.Capacity(50), target=0.5
    )
    result = decomp.solve(instance)
    assert (result.status, result.objective, result.bound, result.centres_bound) == (
        "infeasible",
        None,
        40,
        None,
    )
    assert "with every site open, 40 people (14.4%) can be served" in result.summary()
    why = "200 in points larger than any centre, 30 for whom the centres in reach have no room, 7 with no"
    assert why in result.summary()
    result.save(tmp_path)
    assert decomp.verify(tmp_path, instance=instance).holds


@pytest.mark.parametrize("method", ["auto", "lagclus", "colgen", "branch_price", "lagrangean", "mip"])
def test_a_budget_that_buys_nothing(method, tmp_path):
    instance = decomp.Instance.from_coordinates(
        [[0, 0], [1, 1]], demand=[5, 6], radius=2, site_cost=[3, 4], budget=2
    )
    result = decomp.solve(instance, method)
    assert (result.status, result.objective, result.open_sites, result.cost) == ("optimal", 0, [], 0)
    result.save(tmp_path)
    assert decomp.verify(tmp_path, instance=instance).holds


def test_money_is_not_spent_on_a_centre_that_adds_nobody():
    instance = decomp.Instance.from_matrix(
        np.zeros((2, 3)), demand=[5, 6], radius=1, site_cost=[4, 4, 4], budget=99
    )
    assert decomp.solve(instance, "mip").cost == 4


@pytest.mark.parametrize("seed", range(4))
def test_the_exported_models_have_the_same_optimum(seed, tmp_path):
    rng, model = np.random.default_rng(seed), pyscipopt.Model()
    model.hideOutput()
    case = with_budget(tight_case(seed), rng) if seed % 2 else tight_case(seed) | {"p": None, "target": 0.6}
    model.readProblem(str(decomp.export(instance_of(case), tmp_path / "model.lp")[0]))
    assert compact_scip(model)[1] == pytest.approx(brute_force(case) if seed % 2 else -fewest_centres(case))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "p is missing.*target.*budget"),
        ({"target": 90}, "did you mean target=90%"),
        ({"target": 0}, "above 0"),
        ({"target": "101%"}, "at most 1"),
        ({"target": "most"}, "must be a number"),
        ({"target": 0.5, "p": 1}, "does not go with p"),
        ({"target": 0.5, "budget": 1}, "does not go with budget"),
        ({"budget": -1, "site_cost": [1, 1]}, "budget must be between"),
        ({"budget": 1}, "needs a cost for each site"),
        ({"budget": 1, "site_cost": [1, np.nan]}, "site 2 has no cost"),
        ({"budget": 1, "site_cost": [1, np.inf]}, "cost must be between"),
    ],
)
def test_bad_questions_name_the_cause(question, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.Instance.from_matrix(np.zeros((2, 2)), demand=[1, 2], radius=1, **question)


@pytest.mark.parametrize("wrong", ["curve", "trial"])
def test_a_false_bound_does_not_pass_a_targets_own_check(monkeypatch, wrong):
    curve, prove = trials.lagrangean_curve, trials.Trial.prove
    if wrong == "curve":
        monkeypatch.setattr(trials, "lagrangean_curve", lambda *data: curve(*data) - 5)
    else:
        monkeypatch.setattr(trials.Trial, "prove", lambda self, bound: prove(self, bound - 50))
    with pytest.raises(RuntimeError, match="did not pass its own check"):
        decomp.solve(decomp.load("five", target=0.5))
