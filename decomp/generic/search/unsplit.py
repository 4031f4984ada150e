"""The whole model as one block with a decision diagram, whose longest path is then an optimal solution."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.pricing.diagrams.layers import suitable_blocks
from decomp.engine.pricing.diagrams.orders import ORDERS
from decomp.engine.pricing.diagrams.solver import compile_blocks
from decomp.engine.run import Run
from decomp.engine.structure.program import ROUNDING, Program


def solve_unsplit(program: Program, run: Run, offer: Callable[[Array], object]) -> Iterator[None]:
    """Try each order of the variables, in steps. It succeeds on a model that is long and narrow."""
    state, states = run.state, np.array([run.parameters.model.unsplit_states])
    only, block_of = np.zeros(1, np.int64), np.zeros(program.n_variables, np.int64)
    row_block = np.where(np.diff(program.matrix.indptr) > 0, 0, -1)
    if not states[0] or not suitable_blocks(program, block_of, row_block)[0]:
        return
    for order in ORDERS:
        solver = yield from compile_blocks(program, block_of, row_block, only, states, order, state.clock)
        if solver.covers[0]:
            best = solver.solve(only, program.objective, program.lower, program.upper, state.clock)
            if best is None:
                state.prove(-math.inf)
            else:
                offer(x := best.combine(np.ones(1), program.n_variables))
                state.prove(program.value(x) + 10 * ROUNDING * float(np.abs(program.objective) @ np.abs(x)))
            return
