"""Cuts from probing (Savelsbergh, 1994): the blocks' rows with continuous variables, made stronger.

A *probe* sets a 0-1 variable z and propagates bounds through its block. If z = 0 leaves a row a·x ≤ b a slack
of at least d, every solution keeps a·x + d (1 − z) ≤ b; and likewise for z = 1. That shrinks a big M, and
turns a ramp limit p′ − p ≤ R into p′ − p ≤ R z if z switches the unit on.
"""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, Sparse, owners
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel, part_kernel
from decomp.engine.structure.program import ROUNDING, Program

REACH = 25_000  # entries of the matrix, after which a probe propagates no further
LONGEST = 30  # a longer row is neither propagated nor strengthened
NEGLIGIBLE = 1e-3  # of a row's largest coefficient, or of a variable's range


def probing_cuts(program: Program, in_blocks: Array, x: Array, clock: Clock) -> tuple[csr_array, Array]:
    """Rows matrix·x ≤ upper that x breaks: for each row of the program, the one that it breaks most.

    Only the rows `in_blocks` are read, so a cut holds for every solution of its block.
    """
    short = program.with_rows(np.flatnonzero(in_blocks & (np.diff(program.matrix.indptr) <= LONGEST)))
    sign = np.isinf(short.row_lower) * 1.0 - np.isinf(short.row_upper)  # 0 unless a row has one side
    sign *= short.magnitudes @ ~program.integer > 0
    probed = program.fractional(x)
    probed = probed[(program.lower[probed] == 0) & (program.upper[probed] == 1)]
    if not (len(probed) and sign.any()):
        return short.matrix[:0], np.zeros(0)
    sides, least = np.where(sign > 0, short.row_upper, -short.row_lower), NEGLIGIBLE * short.row_extremes[1]
    slack, switch, on, read = _probe(
        Sparse.of(short.matrix), Sparse.of(csr_array(short.matrix.T)), short.row_lower, short.row_upper, sign,
        sides - sign * (short.matrix @ x) + least, program.integer, program.lower, program.upper, probed, x,
    )  # fmt: skip
    clock.spend(1e-3 + 1e-7 * program.matrix.nnz + 5e-9 * read)
    rows = np.flatnonzero(slack)
    slack, on, shape = slack[rows], on[rows], (len(rows), program.n_variables)
    terms = csr_array((np.where(on, slack, -slack), (np.arange(len(rows)), switch[rows])), shape)
    matrix = csr_array(short.matrix[rows] * sign[rows, None] + terms)
    # What is left of a coefficient of z that the slack cancels goes into the side.
    row = owners(matrix.indptr)
    left = (matrix.indices == switch[rows][row]) & (np.abs(matrix.data) < least[rows][row])
    upper = sides[rows] - slack * ~on - np.bincount(row, matrix.data.clip(None, 0) * left, len(rows))
    matrix.data[left] = 0.0
    matrix.eliminate_zeros()
    return matrix, upper


@kernel
def _probe(
    by_row: Sparse, by_variable: Sparse, row_lower: Array,
    row_upper: Array, sign: Array, to_beat: Array, integer: Array, first_lower: Array, first_upper: Array,
    probed: Array, x: Array,
) -> tuple[Array, Array, Array, int]:  # fmt: skip
    """For each row the slack that adds most to it at x, if that is more than `to_beat`.

    Also returns the variable and the value that give it, and the number of entries that were read.
    """
    (start, variable, coefficient), (first_row, row_of, _), n_rows = by_row, by_variable, len(sign)
    slack, switch, value = np.zeros(n_rows), np.zeros(n_rows, np.int64), np.zeros(n_rows, np.bool_)
    lower, upper, moved, total = first_lower.copy(), first_upper.copy(), np.zeros(REACH, np.int64), 0
    for probe in range(2 * len(probed)):
        z, on = probed[probe // 2], probe % 2
        lower[z] = upper[z] = on
        moved[0], count, head, read, weight = z, 1, 0, 0, x[z] if on else 1 - x[z]
        while head < count and read < REACH:
            for row in row_of[first_row[moved[head]] : first_row[moved[head] + 1]]:
                own, terms = variable[start[row] : start[row + 1]], coefficient[start[row] : start[row + 1]]
                low, high = _activity(own, terms, lower, upper)
                room = row_upper[row] - high if sign[row] > 0 else low - row_lower[row]
                if sign[row] and room * weight > to_beat[row]:
                    slack[row], switch[row], value[row], to_beat[row] = room, z, on, room * weight
                read += len(own)
                if read >= REACH:
                    break
                above, below = row_upper[row] - low, high - row_lower[row]
                count = _tighten(own, terms, above, below, integer, lower, upper, moved, count)
            head += 1
        total += read
        for v in moved[:count]:
            lower[v], upper[v] = first_lower[v], first_upper[v]
    return slack, switch, value, total


@part_kernel
def _activity(own: Array, terms: Array, lower: Array, upper: Array) -> tuple[float, float]:
    """The least and the most that a row can be, each moved outwards by more than its rounding error."""
    low, high = 0.0, 0.0
    for k in range(len(own)):
        one, other = terms[k] * lower[own[k]], terms[k] * upper[own[k]]
        low += min(one, other) - LONGEST * ROUNDING * abs(min(one, other))
        high += max(one, other) + LONGEST * ROUNDING * abs(max(one, other))
    return low, high


@part_kernel
def _tighten(
    own: Array, terms: Array, above: float, below: float, integer: Array, lower: Array, upper: Array,
    moved: Array, count: int,
) -> int:  # fmt: skip
    """Tighten the bounds of a row's variables, given its room towards each side. Queue those that move."""
    if above < 0 or below < 0:  # the probe has no solution, so whatever it has found holds
        return count
    for k in range(len(own)):
        v, a = own[k], terms[k]
        rise, fall = (above / a, below / a) if a > 0 else (below / -a, above / -a)
        if integer[v]:
            rise, fall = np.floor(rise + 1e-6), np.floor(fall + 1e-6)
        low, high = lower[v], upper[v]
        if min(rise, fall) < (1 - NEGLIGIBLE) * (high - low):
            upper[v] = low + rise if rise < high - low else high
            lower[v] = high - fall if fall < high - low else low
            moved[count] = v
            count += 1
    return count
