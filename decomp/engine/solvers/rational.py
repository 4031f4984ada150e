"""The simplex method in exact fractions: slow, and never wrong. For small linear programs."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.structure.program import Program

Terms = dict[int, Fraction]


@lru_cache(1 << 14)
def _as_written(value: float) -> Any:
    """0.1 is one tenth, not the binary fraction nearest to it."""
    return Fraction(repr(value)) if math.isfinite(value) else value


def solve_exactly(program: Program, clock: Clock) -> tuple[float, Array | None]:
    """The relaxation's optimum less the offset, and its point. −inf: no point. inf: no limit, or no time."""
    tableau = _Tableau(program)
    while broken := tableau.first_broken():
        if not tableau.repair(*broken, clock):
            return -math.inf, None
        if clock.expired:
            return math.inf, None
    while move := tableau.first_movable(tableau.objective, 1):
        if clock.expired or not tableau.improve(*move, clock):
            return math.inf, None
    x = tableau.value[: program.n_variables]
    best = sum(_as_written(cost) * value for cost, value in zip(program.objective.tolist(), x, strict=True))
    return float(best), np.array(x, float)


class _Tableau:
    """Each row's activity is one more variable, with the row's sides as its bounds.

    `rows` gives each basic variable in terms of the others. Always taking the first variable that
    qualifies is Bland's rule, which cannot cycle.
    """

    def __init__(self, program: Program) -> None:
        matrix, n = program.matrix, program.n_variables
        self.lower = list(map(_as_written, np.append(program.lower, program.row_lower).tolist()))
        self.upper = list(map(_as_written, np.append(program.upper, program.row_upper).tolist()))
        self.value = list(map(_as_written, np.clip(0.0, program.lower, program.upper).tolist()))
        movable = (program.lower < program.upper).tolist()
        costs = enumerate(program.objective.tolist())
        self.objective: Terms = {v: _as_written(cost) for v, cost in costs if cost and movable[v]}
        self.rows: dict[int, Terms] = {}
        for row in range(program.n_rows):
            span = slice(*matrix.indptr[row : row + 2])
            values = map(_as_written, matrix.data[span].tolist())
            terms = dict(zip(matrix.indices[span].tolist(), values, strict=True))
            self.value.append(sum(a * self.value[v] for v, a in terms.items()))
            self.rows[n + row] = {v: a for v, a in terms.items() if a and movable[v]}

    def first_broken(self) -> tuple[int, Fraction] | None:
        """A basic variable outside its bounds, and how far it must move."""
        for v in sorted(self.rows):
            if shortfall := min(max(self.value[v], self.lower[v]), self.upper[v]) - self.value[v]:
                return v, shortfall
        return None

    def first_movable(self, terms: Terms, wanted: Fraction | int) -> tuple[int, bool] | None:
        """A variable that can move the sum of these terms in the wanted direction, and whether it rises."""
        for v in sorted(terms):
            rises = (terms[v] > 0) == (wanted > 0)
            if self.value[v] != (self.upper[v] if rises else self.lower[v]):
                return v, rises
        return None

    def repair(self, basic: int, shortfall: Fraction, clock: Clock) -> bool:
        """Bring a basic variable to its bound. False if nothing can."""
        if move := self.first_movable(self.rows[basic], shortfall):
            self._shift(move[0], shortfall / self.rows[basic][move[0]])
            self._pivot(basic, move[0], clock)
        return bool(move)

    def improve(self, entering: int, rises: bool, clock: Clock) -> bool:
        """Move a variable until it, or a basic one, meets a bound. False if none does."""
        sign = 1 if rises else -1
        rates = {basic: sign * terms[entering] for basic, terms in self.rows.items() if entering in terms}
        ends = {v: (rate, self.upper[v] if rate > 0 else self.lower[v]) for v, rate in rates.items()}
        ends[entering] = Fraction(sign), self.upper[entering] if rises else self.lower[entering]
        steps = [((end - self.value[v]) / rate, v) for v, (rate, end) in ends.items() if abs(end) != math.inf]
        if steps:
            step, leaving = min(steps)
            self._shift(entering, sign * step)
            if leaving != entering:
                self._pivot(leaving, entering, clock)
        return bool(steps)

    def _shift(self, variable: int, step: Fraction) -> None:
        self.value[variable] += step
        for basic, terms in self.rows.items():
            if variable in terms:
                self.value[basic] += terms[variable] * step

    def _pivot(self, leaving: int, entering: int, clock: Clock) -> None:
        row = self.rows.pop(leaving)
        pivot = row.pop(entering)
        solved = {v: -a / pivot for v, a in row.items()} | {leaving: 1 / pivot}
        for terms in (*self.rows.values(), self.objective):
            if factor := terms.pop(entering, 0):
                clock.spend(4e-6 * len(solved))
                for v, a in solved.items():
                    terms[v] = terms.get(v, 0) + factor * a
                    if not terms[v]:
                        del terms[v]
        self.rows[entering] = solved
