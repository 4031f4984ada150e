"""Multipliers to start from, and the blocks that a better solution can do without."""

import math
from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.structure.decomposition import Decomposition, Priced
from decomp.engine.structure.restrictions import Bounds
from decomp.generic.assignment.shape import Assignment

FEW_ROWS = 3  # beside the items', that are given a first price
CLIQUE_STARTS = 200  # items from which a clique is grown


def first_prices(model: Assignment, decomposition: Decomposition, best: Array | None, clock: Clock) -> Priced:
    """The best of a few estimates of the multipliers.

    An item pays its least cost, or that at its two cheapest blocks that are open in the `best` solution; with
    a share of the opening cost, by its weight or as one of a clique.
    """
    assert decomposition.item_of is not None
    some = model.variable.max(axis=1)
    dues = [model.cost + model.opening.clip(0) * model.weight / np.maximum(model.capacity, 1.0)]
    if _are_alike(model, decomposition):
        dues.append(
            model.cost + model.opening.clip(0) * np.isin(np.arange(len(some)), loners(model))[:, None]
        )
    elif best is not None:
        is_open = np.append(best, 1.0)[model.switch] > 0.5
        second = np.sort(dues[0][:, is_open], axis=1)[:, :2]
        dues.append(np.where(np.isfinite(second), second, second[:, :1]).mean(axis=1, keepdims=True))
    found = []
    for due in dues:
        prices = np.zeros(decomposition.master.n_rows)
        prices[decomposition.item_of[some[some >= 0]]] = -due.min(axis=1)[some >= 0]
        found.append(decomposition.evaluate(prices, decomposition.unrestricted, clock, exact=False))
        found += _rationed(model, decomposition, found[-1], clock)
    return min(found, key=lambda priced: priced.bound)


def _rationed(
    model: Assignment, decomposition: Decomposition, priced: Priced, clock: Clock
) -> Iterator[Priced]:
    """Where a row limits how many blocks open, its price is the profit of the first that it shuts out."""
    master, rows = decomposition.master, decomposition.rows
    profits = priced.columns.dot(
        rows.reduced_profits(master.objective, priced.multipliers, decomposition.unrestricted.live)
    )
    ranked = np.argsort(-profits)
    for k, row in enumerate(model.other_rows[:FEW_ROWS].tolist()):
        counts = model.counts[priced.columns.block[ranked], k]
        for shut_out in np.flatnonzero(np.cumsum(counts) > model.most[k])[:1]:
            if counts[shut_out] > 0:
                prices = priced.multipliers.copy()
                prices[row] = profits[ranked[shut_out]] / counts[shut_out]
                yield decomposition.evaluate(prices, decomposition.unrestricted, clock, exact=False)


def _are_alike(model: Assignment, decomposition: Decomposition) -> bool:
    """Whether all blocks are identical, and each item must go to one."""
    identical_to = decomposition.identical_to
    return identical_to is not None and not identical_to.any() and bool(np.isinf(model.cost[:, -1]).all())


def loners(model: Assignment) -> Array:
    """Items of which no two fit into the first block together, found greedily."""
    own, weight, count = model.variable[:, 0], model.weight[:, 0], len(model.cost)
    if count > 5000:
        return np.flatnonzero(2 * weight > model.capacity[0])
    item_of = np.full(len(model.rival_start), count)
    item_of[own] = np.arange(count)
    clash = np.zeros((count, count + 1), bool)
    clash[:, :count] = weight[:, None] + weight > model.capacity[0]
    for item, v in enumerate(own.tolist()):
        clash[item, item_of[model.rival[model.rival_start[v] : model.rival_start[v + 1]]]] = True
    clash = clash[:, :count] & ~np.eye(count, dtype=bool)
    degree, best = clash.sum(axis=1), list[int]()
    for first in np.argsort(-degree, kind="stable")[: CLIQUE_STARTS if len(model.rival) else 1].tolist():
        clique, others = [first], np.flatnonzero(clash[first])
        while len(others) and len(clique) + len(others) > len(best):
            inner = clash[np.ix_(others, others)].sum(axis=1) if len(others) < 100 else degree[others]
            clique.append(int(others[np.argmax(inner)]))
            others = others[clash[clique[-1], others]]
        best = max(best, clique, key=len)
    return np.array(best, int)


def without_symmetry(model: Assignment, decomposition: Decomposition, most_cost: float) -> Iterator[Bounds]:
    """Of identical blocks the first get the loners, and those that `most_cost` cannot open stay closed."""
    if not _are_alike(model, decomposition):
        return
    blocks, apart = decomposition.n_blocks, loners(model)
    placed = model.variable[apart[:blocks], np.arange(len(apart[:blocks]))]
    yield Bounds.at(placed, 1)
    if model.opening[0] > 0 and math.isfinite(most_cost):
        affordable = math.floor((most_cost - model.cost.min(axis=1).sum()) / model.opening[0] + 1e-9)
        closed = np.append(
            model.switch[max(affordable, 0) : blocks], model.variable[:, max(affordable, 0) : blocks]
        )
        yield Bounds.at(closed[closed >= 0], 0)
