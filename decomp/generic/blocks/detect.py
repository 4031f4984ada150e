"""Finding blocks in a model that came without them, in the manner of GCG (Bergner et al., 2015).

Each candidate names the master's rows and the linking variables; the blocks are the connected parts of what
is left. The score adds up, over the blocks, the block's share of the coefficients times the share of the
variables outside it. Each copy of a linking variable counts as the two coefficients of its row in the master.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.structure.partition import renumber
from decomp.generic.blocks.candidates import Named, candidates

USEFUL_SCORE = 0.2  # below this, most of the model is in the master or in one block


class Detection(NamedTuple):
    """Each row's block, or −1 for the master."""

    row_block: Array
    score: float
    source: str

    @property
    def useful(self) -> bool:
        return self.score >= USEFUL_SCORE


def detections(model: Named, clusters: int | None, partitioner: str, seed: int) -> list[Detection]:
    """The distinct candidates by falling score; of equals, the first that was proposed."""
    found, seen, matrix = dict[bytes, Detection](), set[bytes](), model.program.matrix
    for source, master, linking in candidates(model, clusters, partitioner, seed):
        if (key := master.tobytes() + (b"" if linking is None else linking.tobytes())) not in seen:
            seen.add(key)
            row_block = connected_parts(matrix, master, linking)
            found.setdefault(row_block.tobytes(), Detection(row_block, score(matrix, row_block), source))
    return sorted(found.values(), key=lambda detection: -detection.score)


def score(matrix: csr_array, row_block: Array) -> float:
    entry_block = row_block[owners(matrix.indptr)]
    inside = entry_block >= 0
    if not inside.any():
        return 0.0
    blocks, variables = entry_block[inside], matrix.indices[inside]
    members = csr_array((np.ones(len(blocks), bool), (blocks, variables)))
    columns = np.diff(members.indptr)
    copies = members.nnz - np.count_nonzero(np.bincount(variables))
    # A lone row of ones has integer corners already, so pricing it gains nothing on the linear relaxation.
    helps = (np.bincount(row_block[row_block >= 0]) > 1) | (
        np.bincount(blocks, np.abs(matrix.data[inside]) != 1) > 0
    )
    return float((helps * np.bincount(blocks) / (matrix.nnz + 2 * copies)) @ (1 - columns / matrix.shape[1]))


def connected_parts(matrix: csr_array, master: Array, linking: Array | None = None) -> Array:
    """Each row's part, if neither the master's rows nor the linking variables connect; or −1."""
    from scipy.sparse.csgraph import connected_components

    (rows, variables), row = matrix.shape, owners(matrix.indptr)
    kept = ~master[row] if linking is None else ~master[row] & ~linking[matrix.indices]
    lengths = np.bincount(row[kept], minlength=rows + variables)
    arcs = np.ones(kept.sum()), rows + matrix.indices[kept], np.append(0, np.cumsum(lengths))
    labels = connected_components(csr_array(arcs, (len(lengths), len(lengths))), directed=False)[1]
    inner, row_block = np.flatnonzero(lengths), np.full(rows, -1)
    row_block[inner] = renumber(labels[inner])
    return row_block
