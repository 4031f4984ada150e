"""Modellers' own tools: Pyomo and PuLP, a start, duals, and stopping a run."""

import pulp
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning", "ignore::DeprecationWarning")

WEIGHT, PROFIT = (2, 3), {"north": (3, 4), "south": (2, 5)}


def in_pyomo(most=2):
    """Each site takes one of two items. With two in all, the second is best at both: 4 + 5 + 7."""
    model = pyo.ConcreteModel("sites")
    model.site = pyo.Block(list(PROFIT))
    for site in model.site.values():
        site.x = pyo.Var(range(2), domain=pyo.Binary)
        site.room = pyo.Constraint(expr=sum(w * site.x[i] for i, w in enumerate(WEIGHT)) + 1 <= 5)
    model.most = pyo.Param(initialize=most, mutable=True)
    model.bonus = pyo.Var(initialize=7)
    model.bonus.fix()
    model.both = pyo.Constraint(expr=sum(sum(site.x.values()) for site in model.site.values()) <= model.most)
    total = sum(p * model.site[s].x[i] for s in PROFIT for i, p in enumerate(PROFIT[s]))
    model.profit = pyo.Objective(expr=total + model.bonus, sense=pyo.maximize)
    return model


def in_pulp():
    problem = pulp.LpProblem("sites", pulp.LpMinimize)
    x = {(s, i): pulp.LpVariable(f"x_{s}_{i}", cat="Binary") for s in PROFIT for i in range(2)}
    problem += 7 - pulp.lpSum(PROFIT[s][i] * v for (s, i), v in x.items())
    rooms = [pulp.lpSum(w * x[s, i] for i, w in enumerate(WEIGHT)) <= 4 for s in PROFIT]
    for room in rooms:
        problem += room
    problem += pulp.lpSum(x.values()) <= 2, "both"
    return problem, x, rooms


@pytest.mark.parametrize(
    "blocks",
    [
        lambda model: model.site,
        lambda model: list(model.site.values()),
        lambda model: [[site.room] for site in model.site.values()],
        lambda model: [decomp.Block(constraints=[model.site["north"].room]), ["site[south].room"]],
    ],
)
def test_a_pyomo_model_is_solved_and_its_values_loaded_back(blocks):
    model = in_pyomo()
    copied = decomp.BlockModel.from_pyomo(model, blocks=blocks(model))
    assert copied.structure.row_block.tolist() == [-1, 0, 1]
    result = decomp.solve(copied)
    result.load(model)
    assert (result.status, result.objective, pyo.value(model.profit)) == ("optimal", 16, 16)
    assert [x.value for x in model.site["north"].x.values()] == [0, 1]


def test_what_is_deactivated_in_pyomo_is_left_out():
    model = in_pyomo()
    model.both.deactivate()
    model.site["south"].room.deactivate()
    assert decomp.solve(decomp.BlockModel.from_pyomo(model, blocks=model.site)).objective == 4 + 2 + 5 + 7


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda x: pyo.Constraint(expr=x[0] * x[1] <= 0), "constraint 'extra' is not linear"),
        (lambda x: pyo.SOSConstraint(var=x, sos=1), "'extra' is a SOSConstraint"),
        (lambda x: Disjunction(expr=[[x[0] == 0], [x[1] == 0]]), "is a Disjunct"),
        (lambda x: pyo.Objective(expr=x[0]), "2 active objectives"),
        (lambda x: pyo.Var(domain=pyo.RangeSet(0, 10, 5)), "the domain of 'extra'"),
    ],
)
def test_what_is_not_linear_in_pyomo_is_refused_by_name(component, message):
    model = in_pyomo()
    model.extra = component(model.site["north"].x)
    with pytest.raises(decomp.InputError, match=message):
        decomp.BlockModel.from_pyomo(model)


@pytest.mark.parametrize("given", [True, False])
def test_a_pulp_problem_is_solved_and_its_values_loaded_back(given):
    problem, x, rooms = in_pulp()
    result = decomp.solve(
        decomp.BlockModel.from_pulp(problem, blocks=[[room] for room in rooms] if given else None)
    )
    result.load(problem)
    assert (result.status, result.objective, problem.objective.value()) == ("optimal", -2, -2)
    assert (x["south", 0].value(), x["south", 1].value(), result.decomposition.clusters) == (0, 1, 2)


def test_values_are_not_loaded_into_another_model():
    result = decomp.solve(decomp.BlockModel.from_pyomo(in_pyomo()))
    with pytest.raises(decomp.InputError, match="not the model that was solved"):
        result.load(in_pulp()[0])
    with pytest.raises(decomp.InputError, match="no solution"):
        decomp.solve(decomp.BlockModel.from_pyomo(model := in_pyomo(most=-1))).load(model)


@pytest.mark.parametrize("sense", [1, -1])
def test_duals_have_the_models_own_sign(sense):
    """With room for 1.5 items, the half that is left over goes north, where an item is worth 4."""
    model = in_pyomo(most=1.5)
    model.profit.set_value(sense * model.profit.expr)
    model.profit.sense = pyo.maximize if sense > 0 else pyo.minimize
    result = decomp.solve(decomp.BlockModel.from_pyomo(model, blocks=model.site), "colgen")
    assert result.duals == pytest.approx({"both": 4 * sense})


def stop_at_a_solution(row):
    if row.objective is not None:
        raise StopIteration


def test_a_run_begins_at_its_start_and_on_progress_may_stop_it(tmp_path):
    model = in_pyomo()
    copied = decomp.BlockModel.from_pyomo(model, blocks=model.site)
    first = decomp.solve(copied, start={"site[north].x[0]": 1}, on_progress=stop_at_a_solution)
    assert (first.status, first.stop_reason, first.objective) == ("feasible", "interrupted", 10)
    first.save(tmp_path)
    for start in (tmp_path, str(tmp_path / "solution.sol"), first.values):
        result = decomp.solve(copied, start=start, on_progress=lambda row: True)
        assert next(row.objective for row in result.trace if row.objective) == 10
        assert (result.status, result.objective) == ("optimal", 16)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "x_north_0 1\nx_north_1 1",
            "breaks constraint 'row_1': its terms add up to 5, and must be at most 4",
        ),
        ("# Gurobi's\nx_north_0 0.5", "x_north_0 is 0.5, and must be an integer"),
        ("objective value: 3\nx_north_0  2 \t(obj:-3)", "x_north_0 is 2, and must be at most 1"),
        ("=obj= 3\nx_nord_0 1", "no variable named 'x_nord_0' .did you mean 'x_north_0'"),
        ("x_north_0 nan", "must be a number"),
        ("x_north_0 1\nx_north_0 0", "line 2: 'x_north_0' has a second value"),
        ("\n", "start.sol is empty"),
        ("\nhello", "line 2: expected a name and a number"),
    ],
)
def test_a_bad_start_is_refused_by_its_cause(tmp_path, text, message):
    (tmp_path / "start.sol").write_text(text)
    with pytest.raises(decomp.InputError, match=message):
        decomp.solve(decomp.BlockModel.from_pulp(in_pulp()[0]), start=tmp_path / "start.sol")


def test_only_a_model_takes_a_start():
    with pytest.raises(decomp.InputError, match="start is a solution of a block model"):
        decomp.solve(decomp.load("five"), start={})
