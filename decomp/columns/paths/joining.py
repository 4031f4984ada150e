"""Joining the labels of both directions (Righini and Salani, 2006), for paths and to fix arcs."""

import numpy as np

from decomp.arrays import Array
from decomp.columns.paths.labelling import EXTENSION, SLICE, STEP_WORK, Labelling
from decomp.columns.paths.labels import (
    DONE,
    RUNS,
    Costs,
    Direction,
    Labels,
    completion,
    cross,
    last_run,
    level_of,
)
from decomp.engine.control.clock import Clock
from decomp.engine.jit import hot_kernel, inner_kernel, kernel


def best_joins(
    forward: Labelling, backward: Labels, limit: float, count: int, share: tuple[int, int], clock: Clock
) -> tuple[Array, Array] | None:
    """The cheapest paths that cost less than `limit`; None if time ran out.

    Each is joined at the arc that takes it beyond the forward labels' levels. For variety, a run gives only
    its best across each arc. Of a `share` (k, n), only every n-th run is tried, from the k-th on.

    Returns:
        Their costs, and for each its forward label, its arc and its backward label.
    """
    costs, joins, run = np.full(count, limit), np.full((count, 3), -1), share[0]
    while run < forward.labels.counts[RUNS]:
        run, steps = _join(forward.way, forward.costs, forward.labels, backward, run, *share, costs, joins)
        clock.spend(STEP_WORK * steps)
        if clock.expired:
            return None
    return costs[joins[:, 0] >= 0], joins[joins[:, 0] >= 0]


def first_uses(labelling: Labelling, opposite: Labels, limit: float, arcs: int, clock: Clock) -> Array | None:
    """By arc, the least main resource with which a path that costs less than `limit` takes it, or inf."""
    least, run = np.full(arcs, np.inf), 0
    while run < labelling.labels.counts[RUNS]:
        run, steps = _first_uses(
            labelling.way, labelling.costs, labelling.labels, opposite, run, limit, least
        )
        clock.spend(STEP_WORK * steps)
        if clock.expired:
            return None
    return least


@inner_kernel
def _bound(way: Direction, costs: Costs, labels: Labels, opposite: Labels, run: int, position: int) -> float:
    """The least that a path across this arc adds to the cost of any of the run's labels."""
    arrival = labels.least[run] + way.use[position, 0]
    if arrival > way.high[position, 0]:
        return np.inf
    other = last_run(opposite, way.to[position], max(arrival, way.low[position, 0]))
    return costs.arc[way.arc[position]] + opposite.cheapest[other] if other >= 0 else np.inf


@hot_kernel
def _join(
    way: Direction,
    costs: Costs,
    labels: Labels,
    opposite: Labels,
    run: int,
    part: int,
    parts: int,
    best: Array,
    joins: Array,
) -> tuple[int, int]:
    """Go on from this run for a slice. `best` is sorted, and a better path pushes its last one out."""
    value, bits, steps, sink = labels.value, labels.bits, 0, len(costs.node) - 1
    new = len(value) - 1 - 16 * part  # each thread has a spare label, out of the others' way
    while run < labels.counts[RUNS] and steps < SLICE:
        node = labels.node[run]
        for position in range(way.first[node], way.first[node + 1]):
            to, use, low = way.to[position], way.use[position, 0], way.low[position, 0]
            steps += 3
            if costs.arc[way.arc[position]] == np.inf or (
                to != sink and level_of(labels, max(labels.most[run] + use, low)) < labels.counts[DONE]
            ):
                continue
            rest, limit, own, other = _bound(way, costs, labels, opposite, run, position), best[-1], -1, -1
            for k in range(labels.begin[run], labels.begin[run + 1]):
                if value[k, 0] + rest >= limit:
                    break
                steps += EXTENSION
                beyond = to == sink or level_of(labels, max(value[k, 1] + use, low)) >= labels.counts[DONE]
                if beyond and cross(way, costs, value, bits, k, node, position, new):
                    found, limit, tried = completion(costs, value, bits, new, to, opposite, limit, False)
                    steps += tried
                    if found >= 0:
                        own, other = k, found
            if own >= 0:
                place = len(best) - 1
                while place and best[place - 1] > limit:
                    best[place] = best[place - 1]
                    for field in range(3):
                        joins[place, field] = joins[place - 1, field]
                    place -= 1
                best[place] = limit
                joins[place, 0] = own
                joins[place, 1] = way.arc[position]
                joins[place, 2] = other
        run += parts
    return run, steps


@hot_kernel
def _first_uses(
    way: Direction, costs: Costs, labels: Labels, opposite: Labels, run: int, limit: float, least: Array
) -> tuple[int, int]:
    value, bits, steps, new = labels.value, labels.bits, 0, len(labels.value) - 1
    while run < labels.counts[RUNS] and steps < SLICE:
        node = labels.node[run]
        for position in range(way.first[node], way.first[node + 1]):
            arc, steps = way.arc[position], steps + 3
            if labels.least[run] >= least[arc]:
                continue
            rest = _bound(way, costs, labels, opposite, run, position)
            for k in range(labels.begin[run], labels.begin[run + 1]):
                if value[k, 0] + rest >= limit:
                    break
                steps += EXTENSION
                if value[k, 1] < least[arc] and cross(way, costs, value, bits, k, node, position, new):
                    found, _, tried = completion(
                        costs, value, bits, new, way.to[position], opposite, limit, True
                    )
                    steps += tried
                    if found >= 0:
                        least[arc] = value[k, 1]
        run += 1
    return run, steps


@kernel
def joined_paths(joins: Array, forward: Labels, backward: Labels, turned: Array) -> tuple[Array, Array]:
    """The arcs of each join, in compressed form. A backward label's arc a stands for `turned[a]`."""
    start, arcs = np.zeros(len(joins) + 1, np.int64), [0][:0]
    for path in range(len(joins)):
        k = joins[path, 0]
        while k:
            arcs.insert(start[path], forward.via[k])
            k = forward.parent[k]
        arcs.append(joins[path, 1])
        k = joins[path, 2]
        while k:
            arcs.append(turned[backward.via[k]])
            k = backward.parent[k]
        start[path + 1] = len(arcs)
    return start, np.array(arcs).astype(np.int32)
