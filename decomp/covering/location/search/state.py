"""A plan that a search changes in place, with a trail by which a move is taken back."""

from typing import NamedTuple

from decomp.arrays import Array
from decomp.covering.location.data import BUDGET, COUNT, LEFT_OUT, STAFF, Location
from decomp.engine.jit import inner_kernel, part_kernel

POINTS, SITES, OVERLOADED = range(3)  # the counters: of the two trails, and of the centres with an overload


class Siting(NamedTuple):
    """The open sites, and the pair that each point has `taken`, or −1.

    Attributes:
        servers: At each site; 0 if it is closed.
        excess: The part of a site's `load` that even its last level cannot hold.
        centres: The open sites come first, and `place` has each site's position here.
        use: Of each limit.
        profit: Of the pairs that are taken, as an array of one.
        point_trail: Rows of a point and the pair that it had before, for the move in hand.
        site_trail: Rows of a site and its servers before, for the sites that the move has `touched`.
    """

    servers: Array
    taken: Array
    load: Array
    excess: Array
    centres: Array
    place: Array
    use: Array
    profit: Array
    counters: Array
    point_trail: Array
    site_trail: Array
    touched: Array


@inner_kernel
def _touch(state: Siting, j: int) -> None:
    if not state.touched[j]:
        k = state.counters[SITES]
        state.site_trail[k, 0], state.site_trail[k, 1] = j, state.servers[j]
        state.counters[SITES], state.touched[j] = k + 1, True


@part_kernel
def staff(data: Location, state: Siting, j: int, servers: int) -> None:
    """Give a site so many servers, which may open or close it."""
    _touch(state, j)
    change = int(servers > 0) - int(state.servers[j] > 0)
    if change:
        edge = state.use[COUNT] - int(change < 0)
        other = state.centres[edge]
        state.centres[state.place[j]], state.place[other] = other, state.place[j]
        state.centres[edge], state.place[j] = j, edge
        state.use[COUNT] += change
        state.use[BUDGET] += change * data.cost[j]
    state.use[STAFF] += servers - state.servers[j]
    state.servers[j] = servers


@inner_kernel
def _add(data: Location, state: Siting, i: int, pair: int, sign: int) -> None:
    if pair >= 0:
        _touch(state, data.site[pair])
        state.load[data.site[pair]] += sign * data.weight[i]
        state.profit[0] += sign * data.profit[pair]
        state.use[LEFT_OUT] -= sign * data.penalty[i]


@inner_kernel
def assign(data: Location, state: Siting, i: int, pair: int) -> None:
    k = state.counters[POINTS]
    state.point_trail[k, 0], state.point_trail[k, 1], state.counters[POINTS] = i, state.taken[i], k + 1
    _add(data, state, i, state.taken[i], -1)
    _add(data, state, i, pair, 1)
    state.taken[i] = pair


@inner_kernel
def room(data: Location, state: Siting, j: int) -> int:
    """What an open site can still take with its servers."""
    return data.capacity[data.level_start[j] + state.servers[j] - 1] - state.load[j]


@inner_kernel
def settle(data: Location, state: Siting, j: int) -> int:
    """Give an open site the fewest servers that hold its load, and return by how much its excess grew."""
    level, last = data.level_start[j], data.level_start[j + 1] - 1
    while level < last and data.capacity[level] < state.load[j]:
        level += 1
    if state.servers[j]:
        servers = level + 1 - data.level_start[j]
        state.use[STAFF] += servers - state.servers[j]
        state.servers[j] = servers
    before, state.excess[j] = state.excess[j], max(state.load[j] - data.capacity[last], 0)
    state.counters[OVERLOADED] += int(state.excess[j] > 0) - int(before > 0)
    return state.excess[j] - before


@part_kernel
def settle_all(data: Location, state: Siting) -> None:
    """The sites that the move has touched."""
    for k in range(state.counters[SITES]):
        settle(data, state, state.site_trail[k, 0])


@inner_kernel
def keep(state: Siting) -> None:
    """Accept the move."""
    for k in range(state.counters[SITES]):
        state.touched[state.site_trail[k, 0]] = False
    state.counters[POINTS] = state.counters[SITES] = 0


@inner_kernel
def take_back(data: Location, state: Siting) -> None:
    for k in range(state.counters[POINTS] - 1, -1, -1):
        i, pair = state.point_trail[k, 0], state.point_trail[k, 1]
        _add(data, state, i, state.taken[i], -1)
        _add(data, state, i, pair, 1)
        state.taken[i] = pair
    for k in range(state.counters[SITES]):
        staff(data, state, state.site_trail[k, 0], state.site_trail[k, 1])
        settle(data, state, state.site_trail[k, 0])
    keep(state)


@inner_kernel
def holds(data: Location, state: Siting) -> bool:
    """Whether the plan keeps every capacity and every limit."""
    within = not state.counters[OVERLOADED]
    for r in range(len(state.use)):
        within &= state.use[r] <= data.limits[r]
    return within
