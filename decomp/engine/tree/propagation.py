"""What the coupling rows say of single variables once others are fixed."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import kernel
from decomp.engine.structure.program import Program


def propagate(program: Program, lower: Array, upper: Array) -> None:
    """Tighten the whole variables' bounds in place, so that pricing makes no column that cannot be used."""
    matrix, lower_before, upper_before = program.matrix, lower.copy(), upper.copy()
    layout = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
    for sign, sides in ((1.0, program.row_upper), (-1.0, -program.row_lower)):
        _tighten(
            *layout, sign * matrix.data, sides, program.integer, lower_before, upper_before, lower, upper
        )


@kernel
def _tighten(
    start: Array, variable: Array, coefficient: Array, side: Array, integer: Array,
    lower: Array, upper: Array, new_lower: Array, new_upper: Array,
) -> None:  # fmt: skip
    """For rows a·x ≤ side. It reads only the old bounds, so that identical blocks stay identical."""
    for row in range(len(side)):
        room, size = side[row], abs(side[row])
        for k in range(start[row], start[row + 1]):
            least = coefficient[k] * (lower[variable[k]] if coefficient[k] > 0 else upper[variable[k]])
            room, size = room - least, size + abs(least)
        if np.isfinite(room):
            room += 1e-6 + 1e-9 * size
            for k in range(start[row], start[row + 1]):
                v, steps = variable[k], np.floor(room / abs(coefficient[k]))
                if integer[v] and coefficient[k] > 0:
                    new_upper[v] = min(new_upper[v], lower[v] + steps)
                elif integer[v]:
                    new_lower[v] = max(new_lower[v], upper[v] - steps)
