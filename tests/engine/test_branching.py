"""Each branching rule, on a master's solution that is worked by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array

from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import finish
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Reformulation
from decomp.engine.structure.restrictions import Pair
from decomp.engine.tree.branching import Brancher
from decomp.engine.tree.candidates import Candidates
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.pseudo_costs import PseudoCosts

INF = np.inf


def solver_for(decomposition):
    names = list(map(str, range(decomposition.master.n_rows)))
    return NodeSolver(
        Reformulation(decomposition=decomposition, names=names), Run(OptimisationState(Clock()))
    )


def solved(solver, decisions=()):
    """Column generation to its end, at the node with these decisions; None if they contradict each other."""
    if not solver.restrict(decisions):
        return None
    return finish(solver.generate(np.zeros(len(solver.restrictions.rows)), tailing_off=0))


def bounds(solver, split):
    return [generation.bound if (generation := solved(solver, side)) else -INF for side in split]


def test_branching_on_a_variable(one_block):
    """The master has a = b = ½. Without a the best is b, worth 4. With a the row 2a + b ≤ 1.5 breaks."""
    solver, candidates = solver_for(one_block), Candidates(one_block)
    solution = solved(solver).solution
    keys, values = candidates.fractional(solution, solver.total(solution), solver.aggregation)
    assert (keys.tolist(), values.tolist()) == ([0, 1], approx([0.5, 0.5]))
    assert bounds(solver, candidates.split(0, 0.5)) == approx([4, -INF])


@pytest.fixture
def triangle(decompose):
    """Three blocks with a variable each, worth 4, 5 and 6, of which no two may be 1. The master takes half of
    each.
    """
    rows = [(-1, -INF, row, 1) for row in ([1, 1, 0], [0, 1, 1], [1, 0, 1])]
    return lambda **details: decompose([4, 5, 6], [0, 1, 2], rows, **details)


def test_branching_on_a_sum_adds_a_row_to_the_master(triangle):
    """The sum is 1.5. At most 1 leaves the 6 alone, and at least 2 is impossible."""
    decomposition = triangle(sums=csr_array(np.ones((1, 3))))
    solver, candidates = solver_for(decomposition), Candidates(decomposition)
    assert solved(solver).bound == approx(7.5)
    split = candidates.split(candidates.first_sum, 1.5)
    assert (split.down[0].upper, split.up[0].lower) == (1, 2)
    assert bounds(solver, split) == approx([6, -INF])


def test_only_the_variables_of_the_highest_priority_are_candidates(triangle):
    solver = solver_for(triangle(priority=np.array([0, 1, 0])))
    assert [branch.key for branch in Brancher(solver).ranked(solved(solver).solution, 1.0)[0]] == [1, 1]


def test_strong_branching_chooses_the_largest_product_of_losses(triangle):
    """From 7.5, the variables lose (1.5, 3.5), (1.5, 2.5) and (2.5, 1.5) when set to 0 and to 1."""
    solver = solver_for(triangle(many_nodes=True))
    solution, brancher = solved(solver).solution, Brancher(solver)
    solver.master.set_boxstep(solution.multipliers, 100)  # or it would cap the losses
    solver.master.solve(Clock())
    levels = np.array([brancher.candidates.levels(key, solver.master.columns) for key in range(3)])
    losses = solver.master.strong_branching(levels, 25, 100.0, Clock())
    assert losses == approx(np.array([[1.5, 3.5], [1.5, 2.5], [2.5, 1.5]]), abs=1e-4)
    assert [(branch.key, branch.up) for branch in brancher.ranked(solution, 1.0)[0]] == [
        (0, True),
        (0, False),
    ]


def test_pseudo_costs_score_by_the_product_of_the_expected_losses():
    """Candidate 7 has lost 4 a unit down, and 10 and then 2 up, which weighs a quarter: 8. At ¼ that is 1 ·
    6.
    """
    costs = PseudoCosts()
    for up, distance, loss in [(False, 0.5, 2), (True, 0.1, 1), (True, 0.5, 1)]:
        costs.observe(7, up, distance, loss)
    assert costs.scores(np.array([7]), np.array([0.25])) == approx([6], rel=2e-3)


@pytest.fixture
def bins(decompose):
    """Three items in three identical bins that hold two each.

    A bin has its items and then its opening, at a cost of 1.
    The master opens each of the three pairs by half, for −1.5.
    """
    items = [(-1, 1, np.tile(np.arange(4) == item, 3), 1) for item in range(3)]
    capacities = [(b, -INF, np.kron(np.arange(3) == b, [1, 1, 1, -2]), 0) for b in range(3)]
    details = {"identical_to": np.zeros(3, int), "item_of": np.tile([0, 1, 2, -1], 3), "paired": True}
    return decompose(np.tile([0, 0, 0, -1], 3), np.repeat(np.arange(3), 4), items + capacities, **details)


def test_ryan_foster_branching_on_a_pair_of_items(bins):
    solver, candidates = solver_for(bins), Candidates(bins)
    solution = solved(solver).solution
    assert solution.value == approx(-1.5)
    keys, flows = candidates.fractional(solution, solver.total(solution), solver.aggregation)
    assert [candidates.split(key, 0.5).up for key in sorted(keys)] == [
        (Pair(*each, True),) for each in [(0, 1), (0, 2), (1, 2)]
    ]
    assert flows == approx([0.5] * 3)
    columns = solution.columns
    held = [set(columns.entries(k)[0].tolist()) - {3} for k in range(len(columns))]
    for together, barred in [(False, [{0, 1}]), (True, [{0, 2}, {1, 2}])]:
        kept = columns.keep_pairs(bins.item_of, 3, np.array([Pair(0, 1, together)], np.int64))
        assert (
            sorted((items for items, keeps in zip(held, kept, strict=True) if not keeps), key=sorted)
            == barred
        )


def test_branching_on_identical_blocks_splits_their_class(bins):
    """One and a half bins are open. So either the first two are open, or the last two are closed."""
    solver = solver_for(bins)
    split = Candidates(bins).split_identical(3, 0.5, solver.aggregation, solved(solver).solution)
    assert (split.down[0].variables.tolist(), split.up[0].variables.tolist()) == ([7, 11], [3, 7])
    assert bounds(solver, split) == approx([-INF, -2])
    assert solver.aggregation.copies.tolist() == [2, 0, 1]
