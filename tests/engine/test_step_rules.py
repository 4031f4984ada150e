"""The step rules, on the function L(λ) that `one_block` works out by hand. The incumbent is b, worth 4."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx

from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.parameters import StepParameters


def multipliers(decomposition, steps, start=0.0, **schedule):
    state = OptimisationState(Clock())
    state.offer(4.0, None)
    method = Subgradient(decomposition, np.array([start]), state, StepSchedule(**schedule), StepParameters())
    return [priced.multipliers[0] for priced in islice(method, 1, steps + 1)]


def test_polyaks_step(one_block):
    """At 0 the block takes a, so g = 2 − 1.5, and the step is (5 − 4) / ¼ · ½ = 2.

    There L = 5 and it takes b, so g = −½, and the step leads back.
    """
    assert multipliers(one_block, 2, rule="polyak", factor=1) == approx([2, 0], abs=1e-9)


def test_polyaks_factor_halves_when_the_bound_stalls(one_block):
    assert multipliers(one_block, 2, rule="polyak", factor=1, patience=1) == approx([2, 1])


def test_a_target_sizes_the_step_in_place_of_the_incumbent(one_block):
    assert multipliers(one_block, 1, rule="polyak", factor=1, target=4.5) == approx([1])


def test_the_volume_algorithm_steps_from_the_best_multipliers_along_the_mean_subgradient(one_block):
    """The first step goes to 3, where L = 5.5 is worse. So the next starts from 0 again.

    The new subgradient weighs a tenth: 0.9 · ½ − 0.1 · ½ = 0.4. The step is 1.5 · (5 − 4) / 0.4 = 3.75.
    """
    assert multipliers(one_block, 2, rule="volume", factor=1.5) == approx([3, 3.75])


def test_the_volume_algorithms_factor_grows_after_a_step_that_could_have_been_longer(one_block):
    """At 0.2 the bound is 4.9, and g is still ½. The factor 0.1 becomes 0.11, and the step 0.11 · 0.9 / ½."""
    assert multipliers(one_block, 2, rule="volume", factor=0.1) == approx([0.2, 0.2 + 0.198])


def test_the_adaptive_step(one_block):
    """Over the row's largest coefficient g is ¼. Its mean takes 6/12 of that, and its square moves from 1 by
    5%.
    """
    step = 0.1 * (0.25 / 2) / (0.95 + 0.05 / 16 + 0.01) ** 0.5
    assert multipliers(one_block, 1, rule="adaptive", factor=0.1, patience=12) == approx([step])


@pytest.mark.parametrize("rule", ["polyak", "volume", "adaptive"])
def test_each_rule_comes_near_the_best_multiplier_and_ends(one_block, rule):
    visited = multipliers(one_block, 10_000, start=2.0, rule=rule)
    assert len(visited) < 10_000 and np.abs(np.array(visited) - 1).min() < 0.05
