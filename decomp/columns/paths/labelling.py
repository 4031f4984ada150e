"""Labelling in one direction, bucket by bucket (Sadykov et al., 2021)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.columns.paths.labels import (
    DONE,
    LABELS,
    RUNS,
    STEPS,
    WAITING,
    Costs,
    Direction,
    Labels,
    completion,
    cross,
    dominates,
    enter,
    level_of,
)
from decomp.engine.control.clock import Clock
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel

FINISHED, PAUSED, NO_LABELS, NO_RUNS = range(4)
STEP_WORK = 2e-9  # nominal seconds for comparing two labels
EXTENSION = 10  # steps
SPARE = 256  # labels at the end of the arrays, on which joins are tried
SLICE = 20_000_000  # steps between two looks at the clock
BY_LABEL = ("value", "bits", "parent", "via", "order")
BY_RUN = ("begin", "node", "previous", "cheapest", "least", "most", "waiting")


class Labelling:
    """Makes the `labels` of one direction, up to the level `horizon` at most.

    With `keep` above 0 it is a heuristic: a label dominates by its cost and its main resource alone, and a
    run has at most so many.
    """

    def __init__(self, way: Direction, costs: Costs, levels: int, horizon: int, keep: int = 0) -> None:
        self.way, self.costs, self.horizon, self.keep = way, costs, horizon, keep
        nodes, size = len(costs.node), 20_000
        self.labels = Labels(
            counts=np.zeros(5, np.int64),
            value=np.empty((size, 1 + len(costs.carried))),
            bits=np.empty((size, 1 + costs.keeps.shape[1]), np.int64),
            **{
                name: np.empty(size, np.int32)
                for name in ("parent", "via", "order", "begin", "node", "previous")
            },
            **{name: np.empty(size) for name in ("cheapest", "least", "most")},
            last=np.full((nodes, levels), -1, np.int32),
            at=np.arange(nodes),
            first_waiting=np.full((levels, nodes), -1, np.int32),
            waiting=np.empty((8 * size + levels * nodes, 3), np.int32),
            origin=way.origin,
            per_unit=way.per_unit,
        )

    def __len__(self) -> int:
        return int(self.labels.counts[LABELS])

    def advance(
        self, until: int, most: int, clock: Clock, opposite: Labels | None = None, limit: float = math.inf
    ) -> bool:
        """Fill the levels before `until`. Returns false if that takes too long, or over `most` labels.

        With `opposite` labels, only those are kept that one of them completes for less than `limit`.
        """
        while True:
            labels = self.labels
            status = _advance(
                self.way, self.costs, labels, until, self.horizon, self.keep, opposite or labels, limit
            )
            clock.spend(2e-5 + STEP_WORK * int(labels.counts[STEPS]))
            labels.counts[STEPS] = 0
            if status == FINISHED and len(self) <= most:
                return True
            if clock.expired or len(self) > most:
                return False
            self.labels = _grown(labels, {PAUSED: (), NO_LABELS: BY_LABEL, NO_RUNS: BY_RUN}[status])

    def snapshot(self, mirrored: bool = False) -> Labels:
        """The finished levels, for another thread. `mirrored`, they stand for the other direction's."""
        at = self.labels.at.copy()
        at[[0, -1]] = at[[-1, 0]] if mirrored else at[[0, -1]]
        return self.labels._replace(counts=self.labels.counts.copy(), at=at)


def _grown(labels: Labels, names: Sequence[str]) -> Labels:
    larger: dict[str, Any] = {}
    for name in names:
        old = getattr(labels, name)
        larger[name] = np.empty((3 * len(old), *old.shape[1:]), old.dtype)
        larger[name][: len(old)] = old
    return labels._replace(**larger)


@hot_kernel
def _advance(
    way: Direction,
    costs: Costs,
    labels: Labels,
    until: int,
    horizon: int,
    keep: int,
    opposite: Labels,
    limit: float,
) -> int:
    """An arc may lead into the same level, so each is gone through until nothing waits there."""
    counts, nodes = labels.counts, len(costs.node)
    if not counts[RUNS]:
        _first_label(way, costs, labels, horizon)
    while counts[DONE] < until:
        level, busy = counts[DONE], False
        for k in range(nodes):
            node = k if way.start == 0 else nodes - 1 - k
            if labels.first_waiting[level, node] >= 0:
                busy, arcs = True, way.first[node + 1] - way.first[node]
                if counts[RUNS] + 2 > len(labels.begin) or counts[WAITING] + arcs * horizon > len(
                    labels.waiting
                ):
                    return NO_RUNS
                if counts[STEPS] > SLICE:
                    return PAUSED
                found = _extend_into(way, costs, labels, node, level, keep, opposite, limit)
                if found < 0:
                    return NO_LABELS
                labels.first_waiting[level, node] = -1
                _add_run(way, costs, labels, node, level, found, horizon, keep)
        counts[STEPS] += nodes
        if not busy:
            counts[DONE] += 1
            for node in range(nodes if level + 1 < labels.last.shape[1] else 0):
                labels.last[node, level + 1] = labels.last[node, level]
    return FINISHED


@inner_kernel
def _first_label(way: Direction, costs: Costs, labels: Labels, horizon: int) -> None:
    new = len(labels.value) - 1
    labels.value[new, 0], labels.parent[new], labels.via[new], labels.order[0] = 0.0, -1, -1, new
    for r in range(len(costs.carried)):
        labels.value[new, 1 + r] = way.initial[costs.carried[r]]
    for word in range(labels.bits.shape[1]):
        labels.bits[new, word] = 0
    enter(costs, labels.value, labels.bits, new, way.start)
    labels.begin[0] = 0
    _add_run(way, costs, labels, way.start, 0, 1, horizon, 0)


@part_kernel
def _extend_into(
    way: Direction,
    costs: Costs,
    labels: Labels,
    to: int,
    level: int,
    keep: int,
    opposite: Labels,
    limit: float,
) -> int:
    """List in `order` the bucket's new labels that no older one dominates. They lie at the arrays' end.

    Returns their number, or −1 if there is no room.
    """
    value, bits, found, steps, dominator = labels.value, labels.bits, 0, 0, -1
    entry, newest = labels.first_waiting[level, to], labels.last[to, level]
    while entry >= 0:
        run, position = labels.waiting[entry, 0], labels.waiting[entry, 1]
        entry, use, low = labels.waiting[entry, 2], way.use[position, 0], way.low[position, 0]
        if labels.counts[LABELS] + 2 * (found + labels.begin[run + 1] - labels.begin[run]) + SPARE >= len(
            value
        ):
            return -1
        for k in range(labels.begin[run], labels.begin[run + 1]):
            new, steps = len(value) - 1 - found, steps + 2
            if level_of(labels, max(value[k, 1] + use, low)) != level:
                continue
            steps += EXTENSION
            if not cross(way, costs, value, bits, k, labels.node[run], position, new):
                continue
            if limit < np.inf:
                other, _, tried = completion(costs, value, bits, new, to, opposite, limit, True)
                steps += tried
                if other < 0:
                    continue
            enter(costs, value, bits, new, to)
            # Whatever dominated the last one is likely to dominate this.
            if keep or dominator < 0 or not dominates(costs, value, bits, dominator, new):
                other, tried = _dominator(costs, labels, newest, new, keep)
                steps += tried
                if other >= 0:
                    dominator = other
                    continue
                labels.parent[new], labels.via[new], labels.order[found] = k, way.arc[position], new
                found += 1
    labels.counts[STEPS] += steps
    return found


@inner_kernel
def _dominator(costs: Costs, labels: Labels, run: int, new: int, keep: int) -> tuple[int, int]:
    """A label of this run or an earlier one that dominates the new one, or −1; and how many were tried."""
    value, cost, tried = labels.value, labels.value[new, 0], 0
    while run >= 0 and labels.cheapest[run] <= cost:
        tried += 1
        for k in range(labels.begin[run], labels.begin[run + 1]):
            if value[k, 0] > cost:
                break
            tried += 1
            if value[k, 1] <= value[new, 1] if keep else dominates(costs, value, labels.bits, k, new):
                return k, tried
        run = labels.previous[run]
    return -1, tried


@part_kernel
def _add_run(
    way: Direction, costs: Costs, labels: Labels, node: int, level: int, found: int, horizon: int, keep: int
) -> None:
    """Keep those of the listed labels that no cheaper one dominates, and let their extensions wait."""
    value, bits, counts = labels.value, labels.bits, labels.counts
    _sort_by_cost(labels.order, found, value)
    first = end = counts[LABELS]
    least, most = np.inf, -np.inf
    for place in range(found):
        new, k = labels.order[place], first
        while k < end and not (
            value[k, 1] <= value[new, 1] if keep else dominates(costs, value, bits, k, new)
        ):
            k += 1
        counts[STEPS] += k - first + EXTENSION
        if k == end and not 0 < keep <= end - first:
            for r in range(value.shape[1]):
                value[end, r] = value[new, r]
            for word in range(bits.shape[1]):
                bits[end, word] = bits[new, word]
            labels.parent[end], labels.via[end] = labels.parent[new], labels.via[new]
            least, most, end = min(least, value[new, 1]), max(most, value[new, 1]), end + 1
    if end == first:
        return
    run, before = counts[RUNS], labels.last[node, level]
    counts[LABELS], counts[RUNS], labels.begin[run + 1], labels.last[node, level] = end, run + 1, end, run
    labels.node[run], labels.previous[run], labels.least[run], labels.most[run] = node, before, least, most
    labels.cheapest[run] = min(value[first, 0], labels.cheapest[before] if before >= 0 else np.inf)
    for position in range(way.first[node], way.first[node + 1]):
        to = way.to[position]
        use = way.use[position, 0]
        low = way.low[position, 0]
        high = way.high[position, 0]
        is_end = way.first[to] == way.first[to + 1]
        if least + use <= high and costs.arc[way.arc[position]] < np.inf and not is_end:
            farthest = level_of(labels, max(min(most + use, high), low))
            for target in range(level_of(labels, max(least + use, low)), min(farthest + 1, horizon)):
                entry = counts[WAITING]
                labels.waiting[entry, 0], labels.waiting[entry, 1] = run, position
                labels.waiting[entry, 2] = labels.first_waiting[target, to]
                labels.first_waiting[target, to] = entry
                counts[WAITING] += 1
    counts[STEPS] += 3 * (way.first[node + 1] - way.first[node])


@inner_kernel
def _sort_by_cost(order: Array, count: int, value: Array) -> None:
    """Shell's sort, which needs no memory."""
    gap = count
    while gap > 1:
        gap = max(1, 3 * gap // 8)
        for end in range(gap, count):
            moved, place = order[end], end
            while place >= gap and value[order[place - gap], 0] > value[moved, 0]:
                order[place], place = order[place - gap], place - gap
            order[place] = moved
