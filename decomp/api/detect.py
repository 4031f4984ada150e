"""The decompositions that are considered for a model without blocks."""

from dataclasses import dataclass, field, replace

import numpy as np

from decomp.arrays import groups
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.errors import InputError, require_integer
from decomp.generic.blocks.detect import Detection
from decomp.generic.model import Block, BlockModel, Structure
from decomp.generic.relaxations import ModelRelaxations


@dataclass(frozen=True, kw_only=True, eq=False)
class FoundBlocks:
    """One decomposition that `detect` has found.

    Attributes:
        source: What it was found by, such as "the constraints' names".
        score: From 0 to 1. Below 0.2 it is of no use.
        blocks: For `BlockModel.with_blocks`.
        coupling_rows: The names of the constraints that are in no block.
        linking_variables: The names of the variables that are in several.
    """

    source: str
    score: float
    blocks: tuple[Block, ...] = field(repr=False)
    coupling_rows: tuple[str, ...] = field(repr=False)
    linking_variables: tuple[str, ...] = field(repr=False)


def detect(model: BlockModel, *, clusters: int | None = None, seed: int = 0) -> list[FoundBlocks]:
    """Find blocks in a model, as `solve` does for one that has none. Any that it has are ignored.

    Args:
        model: From `load_model`, or from a modelling library.
        clusters: How many parts to cut its graph into, for the candidates that come from a cut.
        seed: Of that cut.

    Returns:
        The decompositions that were considered: the one that `solve` would take, then the others by score.

    Raises:
        InputError: If it is no block model, or an option is out of its range.
    """
    if not isinstance(model, BlockModel):
        raise InputError(f"detect needs a BlockModel, such as decomp.load_model gives, not {model!r}")
    count = None if clusters is None else require_integer("clusters", clusters, 1)
    run = Run(OptimisationState(Clock()), seed=require_integer("seed", seed, 0))
    try:
        found = ModelRelaxations(replace(model, structure=None), run, count).detect("metis")
    finally:
        run.close()
    return [_described(model, each) for each in found]


def _described(model: BlockModel, found: Detection) -> FoundBlocks:
    structure, names = Structure.of_rows(found.row_block), np.array(model.constraint_names, object)
    linking = np.flatnonzero(structure.members(model.program.matrix).sum(axis=0) > 1)
    return FoundBlocks(
        source=found.source,
        score=found.score,
        blocks=tuple(
            Block(constraints=tuple(names[rows])) for rows in groups(found.row_block, structure.n_blocks)
        ),
        coupling_rows=tuple(names[found.row_block < 0]),
        linking_variables=tuple(model.variable_names[v] for v in linking),
    )
