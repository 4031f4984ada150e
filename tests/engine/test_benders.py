"""Benders decomposition on one program worked by hand, and on random ones against exact answers."""

import math

import numpy as np
import pytest
from differential.exact import optimum
from differential.models import Model
from differential.structured import two_stage

from decomp.engine.benders.neighbours import estimates_at, neighbours
from decomp.engine.benders.search import BendersSearch
from decomp.engine.benders.stages import SecondStage, two_stages
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run


def vans(least=0):
    """Up to 3 vans cost 5 each, and carry 2. A parcel earns 2, and two days have 1 and 5 of them."""
    model = Model()
    hired = model.add(True, 0, 3, -5)
    for parcels in 1, 5:
        carried = model.add(True, least, parcels, 2)
        model.blocks.append([model.require({carried: 1, hired: -2}, None, 0)])
    return model


def staged(model):
    instance = model.for_decomp()
    program, row_block = instance.program, instance.structure.row_block
    return program, two_stages(program, row_block), row_block


def test_the_first_stage_is_what_the_blocks_share():
    assert staged(vans())[1].tolist() == [-1, 0, 1]
    model = vans()
    model.variables[0] = model.variables[0]._replace(high=None)
    assert staged(model)[1] is None


def test_optimality_cuts():
    """With one van the first day has room to spare. On the second, each van earns 4."""
    cuts, feasible = SecondStage(*staged(vans()), 0).linear_cuts(np.ones(1), Clock())
    assert feasible
    assert cuts.constant == pytest.approx([2, 0])
    assert cuts.slopes.toarray().ravel() == pytest.approx([0, 4])


def test_a_feasibility_cut():
    """If a parcel must go, there must be half a van."""
    cuts, feasible = SecondStage(*staged(vans(least=1)), 0).linear_cuts(np.zeros(1), Clock())
    assert not feasible
    assert cuts.at(np.zeros(1)).min() < 0
    assert cuts.at(np.full(1, 0.5)).min() == pytest.approx(0, abs=1e-5)


def searched(model):
    (program, *blocks), state = staged(model), OptimisationState(Clock(), tolerance=1e-9)

    def offer(x):
        x = program.rounded(x)
        assert program.is_feasible(x)
        state.offer(program.value(x), x)

    for _ in BendersSearch(program, *blocks, Run(state), offer) if blocks[0] is not None else ():
        pass
    return state


def test_the_cuts_rate_the_neighbours_of_a_first_stage():
    """The cuts are exact here: 0 to 3 vans are worth 0, 1, 0 and −3."""
    search = BendersSearch(*staged(vans()), Run(OptimisationState(Clock())), lambda x: None)
    for count in range(4):
        search._add_candidate(np.array([float(count)]), np.full(2, np.inf))
    points = neighbours(search.first, np.array([2.0]), np.random.default_rng(0))
    assert points.tolist() == [[1], [2], [3]]
    assert estimates_at(search.master, points) == pytest.approx([1, 0, -3])


def test_one_van_is_best():
    """It earns 2 + 4 − 5. Two earn 2 + 8 − 10, and none nothing."""
    state = searched(vans())
    assert (state.solution.tolist(), state.objective, state.closed) == ([1, 1, 2], 1, True)


@pytest.mark.seeds(range(40))
def test_the_search_alone_proves_the_optimum(seed):
    rng = np.random.default_rng(seed)
    while staged(model := two_stage(rng))[1] is None:
        pass
    best, state = float(optimum(model)), searched(model)
    assert state.objective == pytest.approx(best)
    assert state.closed if best > -math.inf else state.raw_bound == -math.inf
