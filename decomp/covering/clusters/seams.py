"""Cutting a map where the multipliers say that little is lost.

Two sites are tied by the people whom both are likely to serve, and a pair is the less likely the more
it loses at the multipliers. The most closely tied groups join, again and again, up to a size.
"""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.covering.clusters.piece import Market
from decomp.engine.control.clock import Clock, Work
from decomp.engine.structure.partition import renumber

UNLIKELY = 0.02  # a site this unlikely has no say in the cut, and goes with its neighbours
NOISE = 0.3  # of a tie, so that no two cuts are alike
POWER = 0.5  # of the groups' sizes, by which a tie is divided, or the largest group would swallow all
TINY, POOL = 0.025, 0.15  # of the size: such crumbs share clusters of this size, to spare SCIP's overhead
JOINING = Work(1e-3, 1.5e-7)  # by ties


def likelihood(market: Market, warmth: float) -> Array:
    """Of each pair. One that loses `warmth` is e times less likely than the best."""
    return np.exp(-(market.site_loss[market.packed.site] + market.pair_loss.clip(0)) / warmth)


def gather(market: Market, likely: Array, size: Array, rng: np.random.Generator, clock: Clock) -> Array:
    """Each site's cluster. The sites' `size` adds up to at most about 1 in each."""
    packed, shape = market.packed, (len(size), len(market.profit))
    share = likely / np.maximum(np.bincount(packed.point, likely), 1.0)[packed.point]
    reach = csr_array((share * np.sqrt(market.profit[packed.point]), packed.point, packed.start), shape=shape)
    has_say = np.bincount(packed.site, likely > UNLIKELY, len(size)) > 0
    labels = np.arange(len(size)) + len(size)
    if has_say.any():
        ahead = reach[has_say]
        labels[has_say] = _join(csr_array(ahead @ ahead.T), size[has_say] + 1e-5, rng, clock)
        if clock.expired:
            return renumber(labels)
        everyone = csr_array((market.profit[packed.point], packed.point, packed.start), shape=shape)
        ties = everyone[~has_say] @ (_members(labels[has_say]) @ ahead).T
        tied = np.diff(ties.indptr) > 0
        labels[np.flatnonzero(~has_say)[tied]] = _strongest(csr_array(ties[tied]))
    labels = renumber(labels)
    total = np.bincount(labels, size)
    pools = len(total) + np.cumsum(total * (total < TINY)) // POOL
    return renumber(np.where(total < TINY, pools, np.arange(len(total))))[labels]


def _join(ties: csr_array, size: Array, rng: np.random.Generator, clock: Clock) -> Array:
    labels = np.arange(len(size))
    while True:
        clock.spend(JOINING.of(ties.nnz))
        a, b, tie = (edges := ties.tocoo()).row, edges.col, edges.data
        fits = (a < b) & (size[a] + size[b] <= 1)
        if not fits.any() or clock.expired:
            return labels
        a, b = a[fits], b[fits]
        score = tie[fits] / (size[a] * size[b]) ** POWER * rng.lognormal(0, NOISE, len(a))
        joined = renumber(_matching(a, b, score, len(size)))
        members = _members(joined)
        ties, size, labels = csr_array(members @ ties @ members.T), members @ size, joined[labels]


def _matching(a: Array, b: Array, score: Array, count: int) -> Array:
    """A label for each vertex, shared across an edge that is the best at both its ends, or the best left."""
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
    row = np.repeat(np.arange(ties.shape[0]), np.diff(ties.indptr))
    return ties.indices[np.lexsort((ties.data, row))[ties.indptr[1:] - 1]]
