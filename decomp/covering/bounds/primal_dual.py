"""The best site-level multipliers where no queue binds, by primal-dual steps.

The bound is then the saddle point of  Σ_i (a_i − u_i) + Σ_j y_j Σ_{i near j} u_i,  lowest in the points'
margins 0 ≤ u ≤ a and highest in 0 ≤ y ≤ 1 with Σ y = p. Subgradient steps answer each u with the best p
sites, which jump about where many are nearly as good. Here y moves gradually too (Chambolle and Pock, 2011),
and each epoch is drawn back towards its start (Halpern, 1967), which damps the circling.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock

CORE = 20  # times p: the sites that are worth most take part, and those that are open at all

EPOCH = 50  # steps on one core of sites
BALANCE = 0.6  # of the steps in y against those in u


def epochs(packed: Packed, demand: Array, multipliers: Array, clock: Clock) -> Iterator[Array]:
    """The multipliers of the `once` rows after each epoch, without end."""
    demand, p = demand * (packed.weight > 0), packed.p
    shape = len(packed.capacity), len(demand)
    reach = csr_array((np.ones(len(packed.point)), packed.point, packed.start), shape=shape)
    margin, y = (demand - multipliers).clip(0, demand), packed.existing.astype(float)
    first = np.argsort(-(reach @ margin), kind="stable")[: 4 * p]  # these share the first y
    y[first] = np.maximum(y[first], p / len(first))
    while True:
        worth = reach @ margin
        ranked = np.argsort(-worth, kind="stable")
        core = np.union1d(ranked[: CORE * p], np.flatnonzero(y))
        part = reach[core]
        y[core], margin = _epoch(
            part, demand, p, packed.existing[core], y[core], margin, worth[ranked[p - 1]]
        )
        clock.spend(EPOCH * (1.5e-4 + 2.5e-9 * part.nnz))
        yield demand - margin


def _epoch(
    reach: csr_array, demand: Array, p: int, least: Array, y: Array, margin: Array, price: float
) -> tuple[Array, Array]:
    by_point, first_y, first_margin = reach.T.tocsr(), y, margin
    y_step = BALANCE / np.maximum(reach @ demand, demand.mean())
    margin_step = demand / np.maximum(np.diff(by_point.indptr), 1) / BALANCE
    for step in range(EPOCH):
        wish = y + y_step * (reach @ margin)
        for _ in range(2):  # Newton's steps towards the price at which p sites open
            new_y = wish - y_step * price
            slope = max(y_step @ ((new_y > least) & (new_y < 1)), p * y_step.mean())
            price += (new_y.clip(least, 1).sum() - p) / slope
        new_y = (wish - y_step * price).clip(least, 1)
        new_margin = (margin - margin_step * (by_point @ (2 * new_y - y) - 1)).clip(0, demand)
        anchor = 1 / (step + 2)
        y = anchor * first_y + (1 - anchor) * (2 * new_y - y)
        margin = anchor * first_margin + (1 - anchor) * (2 * new_margin - margin)
    return new_y, new_margin
