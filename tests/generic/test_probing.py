"""Cuts from probing, on units worked by hand and on random ones against exact answers."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from differential.exact import optimum
from differential.models import Model
from differential.structured import ramping

from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import finish
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.generic.blocks.probing import probing_cuts
from decomp.generic.relaxations import ModelRelaxations


def cuts_of(model, x, in_blocks=True):
    program = model.for_decomp().program
    matrix, upper = probing_cuts(program, np.resize(in_blocks, program.n_rows), np.array(x), Clock())
    return np.column_stack([matrix.toarray(), upper])


def unit():
    """It makes up to 10 while it is on, and at most 4 more than before."""
    model = Model()
    on, before, now = model.add(True, 0, 1, -8), model.add(False, 0, 10, -5), model.add(False, 0, 10, 3)
    model.blocks = [
        [model.require({now: 1, on: -10}, None, 0), model.require({before: 1, now: -1}, -4, None)]
    ]
    return model


def test_a_ramp_limit_holds_only_for_a_unit_that_is_on():
    assert cuts_of(unit(), [0.4, 0, 4]) == pytest.approx(np.array([[-4, -1, 1, 0]]))


def test_a_cut_that_holds_or_needs_a_coupling_row_is_not_made():
    assert not len(cuts_of(unit(), [0.4, 4, 4]))
    assert not len(cuts_of(unit(), [0.4, 0, 4], in_blocks=[False, True]))


def test_a_big_m_shrinks_to_what_the_other_rows_allow():
    model = Model()
    on, flow, rest = model.add(True, 0, 1, -1), model.add(False, 0, None, 1), model.add(False, 1, None, 0)
    model.require({flow: 1, on: -100}, None, 0)
    model.require({flow: 1, rest: 1}, 6, 6)
    assert cuts_of(model, [0.05, 5, 1]) == pytest.approx(np.array([[-5, 1, 0, 0]]))


def test_the_cuts_close_the_gap_of_the_linear_relaxation():
    """To make 4 takes 0.4 of the unit without them, and all of it with them."""
    relaxations = ModelRelaxations(unit().for_decomp(), Run(OptimisationState(Clock())))
    finish(relaxations.linear.steps)
    assert relaxations.state.raw_bound == pytest.approx(12 - 3.2)
    finish(relaxations.linear.cut())
    assert relaxations.state.raw_bound == pytest.approx(12 - 8)


@pytest.mark.seeds(range(30))
def test_no_solution_breaks_a_cut(seed):
    rng = np.random.default_rng(seed)
    model = ramping(rng)
    x = rng.random(len(model.variables)) * [float(v.high or 9) for v in model.variables]
    cuts = cuts_of(model, x)
    assert len(cuts)
    for *terms, side in cuts[rng.permutation(len(cuts))[:2]]:
        assert np.dot(terms, x) > side
        gains = [v._replace(gain=Fraction(a)) for v, a in zip(model.variables, terms, strict=True)]
        assert optimum(replace(model, variables=gains)) <= side + 1e-9
