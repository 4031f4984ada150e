"""Looking for p centres that are all exactly full, as a set packing problem.

Each site's exact fillings are listed. A walk then adds a filling that clashes with the fewest chosen ones,
and drops those. Most steps trade one for one, and so drift among packings of a size until a further one fits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, owners, starts
from decomp.covering.clusters.subsets import fillings
from decomp.covering.instance.packed import Packed
from decomp.covering.plans.moves import below
from decomp.engine.control.clock import Clock
from decomp.engine.jit import hot_kernel, part_kernel

LISTED, KEPT = 20_000, 100  # fillings of a site: those with the fewest points leave most room to the others
BANNED_STEPS = 10  # a dropped filling stays out for so many, or up to twice as many
SLICE = 2000  # steps between looks at the clock


class Walk(NamedTuple):
    """A filling `holds` its points and its site, from `start` on. Each of those has its `holders`."""

    start: Array
    holds: Array
    holder_start: Array
    holders: Array
    owner: Array  # the chosen filling that holds each, or −1
    clashes: Array  # of each filling with the chosen ones
    banned_until: Array
    counted: Array


def full_centres(
    packed: Packed, sites: Array, load: int, rng: np.random.Generator, clock: Clock
) -> Iterator[Array | None]:
    """None after each slice of work, and at last the pairs of p of these sites that each serve that load."""
    ways: list[Array] = []
    # On a larger map there is room enough for annealing to succeed.
    for j in sites.tolist() if len(sites) <= 500 else ():
        ways += _ways(packed, j, load, clock)
        yield None
    if len({packed.site[way[0]] for way in ways}) < packed.p:
        return
    points = len(packed.weight)
    walk = _start([np.append(packed.point[way], points + packed.site[way[0]]) for way in ways])
    for step in range(0, 2**62, SLICE):
        clock.spend(SLICE * (1e-6 + 6e-9 * len(ways)))
        if _walk(walk, step, packed.p, int(rng.integers(2**31))):
            yield np.concatenate([ways[k] for k in np.unique(walk.owner[walk.owner >= 0]).tolist()])
            return
        yield None


def _ways(packed: Packed, site: int, load: int, clock: Clock) -> list[Array]:
    """The pairs of each filling. While there are too many to list, the lightest points are left out."""
    pairs = np.arange(packed.start[site], packed.start[site + 1])
    pairs = pairs[np.argsort(-packed.weight[packed.point[pairs]], kind="stable")]
    while True:
        weight = packed.weight[packed.point[pairs]]
        found, steps = fillings(weight.astype(float), weight, packed.capacity[site], load - 0.5, LISTED)
        clock.spend(2e-5 + 5e-9 * steps)
        if found is not None:
            return [pairs[way] for way in found[np.argsort(found.sum(axis=1), kind="stable")[:KEPT]]]
        pairs = pairs[: int(0.9 * len(pairs))]


def _start(lists: list[Array]) -> Walk:
    start, holds = starts([len(each) for each in lists]), np.concatenate(lists).astype(np.int64)
    holders, counts = owners(start)[np.argsort(holds, kind="stable")], np.bincount(holds)
    zeros = np.zeros((3, len(lists)), np.int64)
    return Walk(start, holds, starts(counts), holders, np.full(len(counts), -1), *zeros)


@hot_kernel
def _walk(walk: Walk, first_step: int, wanted: int, seed: int) -> bool:
    """Take a slice of steps. Returns whether `wanted` fillings are chosen."""
    np.random.seed(seed)
    chosen = 0
    for k in range(len(walk.clashes)):
        chosen += walk.owner[walk.holds[walk.start[k]]] == k
    for step in range(first_step, first_step + SLICE):
        added, fewest, ties = below(len(walk.clashes)), wanted + 1, 0
        # Now and then any filling is added, to leave a packing that leads nowhere.
        for k in range(len(walk.clashes) * (np.random.random() > 0.003)):
            if walk.clashes[k] <= fewest and walk.banned_until[k] <= step:
                ties = 1 + ties * (walk.clashes[k] == fewest)
                fewest, added = walk.clashes[k], k if below(ties) == 0 else added
        for held in walk.holds[walk.start[added] : walk.start[added + 1]]:
            if walk.owner[held] >= 0:
                chosen += _change(walk, walk.owner[held], -1, step + BANNED_STEPS + below(BANNED_STEPS))
        chosen += _change(walk, added, 1, 2**62)
        if chosen == wanted:
            return True
    return False


@part_kernel
def _change(walk: Walk, filling: int, by: int, banned_until: int) -> int:
    """Add or drop a filling, and count it once for or against each that it clashes with."""
    walk.banned_until[filling] = banned_until
    for counting in (1, 0):
        for held in walk.holds[walk.start[filling] : walk.start[filling + 1]]:
            walk.owner[held] = filling if by > 0 else -1
            for other in walk.holders[walk.holder_start[held] : walk.holder_start[held + 1]]:
                walk.clashes[other] += by * counting * (1 - walk.counted[other])
                walk.counted[other] = counting
    return by
