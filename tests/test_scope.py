"""A bound that was proved in a branch of the tree never counts for the whole problem."""

import numpy as np

from decomp.covering.problem import CoveringProblem
from decomp.engine.control.clock import Clock
from decomp.engine.control.record import Record
from decomp.engine.problem import Settings
from decomp.engine.structure.decomposition import Bounds
from decomp.engine.tree.nodes import NodeSolver
from decomp.methods import auto


def test_more_steps_beside_a_tree_that_is_in_a_branch(five):
    """The branch serves nobody, and the best plan serves 130 people."""
    problem = CoveringProblem(five, Record(Clock()), Settings())
    tree = NodeSolver(problem.finest(), problem.record)
    pairs = np.arange(5, tree.decomposition.master.n_variables)
    assert tree.restrict([Bounds(pairs, 0 * pairs, 0 * pairs)])
    next(auto._more_steps(problem), None)
    assert 130 <= problem.record.raw_bound <= 140
