"""How the annealers keep to a budget.

They work on a fixed number of slots, so each slot gets a *blank* site of its own, which costs and serves
nothing. Money is charged in people, at a rate that rises while the plan is over its budget and falls while it
is within. So the plan crosses the budget again and again, and only those within it are kept.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.engine.jit import inner_kernel

LEFT, RATE = range(2)
FIRST_RATE = 0.5  # of the people that the plan serves for a unit of money
WIDTH = 4.0  # times a centre's cost: so far over the budget, money is twice as dear
LEAST_CHARGE = 0.1  # of the rate, however much is left
ADAPTING = 0.05  # the rate's change in as many moves as there are slots
RATES = 1e-3, 1e3  # its range, in first rates
SPARE_SLOTS, SPARE_SHARE = 2, 0.1


class Purse(NamedTuple):
    """Without a budget nothing is left and nothing is charged. The blanks come after the `real` sites."""

    figures: Array
    first_rate: float
    width: float
    change: float
    real: int


def with_blanks(packed: Packed) -> Packed:
    if not packed.limits.budgeted:
        return packed
    none = np.zeros(packed.p, np.int64)
    return packed._replace(
        capacity=np.append(packed.capacity, none),
        existing=np.append(packed.existing, none > 0),
        start=np.append(packed.start, none + packed.start[-1]),
        cost=np.append(packed.cost, none),
    )


def without_blanks(packed: Packed, sites: Array) -> Array:
    return sites[sites < len(packed.capacity)]


def in_slots(packed: Packed, sites: Array) -> Array:
    """These sites, and a few blanks for further ones."""
    slots = min(packed.p, len(sites) + SPARE_SLOTS + int(SPARE_SHARE * len(sites)))
    return np.append(sites, len(packed.capacity) + np.arange(len(sites), slots)).astype(np.int64)


def open_purse(packed: Packed, sites: Array, served: float) -> Purse:
    """For a plan of these real sites."""
    if not packed.limits.budgeted:
        return Purse(np.zeros(2), 0.0, 1.0, 0.0, len(packed.capacity))
    cost, spent = packed.cost[sites], max(float(packed.cost[sites].sum()), 1.0)
    rate, usual = FIRST_RATE * served / spent, spent / max(int(np.count_nonzero(cost)), 1)
    figures = np.array([packed.budget - cost.sum(), 1.0])
    return Purse(figures, rate, WIDTH * usual, ADAPTING / (len(sites) + SPARE_SLOTS), len(packed.capacity))


@inner_kernel
def charge(packed: Packed, purse: Purse, old: int, new: int) -> float:
    """The people that this change of a site must gain to be worth its money."""
    more = packed.cost[new] - packed.cost[old]
    dearness = max(LEAST_CHARGE, 1 + (more / 2 - purse.figures[LEFT]) / purse.width)
    return purse.first_rate * purse.figures[RATE] * dearness * more


@inner_kernel
def pay(packed: Packed, purse: Purse, old: int, new: int) -> None:
    purse.figures[LEFT] -= packed.cost[new] - packed.cost[old]


@inner_kernel
def adapt(purse: Purse) -> None:
    rate = purse.figures[RATE] * (1 - purse.change if solvent(purse) else 1 + 2 * purse.change)
    purse.figures[RATE] = min(max(rate, RATES[0]), RATES[1])


@inner_kernel
def solvent(purse: Purse) -> bool:
    return purse.figures[LEFT] >= 0
