"""Domain propagation: the bounds that the coupling rows imply for a variable once others are fixed."""

import numpy as np

from decomp.arrays import Array, Sparse
from decomp.engine.jit import hot_kernel
from decomp.engine.structure.program import Program


def propagate(program: Program, lower: Array, upper: Array) -> None:
    """Tighten the integer variables' bounds in place, so that pricing makes no column that cannot be used."""
    rows = Sparse.of(program.matrix)
    for _ in range(2):  # a third pass seldom tightens more
        if not _tighten(*rows, program.row_lower, program.row_upper, program.integer, lower, upper):
            break


@hot_kernel
def _tighten(
    start: Array, variable: Array, coefficient: Array, row_lower: Array, row_upper: Array, integer: Array,
    lower: Array, upper: Array,
) -> bool:  # fmt: skip
    """One pass.

    A row is read to its end before any of its bounds moves, so identical blocks stay identical.
    """
    moved = False
    for row in range(len(row_lower)):
        least, most, widest, size = 0.0, 0.0, 0.0, 0.0
        for k in range(start[row], start[row + 1]):
            one, other = coefficient[k] * lower[variable[k]], coefficient[k] * upper[variable[k]]
            least += min(one, other)
            most += max(one, other)
            widest = max(widest, abs(one - other))
            size += abs(one) if abs(one) < np.inf else 0.0
            size += abs(other) if abs(other) < np.inf else 0.0
        above, below = row_upper[row] - least, most - row_lower[row]  # the room towards each side
        above += 1e-6 + 1e-9 * (size + abs(row_upper[row]))
        below += 1e-6 + 1e-9 * (size + abs(row_lower[row]))
        if above < widest or below < widest:
            for k in range(start[row], start[row + 1]):
                v, a = variable[k], coefficient[k]
                low, high = lower[v], upper[v]
                rise, fall = (above, below) if a > 0 else (below, above)
                if integer[v] and rise < abs(a) * (high - low):
                    upper[v], moved = low + np.floor(rise / abs(a)), True
                if integer[v] and fall < abs(a) * (high - low):
                    lower[v], moved = high - np.floor(fall / abs(a)), True
                if lower[v] > upper[v]:
                    return False
    return moved
