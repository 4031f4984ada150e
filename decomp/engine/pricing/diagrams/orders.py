"""Orders of a block's variables. A diagram is small if few rows are open at once: begun and not ended."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from decomp.arrays import Array, owners
from decomp.engine.structure.partition import row_variable_graph

Order = Callable[[csr_array, Array], Array]  # from the rows and each variable's block, block by block


def as_given(matrix: csr_array, block_of: Array) -> Array:
    """The model's own order, which mostly follows time or place."""
    return np.argsort(block_of, kind="stable")


def drawn_together(matrix: csr_array, block_of: Array) -> Array:
    """The model's own order, with each variable drawn to those that it shares short rows with."""
    return _barycentres(matrix, block_of, as_given(matrix, block_of))


def breadth_first(matrix: csr_array, block_of: Array) -> Array:
    """The same from a breadth-first order (Cuthill and McKee, 1969), without the longest rows."""
    length, size = np.diff(matrix.indptr), np.bincount(block_of)[block_of[matrix.indices[matrix.indptr[:-1]]]]
    short = matrix[np.flatnonzero(2 * length <= size)]
    order = reverse_cuthill_mckee(row_variable_graph(short), symmetric_mode=True) - short.shape[0]
    order = order[order >= 0]
    return _barycentres(matrix, block_of, order[np.argsort(block_of[order], kind="stable")])


def _barycentres(matrix: csr_array, block_of: Array, order: Array) -> Array:
    """Move each variable to the mean of its rows' centres, a few times (Aloul et al., 2003)."""
    row, variable, count = owners(matrix.indptr), matrix.indices, len(block_of)
    length = np.diff(matrix.indptr)
    weight = 1.0 / length[row] ** 2
    for _ in range(12):
        place = np.argsort(order)
        centre = np.bincount(row, place[variable]) / length
        pull = np.bincount(variable, weight * centre[row], count) + 1e-9 * place
        order = np.lexsort((pull / (np.bincount(variable, weight, count) + 1e-9), block_of))
    return order


ORDERS: tuple[Order, ...] = drawn_together, as_given, breadth_first
