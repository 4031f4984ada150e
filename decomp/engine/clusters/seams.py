"""Choosing the seams between clusters: cutting where the multipliers say that little is lost.

Two blocks are tied by the coupling rows that both are likely to use. The most closely tied groups are merged,
again and again up to a size, as in the coarsening phase of METIS (Karypis and Kumar, 1998).
"""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.control.clock import Clock
from decomp.engine.structure.partition import renumber


def choose_clusters(
    usage: csr_array, row_weights: Array, size: Array, noise: float, rng: np.random.Generator, clock: Clock
) -> Array:
    """Each block's cluster.

    Args:
        usage: How likely each block is to use each coupling row. One that has under 2% for every row has no
            say in the cut, and goes with its neighbours.
        row_weights: What is at stake in each row.
        size: Of each block. They add up to at most about 1 in a cluster.
        noise: On the ties, so that no two cuts are alike.
        rng: For that noise.
        clock: Charged with the work.
    """
    likely, row, layout = usage.data, usage.indices, (usage.indices, usage.indptr)
    share = likely / np.maximum(np.bincount(row, likely), 1.0)[row]
    weighted = csr_array((share * np.sqrt(row_weights[row]), *layout), shape=usage.shape)
    has_say = np.bincount(owners(usage.indptr), likely > 0.02, len(size)) > 0
    labels = np.arange(len(size)) + len(size)
    if has_say.any():
        deciding = weighted[has_say]
        labels[has_say] = _merge(csr_array(deciding @ deciding.T), size[has_say] + 1e-5, noise, rng, clock)
        if clock.expired:
            return renumber(labels)
        others = csr_array((row_weights[row], *layout), shape=usage.shape)[~has_say]
        ties = others @ (_members(labels[has_say]) @ deciding).T
        tied = np.diff(ties.indptr) > 0
        labels[np.flatnonzero(~has_say)[tied]] = _strongest(csr_array(ties[tied]))
    # Tiny clusters are put together up to a size of 0.15, since each call of a solver has its overhead.
    total = np.bincount(labels := renumber(labels), size)
    tiny = total < 0.025
    return renumber(np.where(tiny, len(total) + np.cumsum(total * tiny) // 0.15, np.arange(len(total))))[
        labels
    ]


def _merge(ties: csr_array, size: Array, noise: float, rng: np.random.Generator, clock: Clock) -> Array:
    """Merge matched groups until none fit together.

    Ties count less between large groups, or one would take all.
    """
    labels = np.arange(len(size))
    while True:
        clock.spend(1e-3 + 1.5e-7 * ties.nnz)
        a, b, tie = (edges := ties.tocoo()).row, edges.col, edges.data
        fits = (a < b) & (size[a] + size[b] <= 1)
        if not fits.any() or clock.expired:
            return labels
        a, b = a[fits], b[fits]
        score = tie[fits] / (size[a] * size[b]) ** 0.5 * rng.lognormal(0, noise, len(a))
        joined = renumber(_matching(a, b, score, len(size)))
        members = _members(joined)
        ties, size, labels = csr_array(members @ ties @ members.T), members @ size, joined[labels]


def _matching(a: Array, b: Array, score: Array, count: int) -> Array:
    """A heavy-edge matching, as a label for each vertex: edges that are the best at both their ends."""
    label, score = np.arange(count), score + 1e-300
    for _ in range(2):
        best = np.zeros(count)
        np.maximum.at(best, a, score)
        np.maximum.at(best, b, score)
        mutual = (best[a] == score) & (best[b] == score)
        label[b[mutual]] = a[mutual]
        taken = np.bincount(np.append(a[mutual], b[mutual]), minlength=count) > 0
        a, b, score = (each[~taken[a] & ~taken[b]] for each in (a, b, score))
    return label


def _members(labels: Array) -> csr_array:
    return csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def _strongest(ties: csr_array) -> Array:
    """The column of each row's largest entry."""
    row = owners(ties.indptr)
    return ties.indices[np.lexsort((ties.data, row))[ties.indptr[1:] - 1]]
