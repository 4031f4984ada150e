"""Breaking the symmetry of identical blocks in the compact model of an assignment."""

import math
from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.restrictions import Bounds
from decomp.generic.assignment.shape import Assignment


def _clique(model: Assignment) -> Array:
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
    for first in np.argsort(-degree, kind="stable")[: 200 if len(model.rival) else 1].tolist():
        clique, others = [first], np.flatnonzero(clash[first])
        while len(others) and len(clique) + len(others) > len(best):
            inner = clash[np.ix_(others, others)].sum(axis=1) if len(others) < 100 else degree[others]
            clique.append(int(others[np.argmax(inner)]))
            others = others[clash[clique[-1], others]]
        best = max(best, clique, key=len)
    return np.array(best, int)


def without_symmetry(model: Assignment, decomposition: Decomposition, most_cost: float) -> Iterator[Bounds]:
    """Of identical blocks the first get a clique, and those that `most_cost` cannot open stay closed.

    That takes blocks that are all identical, and items that must each go to one.
    """
    if np.any(decomposition.identical_to) or np.isfinite(model.cost[:, -1]).any():
        return
    blocks, apart = decomposition.n_blocks, _clique(model)
    placed = model.variable[apart[:blocks], np.arange(len(apart[:blocks]))]
    yield Bounds.at(placed, 1)
    if model.opening[0] > 0 and math.isfinite(most_cost):
        affordable = math.floor((most_cost - model.cost.min(axis=1).sum()) / model.opening[0] + 1e-9)
        closed = np.append(
            model.switch[max(affordable, 0) : blocks], model.variable[:, max(affordable, 0) : blocks]
        )
        yield Bounds.at(closed[closed >= 0], 0)
