"""Labels, and the steps that every search over them takes: extending one, comparing two and joining two.

A label is a path from the source, or backward from the sink. Backward, each resource is the negative of the
most that a path may have at the node, so that both directions add and compare alike.
"""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from decomp.arrays import Array
from decomp.engine.jit import inner_kernel

NOWHERE = 63  # the place in a node's memory of an item that it does not remember
LABELS, RUNS, WAITING, DONE, STEPS = range(5)  # what `Labels.counts` holds; `DONE` is in levels


class Direction(NamedTuple):
    """The arcs that are left, by the node from which a label takes them.

    Attributes:
        first: A node's arcs are at the positions from `first[node]` on.
        arc: The network's, at each position, which leads `to` a node.
        use: By position and resource. A label must then have at most `high`, and waits for `low`.
        start: The first label's node, which has the resources `initial`.
        origin: The main resource at which level 0 begins, with so many levels `per_unit`.
    """

    first: Array
    arc: Array
    to: Array
    use: Array
    low: Array
    high: Array
    start: int
    initial: Array
    origin: float
    per_unit: float


class Costs(NamedTuple):
    """What one round of pricing asks. Subset-row cuts have a bit each, in words of 64.

    Attributes:
        arc: The reduced cost of each arc, and of each `node`; inf if it is closed.
        keeps: By arc, the cuts that have it in their memory.
        counts: By node, the cuts in which a visit counts.
        penalty: By cut, what every second visit costs.
        carried: The resources that labels have, the main one first.
        neighbours: By node and place, the items that it remembers (Baldacci et al., 2011).
        place: By node and item, the other way round.
        own: By node, the places of its own items.
    """

    arc: Array
    node: Array
    keeps: Array
    counts: Array
    penalty: Array
    carried: Array
    neighbours: Array
    place: Array
    own: Array


class Labels(NamedTuple):
    """The labels of one direction, in buckets by node and by level of the main resource.

    A run is a part of a bucket that was filled at one time, and is sorted by cost.

    Attributes:
        value: By label: its reduced cost, and then its resources.
        bits: By label: the items that it remembers, and then the cuts in which it has an unpaired visit.
        parent: The label that it extends, `via` an arc.
        begin: By run: its first label; it ends where the next begins.
        node: Where it is, after a `previous` run.
        cheapest: The least cost in it and in those before it there.
        least: Its range of the main resource, with `most`.
        last: By node and level, the last run up to there.
        at: The node whose runs stand for each node's. Where labels serve both directions, the sink's are the
            source's.
        first_waiting: By level and node, the first of a list of extensions that lead into that bucket.
        waiting: By entry of those lists: a run, the position of an arc, and the next entry.
        order: Room for sorting.
    """

    counts: Array
    value: Array
    bits: Array
    parent: Array
    via: Array
    order: Array
    begin: Array
    node: Array
    previous: Array
    cheapest: Array
    least: Array
    most: Array
    last: Array
    at: Array
    first_waiting: Array
    waiting: Array
    origin: float
    per_unit: float


@inner_kernel
def level_of(labels: Labels, resource: float) -> int:
    """A value between two levels goes to the lower in both directions, so that they overlap there."""
    return int(min(max((resource - labels.origin) * labels.per_unit - 1e-7, 0.0), labels.last.shape[1] - 1.0))


@inner_kernel
def cross(
    way: Direction, costs: Costs, value: Array, bits: Array, k: int, node: int, position: int, new: int
) -> bool:
    """Make `new` this node's label k, taken across an arc. Returns whether it may enter the next node."""
    for r in range(value.shape[1] - 1):
        resource = costs.carried[r]
        amount = value[k, 1 + r] + way.use[position, resource]
        if amount > way.high[position, resource]:
            return False
        value[new, 1 + r] = max(amount, way.low[position, resource])
    to, arc, memory, before = way.to[position], way.arc[position], 0, bits[k, 0]
    while before:
        memory |= 1 << costs.place[to, costs.neighbours[node, trailing_zeros(before)]]
        before &= before - 1
    if memory & costs.own[to]:
        return False
    value[new, 0], bits[new, 0] = value[k, 0] + costs.arc[arc], memory & ~(1 << NOWHERE)
    for word in range(bits.shape[1] - 1):
        bits[new, 1 + word] = bits[k, 1 + word] & costs.keeps[arc, word]
    return True


@inner_kernel
def penalties(costs: Costs, word: int, cuts: int) -> float:
    total = 0.0
    while cuts:
        total += costs.penalty[64 * word + trailing_zeros(cuts)]
        cuts &= cuts - 1
    return total


@inner_kernel
def enter(costs: Costs, value: Array, bits: Array, k: int, node: int) -> None:
    """Add a visit to the node."""
    cost = value[k, 0] + costs.node[node]
    for word in range(bits.shape[1] - 1):
        cost += penalties(costs, word, bits[k, 1 + word] & costs.counts[node, word])
        bits[k, 1 + word] ^= costs.counts[node, word]
    value[k, 0] = cost
    bits[k, 0] |= costs.own[node]


@inner_kernel
def dominates(costs: Costs, value: Array, bits: Array, k: int, other: int) -> bool:
    """Whether k can go on as the other can, and at no more cost if it pays each cut that it alone began."""
    if bits[k, 0] & ~bits[other, 0]:
        return False
    for r in range(1, value.shape[1]):
        if value[k, r] > value[other, r]:
            return False
    room = value[other, 0] - value[k, 0]
    for word in range(bits.shape[1] - 1):
        cuts = bits[k, 1 + word] & ~bits[other, 1 + word]
        while cuts:
            room -= costs.penalty[64 * word + trailing_zeros(cuts)]
            if room < 0:
                return False
            cuts &= cuts - 1
    return room >= 0


@inner_kernel
def last_run(opposite: Labels, node: int, resource: float) -> int:
    """The last of the opposite direction's runs that a label with this main resource may be joined to."""
    return int(
        opposite.last[opposite.at[node], min(level_of(opposite, -resource), opposite.counts[DONE] - 1)]
    )


@inner_kernel
def completion(
    costs: Costs, value: Array, bits: Array, k: int, node: int, opposite: Labels, limit: float, any_one: bool
) -> tuple[int, float, int]:
    """The opposite label that makes the best path of k, which is about to enter the node, or else `any_one`.

    Returns it, or −1 if no path costs less than `limit`; the path's cost; and the number of labels tried.
    """
    best, tried, cost, run = -1, 0, value[k, 0], last_run(opposite, node, value[k, 1])
    while run >= 0 and cost + opposite.cheapest[run] < limit:  # the completion bound
        for other in range(opposite.begin[run], opposite.begin[run + 1]):
            total = cost + opposite.value[other, 0]
            tried += 1
            if total >= limit:
                break
            if bits[k, 0] & opposite.bits[other, 0]:
                continue
            for r in range(1, opposite.value.shape[1]):
                if value[k, r] + opposite.value[other, r] > 0:
                    total = limit
            for word in range(bits.shape[1] - 1):
                if total < limit:
                    total += penalties(costs, word, bits[k, 1 + word] & opposite.bits[other, 1 + word])
            if total < limit:
                best, limit = other, total
                if any_one:
                    return best, limit, tried
        run = opposite.previous[run]
    return best, limit, tried
