"""The covering graph: a vertex a site, and an edge where two sites compete for people."""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import without_loops
from decomp.covering.instance.reach import Reach


def covering_graph(reach: Reach, sites_are_points: bool, *, weighted: bool = False) -> csr_array:
    """An edge joins two sites if one reaches the other or, with separate candidates, both reach a point.

    If `weighted`, an edge's weight is the number of points that its sites share, and at least 1.
    """
    pairs = reach.matrix()
    shared = pairs @ pairs.T if weighted or not sites_are_points else None
    graph = without_loops(csr_array(pairs + pairs.T if sites_are_points else shared, copy=True))
    graph.data[:] = 1
    if weighted:
        graph = csr_array(graph.multiply(shared).maximum(graph))
    graph.sort_indices()
    return graph.astype(np.int32)
