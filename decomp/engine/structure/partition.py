"""Cutting a graph into clusters."""

import numpy as np
from scipy.sparse import block_array, csr_array

from decomp.arrays import Array, owners
from decomp.errors import InputError

PARTITIONERS = ("metis", "louvain")
LOUVAIN_EDGES = 50_000  # it runs in Python and cannot be interrupted


def partition(graph: csr_array, clusters: int, *, partitioner: str = "metis", seed: int = 0) -> Array:
    """Each vertex's cluster, numbered from 0 with none empty, so there may be fewer than asked.

    The graph is symmetric, has integer weights and has no loops.
    """
    vertices = graph.shape[0]
    if clusters >= vertices:
        return np.arange(vertices)
    if clusters == 1:
        return np.zeros(vertices, dtype=np.int64)
    cut = _metis if partitioner == "metis" else _louvain
    return renumber(cut(graph, clusters, seed % 2**31))


def renumber(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)


def edges_cut(graph: csr_array, labels: Array) -> int:
    labels = labels.astype(np.int32)
    return int(np.count_nonzero(labels[owners(graph.indptr)] != labels[graph.indices])) // 2


def _metis(graph: csr_array, clusters: int, seed: int) -> Array:
    import pymetis

    index_type = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index_type), graph.indices.astype(index_type))
    weights = graph.data.astype(index_type) if graph.nnz and graph.data.max() > 1 else None
    # The k-way routine leaves most parts empty when they are to hold only a few vertices each.
    recursive = clusters <= 8 or graph.shape[0] < 16 * clusters
    options = pymetis.Options(seed=seed)
    cut = pymetis.part_graph(clusters, adjacency, eweights=weights, recursive=recursive, options=options)
    return np.asarray(cut.vertex_part)


def _louvain(graph: csr_array, clusters: int, seed: int) -> Array:
    """Louvain communities, made finer until there are enough, then merged down to the number asked."""
    import networkx as nx

    if graph.nnz > 2 * LOUVAIN_EDGES:
        size = f"at most {LOUVAIN_EDGES:,} edges, and this graph has {graph.nnz // 2:,}"
        raise InputError(f"method.partitioner=louvain takes {size}: use metis")
    network = nx.from_scipy_sparse_array(graph)
    for resolution in max(1, clusters / 8) * 3.0 ** np.arange(4):
        communities = nx.community.louvain_communities(network, resolution=resolution, seed=seed)
        if len(communities) >= clusters:
            break
    labels = np.empty(graph.shape[0], dtype=np.int64)
    for label, members in enumerate(communities):
        labels[list(members)] = label
    for remaining in range(len(communities), clusters, -1):
        sizes = np.bincount(labels, minlength=remaining)
        smallest = int(np.argmin(sizes))
        edges = graph[np.flatnonzero(labels == smallest)]
        ties = np.bincount(labels[edges.indices], edges.data, minlength=remaining) + 1 / (1 + sizes)
        ties[smallest] = -1
        labels[labels == smallest] = np.argmax(ties)
        labels = renumber(labels)
    return labels


def row_variable_graph(matrix: csr_array) -> csr_array:
    """A vertex a row, then a vertex a variable, and an edge for each coefficient."""
    pattern = csr_array((np.ones(matrix.nnz, np.int32), matrix.indices, matrix.indptr), matrix.shape)
    return csr_array(block_array([[None, pattern], [pattern.T, None]], format="csr"))
