"""Simulated annealing (Kirkpatrick et al., 1983) in which the limits and the capacities may be broken.

Each limit has a price, which rises while it is broken and falls while it is not. So every move is local, and
a centre that closes in one corner of the map pays for one in another. Each site has a price on its overload.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.location.data import COUNT, Location
from decomp.covering.location.search.moves import move
from decomp.covering.location.search.state import (
    POINTS,
    SITES,
    Siting,
    holds,
    keep,
    settle,
    take_back,
)
from decomp.covering.plans.moves import tolerated_loss
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel


class Penalties(NamedTuple):
    """What breaking the model costs.

    Attributes:
        price: Of each limit, for each `unit` of it.
        overload: For each site, the price of a unit of weight too many.
    """

    price: Array
    unit: Array
    overload: Array


class BestSiting(NamedTuple):
    """The best plan that broke nothing. Its `profit` is an array of one."""

    servers: Array
    taken: Array
    profit: Array


class Heat(NamedTuple):
    """The `temperature`, the least price of an `overload`, and the fraction by which prices move."""

    temperature: float
    overload: float
    adaptation: float


@hot_kernel
def anneal_sites(
    data: Location, state: Siting, penalties: Penalties, best: BestSiting, heat: Heat, sweeps: int, seed: int
) -> int:
    """Make so many sweeps of moves, update the prices after each, and return the effort."""
    np.random.seed(seed)
    effort = 0
    for _ in range(sweeps):
        charge = _charge(data, state, penalties, heat)
        for _ in range(30 + 3 * state.use[COUNT]):
            before = state.profit[0]
            effort += 25 + move(data, state) + 8 * state.counters[POINTS]
            gain = state.profit[0] - before
            for k in range(state.counters[SITES]):
                j = state.site_trail[k, 0]
                gain -= settle(data, state, j) * max(penalties.overload[j], heat.overload)
            after = _charge(data, state, penalties, heat)
            if state.profit[0] > best.profit[0] and holds(data, state):
                _copy(state, best)
            if gain - after + charge >= -tolerated_loss(heat.temperature):
                charge = after
                keep(state)
            else:
                take_back(data, state)
                state.profit[0] = before
        _update(data, state, penalties, heat)
    return effort


@inner_kernel
def _charge(data: Location, state: Siting, penalties: Penalties, heat: Heat) -> float:
    """The augmented Lagrangean's terms for the limits."""
    total = 0.0
    for r in range(len(state.use)):
        beyond, price = (state.use[r] - data.limits[r]) / penalties.unit[r], penalties.price[r]
        slope = heat.temperature + 0.02 * price
        beyond = max(beyond, -price / slope)
        total += beyond * (price + slope * beyond / 2)
    return total


@part_kernel
def _copy(state: Siting, best: BestSiting) -> None:
    best.profit[0] = state.profit[0]
    for j in range(len(state.servers)):
        best.servers[j] = state.servers[j]
    for i in range(len(state.taken)):
        best.taken[i] = state.taken[i]


@part_kernel
def _update(data: Location, state: Siting, penalties: Penalties, heat: Heat) -> None:
    step = heat.adaptation
    for r in range(len(state.use)):
        price = penalties.price[r]
        if state.use[r] > data.limits[r]:
            penalties.price[r] = min(price + step * (price + heat.temperature), 1e9 * heat.temperature)
        else:
            penalties.price[r] = price * (1 - step / 2) if price > 1e-6 * heat.temperature else 0.0
    for j in state.centres[: state.use[COUNT]] if data.nearest else state.centres[:0]:
        price = max(penalties.overload[j], heat.overload)
        penalties.overload[j] = min(
            price * (1 + step if state.excess[j] else 1 - step / 2), 1e6 * heat.overload
        )
