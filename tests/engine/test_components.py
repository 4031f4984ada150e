"""A block that falls apart: a + b ≤ 1 and c + d ≤ 1 share no row. A second block holds e alone."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array

from decomp.engine.control.clock import Clock
from decomp.engine.dual.master import Master
from decomp.engine.parameters import MasterParameters
from decomp.engine.pricing.components import by_components
from decomp.engine.structure.columns import Columns

INNER = [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0]]


@pytest.fixture
def whole(decompose):
    """Maximise 5a + 2b + c + 4d + e, where the coupling row is a + b + c + d + e ≤ 3."""
    rows = [(-1, -np.inf, [1] * 5, 3), *((0, -np.inf, row, 1) for row in INNER)]
    return decompose([5, 2, 1, 4, 1], [0, 0, 0, 0, 1], rows)


def test_a_block_is_priced_once_and_gives_a_column_for_each_component(whole, objectives):
    """At λ = 2 the best are a, d and nothing, for 6 + 3 + 2."""
    parts = by_components(whole, csr_array(INNER))
    priced = parts.evaluate(np.array([2.0]), parts.unrestricted, Clock())
    assert parts.block_of.tolist() == [0, 0, 1, 1, 2] and len(objectives) == 2
    assert priced.columns.block.tolist() == [0, 1, 2]
    assert (priced.bound, parts.solution(priced).tolist()) == (approx(11), [1, 0, 0, 1, 0])


def test_the_master_combines_components_of_different_columns(whole):
    """The columns a + c and b + d are worth 6 each. Their parts a and d together are worth 9."""
    parts, points = by_components(whole, csr_array(INNER)), [[1, 0, 1, 0], [0, 1, 0, 1], [0]]
    columns = Columns.of([0, 0, 1], [False] * 3, [np.arange(4)] * 2 + [np.array([4])], points)
    for decomposition, given, value in ((whole, columns, 6), (parts, parts.pricer.split(columns), 9)):
        master = Master(decomposition, MasterParameters())
        master.add(given)
        master.set_boxstep(np.zeros(1), 100)
        assert master.solve(Clock()).value == approx(value)
