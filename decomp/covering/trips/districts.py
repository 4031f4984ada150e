"""The shortest trips of a few neighbouring centres at once, in SCIP."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from decomp.arrays import Array, gather, groups
from decomp.covering.trips.routes import Routes
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program

MOST_ROUTES = 600  # in a district: SCIP's root takes a tenth of a second


def districts(routes: Routes, rng: np.random.Generator) -> Iterator[Array]:
    """The centres that share points, whole where they are few, and otherwise cut anew each time."""
    shape = len(routes.room), len(routes.weight)
    reach = csr_array((np.ones(len(routes.point)), (routes.centre, routes.point)), shape=shape)
    ties, size = csr_array(reach @ reach.T), np.diff(routes.centre_start)
    count, labels = connected_components(ties, directed=False)
    for centres in groups(labels, count):
        if size[centres].sum() <= MOST_ROUTES:
            yield centres
            continue
        waiting = set(centres.tolist())
        for first in rng.permutation(centres).tolist():
            if first in waiting:
                district = _grown(ties, size, first)
                waiting -= set(district)
                yield np.array(district)


def _grown(ties: csr_array, size: Array, first: int) -> list[int]:
    district, pull = [first], dict[int, float]()
    while True:
        span = slice(*ties.indptr[district[-1] : district[-1] + 2])
        for other, tie in zip(ties.indices[span].tolist(), ties.data[span].tolist(), strict=True):
            pull[other] = pull.get(other, 0.0) + tie
        nearest = max(pull.keys() - set(district), key=pull.__getitem__, default=first)
        if nearest == first or size[district].sum() + size[nearest] > MOST_ROUTES:
            return district
        district.append(nearest)


def solve_district(routes: Routes, centres: Array, clock: Clock) -> bool:
    """Its points and the unserved may move, with the weight served kept. Returns whether it gained."""
    own = routes.by_centre[gather(routes.centre_start, centres)[0]]
    taken = routes.taken[routes.point[own]]
    own = own[((taken < 0) | np.isin(routes.centre[taken], centres)) & (routes.weight[routes.point[own]] > 0)]
    points, point = np.unique(routes.point[own], return_inverse=True)
    if len(own) > MOST_ROUTES or (routes.taken[points] == routes.start[points]).all():
        return False
    centres, centre = np.unique(routes.centre[own], return_inverse=True)
    weight, now = routes.weight[points][point], routes.taken[points][point] == own

    def loads(chosen: Array) -> Array:
        return np.bincount(centre[chosen], weight[chosen], len(centres)).astype(np.int64)

    capacity = (routes.room[centres] + loads(now)).clip(max=weight.sum())
    model = ScipModel(program := _program(point, centre, weight, routes.distance[own], capacity, now), clock)
    clock.spend(2e-4 * len(own))
    model.favour_speed()
    model.suggest(now.astype(float))
    # More nodes help little where exact fills are the trouble.
    for x in model.solve(clock, nodes=10).solutions:
        new = x > 0.5
        holds = (loads(new) <= capacity).all() and weight[new].sum() == weight[now].sum()
        if holds and program.value(x) > program.value(now) * (1 - 1e-9):
            routes.room[centres] += loads(now) - loads(new)
            routes.taken[points] = -1
            routes.taken[routes.point[own[new]]] = own[new]
            return True
    return False


def _program(
    point: Array, centre: Array, weight: Array, distance: Array, capacity: Array, now: Array
) -> Program:
    """Rows: once a point, a queue a centre, and the weight served."""
    points, count, scale = point.max() + 1, len(point), min(1.0, 1e4 / weight.max())
    rows = np.concatenate([point, points + centre, np.full(count, points + len(capacity))])
    entries = np.concatenate([np.ones(count), weight * scale, weight * scale])
    upper = np.concatenate([np.ones(points), capacity * scale, [weight[now].sum() * scale]])
    return Program(
        objective=-scale * weight * distance,
        matrix=csr_array((entries, (rows, np.tile(np.arange(count), 3)))),
        row_lower=np.append(np.full(len(upper) - 1, -np.inf), upper[-1]),
        row_upper=upper,
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, bool),
    )
