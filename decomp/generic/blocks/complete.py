"""Finishing a decomposition that leaves some constraints open."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.structure.partition import renumber
from decomp.generic.blocks.detect import connected_parts
from decomp.generic.model import BlockModel, Structure


def completed(model: BlockModel, is_open: Array) -> BlockModel:
    """Open constraints that hang together join the one block that they touch, or make a new one.

    Those that would tie two blocks together go to the master.
    """
    assert model.structure is not None
    matrix = model.program.matrix
    given = model.structure.n_blocks
    row_block = model.structure.row_block.copy()
    rows = np.flatnonzero(is_open & (np.diff(matrix.indptr) > 0))
    lowest, highest = _blocks_touched(matrix, row_block, rows, rows)
    rows = rows[lowest >= highest]
    parts = connected_parts(matrix, ~np.isin(np.arange(len(row_block)), rows))[rows]
    lowest, highest = _blocks_touched(matrix, row_block, rows, parts)
    row_block[rows] = np.where(lowest == highest, highest, -1)
    row_block[rows[highest < 0]] = given + renumber(parts[highest < 0])
    variables = [*model.structure.variables, *Structure.of_rows(row_block).variables[given:]]
    return replace(model, structure=Structure(row_block, variables, [None] * len(variables)))


def _blocks_touched(matrix: csr_array, row_block: Array, rows: Array, labels: Array) -> tuple[Array, Array]:
    """For each of these rows, the lowest and highest block that shares a variable with a row of its label."""
    entry_block, part, ends = row_block[owners(matrix.indptr)], matrix[rows], []
    for extreme, nothing in ((np.minimum, len(row_block) + row_block.max(initial=0)), (np.maximum, -1)):
        of_variable, of_label = np.full(matrix.shape[1], nothing), np.full(len(row_block), nothing)
        extreme.at(of_variable, matrix.indices[entry_block >= 0], entry_block[entry_block >= 0])
        extreme.at(of_label, labels[owners(part.indptr)], of_variable[part.indices])
        ends.append(of_label[labels])
    return ends[0], ends[1]
