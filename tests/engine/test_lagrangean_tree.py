"""Branch-and-bound on Lagrangean bounds, on one block."""

import numpy as np
import pytest

from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Reformulation
from decomp.engine.tree.lagrangean import LagrangeanTree


@pytest.mark.parametrize(("priority", "bound"), [([1, 1], 4), ([0, 1], 4), ([0, 0, 1], 4.5)])
def test_branching_closes_the_gap_that_lies_in_the_variables_with_a_priority(decompose, priority, bound):
    """Maximise 5a + 4b, with a + b ≤ 1 in the block and 2a + b ≤ 1.5 relaxed. The root's bound is 4.5.

    With b = 1 the best is 4, and with b = 0 the bound is 3.75. An idle third variable gains nothing.
    """
    size = len(priority)
    rows = [(-1, -np.inf, [2, 1, 0][:size], 1.5), (0, -np.inf, [1, 1, 1e-9][:size], 1.5)]
    decomposition = decompose([5, 4, 0][:size], [0] * size, rows, priority=np.array(priority))
    state = OptimisationState(Clock())
    state.offer(4.0, "b")
    list(
        LagrangeanTree(
            Run(state), Reformulation(decomposition=decomposition, names=["row"], offer=lambda x: None)
        )
    )
    assert state.raw_bound == pytest.approx(bound, abs=0.01)
    assert state.raw_bound >= bound
