"""A basis with its inverse, and the pivot that changes both.

The program is: maximise cost·x with A·x = 0 and lower ≤ x ≤ upper. Its first columns are the rows' slacks,
−I. Where a column with a single entry is basic, as a slack is, B⁻¹ has a unit column. Those are not stored,
so a pivot's work grows with the other basic columns, and hardly with the rows that do not bind.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel, vector_kernel

BASIC, AT_LOWER, AT_UPPER = 0, 1, -1  # a variable's side is also the way in which it can move
# What `counts` holds: the columns, pivots since inverting, the work, and the stored columns of B⁻¹.
COLUMNS, AGE, STEPS, STORED = range(4)


class Tableau(NamedTuple):
    """`inverse[k]` is the k-th column of B⁻¹. A solve shifts `price`, `low` and `high`, not the true ones."""

    counts: Array
    inverse: Array
    # By column:
    start: Array
    cost: Array
    lower: Array
    upper: Array
    price: Array
    low: Array
    high: Array
    side: Array
    x: Array
    reduced_cost: Array  # the reduced cost
    edge: Array  # the squared length of the edge along which it enters; 0 while that is unknown
    across: Array  # the pivot row
    # By entry:
    row: Array
    value: Array
    # By row:
    basis: Array
    unit: Array  # the place in the basis of a column whose only entry is in this row, or −1
    duals: Array
    norm: Array  # the squared length of each row of B⁻¹
    down: Array  # the pivot column
    leaving: Array  # the pivot's row of B⁻¹
    spare: Array


BY_COLUMN = Tableau._fields[Tableau._fields.index("start") : Tableau._fields.index("row")]
TYPES = {"start": np.int64, "side": np.int8, "row": np.uint32, "basis": np.int64, "unit": np.int64}


def allocate(rows: int, columns: int, entries: int) -> Tableau:
    """A tableau of free slacks, all basic, with room for so many further columns and entries."""
    sizes = dict.fromkeys(BY_COLUMN, rows + columns + 1) | dict.fromkeys(("row", "value"), rows + entries)
    arrays = (np.zeros(sizes.get(name, rows), TYPES.get(name, float)) for name in Tableau._fields[2:])
    t = Tableau(np.array([rows, 0, 0, 0]), np.empty((rows, rows)), *arrays)
    t.start[: rows + 1] = np.arange(rows + 1)
    t.row[:rows] = t.basis[:] = t.unit[:] = t.start[:rows]
    t.value[:rows], t.lower[:rows], t.upper[:rows] = -1, -np.inf, np.inf
    return t


@vector_kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@vector_kernel
def add_to(a: Array, factor: float, b: Array) -> None:
    for i in range(len(a)):
        a[i] += factor * b[i]


@inner_kernel
def along(t: Tableau, j: int, vector: Array) -> float:
    """Column j times the vector."""
    total = 0.0
    for entry in range(t.start[j], t.start[j + 1]):
        total += t.value[np.uint64(entry)] * vector[t.row[np.uint64(entry)]]
    return total


@inner_kernel
def unit_entry(t: Tableau, k: int) -> float:
    """The one entry of the k-th column of B⁻¹, if that is a unit column."""
    return 1.0 / t.value[t.start[t.basis[t.unit[k]]]]


@inner_kernel
def dot_inverse(t: Tableau, k: int, vector: Array) -> float:
    """The vector times the k-th column of B⁻¹."""
    return dot(vector, t.inverse[k]) if t.unit[k] < 0 else vector[t.unit[k]] * unit_entry(t, k)


@inner_kernel
def add_inverse(t: Tableau, k: int, factor: float, target: Array) -> None:
    """Add a multiple of the k-th column of B⁻¹."""
    if t.unit[k] < 0:
        add_to(target, factor, t.inverse[k])
    else:
        target[t.unit[k]] += factor * unit_entry(t, k)


@inner_kernel
def inverse_work(t: Tableau) -> int:
    """The steps of one pass over B⁻¹."""
    return (t.counts[STORED] + 16) * len(t.basis) // 8


@part_kernel
def find_column(t: Tableau, j: int) -> None:
    """down = B⁻¹·a_j."""
    for i in range(len(t.down)):
        t.down[i] = 0.0
    for entry in range(t.start[j], t.start[j + 1]):
        if t.value[entry] != 0:
            add_inverse(t, t.row[entry], t.value[entry], t.down)
    t.counts[STEPS] += (t.start[j + 1] - t.start[j]) * len(t.down) // 8


@inner_kernel
def find_row(t: Tableau, r: int) -> None:
    for k in range(len(t.leaving)):
        t.leaving[k] = t.inverse[k, r] if t.unit[k] < 0 else unit_entry(t, k) if t.unit[k] == r else 0.0


@part_kernel
def exchange(t: Tableau, q: int, r: int, with_norms: bool) -> None:
    """Column q takes the basis's r-th place. `down` and `leaving` must be theirs."""
    m, pivot, touched = len(t.basis), t.down[r], 0
    own_row = t.row[t.start[t.basis[r]]]
    if t.unit[own_row] == r:
        for i in range(m):
            t.inverse[own_row, i] = 0.0
        t.inverse[own_row, r], t.unit[own_row] = t.leaving[own_row], -1
        t.counts[STORED] += 1
    t.down[r] -= 1.0
    if with_norms:
        for i in range(m):
            t.spare[i] = 0.0
    for k in range(m):
        if abs(t.leaving[k]) > 1e-13:
            if with_norms:
                add_to(t.spare, t.leaving[k], t.inverse[k])
            add_to(t.inverse[k], -t.leaving[k] / pivot, t.down)
            touched += 1
    t.down[r] = pivot
    if with_norms:
        own = dot(t.leaving, t.leaving)
        for i in range(m):
            ratio = t.down[i] / pivot
            t.norm[i] = max(t.norm[i] + ratio * (ratio * own - 2 * t.spare[i]), 1e-4)
        t.norm[r] = max(own / pivot**2, 1e-4)
    t.basis[r], t.side[q] = q, BASIC
    if t.start[q + 1] - t.start[q] == 1:
        t.unit[t.row[t.start[q]]] = r
        t.counts[STORED] -= 1
    t.counts[AGE] += 1
    t.counts[STEPS] += (1 + with_norms) * touched * (m + 24) // 8 + 6 * m


@hot_kernel
def invert(t: Tableau) -> None:
    """From the slacks, pivot in each column that is marked basic. One that depends on others stays out."""
    m = len(t.basis)
    t.counts[STORED] = 0
    for k in range(m):
        t.unit[k] = t.basis[k] = k
    for j in range(m, t.counts[COLUMNS]):
        if t.side[j] == BASIC:
            k = t.row[t.start[j]]
            single = t.start[j + 1] - t.start[j] == 1 and t.value[t.start[j]] != 0
            if single and not t.counts[STORED] and t.basis[k] == k and t.side[k] != BASIC:
                t.basis[k] = j  # B⁻¹ stays diagonal
                continue
            find_column(t, j)
            r, largest = -1, 1e-7  # the least pivot with which a column enters a new basis
            for i in range(m):
                if t.basis[i] < m and t.side[i] != BASIC and abs(t.down[i]) > largest:
                    r, largest = i, abs(t.down[i])
            if r < 0:
                t.side[j] = AT_LOWER
            else:
                find_row(t, r)
                exchange(t, j, r, False)
    for i in range(m):
        t.side[t.basis[i]] = BASIC
    t.counts[AGE] = 0


@part_kernel
def refresh(t: Tableau) -> None:
    """Undo all shifts, and work out the values, the duals and the reduced costs from the basis."""
    m, n = len(t.basis), t.counts[COLUMNS]
    for i in range(m):
        t.spare[i], t.down[i], t.leaving[i] = 0.0, 0.0, t.cost[t.basis[i]]
    for k in range(m):
        t.duals[k] = dot_inverse(t, k, t.leaving)
    for j in range(n):
        t.price[j], t.low[j], t.high[j], t.reduced_cost[j] = t.cost[j], t.lower[j], t.upper[j], 0.0
        if t.side[j] != BASIC:
            t.reduced_cost[j] = t.cost[j] - along(t, j, t.duals)
            if t.upper[j] == np.inf or t.lower[j] == t.upper[j]:
                t.side[j] = AT_LOWER
            elif t.lower[j] == -np.inf:
                t.side[j] = AT_UPPER
            t.x[j] = t.lower[j] if t.side[j] == AT_LOWER else t.upper[j]
            if t.x[j] != 0:
                for entry in range(t.start[j], t.start[j + 1]):
                    t.spare[t.row[entry]] -= t.value[entry] * t.x[j]
    for k in range(m):
        if t.spare[k] != 0:
            add_inverse(t, k, t.spare[k], t.down)
    for i in range(m):
        t.x[t.basis[i]] = t.down[i]
    t.counts[STEPS] += 2 * inverse_work(t) + t.start[n] + 4 * n


@part_kernel
def residual(t: Tableau) -> float:
    """How far rounding errors in the inverse have moved the rows."""
    worst = 0.0
    for j in t.basis:
        for entry in range(t.start[j], t.start[j + 1]):
            t.spare[t.row[entry]] -= t.value[entry] * t.x[j]
    for miss in t.spare:
        worst = max(worst, abs(miss))
    return worst
