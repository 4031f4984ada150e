"""The moves of the search: opening and closing sites and, where a plan sends people, moving those."""

import numpy as np

from decomp.covering.location.data import COUNT, LEFT_OUT, Location
from decomp.covering.location.search.state import POINTS, Siting, assign, room, staff
from decomp.covering.plans.moves import below
from decomp.engine.jit import inner_kernel, part_kernel

POINT_MOVES = 0.8  # of all moves, where a plan sends people
SKIPPED = 0.03  # of the points that fit, so that a site is not filled in the same way every time
MOST_EJECTED = 4
RELEASED = -2  # in place of a pair, while a move has closed the point's centre


@part_kernel
def move(data: Location, state: Siting) -> int:
    """Make a random move around one centre, and return about how many pairs it looked at."""
    if not state.use[COUNT]:
        return open_site(data, state, below(len(data.cost)), 1)
    j = state.centres[below(state.use[COUNT])]
    if not data.nearest and np.random.random() < POINT_MOVES:
        return _change_servers(data, state, j) if np.random.random() < 0.03 else _insert(data, state, j)
    # Mostly a centre moves. Else one opens or closes, or two become one, or one two.
    draw, servers = np.random.random(), state.servers[j]
    opened = 0 if draw < 0.12 else 2 if draw > 0.95 else 1
    first = j if not 0.12 <= draw < 0.26 and not data.existing[j] else -1
    second = _next_centre(data, state, j) if 0.26 <= draw < 0.31 else -1
    second = -1 if second < 0 or data.existing[second] else second
    servers += state.servers[second] if second >= 0 else 0
    effort, released = 0, 0
    for closing in (first, second):
        if closing >= 0 and not data.nearest:
            effort += _release(data, state, closing)
            released = state.counters[POINTS]
    for _ in range(opened):
        k = (
            _neighbour(data, j)
            if np.random.random() < (0.92 if first >= 0 else 0.6)
            else below(len(data.cost))
        )
        if not state.servers[k]:
            effort += open_site(data, state, k, servers if 0.4 < draw <= 0.95 else 1 + below(servers + 1))
    for closing in (first, second):
        if closing >= 0 and data.nearest:
            effort += close_site(data, state, closing)
    for k in range(released):
        if state.taken[state.point_trail[k, 0]] < 0:
            state.taken[state.point_trail[k, 0]] = -1
            effort += send(data, state, state.point_trail[k, 0])
    return effort


@inner_kernel
def _near(count: int) -> int:
    """A position in a list that has the nearest first, and mostly an early one."""
    return int(np.random.random() ** 3 * count)


@part_kernel
def _neighbour(data: Location, j: int) -> int:
    """A site that shares a point with this one."""
    first, count = data.site_start[j], data.site_start[j + 1] - data.site_start[j]
    if not count:
        return below(len(data.cost))
    i = data.site_point[first + _near(count)]
    rivals = data.start[i + 1] - data.start[i]
    k = _near(rivals)
    return data.site[data.start[i] + ((k + 1) % rivals if data.site[data.start[i] + k] == j else k)]


@part_kernel
def _next_centre(data: Location, state: Siting, j: int) -> int:
    """Another centre that one of this one's points could go to, or −1."""
    count = data.site_start[j + 1] - data.site_start[j]
    if count:
        i = data.site_point[data.site_start[j] + _near(count)]
        for pair in range(data.start[i], data.start[i + 1]):
            if state.servers[data.site[pair]] and data.site[pair] != j:
                return data.site[pair]
    return -1


@part_kernel
def open_site(data: Location, state: Siting, j: int, servers: int) -> int:
    staff(data, state, j, min(servers, data.level_start[j + 1] - data.level_start[j]))
    if not data.nearest:
        if np.random.random() < 0.5:  # the people of a centre that has moved come first
            for k in range(data.site_start[j], data.site_start[j + 1]):
                i = data.site_point[k]
                if state.taken[i] == RELEASED and data.weight[i] <= room(data, state, j):
                    assign(data, state, i, data.site_pair[k])
        return fill(data, state, j)
    for k in range(data.site_start[j], data.site_start[j + 1]):
        before = state.taken[data.site_point[k]]
        if before < 0 or data.site_pair[k] < before:
            assign(data, state, data.site_point[k], data.site_pair[k])
    return data.site_start[j + 1] - data.site_start[j]


@part_kernel
def close_site(data: Location, state: Siting, j: int) -> int:
    """Its people go on to the next centre in their lists."""
    staff(data, state, j, 0)
    effort = data.site_start[j + 1] - data.site_start[j]
    for k in range(data.site_start[j], data.site_start[j + 1]):
        i, pair = data.site_point[k], data.site_pair[k]
        if state.taken[i] == pair:
            while pair < data.start[i + 1] and not state.servers[data.site[pair]]:
                pair += 1
            assign(data, state, i, pair if pair < data.start[i + 1] else -1)
            effort += pair - data.site_pair[k]
    return effort


@part_kernel
def _release(data: Location, state: Siting, j: int) -> int:
    """Close a site, and leave its people unserved."""
    staff(data, state, j, 0)
    for k in range(data.site_start[j], data.site_start[j + 1]):
        if state.taken[data.site_point[k]] == data.site_pair[k]:
            assign(data, state, data.site_point[k], RELEASED)
    return data.site_start[j + 1] - data.site_start[j]


@part_kernel
def fill(data: Location, state: Siting, j: int) -> int:
    """An open site takes the points that fit, nearest first, if they are unserved or would gain."""
    for k in range(data.site_start[j], data.site_start[j + 1]):
        i, pair = data.site_point[k], data.site_pair[k]
        gains = state.taken[i] < 0 or data.profit[pair] > data.profit[state.taken[i]]
        if gains and data.weight[i] <= room(data, state, j) and np.random.random() > SKIPPED:
            assign(data, state, i, pair)
    return data.site_start[j + 1] - data.site_start[j]


@part_kernel
def send(data: Location, state: Siting, i: int) -> int:
    """An unserved point goes to the first centre in its list: the first with room, if a plan sends it."""
    for pair in range(data.start[i], data.start[i + 1]):
        j = data.site[pair]
        if state.servers[j] and (data.nearest or data.weight[i] <= room(data, state, j)):
            assign(data, state, i, pair)
            return pair + 1 - data.start[i]
    return data.start[i + 1] - data.start[i]


@part_kernel
def _eject(data: Location, state: Siting, j: int, spared: int, most: int) -> int:
    """Points leave an overloaded centre, far ones mostly, and then look for room elsewhere."""
    first, count = data.site_start[j], data.site_start[j + 1] - data.site_start[j]
    began, last, effort = state.counters[POINTS], below(count), 0
    while effort < count and room(data, state, j) < 0 and state.counters[POINTS] - began < most:
        k = first + (last - effort if effort <= last else last - effort + count)
        if state.taken[data.site_point[k]] == data.site_pair[k] and data.site_point[k] != spared:
            assign(data, state, data.site_point[k], -1)
        effort += 1
    if room(data, state, j) < 0 and spared >= 0:
        assign(data, state, spared, -1)
    for k in range(began, state.counters[POINTS]):
        effort += send(data, state, state.point_trail[k, 0])
    return effort


@part_kernel
def _insert(data: Location, state: Siting, j: int) -> int:
    """A point that this centre reaches comes to it, and others make room."""
    count = data.site_start[j + 1] - data.site_start[j]
    if not count:
        return 0
    k = data.site_start[j] + below(count)
    i, before = data.site_point[k], state.taken[data.site_point[k]]
    if before == data.site_pair[k] or data.weight[i] > room(data, state, j) + state.load[j]:
        return 0
    assign(data, state, i, data.site_pair[k])
    effort = _eject(data, state, j, i, MOST_EJECTED)
    if state.use[LEFT_OUT] or not data.penalty[i]:  # someone may be waiting for the room that is left
        effort += fill(data, state, j if before < 0 else data.site[before])
    return effort


@part_kernel
def _change_servers(data: Location, state: Siting, j: int) -> int:
    servers = state.servers[j] + (1 if np.random.random() < 0.5 else -1)
    if not 0 < servers <= data.level_start[j + 1] - data.level_start[j]:
        return 0
    staff(data, state, j, servers)
    return _eject(data, state, j, -1, len(data.weight)) + fill(data, state, j)
