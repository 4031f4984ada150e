"""Subset-row cuts (Jepsen et al., 2008), with a limited memory (Pecin et al., 2017).

Each of an odd number of items is covered at most once. So Σ ⌊visits / 2⌋ · weight ≤ ⌊items / 2⌋, where a
column's visits are those to any of the items. That is not linear in the variables, and the pricer must count.

The entries of a path's column come in the path's order. A cut with a memory forgets an unpaired visit at any
arc outside it. That weakens the cut, and spares the pricer most of its labels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from decomp.arrays import Array, owners, starts
from decomp.engine.jit import kernel
from decomp.engine.structure.columns import Columns


@dataclass(frozen=True, eq=False)
class PackingSets:
    """Where subset-row cuts apply.

    Attributes:
        item: For each variable that counts the visits to a row of at most 1, that row; else −1.
        ends: For each variable that is an arc, its two nodes; else −1 twice.
    """

    item: Array
    ends: Array


class Subset(NamedTuple):
    """A cut's `items`, the variables that are their `visits`, and the arcs in its `memory`; None for all."""

    items: tuple[int, ...]
    visits: Array
    memory: Array | None


class SubsetMasks(NamedTuple):
    """Some cuts, with a bit for each: by variable, those in which it `counts` and those that it `keeps`."""

    counts: Array
    keeps: Array

    @staticmethod
    def of(subsets: Sequence[Subset], packing: PackingSets) -> "SubsetMasks":
        shape = len(packing.item), (len(subsets) + 63) // 64
        counts = np.zeros(shape, np.int64)
        keeps = np.zeros(shape, np.int64)
        whole = np.zeros((1, shape[1]), np.int64)
        none = np.zeros(0, np.int64)
        _mark(counts, [each.visits for each in subsets])
        _mark(keeps, [none if each.memory is None else each.memory for each in subsets])
        _mark(whole, [np.zeros(1, np.int64) if each.memory is None else none for each in subsets])
        keeps |= whole
        keeps[packing.ends[:, 0] < 0] = -1
        return SubsetMasks(counts, keeps)

    def extend(self, columns: Columns) -> Columns:
        """The columns with their coefficients in the cuts, as entries of further variables, one a cut."""
        return Columns(
            columns.block, columns.ray, *_extended(columns.start, columns.variable, columns.value, *self)
        )

    def prices(self, columns: Columns, wanted: Array, multipliers: Array) -> Array:
        """What the cuts' multipliers take from the reduced profit of each of the `wanted` columns."""
        return _prices(columns.start, columns.variable, columns.value, *self, wanted, multipliers)


def _mark(masks: Array, rows: list[Array]) -> None:
    """Set the k-th bit in each of the k-th rows."""
    if rows:
        _set_bits(masks, np.concatenate(rows), owners(starts([len(each) for each in rows])))


@kernel
def _set_bits(masks: Array, row: Array, bit: Array) -> None:
    for k in range(len(row)):
        masks[row[k], bit[k] >> 6] |= 1 << (bit[k] & 63)


@kernel
def _extended(
    start: Array, variable: Array, value: Array, counts: Array, keeps: Array
) -> tuple[Array, Array, Array]:
    ends, variables, values = np.zeros(len(start), np.int64), np.empty(0, np.int64), np.empty(0)
    for filling in (False, True):
        count = 0
        for k in range(len(start) - 1):
            for entry in range(start[k], start[k + 1]):
                if filling:
                    variables[count], values[count] = variable[entry], value[entry]
                count += 1
            for word in range(counts.shape[1]):
                unpaired = 0
                for entry in range(start[k], start[k + 1]):
                    unpaired &= keeps[variable[entry], word]
                    visited = counts[variable[entry], word]
                    for _ in range(int(value[entry]) if visited else 0):
                        paired, unpaired = unpaired & visited, unpaired ^ visited
                        while paired:
                            if filling:
                                variables[count] = len(counts) + 64 * word + trailing_zeros(paired)
                            count, paired = count + 1, paired & (paired - 1)
            ends[k + 1] = count
        if not filling:
            variables, values = np.empty(count, np.int64), np.ones(count)
    return ends, variables, values


@kernel
def _prices(
    start: Array,
    variable: Array,
    value: Array,
    counts: Array,
    keeps: Array,
    wanted: Array,
    multipliers: Array,
) -> Array:
    total = np.zeros(len(start) - 1)
    for k in wanted:
        for word in range(counts.shape[1]):
            unpaired = 0
            for entry in range(start[k], start[k + 1]):
                unpaired &= keeps[variable[entry], word]
                visited = counts[variable[entry], word]
                for _ in range(int(value[entry]) if visited else 0):
                    paired, unpaired = unpaired & visited, unpaired ^ visited
                    while paired:
                        total[k] += multipliers[64 * word + trailing_zeros(paired)]
                        paired &= paired - 1
    return total
