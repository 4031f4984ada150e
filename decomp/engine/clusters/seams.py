"""Choosing the seams between clusters: cutting where little is at stake.

Two blocks are tied by the coupling rows that both are in. The most closely tied groups are merged,
again and again up to a size, as in the coarsening phase of METIS (Karypis and Kumar, 1998).
"""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.structure.partition import renumber


def choose_clusters(
    incidence: csr_array,
    row_weights: Array,
    size: Array,
    noise: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Array:
    """Each block's cluster.

    Args:
        incidence: A 1 for each block and each coupling row that it is in.
        row_weights: What is at stake in each row. It ties any two of its blocks less, the more it has.
        size: Of each block. They add up to at most about 1 in a cluster.
        noise: On the ties, so that no two cuts are alike.
        rng: For that noise.
        clock: Charged with the work.
    """
    weighted = csr_array(incidence * (np.sqrt(row_weights) / np.maximum(incidence.sum(axis=0), 1)))
    labels = _merge(csr_array(weighted @ weighted.T), size + 1e-5, noise, rng, clock)
    # Tiny clusters are put together up to a size of 0.15, since each call of a solver has its overhead.
    total = np.bincount(labels, size)
    tiny = total < 0.025
    joined = np.where(tiny, len(total) + np.cumsum(total * tiny) // 0.15, np.arange(len(total)))
    return renumber(joined)[labels]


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
        members = csr_array((np.ones(len(joined)), (joined, np.arange(len(joined)))))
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
