"""The covering graph: a vertex a site, and an edge where two sites compete for people."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.covering.instance.instance import Instance
from decomp.engine.structure.partition import without_loops


def covering_graph(instance: Instance, *, weighted: bool = False) -> csr_array:
    """An edge joins two sites if one reaches the other or, with separate candidates, both reach a point.

    If `weighted`, an edge's weight is the number of points that its sites share, and at least 1.
    """
    reach = instance.reach.matrix()
    shared = reach @ reach.T if weighted or not instance.sites_are_points else None
    graph = without_loops(csr_array(reach + reach.T if instance.sites_are_points else shared, copy=True))
    graph.data[:] = 1
    if weighted:
        graph = csr_array(graph.multiply(shared).maximum(graph))
    graph.sort_indices()
    return graph.astype(np.int32)


def as_networkx(instance: Instance) -> Any:
    import networkx as nx

    graph = nx.from_scipy_sparse_array(covering_graph(instance, weighted=True))
    return nx.relabel_nodes(graph, dict(enumerate(instance.site_ids)))
