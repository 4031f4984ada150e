"""Recognising the blocks that pack items, from their rows alone."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, decimal_units, owners, starts, without_loops
from decomp.generic.blocks.layout import BlockLayout

MOST_RIVALS = 2000  # variables of a block with conflicts, which are kept as a table
MOST_CONFLICTS = 20_000_000  # entries of all those tables together


class Packing(NamedTuple):
    """The blocks that are knapsacks with conflicts.

    A block that `packs` has the items `variable[start[b]:start[b + 1]]`, whose `weight` must fit its
    `capacity`. No two rivals may be chosen together. While its `switch`, if it has one, is 0, so is every
    item.
    """

    packs: Array
    start: Array
    variable: Array
    capacity: Array
    switch: Array
    # By variable:
    weight: Array
    rival_start: Array
    rival: Array


def find_packing(layout: BlockLayout, eligible: Array) -> Packing:
    """Among the `eligible` blocks. Every row of such a block reads Σ a·x ≤ C or Σ a·x ≤ C·y, with a > 0.

    It is a set of conflicts if each item fits alone and no two together, and says only x ≤ y if all fit at
    once. One row of a block may be neither: its knapsack.
    """
    program, block_of, n_blocks = layout.program, layout.block_of, len(layout.given)
    inner = np.flatnonzero(layout.row_block >= 0)
    matrix, block = program.matrix[inner], layout.row_block[inner]
    lower, upper = program.row_lower[inner], program.row_upper[inner]
    row, v = owners(matrix.indptr), matrix.indices
    a, side = np.where(upper < np.inf, 1, -1)[row] * matrix.data, np.where(upper < np.inf, upper, -lower)
    item = a > 0

    def by_row(values: Array) -> Array:
        return np.bincount(row, values, len(inner))

    def in_block(blocks: Array) -> Array:
        return np.bincount(blocks, minlength=n_blocks)

    switch, negatives = np.full(n_blocks, -1), by_row(~item)
    switch[block[row[~item]]] = v[~item]
    room = side - by_row(a * ~item)
    fits_all = by_row(a * item) <= room
    conflict = ~fits_all & (by_row(item & ((a > room[row]) | (2 * a <= room[row]))) == 0)
    knapsack = ~fits_all & ~conflict
    is_switch = switch[block_of] == np.arange(len(block_of))
    tied = np.bincount(v, negatives[row], len(block_of)) > 0

    odd_rows = (np.isfinite(lower) == np.isfinite(upper)) | (side < 0) | (negatives > (side == 0))
    odd_rows |= by_row(item == is_switch[v]) > 0
    odd_variables = ~program.integer | (program.lower < 0) | (program.upper > 1)
    odd_variables |= (switch[block_of] >= 0) & ~tied
    packs = eligible & (in_block(block[odd_rows]) + in_block(block_of[odd_variables]) == 0)
    packs &= in_block(block[knapsack]) <= 1
    sizes = in_block(block_of) * (in_block(block[conflict]) > 0)
    packs &= (sizes <= MOST_RIVALS) & ((sizes == 0) | ((packs * sizes**2).sum() <= MOST_CONFLICTS))

    knapsack &= packs[block]
    weighed = knapsack[row] & item
    weight = np.zeros(len(block_of), np.int64)
    capacity = np.zeros(n_blocks, np.int64)
    if units := decimal_units(np.append(a[weighed], room[knapsack])):
        weight[v[weighed]] = np.round(a[weighed] * units[0]).astype(np.int64) // units[1]
        capacity[block[knapsack]] = np.round(room[knapsack] * units[0]).astype(np.int64) // units[1]
    else:
        packs[block[knapsack]] = False

    rivalling = (conflict & packs[block])[row] & item
    cliques = csr_array((np.ones(rivalling.sum()), (row[rivalling], v[rivalling])), matrix.shape)
    rivals = without_loops(cliques.T @ cliques)
    items = np.flatnonzero(packs[block_of] & ~is_switch)
    return Packing(
        packs=packs,
        start=starts(in_block(block_of[items])),
        variable=items[np.argsort(block_of[items], kind="stable")],
        capacity=capacity,
        switch=np.where(packs, switch, -1),
        weight=weight,
        rival_start=rivals.indptr.astype(np.int64),
        rival=rivals.indices.astype(np.int64),
    )
