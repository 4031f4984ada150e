"""Cuts for the master, on the original variables: mixed-integer rounding (Marchand and Wolsey, 2001)."""

from collections.abc import Iterable, Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.program import Program

CLEAR = 0.01  # how far from integral a side must be, for its rounding to be safe from rounding error
LEAST_DEPTH = 1e-3  # by which a cut must be broken, in units of its largest coefficient
MOST_CUTS = 10  # in a round, since each is a row of the master
MOST_ROWS = 200  # of the master that are looked at


class Separator:
    """Separates rounding cuts from the master's own rows, and from any `implied` ones.

    Identical blocks show only their sum, in the first of them. They are `alike` in every row, and so in every
    cut.
    """

    def __init__(self, master: Program, alike: bool, implied: Iterable[Row]) -> None:
        self.master, self.alike = master, alike
        self._rows = [row for row in (*implied, *_knapsack_rows(master)) if self._is_roundable(row)][
            :MOST_ROWS
        ]

    def _is_roundable(self, row: Row) -> bool:
        program, v = self.master, row.variables
        return bool(program.integer[v].all() and (program.lower[v] >= 0).all() and len(v) > 1)

    def __bool__(self) -> bool:
        return bool(self._rows)

    def __call__(self, x: Array) -> list[Row]:
        cuts = [cut for row in self._rows for cut in self._rounded(row, x)]
        depths = {cut.key: (_depth(cut, x), k) for k, cut in enumerate(cuts)}
        return [
            cuts[k] for depth, k in sorted(depths.values(), reverse=True)[:MOST_CUTS] if depth > LEAST_DEPTH
        ]

    def _rounded(self, row: Row, x: Array) -> Iterator[Row]:
        """The deepest rounding of a·x ≥ b, with variables near their upper bounds counted from there."""
        values, upper, a = x[row.variables], self.master.upper[row.variables], row.coefficients
        loose = (np.abs(values - np.round(values)) > 1e-6) & (a != 0)
        if not loose.any() or a @ values - row.lower > np.abs(a[loose]).max():
            return
        cuts = []
        for share in (np.inf,) if self.alike else (np.inf, 0.99, 0.5):
            top = np.where((values > share * upper.clip(1)) & np.isfinite(upper), upper, 0.0)
            sign, side = np.where(top > 0, -1.0, 1.0), row.lower - a @ top
            for divisor in np.unique(np.abs(a[loose]))[::-1][:8].tolist():
                if CLEAR < side / divisor % 1 < 1 - CLEAR:
                    terms, least = round_up(sign * a / divisor, side / divisor)
                    terms, kept = sign * terms, terms != 0
                    cuts.append(
                        Row(
                            row.variables[kept],
                            terms[kept],
                            lower=least + terms @ top - 1e-9 * (1 + np.abs(terms) @ top),
                            cut=True,
                        )
                    )
        if cuts:
            yield max(cuts, key=lambda cut: _depth(cut, x))


def round_up(terms: Array, side: float) -> tuple[Array, float]:
    """From terms·x ≥ side for integer x ≥ 0: Σ (⌊a⌋ + min(1, frac a / frac side))·x ≥ ⌈side⌉."""
    integral = np.floor(terms)
    return integral + np.minimum(1.0, (terms - integral) / (side % 1)), float(np.ceil(side))


def _depth(cut: Row, x: Array) -> float:
    return float(cut.lower - cut.coefficients @ x[cut.variables]) / cut.size


def _knapsack_rows(master: Program) -> Iterator[Row]:
    """As a·x ≥ b. Rows of ones with integer sides have nothing to round."""
    matrix, (smallest, largest) = master.matrix, master.row_extremes
    for row in np.flatnonzero((smallest != 1) | (largest != 1) | (master.row_sides % 1 > 0)).tolist():
        span = slice(*matrix.indptr[row : row + 2])
        for sign, side in ((1, master.row_lower[row]), (-1, -master.row_upper[row])):
            if np.isfinite(side):
                yield Row(matrix.indices[span], sign * matrix.data[span], lower=side - 1e-6)
