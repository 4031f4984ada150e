"""Finding blocks in a model that came without them.

Each candidate names the master's rows; the blocks are the connected parts of what is left. The score
adds up, over the blocks, the block's share of the coefficients times the share of the variables outside it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.structure.partition import partition, renumber, row_variable_graph
from decomp.engine.structure.program import Program

USEFUL_SCORE = 0.2  # below this, most of the model is in the master or in one block


class Detection(NamedTuple):
    """Each row's block, or −1 for the master."""

    row_block: Array
    score: float
    source: str

    @property
    def useful(self) -> bool:
        return self.score >= USEFUL_SCORE


def detect(program: Program, clusters: int | None, partitioner: str, seed: int) -> Detection:
    """The best candidate; of equals, the first."""
    found, (program, _) = [], program.normalised()
    for source, master in _candidates(program, clusters, partitioner, seed):
        row_block = connected_parts(program.matrix, master)
        found.append(Detection(row_block, score(program.matrix, row_block), source))
    return max(found, key=lambda detection: detection.score)


def score(matrix: csr_array, row_block: Array) -> float:
    entry_block = row_block[owners(matrix.indptr)]
    inside = entry_block >= 0
    if not inside.any():
        return 0.0
    blocks = entry_block[inside]
    members = np.unique(blocks * matrix.shape[1] + matrix.indices[inside])
    columns = np.bincount(members // matrix.shape[1])
    # A lone row of ones has integer corners already, so pricing it gains nothing on the linear relaxation.
    helps = (np.bincount(row_block[row_block >= 0]) > 1) | (
        np.bincount(blocks, np.abs(matrix.data[inside]) != 1) > 0
    )
    return float((helps * np.bincount(blocks) / matrix.nnz) @ (1 - columns / matrix.shape[1]))


def _candidates(
    program: Program, clusters: int | None, partitioner: str, seed: int
) -> Iterator[tuple[str, Array]]:
    matrix, rows = program.matrix, program.n_rows
    yield "independent parts", np.zeros(rows, bool)
    if not matrix.nnz:
        return
    length = np.diff(matrix.indptr)
    ones = np.bincount(owners(matrix.indptr), matrix.data, minlength=rows)
    unit = np.bincount(owners(matrix.indptr), np.abs(matrix.data) != 1, minlength=rows) == 0
    unit &= (np.abs(ones) == length) & (length > 1)
    demanding = unit & (np.where(ones > 0, program.row_lower, -program.row_upper) > 0)
    yield "assignment rows", demanding
    yield "assignment and packing rows", unit
    yield "assignment and long packing rows", demanding | (unit & (length > 2))

    graph = row_variable_graph(matrix)
    for count in (clusters,) if clusters else (2, 4, 8, 16):  # finer cuts leave most rows to the master
        labels = partition(graph, count, partitioner=partitioner, seed=seed)[rows:]
        yield f"a graph cut into {count}", program.row_blocks(labels) < 0


def connected_parts(matrix: csr_array, master: Array) -> Array:
    """Each row's part, among the rows outside the master; −1 for the others."""
    from scipy.sparse.csgraph import connected_components

    inner = np.flatnonzero(~master & (np.diff(matrix.indptr) > 0))
    row_block = np.full(len(master), -1)
    if len(inner):
        row_block[inner] = renumber(connected_components(row_variable_graph(matrix[inner]))[1][: len(inner)])
    return row_block
