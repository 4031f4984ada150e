"""A bound that was proved in a branch of the tree never counts for the whole problem."""

import numpy as np

from decomp.covering.problem import CoveringProblem
from decomp.engine.clock import Clock
from decomp.engine.decomposition import Bounds
from decomp.engine.nodes import NodeSolver
from decomp.engine.problem import Settings
from decomp.engine.record import Record
from decomp.methods import auto


def test_more_steps_beside_a_tree_that_is_in_a_branch(five):
    """Sites 3 and 5 alone serve at most 120 people, and the best plan serves 130."""
    problem = CoveringProblem(five, Record(Clock()), Settings())
    tree = NodeSolver(problem.finest(), problem.record)
    assert tree.restrict([Bounds(np.array([2, 4]), np.ones(2), np.ones(2))])
    next(auto._more_steps(problem), None)
    assert 130 <= problem.record.raw_bound <= 140
