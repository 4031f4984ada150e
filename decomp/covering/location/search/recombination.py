"""The best mixture of two plans, part by part: iterative partial transcription (Möbius et al., 1999).

Two plans for a large map differ in many places that have nothing to do with each other. Each such part may be
taken from either, and a small knapsack problem chooses so that the limits hold.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from decomp.arrays import Array, ranges
from decomp.covering.location.data import Location
from decomp.covering.location.model import Sited
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program

NODES = 50  # for the choice among the parts


def recombined(data: Location, plan: Sited, other: Sited, clock: Clock) -> Sited | None:
    """The plan with some parts of the other, if that is better. Only the first need keep the model."""
    points = np.flatnonzero(plan.taken != other.taken)
    part = _parts(data, plan, other, points)
    own = part[data.site[np.maximum(plan.taken, other.taken)[points]]]
    (profit, uses, _), (other_profit, other_uses, overloaded) = (
        _account(data, each, part, points, own) for each in (plan, other)
    )
    clock.spend(1e-3 + 1e-7 * (data.n_points + data.n_sites) + 2e-6 * len(points))
    gain, change = other_profit - profit, other_uses - uses
    room = data.limits - np.append(uses[:-1].sum(axis=1), data.penalty[plan.taken < 0].sum())
    useful = np.flatnonzero(~overloaded & ((gain > 0) | (change < 0).any(axis=0)))
    if not (gain[useful] > 0).any():
        return None
    chosen = np.zeros(len(gain), bool)
    chosen[useful] = _choose(gain[useful], change[:, useful], room, clock)
    if gain[chosen].sum() <= 0 or (change[:, chosen].sum(axis=1) > room).any():
        return None
    taken = plan.taken.copy()
    taken[points[chosen[own]]] = other.taken[points[chosen[own]]]
    return Sited(np.where(chosen[part], other.servers, plan.servers), taken)


def _parts(data: Location, plan: Sited, other: Sited, points: Array) -> Array:
    """Each site's part. A point that differs ties together the centres that it could go to in any mixture."""
    first, last = np.sort([plan.taken[points], other.taken[points]], axis=0)
    if data.nearest:
        begin = np.asarray(np.where(first < 0, last, first))
        end = np.where(first < 0, data.start[points + 1], last + 1)
        pairs = ranges(begin, end - begin)[0]
        is_open = (plan.servers + other.servers)[data.site[pairs]] > 0
        first, last = pairs[is_open], np.repeat(last, end - begin)[is_open]
    else:
        first, last = first[first >= 0], last[first >= 0]
    ties = csr_array((np.ones(len(first)), (data.site[first], data.site[last])), shape=(data.n_sites,) * 2)
    return connected_components(ties, directed=False)[1]


def _account(
    data: Location, plan: Sited, part: Array, points: Array, own: Array
) -> tuple[Array, Array, Array]:
    """For each part its profit, its use of each limit, and whether a centre is overloaded.

    Only the `points` that differ are counted, each in its `own` part.
    """
    count, is_open, taken = part.max() + 1, plan.servers > 0, plan.taken[points]
    uses = [np.bincount(part, each, count) for each in (is_open, is_open * data.cost, plan.servers)]
    uses.append(np.bincount(own, data.penalty[points] * (taken < 0), count))
    pairs = plan.taken[plan.taken >= 0]
    load = np.bincount(data.site[pairs], data.weight[data.point[pairs]], data.n_sites)
    overloaded = np.bincount(part, load > data.capacity[data.level_start[1:] - 1], count) > 0
    return np.bincount(own, data.profit[taken] * (taken >= 0), count), np.array(uses), overloaded


def _choose(gain: Array, change: Array, room: Array, clock: Clock) -> Array:
    """The parts that gain most together, while their changes stay within the room."""
    rows = np.flatnonzero(change @ (gain > 0) > room)
    if not len(rows) or len(gain) == 1:
        return gain > 0
    rows, ones = np.flatnonzero(change.clip(0).sum(axis=1) > room), np.ones(len(gain))
    size = np.abs(change[rows]).max(axis=1).clip(1e4) / 1e4
    program = Program(
        objective=gain,
        matrix=csr_array(change[rows] / size[:, None]),
        row_lower=np.full(len(rows), -np.inf),
        row_upper=room[rows] / size,
        lower=0 * ones,
        upper=ones,
        integer=ones > 0,
    )
    model = ScipModel(program, clock)
    model.favour_speed()
    solutions = model.solve(clock, nodes=NODES).solutions
    return solutions[0] > 0.5 if solutions else ones < 0
