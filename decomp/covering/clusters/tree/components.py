"""Making a cluster small before its search: reduced-cost fixing, components, and points that act as one."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from decomp.arrays import Array, groups
from decomp.covering.clusters.prices import ClusterPrices, SubInstance
from decomp.covering.instance.packed import Packed, can_bind, pack
from decomp.engine.structure.partition import renumber


class Component(NamedTuple):
    """Some `sites` of a cluster that share no point with the others, and their `points`.

    Points that the same sites reach, all with room to spare, are one point of `packed`: their `group`.
    """

    packed: Packed
    sites: Array
    points: Array
    group: Array

    @staticmethod
    def of(cluster: Packed, sites: Array) -> "Component":
        part = SubInstance.of(cluster, sites)
        own, count = part.packed, len(part.points)
        # A sum of random marks tells sets of sites apart, and the pairs confirm it below.
        marks = np.bincount(
            own.point, np.random.default_rng(0).integers(1, 2**36, len(sites))[own.site], count
        )
        queued = np.bincount(own.point, can_bind(own)[own.site], count) > 0
        _, first, group = np.unique(
            np.where(queued, -1.0 - np.arange(count), marks), return_index=True, return_inverse=True
        )
        if (own.pairs(own.site, first[group[own.point]]) < 0).any() or (
            np.diff(own.point_start) != np.diff(own.point_start)[first[group]]
        ).any():
            first = group = np.arange(count)
        site, point = np.divmod(np.unique(own.site * np.int64(count) + group[own.point]), max(count, 1))
        weight = np.bincount(group, own.weight, len(first)).astype(np.int64)
        packed = pack(weight, own.capacity, own.existing, site, point, own.limits)
        return Component(packed, sites, part.points, group)

    def total(self, values: Array) -> Array:
        """From a value for each of the cluster's points, the sum for each group."""
        return np.bincount(self.group, values[self.points], len(self.packed.weight))

    def own(self, assignment: Array) -> Array:
        """Its part of an assignment of the cluster's points."""
        given, own = assignment[self.points], np.full(len(self.packed.weight), -1)
        place = np.searchsorted(self.sites, given).clip(max=len(self.sites) - 1)
        inside = self.sites[place] == given
        own[self.group[inside]] = place[inside]
        return own

    def write(self, own: Array, assignment: Array) -> None:
        """Put an assignment of its own into the cluster's."""
        assignment[self.points] = np.append(self.sites, -1)[own[self.group]]


def components(packed: Packed, kept: Array) -> list[Component]:
    """Of the sites that are kept. Tiny ones are put together, since each tree has its overhead."""
    labels = _labels(packed, kept)
    size = np.bincount(labels[packed.site][kept[packed.site]], minlength=labels.max() + 1)
    sites = np.bincount(labels[kept], minlength=len(size))
    tiny = (size < 20) | (sites == 1)
    joined = renumber(np.where(tiny, len(size) + np.cumsum(sites * tiny) // 40, np.arange(len(size))))
    parts = groups(np.where(kept, joined[labels], -1), joined.max() + 1)
    return [Component.of(packed, part) for part in parts if size[labels[part]].any()]


def _labels(packed: Packed, kept: Array) -> Array:
    """Each site's component."""
    sites, pairs = len(kept), kept[packed.site]
    size = sites + len(packed.weight)
    edges = np.ones(pairs.sum(), bool), (packed.site[pairs], sites + packed.point[pairs])
    return connected_components(csr_array(edges, (size, size)), directed=False)[1][:sites]


def needed_sites(prices: ClusterPrices, y: Array, assignment: Array) -> Array:
    """The sites that a solution may open if it is at least as good as this one.

    A site is out if opening it loses more than this solution does in all. The rest may fall into components,
    in each of which the same holds with that component's loss.
    """
    packed, served = prices.packed, assignment >= 0
    if prices.most is not None:
        value = prices.value(np.append(y, assignment[packed.point] == packed.site))
        return prices.site_loss <= prices.site_bound - value + 1e-9 * abs(prices.site_bound)
    earned = np.bincount(assignment[served], (prices.profit - prices.multipliers)[served], len(y))
    at_site = np.where(
        y, prices.site_loss + prices.worth - earned, prices.worth - prices.price + prices.site_loss
    )
    kept, labels = np.ones(len(y), bool), np.zeros(len(y), int)
    while True:
        of_point = np.full(len(served), -1)
        of_point[packed.point[kept[packed.site]]] = labels[packed.site[kept[packed.site]]]
        left = ~served & (of_point >= 0)
        loss = np.bincount(labels, at_site * kept) + np.bincount(
            of_point[left], prices.multipliers[left], labels.max() + 1
        )
        needed = kept & (y | (prices.site_loss <= loss[labels] + 1e-9 * prices.worth.max(initial=0)))
        if ((needed == kept).all() and labels.any()) or not needed.any():
            return needed
        before, kept, labels = labels, needed, _labels(packed, needed)
        if (labels == before).all():
            return kept
