"""Decision diagrams: one worked by hand, and random blocks against enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import finish
from decomp.engine.pricing.diagrams.layers import suitable_blocks
from decomp.engine.pricing.diagrams.orders import ORDERS, as_given, drawn_together
from decomp.engine.pricing.diagrams.solver import compile_blocks
from decomp.engine.structure.program import Program

FIRST = np.zeros(1, np.int64)


def program_of(rows, row_lower, row_upper, lower=0, upper=1):
    matrix = csr_array(rows, dtype=float)
    ones, sides = np.ones(matrix.shape[1]), np.ones(matrix.shape[0])
    return Program(
        objective=0 * ones,
        matrix=matrix,
        row_lower=row_lower * sides,
        row_upper=row_upper * sides,
        lower=lower * ones,
        upper=upper * ones,
        integer=ones > 0,
    )


def compiled(program, order=as_given, states=10**6):
    labels = (np.zeros(size, np.int64) for size in (program.n_variables, program.n_rows))
    return finish(compile_blocks(program, *labels, FIRST, np.array([states]), order, Clock()))


def best(solver, profits, lower, upper):
    columns = solver.solve(FIRST, *(np.array(each, float) for each in (profits, lower, upper)), Clock())
    return columns and columns.combine(np.ones(1), len(profits)).tolist()


# 2a + 2b + 3c ≤ 4 allows nothing, a, b, c, or a and b.
KNAPSACK = program_of([[2, 2, 3]], -np.inf, 4)


def test_the_diagram_of_a_knapsack():
    """After a = 1 only b is left to decide, so that arc leads to a node of b that skips c."""
    dead, terminal, c, b_or_c, b_alone = range(5)
    nodes = compiled(KNAPSACK).diagrams.nodes.tolist()
    assert nodes[2:] == [
        [2, terminal, terminal],
        [1, c, terminal],
        [1, terminal, terminal],
        [0, b_or_c, b_alone],
    ]
    assert not any(dead in node[1:] for node in nodes[2:])


def test_pricing_is_a_longest_path_and_bounds_remove_arcs():
    solver = compiled(KNAPSACK)
    assert best(solver, [3, 2, 4], [0, 0, 0], [1, 1, 1]) == [1, 1, 0]
    assert best(solver, [3, 2, 4], [0, 0, 0], [1, 0, 1]) == [0, 0, 1]
    assert best(solver, [3, 2, 4], [1, 0, 1], [1, 1, 1]) is None
    assert best(solver, [3, 2, -1], [0, 0, 1], [1, 1, 1]) == [0, 0, 1]


def test_fixing_by_reduced_cost():
    """The solutions are worth 5 (a and b), 4 (c), 3 (a), 2 (b) and 0."""
    for slack, expected in (0.5, [[1, 1, 0], [1, 1, 0]]), (1, [[0, 0, 0], [1, 1, 1]]):
        bounds = np.zeros(3), np.ones(3)
        compiled(KNAPSACK).narrow(FIRST, np.array([3.0, 2, 4]), slack, *bounds, Clock())
        assert np.array(bounds).tolist() == expected


def test_the_order_decides_the_size_and_a_large_diagram_is_given_up():
    """xᵢ = yᵢ for ten pairs: with all the x first, a diagram must remember them all."""
    pairs = program_of(np.hstack([np.eye(10), -np.eye(10)]), 0, 0)
    assert len(compiled(pairs).diagrams.nodes) == 2 + 2 * (2**10 - 1)
    assert len(compiled(pairs, drawn_together).diagrams.nodes) == 2 + 20
    assert not compiled(pairs, states=1000).covers[0]


def test_only_bounded_integers_under_decimal_rows_suit():
    labels = np.zeros(2, int), FIRST
    assert suitable_blocks(program_of([[0.25, 1.1]], 0, 1), *labels)[0]
    assert not suitable_blocks(program_of([[1 / 3, 1]], 0, 1), *labels)[0]
    assert not suitable_blocks(program_of([[1, 1]], 0, 1, upper=np.inf), *labels)[0]


def random_block(rng):
    count, rows = rng.integers(2, 7), rng.integers(1, 25 if rng.random() < 0.2 else 5)
    matrix = rng.integers(-4, 5, (rows, count)) * (rng.random((rows, count)) < 0.6)
    matrix[:, 0] += ~matrix.any(axis=1)
    matrix = matrix * rng.choice([1, 1, 0.25, 3, 1e7], (rows, 1))
    lower = rng.choice([0, 0, 0, -1, 2], count)
    upper = lower + rng.choice([0, 1, 1, 1, 3], count)
    level = matrix @ rng.integers(lower, upper + 1)
    room = rng.choice([0, 0.5, 2, 7, np.inf, np.inf], (2, rows)) - 3 * (rng.random((2, rows)) < 0.02)
    return program_of(matrix, level - room[0], level + room[1], lower, upper)


@pytest.mark.seeds(range(300))
def test_blocks_against_enumeration(seed):
    """The third block is the first again, and shares its diagram."""
    rng = np.random.default_rng(seed)
    blocks = [random_block(rng), random_block(rng)]
    blocks.append(blocks[0])
    fields = (
        np.concatenate([getattr(b, name) for b in blocks])
        for name in ("row_lower", "row_upper", "lower", "upper")
    )
    program = program_of(block_diag([block.matrix for block in blocks]), *fields)
    block_of, row_block = (
        np.repeat(range(3), [getattr(b, size) for b in blocks]) for size in ("n_variables", "n_rows")
    )
    steps = compile_blocks(
        program, block_of, row_block, np.array([0, 1, 0]), np.full(3, 10**6), ORDERS[seed % 3], Clock()
    )
    solver = finish(steps)
    for block in rng.integers(0, 3, 12):
        own, part, chosen = block_of == block, blocks[block], np.array([block])
        cut = rng.integers(program.lower, program.upper + 1)
        lower, upper = (
            np.where(rng.random(len(cut)) < 0.15, cut, each) for each in (program.lower, program.upper)
        )
        profits = rng.integers(-5, 6, len(cut)).astype(float)
        points = np.array(list(product(*map(np.arange, lower[own], upper[own] + 1))))
        levels = points @ part.matrix.T
        points = points[((part.row_lower <= levels) & (levels <= part.row_upper)).all(axis=1)]
        columns = solver.solve(chosen, profits, lower, upper, Clock())
        assert (columns is None) == (len(points) == 0)
        if columns:
            values = points @ profits[own]
            assert (
                columns.combine(np.ones(1), len(cut))[own].tolist() in points[values == values.max()].tolist()
            )
            solver.narrow(chosen, profits, 2.5, lower, upper, Clock())
            near = points[values >= values.max() - 2.5]
            assert (lower[own].tolist(), upper[own].tolist()) == (
                near.min(axis=0).tolist(),
                near.max(axis=0).tolist(),
            )
