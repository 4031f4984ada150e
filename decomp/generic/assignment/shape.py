"""Recognising a model whose master gives each item to a block, and else only limits which blocks open."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.structure.decomposition import Decomposition
from decomp.generic.packing.shape import Packing

MOST_OPTIONS = 5_000_000  # items times blocks, which are kept as tables


class Assignment(NamedTuple):
    """Tables have a row an item and a column a block. The last block is nowhere, for items that may stay out.

    It minimises: an option that does not exist has an infinite `cost` and the `variable` −1. A block without
    a `switch` is always open. The open ones must keep `least` ≤ Σ `counts` ≤ `most`, in the other master
    rows.
    """

    variable: Array
    cost: Array
    weight: Array
    # By block:
    capacity: Array
    switch: Array
    opening: Array
    counts: Array
    # By other row:
    least: Array
    most: Array
    # By variable:
    rival_start: Array
    rival: Array

    @property
    def demand(self) -> Array:
        """The least room that each item takes anywhere."""
        return np.where(np.isfinite(self.cost), self.weight, np.inf).min(axis=1)


def find_assignment(decomposition: Decomposition, packing: Packing) -> Assignment | None:
    master, item_of, options = decomposition.master, decomposition.item_of, packing.variable
    if item_of is None or not packing.packs.all() or not len(options) or (item_of[options] < 0).any():
        return None
    rows, item = np.unique(item_of[options], return_inverse=True)
    shape, others = (len(rows), decomposition.n_blocks + 1), np.setdiff1d(np.arange(master.n_rows), rows)
    if shape[0] * shape[1] > MOST_OPTIONS or master.matrix[rows].nnz + master.matrix[others][
        :, options
    ].nnz > len(options):
        return None
    usable = (master.upper[options] > 0) & (
        packing.weight[options] <= packing.capacity[decomposition.block_of[options]]
    )
    options = options[usable]
    where = item[usable], decomposition.block_of[options]
    variable, cost, weight = np.full(shape, -1), np.full(shape, np.inf), np.zeros(shape)
    variable[where], cost[where], weight[where] = options, -master.objective[options], packing.weight[options]
    cost[master.row_lower[rows] <= 0, -1] = 0.0
    if np.isinf(cost).all(axis=1).any():
        return None
    switch = np.append(packing.switch, -1)
    return Assignment(
        variable=variable,
        cost=cost,
        weight=weight,
        capacity=np.append(packing.capacity, 0).astype(float),
        switch=switch,
        opening=-master.objective[switch] * (switch >= 0),
        counts=np.ascontiguousarray(
            master.matrix[others][:, switch.clip(0)].toarray().T * (switch >= 0)[:, None]
        ),
        least=master.row_lower[others],
        most=master.row_upper[others],
        rival_start=np.append(packing.rival_start, packing.rival_start[-1]),
        rival=packing.rival,
    )
