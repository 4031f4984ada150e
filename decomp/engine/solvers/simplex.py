"""A linear program that keeps its basis between solves and minds the deadline."""

import contextlib
from itertools import pairwise
from typing import Self

import numpy as np
import pyscipopt
from pyscipopt import SCIP_LPPARAM

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.structure.program import Program

INFINITY = 1e100
AT_LOWER, BASIC, AT_UPPER = range(3)  # as SCIP names a basis
COST_SIZE = 1e3  # to scale the largest cost to, so that the absolute tolerances below suit it


class Simplex:
    """Maximises over columns that come and go, in SoPlex. `DenseSimplex` has the same methods."""

    def __init__(self, row_lower: Array, row_upper: Array) -> None:
        self.lp = pyscipopt.LP(sense="maximize")
        for low, high in zip(_finite(row_lower), _finite(row_upper), strict=True):
            self.lp.addRow([], lhs=low, rhs=high)
        self.lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-8)
        self.lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, 1e-7)
        self.lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self.lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        self._n_rows, self._sides, self._density = len(row_lower), (row_lower, row_upper), 1.0

    @classmethod
    def of(cls, program: Program, costs: Array) -> Self:
        """The program's linear relaxation, with these costs."""
        simplex, columns = cls(program.row_lower, program.row_upper), program.matrix.tocsc()
        simplex.add(columns.indptr, columns.indices, columns.data, costs, program.lower, program.upper)
        return simplex

    def add(self, start: Array, row: Array, value: Array, costs: Array, lower: Array, upper: Array) -> None:
        """Column k has the entries `row` and `value` from `start[k]` on."""
        if len(costs):
            entries = list(zip(row.tolist(), value.tolist(), strict=True))
            lists = [entries[begin:end] for begin, end in pairwise(start.tolist())]
            self.lp.addCols(lists, costs.tolist(), _finite(lower), _finite(upper))
            self._density = 0.8 * self._density + 0.2 * len(entries) / len(costs)

    def solve(self, clock: Clock, *, dual: bool, max_work: float = np.inf) -> bool:
        """Optimise, and return whether an optimum was reached.

        SoPlex holds the GIL, so that Ctrl-C goes unheard. It therefore works in slices of 0.05 to 0.3 nominal
        seconds. After numerical trouble it starts afresh, by the primal and the dual method in turn.
        """
        lp = self.lp
        pivot_seconds = 2e-6 + 1e-8 * self._density * (self._n_rows + 0.3 * lp.ncols())
        pivots, fresh_starts = max(50, int(0.05 / pivot_seconds)), 0
        while not clock.expired and fresh_starts < 3 and max_work > 0:
            lp.setIntParam(SCIP_LPPARAM.LPITLIM, pivots)
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(1e9, clock.remaining + 0.05))
            done = 0
            with contextlib.suppress(Exception):  # numerical trouble: start afresh below
                lp.solve(dual=dual)
                done = lp.getNIterations()
            lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, 0)
            clock.spend((done + 10) * pivot_seconds)
            max_work -= done * pivot_seconds
            if lp.isOptimal():
                return True
            if done < pivots:
                lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, 1)
                lp.setIntParam(SCIP_LPPARAM.SCALING, 1)
                fresh_starts, dual = fresh_starts + 1, not dual
            elif pivots * pivot_seconds < 0.3:
                pivots *= 2
        return False

    def primal(self) -> Array:
        return np.array(self.lp.getPrimal())

    def farkas(self) -> Array | None:
        """Multipliers that show the rows to contradict each other, if the solver thinks so."""
        with contextlib.suppress(Exception):
            if (ray := self.lp.getDualRay()) is not None:
                return np.array(ray)
        return None

    def duals(self) -> Array:
        return np.array(self.lp.getDual())

    def set_costs(self, costs: Array) -> None:
        for column, cost in enumerate(costs.tolist()):
            self.lp.chgObj(column, cost)

    def set_upper(self, columns: Array, upper: Array) -> None:
        for column, most in zip(columns.tolist(), _finite(upper), strict=True):
            self.lp.chgBound(column, 0.0, most)

    def set_sides(self, lower: Array, upper: Array) -> None:
        for row in np.flatnonzero((lower != self._sides[0]) | (upper != self._sides[1])).tolist():
            self.lp.chgSide(row, *_finite(np.array([lower[row], upper[row]])))
        self._sides = lower, upper

    def basis(self) -> tuple[Array, Array]:
        columns, slacks = self.lp.getBase()
        return np.array(columns) == BASIC, np.array(slacks) == BASIC

    def start_from(self, columns: Array, slacks: Array) -> None:
        if columns.sum() + slacks.sum() == len(slacks):
            tight = np.where(self._sides[0] > -np.inf, AT_LOWER, AT_UPPER)
            self.lp.setBase(
                np.where(columns, BASIC, AT_LOWER).tolist(), np.where(slacks, BASIC, tight).tolist()
            )

    def value(self) -> float:
        return float(self.lp.getObjVal())


def _finite(values: Array) -> list[float]:
    return np.clip(values, -INFINITY, INFINITY).astype(float).tolist()
