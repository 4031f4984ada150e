"""Listing every elementary path whose reduced cost is below the gap (Baldacci et al., 2008).

Of two paths that put the same into every row and quantity, only the cheaper is needed. Costs are shifted a
little, in the same way at every node of the tree, so that no two nodes can each leave a tie to the other.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.columns.paths.labelling import EXTENSION, SLICE, STEP_WORK
from decomp.columns.paths.labels import Costs, Direction, Labels, completion, cross, enter
from decomp.columns.paths.network import Network
from decomp.columns.paths.path_list import PathList
from decomp.engine.control.clock import Clock
from decomp.engine.jit import hot_kernel, inner_kernel, kernel

SHIFT = 1e-11  # of a cost
TIE = 1e-14  # of a cost: a smaller difference may be rounding error


class Steps(NamedTuple):
    """What each arc adds to a path, with its head: its shifted `cost`, and a `signature` of its terms.

    `items` has a bit for each of a node's, in words of 64. The signature leaves out the limited rows, of
    which less is never worse: they are the resources from `first_limited` on.
    """

    cost: Array
    signature: Array
    items: Array
    first_limited: int

    @staticmethod
    def of(network: Network) -> "Steps":
        rng, visits = np.random.default_rng(0), network.visits
        shifts, sizes = rng.random(len(network.cost)), np.abs(network.cost)
        shifts = shifts if network.reverse is None else (shifts + shifts[network.reverse]) / 2
        weights = 2 * rng.integers(2**62, size=network.arc_terms.shape[1]) + 1
        weights[network.limited] = 0
        items = np.zeros((network.n_nodes, visits.shape[1] // 64 + 1), np.int64)
        np.bitwise_or.at(
            items, (owners(visits.indptr), visits.indices >> 6), 1 << (visits.indices & 63).astype(np.int64)
        )
        return Steps(
            network.cost + SHIFT * shifts * (sizes + sizes[sizes > 0].min(initial=1.0)),
            _signatures(network.arc_terms, weights) + _signatures(network.node_terms, weights)[network.head],
            items,
            network.use.shape[1] - len(network.limited),
        )


def _signatures(terms: csr_array, weights: Array) -> Array:
    """Sums that are equal for equal totals of whole amounts, and otherwise only for the same amounts."""
    amounts = np.where(
        terms.data % 1 == 0, terms.data.astype(np.int64), terms.data.view(np.int64) // 3 | 1 << 62
    )
    mixed = np.where(terms.data % 1 == 0, amounts, (amounts ^ amounts >> 31) * 0x2545F4914F6CDD1D >> 7)
    sums = np.zeros(terms.shape[0], np.int64)
    np.add.at(sums, owners(terms.indptr), mixed * weights[terms.indices])
    return sums


class _Paths(NamedTuple):
    """Partial paths, with `value`, `bits`, `parent` and `via` as labels have them.

    Attributes:
        visited: A bit for each item.
        table: By a hash of its `node` and `signature`, the last that has them; each has the one before as its
            `rival`.
    """

    value: Array
    bits: Array
    visited: Array
    cost: Array
    signature: Array
    alive: Array
    parent: Array
    via: Array
    node: Array
    rival: Array
    table: Array


def enumerate_paths(
    way: Direction, costs: Costs, steps: Steps, backward: Labels, limit: float, most: int, clock: Clock
) -> PathList | None:
    """None if that takes more than `most` partial paths, or time runs out.

    The `costs` carry every resource, first those that the `backward` labels have. The steps' costs are
    minimised.
    """
    size, words = most + len(way.arc) + 2, 1 + costs.keeps.shape[1]
    paths = _Paths(
        value=np.empty((size, 1 + len(costs.carried))),
        bits=np.empty((size, words), np.int64),
        visited=np.empty((size, steps.items.shape[1]), np.int64),
        cost=np.empty(size),
        signature=np.empty(size, np.int64),
        alive=np.empty(size, bool),
        **{name: np.empty(size, np.int32) for name in ("parent", "via", "node", "rival")},
        table=np.zeros(2 ** int(size).bit_length(), np.int32),
    )
    paths.value[0], paths.visited[0] = [0, *way.initial[costs.carried]], steps.items[0]
    paths.bits[0] = [costs.own[0], *costs.counts[0]]
    paths.cost[0], paths.signature[0], paths.alive[0], paths.node[0] = 0.0, 0, True, 0
    done, count = 0, 1
    while done < count:
        done, count, work = _extend(way, costs, steps, backward, paths, done, count, most, limit)
        clock.spend(STEP_WORK * work)
        if count > most or clock.expired:
            return None
    ends = np.flatnonzero(paths.alive[:count] & (paths.node[:count] == len(costs.node) - 1))
    return PathList(*_traced(ends, paths.parent, paths.via))


@hot_kernel
def _extend(
    way: Direction,
    costs: Costs,
    steps: Steps,
    backward: Labels,
    paths: _Paths,
    k: int,
    new: int,
    most: int,
    limit: float,
) -> tuple[int, int, int]:
    """Extend the paths from k on, for a slice. Breadth first, most meet their rivals beforehand."""
    value, bits, work = paths.value, paths.bits, 0
    while k < new and new <= most and work < SLICE:
        node = paths.node[k]
        for position in range(way.first[node], way.first[node + 1] if paths.alive[k] else 0):
            to, arc, repeats = way.to[position], way.arc[position], False
            work += EXTENSION
            for word in range(steps.items.shape[1]):
                repeats |= paths.visited[k, word] & steps.items[to, word] != 0
            if repeats or not cross(way, costs, value, bits, k, node, position, new):
                continue
            other, _, tried = completion(costs, value, bits, new, to, backward, limit, True)
            work += tried
            if other < 0:
                continue
            enter(costs, value, bits, new, to)
            for word in range(steps.items.shape[1]):
                paths.visited[new, word] = paths.visited[k, word] | steps.items[to, word]
            paths.cost[new] = paths.cost[k] + steps.cost[arc]
            paths.signature[new] = paths.signature[k] + steps.signature[arc]
            paths.alive[new], paths.parent[new], paths.via[new], paths.node[new] = True, k, arc, to
            work += 5 * EXTENSION
            new += _survives(paths, new, costs.carried, steps.first_limited * (to == len(costs.node) - 1))
        k += 1
    return k, new, work


@inner_kernel
def _survives(paths: _Paths, new: int, carried: Array, first: int) -> bool:
    """Enter it in the table unless a rival beats it, and mark the rivals that it beats.

    Only the resources from the `first` on count.
    """
    slot = ((paths.signature[new] + paths.node[new]) * 0x2545F4914F6CDD1D >> 24) & (len(paths.table) - 1)
    k, tie = paths.table[slot], TIE * abs(paths.cost[new])
    while k:
        if paths.alive[k] and paths.signature[k] == paths.signature[new] and paths.node[k] == paths.node[new]:
            wins, loses = paths.cost[new] < paths.cost[k] - tie, paths.cost[k] < paths.cost[new] - tie
            for word in range(paths.visited.shape[1]):
                if paths.visited[k, word] != paths.visited[new, word]:
                    wins = loses = False
            for r in range(len(carried)):
                if carried[r] >= first:
                    wins &= paths.value[new, 1 + r] <= paths.value[k, 1 + r]
                    loses &= paths.value[k, 1 + r] <= paths.value[new, 1 + r]
            if loses:
                return False
            paths.alive[k] = not wins
        k = paths.rival[k]
    paths.rival[new], paths.table[slot] = paths.table[slot], new
    return True


@kernel
def _traced(ends: Array, parent: Array, via: Array) -> tuple[Array, Array]:
    start = np.zeros(len(ends) + 1, np.int64)
    for path in range(len(ends)):
        k, start[path + 1] = ends[path], start[path]
        while k:
            k, start[path + 1] = parent[k], start[path + 1] + 1
    arcs = np.empty(start[-1], np.int32)
    for path in range(len(ends)):
        k = ends[path]
        for entry in range(start[path + 1] - 1, start[path] - 1, -1):
            arcs[entry], k = via[k], parent[k]
    return start, arcs
