"""The small program that holds every solution of a cluster within some slack of its site-level bound.

Sites and pairs that lose more than the slack are left out, and so is a site if one with room to spare
reaches all its points. A site that can be filled well in only a few ways gets a 0-1 variable for
each *filling*, so that its queue row is gone:

    maximise  Σ profit·(z + x) − price·(fillings + y)
    cover     z_i ≤ Σ fillings that hold i         once   z_i + Σ_j x_ij ≤ 1
    choice    Σ fillings of site j ≤ 1             open   x_ij ≤ y_j
    queue     Σ_i a_i x_ij ≤ Z_j y_j               cut    Σ_i (profit_i − λ_i) x_ij ≤ K_j y_j

Only the other, *crowded* sites have y and x. Small points may be split between them, which is a
relaxation; the cut keeps it as good as the sites' own. Points that are alike in all this act as one.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, gather, owners, power_of_two_scale, starts
from decomp.covering.clusters.prices import ClusterPrices
from decomp.covering.clusters.subsets import fillings
from decomp.covering.instance.limits import FINEST_LOAD
from decomp.engine.control.clock import Clock
from decomp.engine.structure.program import Program

MOST_FILLINGS = 100  # of a site: beyond this, its x variables make the smaller program
SMALL_POINT = 0.1  # of a site's capacity: to split one gains little, and branching on it proves nothing


class Choices(NamedTuple):
    """What is left of a cluster: fillings, each with a site and pairs from `start` on; and crowded pairs."""

    site: Array
    start: Array
    pairs: Array
    crowded: Array

    @property
    def size(self) -> int:
        """The core problem's size for SCIP. The points of a long filling mostly act as one with others."""
        lengths = np.diff(self.start)
        # A filling of over a dozen points adds little more.
        return int(np.minimum(lengths, 12 + lengths // 5).sum()) + 5 * len(self.crowded)


def choices(prices: ClusterPrices, slack: float, clock: Clock) -> Choices:
    """What is left if a solution may fall this far short of the site-level bound."""
    packed = prices.packed
    left = slack - prices.site_loss + 1e-9 * prices.worth.max(initial=0.0)
    kept = (prices.pair_loss <= left[packed.site]) & (prices.profit[packed.point] > 0)
    pairs = np.flatnonzero(kept & (left >= 0)[packed.site])
    site, point = packed.site[pairs], packed.point[pairs]
    binds = np.bincount(site, packed.weight[point], len(left)) > packed.capacity
    clock.spend(1e-3 + 3e-7 * len(packed.site))
    pairs = pairs[~(_dominated(site, point, binds, packed.cost, clock) & ~packed.existing)[site]]
    start = starts(np.bincount(packed.site[pairs], minlength=len(left)))
    margin = prices.profit - prices.multipliers
    sites, lists, crowded = [], [pairs[:0]], [pairs[:0]]
    for j in np.flatnonzero((np.diff(start) > 0) | packed.existing).tolist():
        own = pairs[start[j] : start[j + 1]]
        ways: Any = [slice(None)]
        if binds[j]:
            points, needed = packed.point[own], prices.worth[j] - left[j]
            ways, steps = fillings(
                margin[points], packed.weight[points], packed.capacity[j], needed, MOST_FILLINGS
            )
            clock.spend(2e-5 + 5e-9 * steps)
        if ways is None:
            crowded.append(own)
        else:
            sites += [j] * len(ways)
            lists += [own[way] for way in ways]
    lengths = [len(each) for each in lists[1:]]
    return Choices(np.array(sites, int), starts(lengths), np.concatenate(lists), np.concatenate(crowded))


def _dominated(site: Array, point: Array, binds: Array, cost: Array, clock: Clock) -> Array:
    """The sites all of whose points another reaches that has room and is no dearer. Of equals one is kept."""
    reach = csr_array(
        (np.ones(len(site), np.int32), (site, point)), shape=(len(binds), point.max(initial=0) + 1)
    )
    roomy, size = np.flatnonzero(~binds), np.diff(reach.indptr)
    shared = (reach @ reach[roomy].T).tocoo()
    clock.spend(2e-4 + 4e-9 * np.bincount(point)[point[~binds[site]]].sum())
    j, k = shared.row, roomy[shared.col]
    better = (size[k] > size[j]) | (cost[k] < cost[j]) | (k < j)
    return np.bincount(j[(shared.data == size[j]) & (cost[k] <= cost[j]) & better], minlength=len(binds)) > 0


@dataclass(frozen=True, eq=False)
class CoreProblem:
    """A core problem.

    Its variables are the fillings, y, x and z. `x_of` has the variable of each crowded pair.
    """

    prices: ClusterPrices
    choices: Choices
    program: Program
    opens: Array  # the site of each filling and y
    x_of: Array

    def solution(self, values: Array) -> Array:
        """A solution of the program in the cluster's own variables: y a site, then x a pair."""
        packed, listed = self.prices.packed, self.choices
        y, x = np.zeros(len(packed.capacity)), np.zeros(len(packed.site))
        y[self.opens[values[: len(self.opens)] > 0.5]] = 1.0
        x[listed.crowded] = values[self.x_of].clip(0, 1).round(9)
        left = (1 - np.bincount(packed.point, x, len(packed.weight))).clip(0)
        pairs = listed.pairs[gather(listed.start, np.flatnonzero(values[: len(listed.site)] > 0.5))[0]]
        points, first = np.unique(packed.point[pairs], return_index=True)
        x[pairs[first]] = left[points]
        return np.concatenate([y, x])


def build_core(prices: ClusterPrices, listed: Choices, split: bool = True) -> CoreProblem:
    packed, n_fillings = prices.packed, len(listed.site)
    crowded, y_of = np.unique(packed.site[listed.crowded], return_inverse=True)
    opens = np.concatenate([listed.site, crowded])
    point = packed.point[np.concatenate([listed.pairs, listed.crowded])]
    server = np.concatenate([owners(listed.start), n_fillings + y_of])
    queued = server >= n_fillings
    indivisible = queued & (packed.weight[point] > SMALL_POINT * split * packed.capacity[opens[server]])
    multipliers = (prices.multipliers / np.maximum(prices.profit, 1e-300)).round(9)
    group = _alike(
        point, server, queued, indivisible, prices.profit / np.maximum(packed.weight, 1), multipliers
    )
    groups = int(group.max(initial=-1)) + 1
    profit, weight, margin = (
        np.bincount(group[group >= 0], values[group >= 0], groups)
        for values in (prices.profit, packed.weight, prices.profit - prices.multipliers)
    )
    _, first, entry = np.unique(
        server * np.int64(groups) + group[point], return_index=True, return_inverse=True
    )
    server = server[first]
    served = group[point[first]]
    queued = queued[first]
    indivisible = indivisible[first]

    # A point that only one filling holds needs no z: that filling earns its profit.
    servers, holders = np.bincount(served, minlength=groups), np.bincount(served[~queued], minlength=groups)
    own = ~queued & (servers[served] == 1)
    shared, covered = ~queued & ~own, np.flatnonzero((holders > 0) & (servers > 1))
    x = len(opens) + np.arange(queued.sum())
    z = len(opens) + len(x) + np.arange(len(covered))
    x_y, x_group, y = server[queued], served[queued], n_fillings + np.arange(len(crowded))
    largest = float(packed.capacity[crowded].max(initial=0))
    scale = power_of_two_scale(np.array([largest]), 1e4) if largest > FINEST_LOAD else 1.0
    worth = np.maximum(prices.worth[opens] * (1 + 1e-7), 1e-300)
    share = margin[x_group] / worth[x_y]

    rows = _Rows()
    rows.add(0, (covered, z, 1.0), (served[shared], server[shared], -1.0))
    contested = (servers > holders) & (servers > 1)
    rows.add(1, *((g[contested[g]], v[contested[g]], 1.0) for g, v in ((covered, z), (x_group, x))))
    rows.add(0, (x, x, 1.0), (x, x_y, -1.0))
    rows.add(0, (x_y, x, weight[x_group] * scale), (y, y, -packed.capacity[crowded] * scale))
    rows.add(0, (x_y[share > 1e-5], x[share > 1e-5], share[share > 1e-5]), (y, y, -1.0))
    options, existing = np.bincount(opens)[opens], packed.existing[opens]
    rows.add(1, *[(opens[k], k, 1.0) for k in [np.flatnonzero((options > 1) & ~existing)]])
    rows.add(1, *[(opens[k], k, 1.0) for k in [np.flatnonzero((options > 1) & existing)]], equal=True)
    if prices.most is not None:
        limits = packed.limits.of(opens)._replace(p=prices.most)
        for side, uses in zip(limits.upper, limits.uses, strict=True):
            rows.add(side, (0, np.flatnonzero(uses), uses[uses > 0]))

    earned = np.bincount(server[own], profit[served[own]], len(opens))
    splits = np.bincount(x_group[~indivisible[queued]], minlength=groups) > 0
    count = len(opens) + len(x) + len(z)
    program = Program(
        objective=np.concatenate([earned - prices.price_at(opens), profit[x_group], profit[covered]]),
        matrix=rows.matrix(count),
        row_lower=np.concatenate(rows.lower),
        row_upper=np.concatenate(rows.upper),
        lower=np.append(existing & (options == 1), np.zeros(len(x) + len(z))),
        upper=np.ones(count),
        integer=np.concatenate([np.ones(len(opens), bool), indivisible[queued], ~splits[covered]]),
        margin=1e-7 * (largest > FINEST_LOAD),
    )
    variable = len(opens) + np.cumsum(queued) - 1
    return CoreProblem(prices, listed, program, opens, variable[entry[len(listed.pairs) :]])


def _alike(
    point: Array, server: Array, queued: Array, indivisible: Array, ratio: Array, multipliers: Array
) -> Array:
    """A label for each point that has a server.

    Points in a queue are alike only if they may be split, and if any part of them earns the same for
    its weight: both in profit, by `ratio`, and in the cut, by the share of that which goes in `multipliers`.
    """
    order, count = np.argsort(point, kind="stable"), np.bincount(point, minlength=len(ratio))
    mark = np.where(np.bincount(point[queued], minlength=len(ratio)) > 0, ratio + 1j * multipliers, 0.0)
    mark[point[indivisible]] = -1.0 - point[indivisible]
    listed, size = server[order].tobytes(), server.itemsize
    labels: dict[tuple[complex, bytes], int] = {}
    return np.array(
        [
            labels.setdefault((key, listed[a * size : b * size]), len(labels)) if a < b else -1
            for key, (a, b) in zip(mark.tolist(), pairwise(starts(count).tolist()), strict=True)
        ],
        dtype=int,
    )


class _Rows:
    """Rows gathered a kind at a time. An entry is (any key for its row, variable, coefficient)."""

    def __init__(self) -> None:
        self.lower: list[Array] = []
        self.upper: list[Array] = []
        self._entries: list[tuple[Array, Array, Array]] = []

    def add(self, side: float, *entries: tuple[Any, Any, Any], equal: bool = False) -> None:
        keys, variables, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True)
        )
        used, row = np.unique(keys, return_inverse=True)
        self._entries.append((row + sum(map(len, self.upper)), variables, values))
        self.lower.append(np.full(len(used), side if equal else -np.inf))
        self.upper.append(np.full(len(used), float(side)))

    def matrix(self, n_variables: int) -> csr_array:
        rows, variables, values = map(np.concatenate, zip(*self._entries, strict=True))
        return csr_array((values, (rows, variables)), shape=(sum(map(len, self.upper)), n_variables))
