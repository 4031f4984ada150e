"""From a program and its variables' blocks to a decomposition."""

from collections.abc import Callable
from typing import Any

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import ClusterParameters
from decomp.engine.pricing.blocks import BlockPricer, BlockSolver, Ceilings
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program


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
    **details: Any,
) -> Decomposition:
    """Decompose a program. A row whose block is −1 couples the blocks, and one marked −2 is left out.

    `solver_for` makes a block's solver from its number and its program. `price_scale` has an entry for every
    row. `details` go to the `Decomposition`.
    """
    n_blocks = int(block_of.max()) + 1
    coupling = np.flatnonzero(row_block == -1)
    master = program.with_rows(coupling)
    parts = zip(groups(row_block, n_blocks), groups(block_of, n_blocks), strict=True)
    solvers: list[BlockSolver] = []
    for block, part in enumerate(parts):
        first = block if identical_to is None else identical_to[block]
        solver = solvers[first] if first < block else solver_for(block, program.part(*part))
        solvers.append(workers.place(solver) if isinstance(solver, ScipBlock) else solver)
    return Decomposition(
        master=master,
        block_of=block_of,
        n_blocks=n_blocks,
        pricer=BlockPricer(master, block_of, solvers, workers, ceilings, with_pairs, round_share),
        price_scale=price_scale[coupling],
        identical_to=identical_to,
        **details,
    )
