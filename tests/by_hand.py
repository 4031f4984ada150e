"""Problems that are small enough to work by hand."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import decomp
from decomp.engine.parallel.workers import Workers
from decomp.engine.pricing.blocks import BlockResult
from decomp.engine.pricing.split import split
from decomp.engine.structure.program import Program


class Enumeration:
    """Prices a block of 0-1 variables by trying every point, and notes each objective that it is given."""

    slow = False

    def __init__(self, program, objectives):
        bits = np.arange(2**program.n_variables)[:, None] >> np.arange(program.n_variables)
        self.points, self.objectives = list(filter(program.is_feasible, (bits & 1) * 1.0)), objectives

    def solve(self, objective, lower, upper, clock, exact):
        self.objectives.append(objective.tolist())
        allowed = [x for x in self.points if (lower <= x).all() and (x <= upper).all()]
        if not allowed:
            return BlockResult([], -np.inf)
        best = max(allowed, key=lambda x: objective @ x)
        return BlockResult([best], float(objective @ best))


@pytest.fixture
def objectives():
    """Those of the pricing problems, in the order in which they were solved."""
    return []


@pytest.fixture
def decompose(objectives):
    """Maximise over 0-1 variables.

    A row is (its block or −1, its lower side, its coefficients, its upper side).
    """

    def make(profits, block_of, rows, **details):
        row_block, lower, matrix, upper = (np.array(each, float) for each in zip(*rows, strict=True))
        ones = np.ones(len(profits))
        program = Program(
            objective=np.array(profits, float),
            matrix=csr_array(matrix),
            row_lower=lower,
            row_upper=upper,
            lower=0 * ones,
            upper=ones,
            integer=ones > 0,
        )
        return split(
            program,
            np.array(block_of),
            row_block.astype(int),
            lambda _, block: Enumeration(block, objectives),
            workers=Workers(),
            price_scale=np.ones(len(rows)),
            **details,
        )

    return make


@pytest.fixture
def one_block(decompose):
    """Maximise 5a + 4b. The block allows a + b ≤ 1, and the coupling row asks for 2a + b ≤ 1.5.

    The block's points are 0, a and b. So L(λ) = 1.5λ + max(0, 5 − 2λ, 4 − λ), which is 5 at λ = 0, falls with
    slope ½ to its least value 4.5 at λ = 1, and then rises with slope ½. The master mixes half of a with half
    of b.
    """
    return decompose([5, 4], [0, 0], [(-1, -np.inf, [2, 1], 1.5), (0, -np.inf, [1, 1], 1)])


def line(**question):
    """Four points and three sites.

    people   P 40    Q 30    R 20    S 25
    at        0       4      10      22
    sites     A               B       C
    """
    points, sites = [[0, 0], [4, 0], [10, 0], [22, 0]], [[0, 0], [10, 0], [22, 0]]
    return decomp.Instance.from_coordinates(
        points, sites=sites, demand=[40, 30, 20, 25], point_ids=[*"PQRS"], site_ids=[*"ABC"], **question
    )
