"""Exchanging groups of points between a centre and a neighbour, or the people who are not served.

Full centres can trade only groups of nearly the same weight. So every subset of a few likely points is
listed on each side, by weight, and one pass finds the best two that match.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.plans.moves import below
from decomp.covering.trips.routes import Routes
from decomp.engine.jit import hot_kernel, part_kernel

SIDE = 8  # points
NOISE = 0.3  # of the longest route, in the choice of those points
NOBODY = -1


class Sides(NamedTuple):
    """Row 0 has the points that would leave the centre, and row 1 those that would come. Row 2 is spare."""

    point: Array
    route: Array  # that it would take
    change: Array  # in its distance
    key: Array
    weight: Array  # of each subset, rising
    cost: Array
    members: Array  # as bits


def empty_sides() -> Sides:
    few, many = (2, SIDE + 1), (3, 2**SIDE)
    integer = np.int64
    return Sides(
        *map(
            np.zeros,
            (few, few, few, few, many, many, many),
            (integer, integer, float, float, integer, float, integer),
        )
    )


@hot_kernel
def exchange(routes: Routes, sides: Sides, longest: float, heat: float, seed: int) -> int:
    """Try once at each centre. Returns the steps taken."""
    np.random.seed(seed)
    steps = 0
    for centre in range(len(routes.room)):
        first = routes.centre_start[centre]
        size = routes.centre_start[centre + 1] - routes.centre_start[centre]
        other = centre
        for _ in range(min(size, SIDE)):
            if other == centre:
                other = _centre_of(routes, routes.point[routes.by_centre[first + below(size)]])
        if other != centre:
            leaving, coming = _choose(
                routes, sides, centre, other, NOISE * longest * np.random.random(), heat * longest
            )
            _list_subsets(routes, sides, 0, leaving)
            _list_subsets(routes, sides, 1, coming)
            # It must improve by more than rounding errors, or it could go round in circles.
            _trade(routes, sides, centre, other, 1 << leaving, 1 << coming, 1e-9 * longest)
            steps += 3 * size + 4 * ((1 << leaving) + (1 << coming))
    return steps


@part_kernel
def _centre_of(routes: Routes, i: int) -> int:
    return routes.centre[routes.taken[i]] if routes.taken[i] >= 0 else NOBODY


@part_kernel
def _choose(
    routes: Routes, sides: Sides, centre: int, other: int, noise: float, heat: float
) -> tuple[int, int]:
    """On each side the points whose trips would shorten most. One who is not served has a trip of 0."""
    leaving = coming = 0
    first, size = routes.centre_start[centre], routes.centre_start[centre + 1] - routes.centre_start[centre]
    # Half the time heavy points are preferred, which few light ones could not make up for.
    light = routes.weight[routes.point[routes.by_centre[first + below(size)]]] * (np.random.random() < 0.5)
    for route in routes.by_centre[routes.centre_start[centre] : routes.centre_start[centre + 1]]:
        i = routes.point[route]
        now, new = _centre_of(routes, i), route
        if now == centre:
            new = NOBODY
            for each in range(routes.start[i], routes.start[i + 1]):
                new = each if routes.centre[each] == other else new
        if routes.weight[i] == 0 or not (now == other or (now == centre and (new >= 0 or other == NOBODY))):
            continue
        change = (routes.distance[new] if new >= 0 else 0.0) - (
            routes.distance[routes.taken[i]] if now >= 0 else 0.0
        )
        change += heat * (np.random.random() - 0.5)
        side, key = int(now == other), change + noise * (np.random.random() + 2 * (routes.weight[i] < light))
        k = coming if side else leaving
        while k and sides.key[side, k - 1] > key:
            sides.point[side, k], sides.route[side, k] = sides.point[side, k - 1], sides.route[side, k - 1]
            sides.change[side, k], sides.key[side, k] = sides.change[side, k - 1], sides.key[side, k - 1]
            k -= 1
        sides.point[side, k] = i
        sides.route[side, k] = new
        sides.change[side, k] = change
        sides.key[side, k] = key
        leaving, coming = min(leaving + 1 - side, SIDE), min(coming + side, SIDE)
    return leaving, coming


@part_kernel
def _list_subsets(routes: Routes, sides: Sides, side: int, count: int) -> None:
    """For each point, the list without it is merged with the list with it."""
    weight, cost, members = sides.weight, sides.cost, sides.members
    weight[side, 0], cost[side, 0], members[side, 0] = 0, 0.0, 0
    for k in range(count):
        size, own = 1 << k, routes.weight[sides.point[side, k]]
        for s in range(size):
            weight[2, s], cost[2, s], members[2, s] = weight[side, s], cost[side, s], members[side, s]
        without = within = 0
        for s in range(2 * size):
            added = int(without == size or weight[2, within] + own < weight[2, without])
            old = within if added else without
            weight[side, s], members[side, s] = weight[2, old] + added * own, members[2, old] + added * size
            cost[side, s] = cost[2, old] + added * own * sides.change[side, k]
            without, within = without + 1 - added, within + added


@part_kernel
def _trade(
    routes: Routes, sides: Sides, centre: int, other: int, leaving: int, coming: int, least: float
) -> None:
    """Make the best exchange that fits. With the unserved, the two groups must weigh the same."""
    more, less = (routes.room[centre], routes.room[other]) if other >= 0 else (0, 0)
    window, head, tail, next_in = sides.members[2], 0, 0, 0  # of those that could come, with rising cost
    best, out, into = 0.0, 0, 0
    for s in range(leaving):
        weight = sides.weight[0, s]
        while next_in < coming and sides.weight[1, next_in] <= weight + more:
            while tail > head and sides.cost[1, window[tail - 1]] >= sides.cost[1, next_in]:
                tail -= 1
            window[tail], tail, next_in = next_in, tail + 1, next_in + 1
        while head < tail and sides.weight[1, window[head]] < weight - less:
            head += 1
        cost = sides.cost[0, s] + sides.cost[1, window[head]] if head < tail else 0.0
        if cost < best and cost < -least * weight:
            best, out, into = cost, s, window[head]
    for side, subset in enumerate((out, into)):
        for k in range(SIDE):
            if sides.members[side, subset] >> k & 1:
                routes.taken[sides.point[side, k]] = sides.route[side, k]
    if other >= 0:
        routes.room[centre] -= sides.weight[1, into] - sides.weight[0, out]
        routes.room[other] += sides.weight[1, into] - sides.weight[0, out]
