"""The steps of column generation, on the numbers that `one_block` works out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from decomp.engine.control.clock import Clock
from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.dual.master import Master
from decomp.engine.dual.stabilisation import STABILISATIONS, Stabilisation
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import MasterParameters, Parameters
from decomp.engine.pricing.blocks import BlockPricer, BlockResult, PausingSolver
from decomp.engine.structure.columns import Columns

WIDE = MasterParameters(boxstep_width=100)
EMPTY, A, B = (Columns.of([0], [False], [np.arange(2)], [np.array(x)]) for x in ([0, 0], [1, 0], [0, 1]))


def master_of(decomposition, *columns, parameters=WIDE):
    master = Master(decomposition, parameters)
    master.add(Columns.join(columns))
    master.set_boxstep(np.zeros(1), parameters.boxstep_width)
    return master


@pytest.mark.parametrize(("multiplier", "bound"), [(0, 5), (0.5, 4.75), (1, 4.5), (3, 5.5), (6, 9), (-2, 5)])
def test_the_lagrangean_bound(one_block, multiplier, bound):
    """A multiplier of the wrong sign counts as 0."""
    assert one_block.evaluate(np.array([multiplier], float), one_block.unrestricted, Clock()).bound == approx(
        bound
    )


def test_the_restricted_master_and_its_duals(one_block):
    """With 0 and a alone, the row allows ¾ of a. A unit more of it is worth 5/2, and of convexity nothing."""
    solution = master_of(one_block, EMPTY, A).solve(Clock())
    assert solution.feasible and solution.value == approx(3.75)
    assert sorted(solution.weights) == approx([0.25, 0.75])
    assert (solution.multipliers[0], solution.block_duals[0]) == approx((2.5, 0))


def test_only_a_column_with_a_positive_reduced_profit_enters(one_block):
    """At those duals b has 4 − 2.5 = 1.5. With it the duals are 1 and 3, at which 0 has −3."""
    master = master_of(one_block, EMPTY, A)
    assert master.add(B, master.solve(Clock())) == 1
    solution = master.solve(Clock())
    assert (solution.value, solution.multipliers[0], solution.block_duals[0]) == approx((4.5, 1, 3))
    assert master_of(one_block, A, B).add(EMPTY, solution) == 0


def test_a_pooled_column_comes_back_when_it_improves_the_master(one_block):
    master = master_of(one_block, EMPTY, A)
    master.store(B)
    assert master.add_from_pool(master.solve(Clock())) == 1
    assert master.solve(Clock()).value == approx(4.5)


def test_the_boxstep_keeps_the_dual_near_the_stability_centre(one_block):
    """The dual would be 2.5, but may be at most 1 + ½. So all of a is taken, and its excess of ½ costs 1.5 a
    unit.
    """
    master = master_of(one_block, EMPTY, A)
    master.set_boxstep(np.ones(1), 0.5)
    solution = master.solve(Clock())
    assert not solution.feasible
    assert (solution.multipliers[0], solution.value) == approx((1.5, 5 - 0.75))


def test_wentges_smoothing():
    stabilisation = Stabilisation(np.array([1.0, 0.0]), Parameters(smoothing=0.8))
    assert stabilisation.smoothed(np.array([6.0, 10.0]), 0.8) == approx([2, 2])
    assert stabilisation.weights() == [0.8, 0.4, 0.0]


@pytest.mark.parametrize(
    ("kind", "first_point"), [("none", 2.5), ("wentges", 0.5), ("boxstep", 0.02), ("auto", 0.004)]
)
def test_each_stabilisation_prices_at_its_own_point(one_block, objectives, kind, first_point):
    """The stability centre is 0 and the master's dual 2.5, or 0.02 in a boxstep. Smoothing takes a fifth."""
    parameters = Parameters(stabilisation=kind)
    steps = iter(ColumnGeneration(master_of(one_block, EMPTY), np.zeros(1), Clock(), parameters))
    next(steps), next(steps)
    assert 4 - objectives[1][1] == approx(first_point)


def test_the_weight_falls_while_the_bound_falls_towards_the_duals_and_else_rises():
    stabilisation = Stabilisation(np.zeros(2), Parameters(stabilisation="wentges"))
    stabilisation.adapt(np.array([1.0, 0.0]), np.array([2.0, -1.0]))
    assert stabilisation.smoothing == approx(0.7)
    stabilisation.adapt(np.array([0.0, 1.0]), np.array([2.0, -1.0]))
    assert stabilisation.smoothing == approx(0.73)


@pytest.mark.parametrize(
    ("gained", "binds", "width"),
    [
        (3, True, 0.08),
        (2, True, 0.02),
        (3, False, 0.02),
        (-9, False, 0.01),
        (-7, False, 0.02),
        (-9, True, 0.02),
    ],
)
def test_dear_rounds_have_a_trust_region_and_no_smoothing(gained, binds, width):
    """The master promises 8. A gain of over 2 widens the box, and a loss of over 8 narrows it."""
    stabilisation = Stabilisation(np.zeros(1), Parameters(), dear_rounds=True)
    stabilisation.resize(8, gained, binds)
    assert (stabilisation.weights(), stabilisation.width) == ([0], approx(width))


def test_after_a_misprice_the_duals_are_smoothed_less(one_block, objectives):
    """The stability centre is 0 and the master's dual 2.5, so the first point is ½.

    There the best column is a, which the master has: a misprice. Its bound of 4.75 is better than 5, so the
    stability centre moves to ½. With the weight 0.4 the next point is ½ + 0.6 · 2 = 1.7, where b is best.
    """
    generation = ColumnGeneration(master_of(one_block, EMPTY), np.zeros(1), Clock(), Parameters(master=WIDE))
    steps = iter(generation)
    next(steps), next(steps)
    assert [4 - profit_of_b for _, profit_of_b in objectives] == approx([0, 0.5, 1.7])
    assert (generation.bound, generation.stability_centre[0]) == approx((4.75, 0.5))
    assert len(generation.master.columns) == 3


@pytest.mark.parametrize("kind", STABILISATIONS)
@pytest.mark.parametrize("width", [0.001, 100])
def test_it_converges_where_the_masters_value_meets_the_bound(one_block, kind, width):
    parameters = Parameters(master=MasterParameters(boxstep_width=width), stabilisation=kind)
    generation = ColumnGeneration(Master(one_block, parameters.master), np.zeros(1), Clock(), parameters)
    bounds = [generation.bound for _ in generation]
    assert generation.converged and bounds == sorted(bounds, reverse=True)
    assert (generation.bound, generation.solution.value, generation.multipliers[0]) == approx((4.5, 4.5, 1))


def test_it_does_not_converge_while_a_block_has_paused(one_block):
    """The block keeps b back, with a loose bound, until it has been given the same problem three times."""
    solver, seen = one_block.pricer.solvers[0], []

    class Slow(PausingSolver):
        def solve(self, objective, *arguments):
            seen.append(objective.tobytes())
            if seen.count(seen[-1]) >= 3:
                return solver.solve(objective, *arguments)
            return BlockResult([np.array([1.0, 0.0])], 9.0, exact=False, paused=True)

    pricer = BlockPricer(one_block.master, one_block.block_of, [Slow()], Workers())
    master = master_of(replace(one_block, pricer=pricer), EMPTY)
    generation = ColumnGeneration(master, np.zeros(1), Clock(), Parameters(stabilisation="none"))
    list(generation)
    assert generation.converged and (generation.bound, generation.solution.value) == approx((4.5, 4.5))


@pytest.mark.parametrize(("side", "costless_bound", "bound"), [(3, -1, -np.inf), (2, 0, 5)])
def test_farkas_pricing(decompose, side, costless_bound, bound):
    """The row asks for 2a + b ≥ side, and the block gives at most 2. Without costs L(−1) = −side + 2."""
    decomposition = decompose([5, 4], [0, 0], [(-1, side, [2, 1], np.inf), (0, -np.inf, [1, 1], 1)])
    priced = decomposition.evaluate(-np.ones(1), decomposition.unrestricted, Clock(), costs=False)
    assert priced.bound == approx(costless_bound, abs=1e-9)
    generation = ColumnGeneration(
        Master(decomposition, MasterParameters()), np.zeros(1), Clock(), Parameters()
    )
    list(generation)
    assert generation.converged and generation.bound == approx(bound)
