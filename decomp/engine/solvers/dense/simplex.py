"""A small linear program whose columns come and go."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.jit import hot_kernel
from decomp.engine.solvers.dense.pivoting import OPTIMAL, STOPPED, optimise
from decomp.engine.solvers.dense.strong_branching import strong_branching
from decomp.engine.solvers.dense.tableau import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BY_COLUMN,
    COLUMNS,
    STEPS,
    Tableau,
    allocate,
    invert,
)


class DenseSimplex:
    """Maximises over columns of weight 0 or more, as `Simplex` does. It never holds the GIL."""

    def __init__(self, row_lower: Array, row_upper: Array) -> None:
        self._rows = m = len(row_lower) + 1  # the last is free, for strong branching
        self._t = allocate(m, 5 * m + 256, 63 * m + 1024)
        self.set_sides(row_lower, row_upper)

    @property
    def _own(self) -> slice:
        return slice(self._rows, self._t.counts[COLUMNS])

    def add(self, start: Array, row: Array, value: Array, costs: Array, lower: Array, upper: Array) -> None:
        t = self._t
        columns = t.counts[COLUMNS] + len(costs)
        entries = t.start[t.counts[COLUMNS]] + len(row) + len(costs)
        if columns >= len(t.cost):
            t = t._replace(**{name: np.resize(getattr(t, name), 2 * columns) for name in BY_COLUMN})
        if entries > len(t.row):
            t = t._replace(row=np.resize(t.row, 2 * entries), value=np.resize(t.value, 2 * entries))
        self._t = t
        _append(t, start, row, value, costs, upper)

    def keep(self, kept: Array) -> None:
        """Drop the other columns, none of which may be basic."""
        _compact(self._t, kept)

    def set_costs(self, costs: Array) -> None:
        """Of the first columns."""
        self._t.cost[self._rows : self._rows + len(costs)] = costs

    def set_upper(self, columns: Array, upper: Array) -> None:
        self._t.upper[self._rows + columns] = upper

    def set_sides(self, lower: Array, upper: Array) -> None:
        self._t.lower[: len(lower)], self._t.upper[: len(upper)] = lower, upper

    def basis(self) -> tuple[Array, Array]:
        """Which columns are basic, and which rows' slacks."""
        return self._t.side[self._own] == BASIC, self._t.side[: self._rows - 1] == BASIC

    def start_from(self, columns: Array, slacks: Array) -> None:
        """From as much of such a basis as fits together."""
        t, rows = self._t, slice(len(slacks))
        t.side[self._own] = np.where(columns, BASIC, AT_LOWER)
        t.side[rows] = np.where(slacks | (np.isinf(t.lower[rows]) & np.isinf(t.upper[rows])), BASIC, AT_UPPER)
        invert(t)

    def solve(self, clock: Clock, *, dual: bool) -> bool:
        """Whether an optimum was reached. It chooses the method by itself."""
        for _ in range(400):  # the clock is read between slices; after all these it must be cycling
            status = optimise(self._t, 50_000_000)
            self._charge(clock)
            if status != STOPPED or clock.expired:
                break
        return bool(status == OPTIMAL)

    def strong_branching(self, levels: Array, pivots: int, most_loss: float, clock: Clock) -> Array:
        """What it costs to round each row's activity down, and up, as far as about so many pivots show."""
        losses = strong_branching(self._t, levels, pivots, most_loss)
        self._charge(clock)
        return losses

    def _charge(self, clock: Clock) -> None:
        clock.spend(5e-6 + 7.5e-10 * int(self._t.counts[STEPS]))
        self._t.counts[STEPS] = 0

    def value(self) -> float:
        return float(self._t.cost[self._own] @ self._t.x[self._own])

    def primal(self) -> Array:
        return self._t.x[self._own].copy()

    def duals(self) -> Array:
        return self._t.duals[:-1].copy()


@hot_kernel
def _append(t: Tableau, start: Array, row: Array, value: Array, costs: Array, upper: Array) -> None:
    """Each column ends with an entry in the free row."""
    for k in range(len(costs)):
        j = t.counts[COLUMNS]
        end = t.start[j]
        for entry in range(start[k], start[k + 1]):
            t.row[end], t.value[end] = row[entry], value[entry]
            end += 1
        t.row[end], t.value[end], t.start[j + 1] = len(t.basis) - 1, 0.0, end + 1
        t.cost[j], t.lower[j], t.upper[j], t.side[j], t.edge[j] = costs[k], 0.0, upper[k], AT_LOWER, 0.0
        t.counts[COLUMNS] += 1


@hot_kernel
def _compact(t: Tableau, kept: Array) -> None:
    m = len(t.basis)
    j, end = m, t.start[m]
    for old in range(m, t.counts[COLUMNS]):
        t.across[old] = j  # where it goes
        if kept[old - m]:
            first, last, t.start[j] = t.start[old], t.start[old + 1], end
            for entry in range(first, last):
                t.row[end], t.value[end] = t.row[entry], t.value[entry]
                end += 1
            t.cost[j], t.upper[j], t.side[j], t.edge[j] = t.cost[old], t.upper[old], t.side[old], t.edge[old]
            t.x[j] = t.x[old]
            j += 1
    t.start[j], t.counts[COLUMNS] = end, j
    for i in range(m):
        if t.basis[i] >= m:
            t.basis[i] = int(t.across[t.basis[i]])
