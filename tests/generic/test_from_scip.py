"""A PySCIPOpt model is copied whole or refused, and it does not matter how its rows are scaled."""

import numpy as np
import pandas
import pyscipopt
import pytest

import decomp
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.generic.relaxations import ModelRelaxations

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


@pytest.mark.parametrize(
    ("include", "message"),
    [
        (lambda m: m.includeConshdlr(pyscipopt.Conshdlr(), "lazy", "", needscons=False), "handler 'lazy'"),
        (lambda m: m.includePricer(pyscipopt.Pricer(), "more", ""), "pricer 'more'"),
    ],
)
def test_a_plugin_that_changes_the_model_is_refused(include, message):
    model = pyscipopt.Model()
    model.addVar(vtype="B")
    include(model)
    with pytest.raises(decomp.InputError, match=message):
        decomp.BlockModel.from_scip(model)


def test_a_negated_variable_is_one_less_the_variable(tmp_path):
    """x1 or x2, and x2 only with x3. So x1 alone, at 3, is cheaper than the other two."""
    lines = (
        "* #variable= 3 #constraint= 2",
        "min: +3 x1 +2 x2 +4 x3;",
        "+1 x1 +1 x2 >= 1;",
        "+1 ~x2 +1 x3 >= 1;",
    )
    (tmp_path / "a.opb").write_text("\n".join([*lines, ""]))
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / "a.opb"))
    result = decomp.solve(decomp.BlockModel.from_scip(model))
    assert (result.status, result.objective, result.values) == ("optimal", 3, {"x1": 1})


def test_series_may_hold_a_blocks_constraints_and_a_pricers_solution():
    model = pyscipopt.Model()
    x, y, z = (
        model.addVar(name, vtype="I", ub=3, obj=-cost) for name, cost in zip("xyz", (1, 5, 1), strict=True)
    )
    table = pandas.DataFrame(
        {"machine": ["a", "b"], "row": [model.addCons(x + y <= 1), model.addCons(2 * z <= 5)]}
    )
    model.addCons(x + z <= 9)

    def price(problem):
        points = [
            p for p in ([0, 0], [1, 0], [0, 1]) if (problem.lower <= p).all() and (p <= problem.upper).all()
        ]
        best = max(points, key=problem.gains.dot)
        return decomp.PricingResult(
            solutions=[pandas.Series(best, ["x", "y"])[::-1]], bound=problem.gains @ best
        )

    blocks = [
        decomp.Block(constraints=rows, pricer=price if name == "a" else None)
        for name, rows in table.groupby("machine")["row"]
    ]
    result = decomp.solve(decomp.BlockModel.from_scip(model, blocks=blocks), "branch_price")
    assert (result.status, result.values, result.decomposition.rows_relaxed) == (
        "optimal",
        {"y": 1, "z": 2},
        1,
    )


def two_agents(factor, given=True):
    """An agent can do two of three jobs. The first is cheaper by 1, 2 and 3, so the best costs 6 + 1."""
    model = pyscipopt.Model()
    x = np.array([[model.addVar(vtype="B", obj=cost) for cost in costs] for costs in ((1, 2, 3), (2, 4, 6))])
    for job in x.T:
        model.addCons(factor * job.sum() == factor)
    blocks = [decomp.Block(constraints=[model.addCons(own @ [3, 4, 5] <= 9)]) for own in x]
    return decomp.BlockModel.from_scip(model, blocks=blocks if given else None)


@pytest.mark.parametrize("factor", [-1, 2, 0.1, -7])
@pytest.mark.parametrize("given", [True, False])
def test_an_assignment_is_known_however_its_rows_are_scaled(factor, given):
    relaxations = ModelRelaxations(two_agents(factor, given), Run(OptimisationState(Clock())))
    relaxations.partition(None)
    assert relaxations.blocks.assignment is not None


@pytest.mark.parametrize("factor", [-1, 2])
def test_multipliers_are_those_of_the_rows_as_written(factor):
    plain, scaled = (decomp.solve(two_agents(each), "colgen") for each in (1, factor))
    assert any(plain.multipliers.values.values())
    assert {
        row: factor * value for row, value in scaled.multipliers.values.items()
    } == plain.multipliers.values
    again = decomp.solve(two_agents(factor), decomp.LagClus(max_iterations=1), multipliers=scaled.multipliers)
    assert again.bound == plain.bound == 7
