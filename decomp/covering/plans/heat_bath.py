"""Annealing where no queue binds, so that a point is served if any centre reaches it.

A move closes a centre and weighs every site that could take its place at once: each is drawn with a
chance that grows as e^(people gained / temperature).
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.plans.budget import RemainingBudget, adapt, charge, pay, within_budget
from decomp.covering.plans.moves import below
from decomp.engine.jit import hot_kernel, inner_kernel

SERVED, BEST = range(2)
FAR_SITES = 256  # weighed besides those that reach the closed centre's people


class Cover(NamedTuple):
    sites: Array
    best_sites: Array
    is_open: Array
    centres: Array  # by point: how many reach it
    benefit: Array  # by site: the weight in its reach that no centre reaches
    extra: Array  # by site: what closing a centre would add to its benefit
    touched: Array
    point_site: Array
    counters: Array


def start_cover(packed: Packed, sites: Array) -> Cover:
    is_open = np.isin(np.arange(len(packed.capacity)), sites)
    centres = np.bincount(packed.point[is_open[packed.site]], minlength=len(packed.weight))
    waiting = packed.weight * (centres == 0)
    return Cover(
        sites=sites.astype(np.int64),
        best_sites=sites.astype(np.int64),
        is_open=is_open,
        centres=centres,
        benefit=np.bincount(packed.site, waiting[packed.point], minlength=len(is_open)).astype(np.int64),
        extra=np.zeros(len(is_open), np.int64),
        touched=np.empty(len(is_open) + FAR_SITES + 1, np.int32),
        point_site=packed.site[packed.point_pair],
        counters=np.array([packed.weight.sum() - waiting.sum(), -1]),
    )


@hot_kernel
def anneal_cover(
    packed: Packed, cover: Cover, remaining: RemainingBudget, temperature: float, work: int, seed: int
) -> int:
    np.random.seed(seed)
    done, counters = 0, cover.counters
    while done < work:
        slot = below(len(cover.sites))
        old, count = cover.sites[slot], 0
        done += 500
        if packed.existing[old]:
            continue
        for i in packed.point[packed.start[old] : packed.start[old + 1]]:
            if cover.centres[i] == 1:
                weight = packed.weight[i]
                for site in cover.point_site[packed.point_start[i] : packed.point_start[i + 1]]:
                    cover.touched[count] = site
                    count += cover.extra[site] == 0
                    cover.extra[site] += weight
                done += 2 * (packed.point_start[i + 1] - packed.point_start[i])
        first = below(remaining.real)
        for site in range(first, min(first + FAR_SITES, remaining.real)):
            cover.touched[count] = site
            count += cover.extra[site] == 0
        if packed.budget >= 0:
            cover.touched[count], count = remaining.real + slot, count + 1
            adapt(remaining)
        new, highest = old, cover.extra[old] + _noise(temperature)
        for site in cover.touched[:count]:
            benefit, cover.extra[site] = cover.benefit[site] + cover.extra[site], 0
            worth = benefit - charge(packed, remaining, old, site) if packed.budget >= 0 else benefit
            # A site many temperatures behind wins too seldom to be worth a random number.
            if worth + 7 * temperature >= highest and not cover.is_open[site]:
                drawn = worth + _noise(temperature)
                done += 25
                if drawn > highest:
                    new, highest = site, drawn
        done += 3 * count
        if new != old:
            cover.sites[slot] = new
            pay(packed, remaining, old, new)
            done += _switch(packed, cover, new, 1) + _switch(packed, cover, old, -1)
        if counters[SERVED] > counters[BEST] and within_budget(remaining):
            counters[BEST] = counters[SERVED]
            for k in range(len(cover.sites)):
                cover.best_sites[k] = cover.sites[k]
    return done


@inner_kernel
def _noise(temperature: float) -> float:
    """Gumbel's: the highest gain plus such noise is a draw in proportion to e^(gain / temperature)."""
    return -temperature * np.log(1e-300 - np.log(1.0 - np.random.random()))


@inner_kernel
def _switch(packed: Packed, cover: Cover, site: int, change: int) -> int:
    cover.is_open[site], done = change > 0, 100
    for i in packed.point[packed.start[site] : packed.start[site + 1]]:
        cover.centres[i] += change
        if cover.centres[i] == (change > 0):
            weight = change * packed.weight[i]
            cover.counters[SERVED] += weight
            for other in cover.point_site[packed.point_start[i] : packed.point_start[i + 1]]:
                cover.benefit[other] -= weight
            done += packed.point_start[i + 1] - packed.point_start[i]
    return done
