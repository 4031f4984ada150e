"""Cuts and branching sums for an assignment: the open blocks' total capacity, and districts of them."""

from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.structure.coupling import Row
from decomp.generic.assignment.shape import Assignment

DISTRICTS = 4, 8, 16, 32  # blocks


def total_capacity(model: Assignment) -> Iterator[Row]:
    """Σ capacity·y ≥ the items' weight. The master keeps it anyway, but not its roundings."""
    switched, room = model.switch >= 0, _room(model)
    if switched.any() and (lacking := model.demand.sum() - room[~switched].sum()) > 0:
        yield Row(model.switch[switched], room[switched], lower=lacking)


def _room(model: Assignment) -> Array:
    return np.minimum(model.capacity, model.weight.sum(axis=0))


def opening_sums(model: Assignment) -> list[Array]:
    """All the switches, and those of the few blocks that are cheapest for an item.

    Closing one block of a crowded district only opens its neighbour, so branching on it gains next to
    nothing.
    """
    switched = np.flatnonzero(model.switch >= 0)
    order = np.argsort(model.cost[:, switched], axis=1, kind="stable")
    sizes = [size for size in DISTRICTS if 2 * size <= len(switched)]
    districts = [blocks for size in sizes for blocks in np.unique(np.sort(order[:, :size]), axis=0)]
    return (
        [model.switch[switched[blocks]] for blocks in (slice(None), *districts)] if len(switched) > 1 else []
    )
