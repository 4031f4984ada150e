"""Tiny mixed blocks priced from their extreme points: one by hand, and random ones against exact answers."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from differential.exact import optimum
from differential.models import Model

from decomp.engine.control.clock import Clock
from decomp.engine.pricing.extreme_points import ExtremePointSolver


def solver_of(model, most=10_000):
    program = model.for_decomp(None).program
    block_of, row_block = np.zeros(program.n_variables, int), np.zeros(program.n_rows, int)
    return program, ExtremePointSolver(program, block_of, row_block, np.ones(1, bool), most, Clock())


def best(solver, profits, lower, upper):
    columns = solver.solve(
        np.zeros(1, int), *(np.array(each, float) for each in (profits, lower, upper)), Clock()
    )
    return columns and columns.combine(np.ones(1), len(profits)).tolist()


def workshop():
    """While it is open it has 6 hours and 8 planks. A table takes 1 and 2, and a chair 1 and 1."""
    model = Model()
    tables, opened, chairs = (
        model.add(False, 0, None, 0),
        model.add(True, 0, 1, 0),
        model.add(False, 0, None, 0),
    )
    model.require({tables: 1, chairs: 1, opened: -6}, None, 0)
    model.require({tables: -2, chairs: -1}, -8, None)
    return model


@pytest.mark.parametrize(
    ("profits", "lower", "upper", "point"),
    [
        ([3, -1, 2], [0, 0, 0], [np.inf, 1, np.inf], [2, 1, 4]),
        ([3, -15, 2], [0, 0, 0], [np.inf, 1, np.inf], [0, 0, 0]),
        ([5, -99, 2], [0, 1, 0], [np.inf, 1, np.inf], [4, 1, 0]),
        ([3, -1, 2], [0, 0, 0], [np.inf, 1, 1], [3.5, 1, 1]),
        ([3, -1, 2], [1, 0, 0], [np.inf, 0, np.inf], None),
    ],
)
def test_the_best_point_within_the_bounds(profits, lower, upper, point):
    assert best(solver_of(workshop())[1], profits, lower, upper) == point


def test_a_block_is_not_listed_if_it_is_large_or_has_a_ray_or_two_rows_are_nearly_parallel():
    assert not solver_of(workshop(), most=10)[1].covers[0]
    endless, parallel = workshop(), workshop()
    endless.require({0: 1, endless.add(False, 0, None, 0): -1}, None, 0)
    parallel.require({0: 1, 2: Fraction(1_000_001, 1_000_000)}, None, 5)
    assert not solver_of(endless)[1].covers[0]
    assert not solver_of(parallel)[1].covers[0]


@pytest.mark.seeds(range(60))
def test_the_best_listed_point_is_the_optimum(seed):
    rng, model = np.random.default_rng(seed), Model()
    for k in range(rng.integers(2, 6)):
        low = int(rng.integers(-2, 2))
        model.add(k % 2 == 1, low, low + int(rng.integers(0, 5)), int(rng.integers(-9, 10)))
    for _ in range(rng.integers(1, 4)):
        terms = {k: Fraction(int(rng.integers(-9, 10)) or 1, 2) for k in range(len(model.variables))}
        side = sum(
            a * Fraction(model.variables[k].low + model.variables[k].high, 2) for k, a in terms.items()
        )
        model.require(
            terms, *[(None, side), (side, None), (side, side), (side - 2, side + 1)][rng.integers(4)]
        )
    program, solver = solver_of(model)
    assert solver.covers[0]
    for _ in range(3):
        x = best(solver, program.objective, program.lower, program.upper)
        assert (program.value(np.array(x)) if x else -math.inf) == pytest.approx(float(optimum(model)))
        k = int(rng.integers(len(model.variables)))
        model.variables[k] = model.variables[k]._replace(
            low=min(model.variables[k].low + 1, model.variables[k].high)
        )
        program = replace(program, lower=np.array([float(v.low) for v in model.variables]))
