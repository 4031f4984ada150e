"""Implicit enumeration of the open sites (Balas, 1965), for a model in which they decide the whole plan.

It goes depth first: a site is opened, and then banned. A node costs one pass over the pairs, so it gets
through millions where a linear program has a weak bound, as it has under nearest assignment.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.location.data import BUDGET, COUNT, LEFT_OUT, STAFF, Location
from decomp.covering.location.model import LocationModel, Sited
from decomp.covering.location.search.moves import close_site, open_site
from decomp.covering.location.search.setting_up import siting
from decomp.covering.location.search.state import Siting, holds, keep, settle_all
from decomp.engine.control.state import OptimisationState
from decomp.engine.jit import hot_kernel, part_kernel

SLICE, PAIR_WORK = 5_000_000, 3e-9  # pairs looked at between two looks at the clock, and the work of one
PAUSED, FOUND, ENDED = range(3)
GAIN, DRAWN, RELIEF, OWN, SPARE = range(5)  # the rows of `Decisions.sums`


class Decisions(NamedTuple):
    """The way from the root to the node in hand, and room for its sums.

    Attributes:
        sites: The decisions, up to `depth`. A site that is not open is `banned`.
        sums: For a free site: the GAIN in profit if it opened, the profit that would be DRAWN to it, and the
            RELIEF of the worst overload. For a centre, its OWN profit.
        sure: The load that no free site could take from a centre.
        net: What each site adds to a Lagrangean bound that is `base` without any.
        rate: The most profit for a unit of weight.
    """

    sites: Array
    depth: Array
    banned: Array
    sums: Array
    sure: Array
    net: Array
    base: float
    rate: float


def enumerate_sites(
    model: LocationModel,
    state: OptimisationState,
    offer: Callable[[Sited], object],
    allowed: tuple[Array, Array],
    lagrangean: tuple[float, Array] | None = None,
) -> Generator[None, None, float]:
    """Search the sets of sites within these lower and upper bounds, and return a bound on better plans."""
    data = model.data._replace(penalty=1 * model.required)
    is_open, count = allowed[0] > 0.5, data.n_sites
    base, net = lagrangean or (math.inf, np.zeros(count))
    rate = float((data.profit / data.weight[data.point].clip(1e-280)).max(initial=0)) * (1 + 1e-12)
    sums, sure = np.zeros((5, count)), np.zeros(count, np.int64)
    path = Decisions(sure.copy(), np.zeros(1, np.int64), allowed[1] < 0.5, sums, sure, net, base, rate)
    node, outcome, best = siting(data, is_open), PAUSED, -math.inf
    while outcome != ENDED:
        outcome, effort = _search(data, node, path, max(state.cutoff - model.offset, best))
        state.clock.spend(2e-5 + PAIR_WORK * effort)
        if outcome == FOUND:
            best = float(node.profit[0])
            offer(Sited(node.servers.copy(), node.taken.copy()))
        yield
    return max(best + model.offset, state.objective)


@hot_kernel
def _search(data: Location, node: Siting, path: Decisions, cutoff: float) -> tuple[int, int]:
    """Go on until a plan is worth more than the cutoff, or a slice or the search has ended."""
    effort, every = 0, 6 * len(data.cost) + 3 * len(data.weight)
    while effort < SLICE:
        j, pairs = _branch(data, node, path, cutoff)
        effort += pairs + every
        if node.profit[0] > cutoff and holds(data, node):
            return FOUND, effort
        if j >= 0:
            path.sites[path.depth[0]] = j
            path.depth[0] += 1
            effort += 4 * open_site(data, node, j, 1)
        else:
            while path.depth[0] and path.banned[path.sites[path.depth[0] - 1]]:
                path.depth[0] -= 1
                path.banned[path.sites[path.depth[0]]] = False
            if not path.depth[0]:
                return ENDED, effort
            j = path.sites[path.depth[0] - 1]
            path.banned[j] = True
            effort += 4 * close_site(data, node, j)
        settle_all(data, node)
        keep(node)
    return PAUSED, effort


@part_kernel
def _branch(data: Location, node: Siting, path: Decisions, cutoff: float) -> tuple[int, int]:
    """The site to decide next, or −1 if no further site leads to a better plan; and the pairs looked at."""
    sums, left = path.sums, data.limits[COUNT] - node.use[COUNT]
    money, worst = data.limits[BUDGET] - node.use[BUDGET], -1
    for j in node.centres[: node.use[COUNT]]:
        worst = j if node.excess[j] > (node.excess[worst] if worst >= 0 else 0) else worst
    sums[:], path.sure[:] = 0.0, 0
    profit, potential, effort, fewest, neediest = 0.0, 0.0, 0, len(data.cost) + 1, -1
    for i in range(len(data.weight)):
        own, free, first = node.taken[i], 0, -1
        now, end = (data.profit[own], own) if own >= 0 else (0.0, data.start[i + 1])
        relief = data.weight[i] if own >= 0 and data.site[own] == worst else 0
        for pair in range(data.start[i], end if left > 0 else 0):
            k = data.site[pair]
            if not path.banned[k] and data.cost[k] <= money:
                first, free = first if free else pair, free + 1
                sums[GAIN, k] += data.profit[pair] - now
                sums[DRAWN, k] += data.profit[pair] + 1e-300
                sums[RELIEF, k] += relief
        effort += (end - data.start[i]) * (left > 0)
        profit, potential = profit + now, potential + (data.profit[first] if free else now)
        if own >= 0:
            sums[OWN, data.site[own]] += now
            path.sure[data.site[own]] += 0 if free else data.weight[i]
        elif data.penalty[i] and free < fewest:
            fewest, neediest = free, data.site[first] if free else -1
    node.profit[0] = profit
    left = min(left, _spare_servers(data, node, path))
    if left <= 0 or money < 0 or not fewest or potential <= cutoff:
        return -1, effort
    if worst >= 0 and _sum_of_best(path, RELIEF, left) < node.excess[worst] * (1 - 1e-12):
        return -1, effort
    if _bound(data, node, path, left) <= cutoff:
        return -1, effort
    if worst < 0 and node.use[LEFT_OUT]:
        return neediest, effort
    row = RELIEF if worst >= 0 else GAIN if potential > profit else DRAWN
    j = int(np.argmax(sums[row]))
    j = j if sums[row, j] > 0 or worst >= 0 else int(np.argmax(sums[DRAWN]))
    return j if sums[DRAWN, j] > 0 else -1, effort


@part_kernel
def _spare_servers(data: Location, node: Siting, path: Decisions) -> int:
    """What is left of the staff after the centres' sure loads; −1 if one of those is too much."""
    spare = data.limits[STAFF]
    for j in node.centres[: node.use[COUNT]]:
        level = data.level_start[j]
        while data.capacity[level] < path.sure[j]:
            level += 1
            if level == data.level_start[j + 1]:
                return -1
        spare -= level + 1 - data.level_start[j]
    return spare


@part_kernel
def _bound(data: Location, node: Siting, path: Decisions, left: int) -> float:
    """The least of three, each for the centres and the best sites that are `left` to open.

    A site adds no more than it would now, no centre earns more than it holds, and the Lagrangean bound holds.
    """
    sums, held, lagrangean = path.sums, 0.0, path.base
    for j in range(len(data.cost)):
        most = (
            path.rate * data.capacity[data.level_start[j + 1] - 1] + 1e-300 if path.rate < 1e200 else np.inf
        )
        sums[GAIN, j], sums[DRAWN, j] = min(sums[GAIN, j], most), min(sums[DRAWN, j], most)
        sums[SPARE, j] = path.net[j] if sums[DRAWN, j] > 0 else 0.0
        if node.servers[j]:
            held, lagrangean = held + min(sums[OWN, j], most), lagrangean + path.net[j]
    lagrangean += _sum_of_best(path, SPARE, left)
    return min(
        lagrangean, node.profit[0] + _sum_of_best(path, GAIN, left), held + _sum_of_best(path, DRAWN, left)
    )


@part_kernel
def _sum_of_best(path: Decisions, row: int, count: int) -> float:
    """Of so many positive values in a row of the sums."""
    values, total, ceiling = path.sums[row], 0.0, np.inf
    while count > 0:
        best, times = 0.0, 0
        for value in values:
            if best <= value < ceiling:
                best, times = value, times + 1 if value == best else 1
        if not best:
            break
        total, count, ceiling = total + best * min(times, count), count - times, best
    return total
