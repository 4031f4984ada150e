"""From a program and its variables' blocks to a decomposition."""

from collections.abc import Callable
from typing import Any

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.pricing.blocks import BlockPricer, BlockSolver, Ceilings
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.pricing.workers import Threads
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program


def split(
    program: Program,
    block_of: Array,
    row_block: Array,
    solver_for: Callable[[int, Program], BlockSolver],
    *,
    workers: Threads,
    price_scale: Array,
    ceilings: Ceilings | None = None,
    family: Array | None = None,
    with_pairs: Callable[[int, Array], BlockSolver] | None = None,
    **details: Any,
) -> Decomposition:
    """Rows whose block is −1 couple the blocks, and those marked −2 are left out.

    `price_scale` has an entry for every row. `family` gives each block the first one that is
    identical to it. `details` go to the `Decomposition`.
    """
    n_blocks = int(block_of.max()) + 1
    coupling = np.flatnonzero(row_block == -1)
    master = program.with_rows(coupling)
    parts = zip(groups(row_block, n_blocks), groups(block_of, n_blocks), strict=True)
    solvers: list[BlockSolver] = []
    for block, part in enumerate(parts):
        first = block if family is None else family[block]
        solver = solvers[first] if first < block else solver_for(block, program.part(*part))
        solvers.append(workers.keep(solver) if isinstance(solver, ScipBlock) else solver)
    return Decomposition(
        master=master,
        block_of=block_of,
        n_blocks=n_blocks,
        pricer=BlockPricer(master, block_of, solvers, workers, ceilings, with_pairs),
        price_scale=price_scale[coupling],
        family=family,
        **details,
    )
