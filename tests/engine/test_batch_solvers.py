"""Pricing continuous knapsacks and the master's own variables, worked by hand and against an LP solver."""

import numpy as np
import pytest
from differential.models import Model
from differential.structured import fixed_charge
from scipy.optimize import Bounds, LinearConstraint, milp

from decomp.engine.control.clock import Clock
from decomp.engine.pricing.continuous_knapsacks import ContinuousKnapsackSolver
from decomp.engine.pricing.master_variables import VariableSolver
from decomp.generic.blocks.layout import lay_out

FIRST = np.zeros(1, np.int64)


def solver_of(model):
    instance = model.for_decomp()
    layout = lay_out(instance.program, instance.structure)
    return ContinuousKnapsackSolver(
        layout.program, layout.block_of, layout.row_block, layout.given >= 0
    ), layout


def arc(*more_rows):
    """a + 2b ≤ 6y, a ≤ 4y."""
    model = Model()
    a, b, y = model.add(False, 0, None, 0), model.add(False, 0, None, 0), model.add(True, 0, 1, 0)
    rows = {a: 1, b: 2, y: -6}, {a: 1, y: -4}, *more_rows
    model.blocks = [[model.require(terms, None, 0) for terms in rows]]
    return solver_of(model)[0]


@pytest.mark.parametrize(
    ("profits", "lower", "best"),
    [
        ([3, 4, -15], [0, 0, 0], [4, 1, 1]),
        ([3, 4, -17], [0, 0, 0], [0, 0, 0]),
        ([1, 4, -1], [0, 0, 0], [0, 3, 1]),
        ([3, -4, -99], [0, 2, 0], [2, 2, 1]),
        ([3, 4, -1], [5, 0, 0], None),
    ],
)
def test_an_arc_is_filled_by_profit_over_weight(profits, lower, best):
    upper = np.array([np.inf, np.inf, 1])
    columns = arc().solve(FIRST, np.array(profits, float), np.array(lower, float), upper, Clock())
    assert (columns and columns.combine(np.ones(1), 3).tolist()) == best


@pytest.mark.parametrize(("slack", "least"), [(5.9, 1), (6.1, 0)])
def test_a_switch_is_fixed_if_its_other_value_loses_too_much(slack, least):
    lower, upper = np.zeros(3), np.array([np.inf, np.inf, 1])
    arc().narrow(FIRST, np.array([3.0, 4, -10]), slack, lower, upper, Clock())
    assert (lower[2], upper[2]) == (least, 1)


@pytest.mark.parametrize("row", [{0: 1, 1: 1, 2: -5}, {0: -1, 2: 1}])
def test_a_second_knapsack_or_a_least_flow_is_another_shape(row):
    assert arc().covers.all()
    assert not arc(row).covers.any()


@pytest.mark.seeds(range(20))
def test_random_arcs_against_a_mip_solver(seed):
    rng = np.random.default_rng(seed)
    solver, layout = solver_of(fixed_charge(rng))
    program, blocks = (
        layout.program.with_rows(np.flatnonzero(layout.row_block >= 0)),
        np.flatnonzero(solver.covers),
    )
    profits = rng.normal(0, 3, program.n_variables) * solver.covers[layout.block_of]
    columns = solver.solve(blocks, profits, program.lower, program.upper, Clock())
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    best = milp(
        -profits, constraints=rows, integrality=program.integer, bounds=Bounds(program.lower, program.upper)
    )
    assert len(blocks) == (layout.given >= 0).sum()
    assert program.is_feasible(columns.combine(np.ones(len(blocks)), program.n_variables))
    assert columns.dot(profits).sum() == pytest.approx(-best.fun, abs=1e-5)


def test_a_variable_goes_to_its_better_bound_or_gives_a_ray():
    every, lower, upper = np.arange(3), np.array([1.0, 0, 2]), np.array([5, 9, np.inf])
    solver = VariableSolver(np.ones(3, bool), every, every)
    columns = solver.solve(every, np.array([-1.0, 2, 3]), lower, upper, Clock())
    assert columns.combine(1.0 - columns.ray, 3).tolist() == [1, 9, 2]
    assert columns.block[columns.ray].tolist() == [2]
    solver.narrow(every, np.array([-1.0, 2, -3]), 3.5, lower, upper, Clock())
    assert (lower.tolist(), upper.tolist()) == ([1, 8, 2], [4, 9, 3])
