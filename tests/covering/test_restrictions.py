"""A bound that was proved in a branch of the tree never counts for the whole problem."""

import numpy as np
import pytest

from decomp.covering.problem import build_problem
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.restrictions import Bounds
from decomp.engine.tree.nodes import NodeSolver
from decomp.kind import ProblemOptions


@pytest.fixture
def branched(five):
    """A problem whose tree is in a branch that serves nobody. The best plan serves 130 people."""
    problem = build_problem(five, Run(OptimisationState(Clock())), ProblemOptions())
    tree = NodeSolver(problem.relaxations.finest(), problem.run)
    pairs = np.arange(5, tree.decomposition.master.n_variables)
    assert tree.restrict([Bounds(pairs, 0 * pairs, 0 * pairs)])
    return problem


def test_the_reduced_model_ignores_the_branch_that_a_tree_is_in(branched):
    branched.run.state.offer(100, None)
    program = branched.relaxations.reduced(np.inf).program
    assert ScipModel(program, Clock()).solve(Clock()).bound == pytest.approx(130)


def test_a_remembered_round_at_zero_multipliers_is_the_same_round(branched, monkeypatch):
    decomposition, clocks = branched.relaxations.finest().decomposition, (Clock(), Clock())
    first = decomposition.evaluate(np.zeros(6), decomposition.unrestricted, clocks[0])
    monkeypatch.setattr(decomposition.pricer, "_round", None)
    again = decomposition.evaluate(first.multipliers, decomposition.unrestricted, clocks[1])
    assert again.bound == first.bound >= 130
    assert clocks[1].work == clocks[0].work > 0
