"""From a program and its variables' blocks to a decomposition."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import ClusterParameters
from decomp.engine.pricing.blocks import BatchSolver, BlockPricer, BlockResult, BlockSolver, Ceilings
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program


class _Deferred:
    """The own solver of a block that a kernel prices. It is seldom needed, and is made when it is."""

    slow = False

    def __init__(self, make: Callable[[], BlockSolver]) -> None:
        self._make = make

    @cached_property
    def _solver(self) -> BlockSolver:
        return self._make()

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        return self._solver.solve(objective, lower, upper, clock, exact)


def split(
    program: Program,
    block_of: Array,
    row_block: Array,
    solver_for: Callable[[int, Program], BlockSolver],
    *,
    workers: Workers,
    price_scale: Array,
    ceilings: Ceilings | None = None,
    identical_to: Array | None = None,
    with_pairs: Callable[[int, Array], BlockSolver] | None = None,
    round_share: float = ClusterParameters.round_share,
    batches: Sequence[BatchSolver] = (),
    seldom: Array | bool = False,
    **details: Any,
) -> Decomposition:
    """Decompose a program. A row whose block is −1 couples the blocks, and one marked −2 is left out.

    `solver_for` makes a block's solver from its number and its program. `price_scale` has an entry for every
    row. `details` go to the `Decomposition`.
    """
    n_blocks = int(block_of.max()) + 1
    coupling = np.flatnonzero(row_block == -1)
    master = program.with_rows(coupling)
    rows, variables = groups(row_block, n_blocks), groups(block_of, n_blocks)
    covered = np.any([np.zeros(n_blocks, bool) | seldom, *(batch.covers for batch in batches)], axis=0)

    def make(block: int) -> BlockSolver:
        solver = solver_for(block, program.part(rows[block], variables[block]))
        return workers.place(solver) if isinstance(solver, ScipBlock) else solver

    solvers: list[BlockSolver] = []
    for block in range(n_blocks):
        first = block if identical_to is None else identical_to[block]
        solvers.append(
            solvers[first]
            if first < block
            else _Deferred(partial(make, block))
            if covered[block]
            else make(block)
        )
    return Decomposition(
        master=master,
        block_of=block_of,
        n_blocks=n_blocks,
        pricer=BlockPricer(master, block_of, solvers, workers, ceilings, with_pairs, round_share, batches),
        price_scale=price_scale[coupling],
        identical_to=identical_to,
        **details,
    )
