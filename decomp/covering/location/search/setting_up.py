"""A plan for given sites, to search from; and a plan without the centres that add nothing."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.location.data import COUNT, Location
from decomp.covering.location.model import Sited
from decomp.covering.location.search.moves import close_site, send
from decomp.covering.location.search.state import (
    Siting,
    assign,
    holds,
    keep,
    room,
    settle_all,
    staff,
    take_back,
)
from decomp.engine.jit import hot_kernel


def siting(data: Location, servers: Array, pairs: Array | None = None) -> Siting:
    """The sites with so many servers take these pairs as they fit, and then whoever else fits.

    Where the sites decide the plan, everyone goes to the nearest, whether they fit or not.
    """
    sites, points = data.n_sites, data.n_points
    state = Siting(
        servers=np.zeros(sites, np.int32),
        taken=np.full(points, -1, np.int32),
        load=np.zeros(sites, np.int64),
        excess=np.zeros(sites, np.int64),
        centres=np.arange(sites, dtype=np.int32),
        place=np.arange(sites, dtype=np.int32),
        use=np.array([0, 0, 0, data.penalty.sum()], np.int64),
        profit=np.zeros(1),
        counters=np.zeros(3, np.int64),
        point_trail=np.zeros((6 * points + 16, 2), np.int32),
        site_trail=np.zeros((sites, 2), np.int32),
        touched=np.zeros(sites, bool),
    )
    wishes = np.zeros(0, np.int64) if pairs is None or data.nearest else pairs.astype(np.int64)
    _set_up(data, state, servers.astype(np.int64), wishes, np.argsort(-data.weight, kind="stable"))
    return state


@hot_kernel
def _set_up(data: Location, state: Siting, servers: Array, pairs: Array, points: Array) -> None:
    for j in range(len(servers)):
        staff(data, state, j, servers[j])
    for pair in pairs:
        i, j = data.point[pair], data.site[pair]
        if state.taken[i] < 0 and state.servers[j] and data.weight[i] <= room(data, state, j):
            assign(data, state, i, pair)
    for i in points:
        if state.taken[i] < 0:
            send(data, state, i)
    settle_all(data, state)
    keep(state)


def without_spare_centres(data: Location, plan: Sited) -> Sited:
    """Close each centre whose people the others can take at no loss, the dearest first."""
    state, centres = (
        siting(data, plan.servers, plan.taken[plan.taken >= 0]),
        np.flatnonzero(plan.servers * ~data.existing),
    )
    _close_spare(data, state, centres[np.argsort(-data.cost[centres], kind="stable")])
    return Sited(state.servers, state.taken)


@hot_kernel
def _close_spare(data: Location, state: Siting, centres: Array) -> None:
    for j in centres:
        staff(data, state, j, 0)
        lost = False
        for k in range(data.site_start[j], data.site_start[j + 1]):
            if state.taken[data.site_point[k]] == data.site_pair[k]:
                assign(data, state, data.site_point[k], -1)
                send(data, state, data.site_point[k])
                lost |= state.taken[data.site_point[k]] < 0 and data.profit[data.site_pair[k]] > 0
        settle_all(data, state)
        if lost or not holds(data, state):
            take_back(data, state)
        keep(state)


@hot_kernel
def close_overloaded(data: Location, state: Siting) -> None:
    """Close centres until none is overloaded that may close. Their people may overload the next."""
    k = 0
    while k < state.use[COUNT]:
        j = state.centres[k]
        k += 1
        if state.excess[j] and not data.existing[j]:
            close_site(data, state, j)
            settle_all(data, state)
            keep(state)
            k = 0
