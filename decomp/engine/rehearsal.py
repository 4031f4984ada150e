"""The engine's own kernels, each called once on next to nothing, so that it is compiled or loaded."""

import numpy as np
from scipy.sparse import csr_array

from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program
from decomp.engine.tree.propagation import propagate


def tiny_program() -> Program:
    ones = np.ones(2)
    return Program(
        objective=ones,
        matrix=csr_array(np.ones((2, 2))),
        row_lower=-np.inf * ones,
        row_upper=ones,
        lower=0 * ones,
        upper=ones,
        integer=ones > 0,
    )


def columns() -> None:
    program, block_of, none = tiny_program(), np.zeros(2, int), Columns.none()
    none.dot(program.objective)
    none.times(np.zeros(3, np.int64), np.zeros(0, np.int32), np.zeros(0), program.n_rows)
    none.within(program.lower, program.upper, block_of, 1)


def propagation() -> None:
    program = tiny_program()
    propagate(program, program.lower.copy(), program.upper.copy())


ENGINE = (columns, propagation)
