"""What the annealers share: random numbers, the open sites near each point, and where a centre may move."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.plans.budget import RemainingBudget
from decomp.engine.jit import inner_kernel, kernel

SIMILAR = 16  # sites kept for each, since a move to one of them loses few people


@inner_kernel
def below(n: int) -> int:
    return int(np.random.random() * n)


@inner_kernel
def tolerated_loss(temperature: float) -> float:
    """Metropolis's rule, drawn before the move, so that a hopeless move can be dropped early."""
    return -temperature * np.log(1.0 - np.random.random())


@inner_kernel
def link(packed: Packed, near: Array, near_count: Array, site: int) -> None:
    """List the site's pairs under their points: `near` holds each point's pairs with open sites."""
    for pair in range(packed.start[site], packed.start[site + 1]):
        i = packed.point[pair]
        near[packed.point_start[i] + near_count[i]] = pair
        near_count[i] += 1


@inner_kernel
def unlink(packed: Packed, near: Array, near_count: Array, site: int) -> None:
    for pair in range(packed.start[site], packed.start[site + 1]):
        i = packed.point[pair]
        k = packed.point_start[i]
        while near[k] != pair:
            k += 1
        near_count[i] -= 1
        near[k] = near[packed.point_start[i] + near_count[i]]


@inner_kernel
def propose_site(packed: Packed, similar: Array, remaining: RemainingBudget, slot: int, site: int) -> int:
    """Mostly a site with nearly the same reach, often one that shares a point, sometimes any."""
    # Under a budget, a centre may also just close.
    if packed.budget >= 0 and site < remaining.real and np.random.random() < 0.1:
        return remaining.real + slot
    draw, size = np.random.random(), packed.start[site + 1] - packed.start[site]
    if draw < 0.15 or size == 0:  # far moves mostly fail, but only they cross the map
        return below(remaining.real)
    if draw < 0.65:
        return int(similar[site, below(SIMILAR)])
    i = packed.point[packed.start[site] + below(size)]
    choices = packed.point_start[i + 1] - packed.point_start[i]
    return int(packed.site[packed.point_pair[packed.point_start[i] + below(choices)]])


@kernel
def similar_sites(packed: Packed) -> Array:
    """For each site those whose reach overlaps its own the most, judged on a sample of its points."""
    sites = len(packed.capacity)
    similar = np.empty((sites, SIMILAR), np.int32)
    shared, touched = np.zeros(sites, np.int64), np.empty(sites, np.int64)
    site_by_point = np.empty(len(packed.site), np.int32)
    for k in range(len(packed.site)):
        site_by_point[k] = packed.site[packed.point_pair[k]]
    scores = np.empty(SIMILAR + 1)
    best = np.empty(SIMILAR + 1, np.int32)
    for j in range(sites):
        size = packed.start[j + 1] - packed.start[j]
        # A sample of a site's points is enough to rank its rivals.
        stride, count, kept = 1 + size // 64, 0, 0
        for pair in range(packed.start[j], packed.start[j + 1], stride):
            i = packed.point[pair]
            for other in site_by_point[packed.point_start[i] : packed.point_start[i + 1]]:
                touched[count] = other
                count += shared[other] == 0 and other != j
                shared[other] += other != j
        for other in touched[:count]:
            score = shared[other] / (size + packed.start[other + 1] - packed.start[other])
            shared[other] = 0
            place = kept
            while place and scores[place - 1] < score:
                scores[place], best[place] = scores[place - 1], best[place - 1]
                place -= 1
            scores[place], best[place] = score, other
            kept = min(kept + 1, SIMILAR)
        for k in range(SIMILAR):
            similar[j, k] = best[k % kept] if kept else j
    return similar
