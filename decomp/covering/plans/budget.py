"""How the annealers keep to a budget.

They work on a fixed number of slots, so each slot gets a *dummy* site of its own, which costs and serves
nothing. The budget is a soft constraint: its penalty, in people, rises while the plan is over it and falls
while it is within. So the plan crosses the budget again and again, and only those within it are kept.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.engine.jit import inner_kernel

LEFT, RATE = range(2)
WIDTH = 4.0  # times a centre's cost: so far over the budget, money is twice as dear
ADAPTING = 0.05  # the rate's change in as many moves as there are slots
RATES = 1e-3, 1e3  # its range, in first rates
SPARE_SLOTS = 2


class RemainingBudget(NamedTuple):
    """The money left for opening sites, and the penalty on spending it. Both are 0 without a budget.

    Attributes:
        figures: The money `LEFT`, and the `RATE` that multiplies the first one.
        first_rate: The first penalty for a unit of money, in people.
        width: So far over the budget, money is twice as dear.
        change: Of the rate, after each move.
        real: The number of true sites. The dummies come after them.
    """

    figures: Array
    first_rate: float
    width: float
    change: float
    real: int


def with_dummies(packed: Packed) -> Packed:
    if not packed.limits.budgeted:
        return packed
    none = np.zeros(packed.p, np.int64)
    return packed._replace(
        capacity=np.append(packed.capacity, none),
        existing=np.append(packed.existing, none > 0),
        start=np.append(packed.start, none + packed.start[-1]),
        cost=np.append(packed.cost, none),
    )


def without_dummies(packed: Packed, sites: Array) -> Array:
    return sites[sites < len(packed.capacity)]


def in_slots(packed: Packed, sites: Array) -> Array:
    """These sites, and a few dummy sites for further ones."""
    slots = min(packed.p, len(sites) + SPARE_SLOTS + int(0.1 * len(sites)))
    return np.append(sites, len(packed.capacity) + np.arange(len(sites), slots)).astype(np.int64)


def remaining_budget(packed: Packed, sites: Array, served: float) -> RemainingBudget:
    """What a plan of these real sites leaves of the budget."""
    if not packed.limits.budgeted:
        return RemainingBudget(np.zeros(2), 0.0, 1.0, 0.0, len(packed.capacity))
    cost, spent = packed.cost[sites], max(float(packed.cost[sites].sum()), 1.0)
    # At first, money is charged at half of what it earns.
    rate, usual = 0.5 * served / spent, spent / max(int(np.count_nonzero(cost)), 1)
    figures = np.array([packed.budget - cost.sum(), 1.0])
    return RemainingBudget(
        figures, rate, WIDTH * usual, ADAPTING / (len(sites) + SPARE_SLOTS), len(packed.capacity)
    )


@inner_kernel
def charge(packed: Packed, remaining: RemainingBudget, old: int, new: int) -> float:
    """The people that this change of a site must gain to be worth its money."""
    more = packed.cost[new] - packed.cost[old]
    # However much is left, money is never free.
    dearness = max(0.1, 1 + (more / 2 - remaining.figures[LEFT]) / remaining.width)
    return remaining.first_rate * remaining.figures[RATE] * dearness * more


@inner_kernel
def pay(packed: Packed, remaining: RemainingBudget, old: int, new: int) -> None:
    remaining.figures[LEFT] -= packed.cost[new] - packed.cost[old]


@inner_kernel
def adapt(remaining: RemainingBudget) -> None:
    rate = remaining.figures[RATE] * (
        1 - remaining.change if within_budget(remaining) else 1 + 2 * remaining.change
    )
    remaining.figures[RATE] = min(max(rate, RATES[0]), RATES[1])


@inner_kernel
def within_budget(remaining: RemainingBudget) -> bool:
    return remaining.figures[LEFT] >= 0
