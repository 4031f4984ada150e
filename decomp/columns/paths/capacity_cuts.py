"""Rounded capacity cuts (Laporte and Nobert, 1983): rows that no k − 1 paths can cover are entered k times.

They are read off the graphs: each visit to an item takes at least some share of a resource.
"""

from collections.abc import Sequence

import numpy as np

from decomp.arrays import Array
from decomp.columns.paths.network import Network
from decomp.columns.paths.variables import PathVariables
from decomp.engine.control.clock import Clock
from decomp.engine.jit import inner_kernel, kernel
from decomp.engine.structure.coupling import Row

BROKEN = 0.04  # crossings
NEAR = 0.7  # crossings: a set that is this near to being broken is worth a local search
SEEDS = 120


class CapacityCuts:
    """On those places of a kind that are `needed`: rows that just one of these graphs' paths must cover."""

    def __init__(self, graphs: Sequence[PathVariables], needed: Array, most: int) -> None:
        needed, self._most = needed.copy(), most
        for each in graphs:  # a node of several items would belong to several sets
            items = each.network.items
            alone = np.diff(items.indptr) == 1
            alone[[0, -1]] = False
            needed[items[np.flatnonzero(~alone)].indices] = False
        self._count = count = int(needed.sum())
        number = np.where(needed, np.cumsum(needed) - 1, count)  # all other nodes count as one more item
        item_of = [np.full(each.network.n_nodes, count) for each in graphs]
        for own, each in zip(item_of, graphs, strict=True):
            own[np.diff(each.network.items.indptr) > 0] = number[
                each.network.items.indices[
                    each.network.items.indptr[:-1][np.diff(each.network.items.indptr) > 0]
                ]
            ]
        self._arcs = np.concatenate([np.arange(each.arcs.start, each.arcs.stop) for each in graphs])
        self._tail, self._head = (
            np.concatenate(
                [own[getattr(each.network, end)] for own, each in zip(item_of, graphs, strict=True)]
            )
            for end in ("tail", "head")
        )
        self._shares = []
        for resource in range(max(each.network.use.shape[1] for each in graphs)):
            share = np.ones(count + 1)
            for own, each in zip(item_of, graphs, strict=True):
                np.minimum.at(share, own, _shares(each.network, resource))
            self._shares += [share[:count]] * bool(share[:count].sum() > 1)

    def broken(self, x: Array, clock: Clock) -> list[Row]:
        count = self._count
        flow = np.bincount(self._tail * (count + 1) + self._head, x[self._arcs], (count + 1) ** 2).reshape(
            count + 1, -1
        )
        flow = flow + flow.T
        np.fill_diagonal(flow, 0)
        found: dict[bytes, tuple[float, Array, int]] = {}
        for share in self._shares:
            sets, shortfalls = _broken_sets(
                flow, share, np.unique(np.linspace(0, count - 1, SEEDS).astype(np.int64))
            )
            clock.spend(1e-3 + 3e-8 * min(count, SEEDS) * count**2)
            for inside, shortfall in zip(sets, shortfalls.tolist(), strict=True):
                if shortfall > found.get(inside.tobytes(), (0.0,))[0]:
                    found[inside.tobytes()] = (
                        shortfall,
                        np.append(inside, False),
                        _paths_needed(share[inside].sum()),
                    )
        rows, taken = list[Row](), list[tuple[Array, int]]()
        for _, inside, paths in sorted(found.values(), key=lambda each: (-round(each[0], 3), each[1].sum())):
            # Sets that are nearly the same give nearly the same cut.
            if len(rows) < self._most and all(
                k != paths or (other ^ inside).sum() > 0.1 * inside.sum() for other, k in taken
            ):
                crossing = self._arcs[inside[self._tail] != inside[self._head]]
                rows.append(Row(crossing, np.ones(len(crossing)), lower=2 * paths, cut=True))
                taken.append((inside, paths))
        return rows


def _shares(network: Network, resource: int) -> Array:
    """The least share of a resource that a visit to each node takes, on its arcs in and out."""
    nothing = np.zeros(network.n_nodes)
    if resource >= network.use.shape[1] or (network.use[:, resource] < 0).any():
        return nothing
    use, span = network.use[:, resource], network.upper[-1, resource] - network.lower[0, resource]
    leaving, entering = nothing + np.inf, nothing + np.inf
    np.minimum.at(leaving, network.tail, use)
    leaving[0] = 0
    np.minimum.at(entering, network.head, use - leaving[network.tail])
    return (leaving + entering) / span if 0 < span < np.inf else nothing


@kernel
def _paths_needed(share: float) -> int:
    return int(np.ceil(share - 1e-9))


@kernel
def _broken_sets(flow: Array, share: Array, seeds: Array) -> tuple[Array, Array]:
    """Grow a set from each seed, by the item that is most tied to it, and search around each set on the way.

    That is done twice, and the second time an item's share counts as a tie too (Augerat et al., 1998).
    """
    count, degree = len(share), flow.sum(axis=1)
    sets, shortfalls = [np.zeros(count, np.bool_)][:0], [0.0][:0]
    for seed in seeds:
        for pull in (0.0, 1.0):
            inside, ties, crossing, load, item = np.zeros(count, np.bool_), np.zeros(count), 0.0, 0.0, seed
            deepest, found = BROKEN, -1  # for the number of paths that the last set needed
            for _ in range(count):
                crossing, load = _flip(flow, degree, share, inside, ties, item, crossing, load)
                if crossing < 2 * _paths_needed(load) + NEAR or crossing < 2 * load + 1 + NEAR:
                    near = inside.copy()
                    shortfall, paths = _improve(flow, degree, share, near, ties.copy(), crossing, load)
                    if shortfall > BROKEN and paths != found:
                        sets.append(near)
                        shortfalls.append(shortfall)
                        deepest, found = shortfall, paths
                    elif shortfall > deepest + 1e-6:
                        sets[-1], shortfalls[-1], deepest = near, shortfall, shortfall
                most = -np.inf
                for other in range(count):
                    score = (
                        2 * ties[other]
                        - degree[other]
                        + (2 * pull + 1e-4) * share[other] * (ties[other] > 1e-6)
                    )
                    if not inside[other] and score > most:
                        item, most = other, score
    table = np.zeros((len(sets), count), np.bool_)
    for k in range(len(sets)):
        table[k] = sets[k]
    return table, np.array(shortfalls)


@inner_kernel
def _flip(
    flow: Array,
    degree: Array,
    share: Array,
    inside: Array,
    ties: Array,
    item: int,
    crossing: float,
    load: float,
) -> tuple[float, float]:
    """Put an item into the set, or take it out. Returns the flow across its border, and its share."""
    sign, inside[item] = -1.0 if inside[item] else 1.0, not inside[item]
    for other in range(len(ties)):
        ties[other] += sign * flow[item, other]
    return crossing + sign * (degree[item] - 2 * ties[item]), load + sign * share[item]


@inner_kernel
def _improve(
    flow: Array, degree: Array, share: Array, inside: Array, ties: Array, crossing: float, load: float
) -> tuple[float, int]:
    """Flip the best item for as long as the cut is then more broken. Returns by how much, and its paths."""
    while True:
        best, shortfall = -1, 2 * np.ceil(load - 1e-9) - crossing
        for item in range(len(share)):
            sign = -1.0 if inside[item] else 1.0
            paths = np.ceil(load + sign * share[item] - 1e-9)
            after = 2 * paths - crossing - sign * (degree[item] - 2 * ties[item])
            if after > shortfall + 1e-6 and paths > 0:
                best, shortfall = item, after
        if best < 0:
            return shortfall, int(np.ceil(load - 1e-9))
        crossing, load = _flip(flow, degree, share, inside, ties, best, crossing, load)
