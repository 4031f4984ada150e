"""Simulated annealing on any model: its moves by hand, and on random models against exact answers."""

import numpy as np
import pytest
from differential.exact import optimum
from differential.models import Model
from differential.structured import banded, fixed_charge, two_stage

from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.engine.solvers.safe_search import find_solution
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.annealing import Annealing, suits_annealing
from decomp.generic.search.moves import Position, anneal
from decomp.generic.search.neighbourhoods import recombined


def walked(program, x, choices, temperature=0.0, moves=1):
    position, gains = Position.of(program), np.zeros(moves)
    position.x[:], position.activity[:] = x, program.matrix @ x
    anneal(position, np.array(choices), temperature, gains, 0)
    return position.x.tolist(), gains


def path(*gains):
    """No two neighbours may both be chosen."""
    model = Model()
    x = [model.add(True, 0, 1, gain) for gain in gains]
    for k in x[1:]:
        model.require({k - 1: 1, k: 1}, None, 1)
    return model


@pytest.mark.parametrize(("middle", "after"), [(5, [0, 1, 0]), (3, [1, 0, 1])])
def test_a_move_ejects_its_rivals_and_is_undone_if_it_loses(middle, after):
    x, gains = walked(path(2, middle, 2).for_decomp().program, [1, 0, 1], [1])
    assert (x, gains[0]) == (after, middle - 4)


def test_a_move_without_a_repair_is_undone():
    model = path(2, 9)
    model.require({0: 1}, 1, None)
    x, gains = walked(model.for_decomp().program, [1, 0], [1])
    assert (x, gains[0]) == ([1, 0], -np.inf)


def test_a_continuous_variable_takes_the_room_that_a_move_makes():
    """The third is the product of the others, and is worth 5."""
    model = Model()
    a, b, both = model.add(True, 0, 1, -1), model.add(True, 0, 1, -1), model.add(False, 0, 1, 5)
    for factor in a, b:
        model.require({both: 1, factor: -1}, None, 0)
    x, gains = walked(model.for_decomp().program, [1, 0, 0], [1])
    assert (x, gains[0]) == ([1, 1, 1], 4)


def test_crossover_takes_the_better_of_each_group():
    program = path(1, 2, 0, 0, 4, 3).for_decomp().program
    child = recombined(program, np.array([1.0, 0, 0, 0, 1, 0]), np.array([0.0, 1, 0, 0, 0, 1]))
    assert child.tolist() == [0, 1, 0, 0, 1, 0]


def test_flows_are_left_to_the_linear_programs():
    model = path(1, 1, 1)
    assert suits_annealing(model.for_decomp().program)
    model.require({model.add(False, 0, 1, 1): 1 for _ in range(3)}, 1, 1)
    assert not suits_annealing(model.for_decomp().program)


@pytest.mark.seeds(range(18))
def test_every_point_on_a_hot_walk_is_a_solution(seed):
    program = (banded, two_stage, fixed_charge)[seed % 3](np.random.default_rng(seed)).for_decomp().program
    if (x := find_solution(program, Clock(), 0, np.inf).x) is None:
        pytest.skip("the model has no solution")
    for moves in 1, 7, 300:
        assert program.is_feasible(
            np.array(walked(program, x, np.flatnonzero(program.integer), 1e3, moves)[0])
        )


@pytest.mark.seeds(range(6))
def test_annealing_alone_reaches_the_optimum(seed):
    model = path(*np.random.default_rng(seed).integers(1, 9, 12).tolist())
    relaxations = ModelRelaxations(model.for_decomp(), Run(OptimisationState(Clock())))
    relaxations.checker.offer(np.zeros(12))
    annealing = Annealing(relaxations.program, relaxations.run, relaxations.checker.offer)
    annealing.task.work_until(0.05, relaxations.state)
    assert relaxations.state.objective == optimum(model)
