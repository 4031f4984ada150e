"""Which programs are too ill-conditioned for SCIP's tolerances, and how one becomes less so.

A big M lets a variable that SCIP takes for zero switch a row off, and a huge cost hides the small ones. Both
often go away once the bounds are as tight as the rows and a known solution allow.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.arrays import Array, owners
from decomp.engine.solvers.linear import rounding_room
from decomp.engine.structure.program import ROUNDING, Program, best_within_bounds

# The largest over the smallest number, up to which SCIP's bounds are believed. Against exact optima of
# random models, they began to fail at 1e8 in a row and 1e12 in the objective.
ROW_RANGE, COST_RANGE, JOINT_RANGE = 1e6, 1e10, 1e11
COEFFICIENTS = 1e-4, 1e7
NEGLIGIBLE = 1e-12  # of the numbers in a row, or of a usual cost
CAPPED_FROM, CAP = 1e9, 1e7  # times the smallest cost


def ill_conditioning(program: Program) -> str | None:
    """Why SCIP's bounds on this program prove nothing; None if they do."""
    smallest, largest = program.row_extremes
    rows = (largest / smallest).max(initial=1)
    costs = np.abs(program.objective).max(initial=0) / program.smallest_cost
    if rows > ROW_RANGE:
        return f"a row's coefficients differ by a factor of {rows:.2g}"
    if costs > COST_RANGE or rows * costs > JOINT_RANGE:
        return f"the costs differ by a factor of {costs:.2g}"
    low, high = smallest.min(initial=1), largest.max(initial=1)
    if low < COEFFICIENTS[0] or high > COEFFICIENTS[1]:
        return f"the coefficients run from {low:.2g} to {high:.2g}"
    return None


def tightened(program: Program, cutoff: float) -> Program | None:
    """Tighten the bounds and the big Ms, keeping every solution worth `cutoff`. None if there is no such."""
    room = rounding_room(program)
    matrix = vstack([program.matrix, -program.matrix, csr_array(-program.objective[None, :])], format="csr")
    sides = np.concatenate([program.row_upper + room, room - program.row_lower, [program.offset - cutoff]])
    sides[-1] += ROUNDING * abs(program.offset)
    rows = np.flatnonzero(sides < np.inf)
    matrix, lower, upper = matrix[rows], program.lower, program.upper
    for _ in range(8):
        before = lower, upper
        lower, upper = _implied_bounds(matrix, sides[rows], lower, upper, program.integer)
        if (lower > upper).any():
            return None
        if np.array_equal(before, (lower, upper)):
            break
    return _smaller_ms(program.within(lower, upper))


def _implied_bounds(matrix: csr_array, sides: Array, lower: Array, upper: Array, integer: Array) -> Array:
    """In a row a·x ≤ side, each term is at most the side less the least that the others can be."""
    row, v, a = owners(matrix.indptr), matrix.indices, matrix.data
    least = -best_within_bounds(-a, lower[v], upper[v])
    endless = np.isinf(least)
    least[endless] = 0.0
    total, size, unknown = (np.bincount(row, terms, len(sides)) for terms in (least, abs(least), endless))
    room = sides + 10 * ROUNDING * (size + np.abs(sides)) - total
    limit = np.where(unknown[row] > endless, np.inf, room[row] + least) / a
    lower, upper = lower.copy(), upper.copy()
    np.minimum.at(upper, v[a > 0], limit[a > 0])
    np.maximum.at(lower, v[a < 0], limit[a < 0])
    return np.where(integer, [np.ceil(lower), np.floor(upper)], [lower, upper])


def _smaller_ms(program: Program) -> Program:
    """Coefficient tightening: where a 0-1 variable switches a row off with room to spare, take that out."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    row, v = owners(matrix.indptr), matrix.indices
    sign = np.isfinite(program.row_upper) * 1.0 - np.isfinite(program.row_lower)  # 0 if there are two sides
    side = np.where(sign > 0, program.row_upper, np.where(sign < 0, -program.row_lower, 0.0))
    a = sign[row] * matrix.data
    most = best_within_bounds(a, lower[v], upper[v])
    size = np.abs(side) + np.bincount(row, np.abs(most), len(side))
    excess = np.bincount(row, most, len(side)) - side + 10 * ROUNDING * size
    enough = np.ceil(excess.clip(0)) + 1  # a switch's coefficient need only be more than the row's excess
    switch = (program.integer & (lower == 0) & (upper == 1))[v] & (np.abs(a) > 2 * enough[row])
    taken = np.where(switch, np.abs(a) - enough[row], 0.0)
    drop = np.bincount(row, taken * (a > 0), len(side))
    side = np.where(drop > 0, side - drop + ROUNDING * size, side)
    values = np.where(switch, np.sign(matrix.data) * enough[row], matrix.data)
    return replace(
        program,
        matrix=csr_array((values, v, matrix.indptr), matrix.shape),
        row_lower=np.where(sign < 0, -side, program.row_lower),
        row_upper=np.where(sign > 0, side, program.row_upper),
    )


class ReducedProgram(NamedTuple):
    """A relaxation in the `free` variables alone. Its offset includes all that the rest can add."""

    program: Program
    free: Array


def _narrower_costs(program: Program) -> tuple[Array, float]:
    """Costs within SCIP's range, and an offset with which they overrate every point.

    Negligible costs go, and huge ones are capped: a penalty that is large enough keeps its effect.
    """
    costs, lower, upper = program.objective, program.lower, program.upper
    effect = np.abs(costs) * (upper - lower).clip(0, 1e100)
    usual = np.median(np.minimum(effect, np.abs(costs))[effect > 0]) if effect.any() else 0.0
    kept = np.where((lower < upper) & ((effect > NEGLIGIBLE * usual) | (np.abs(costs) > usual)), costs, 0.0)
    sizes = np.abs(kept[kept != 0])
    if len(sizes) and sizes.max() > CAPPED_FROM * sizes.min():
        cap = max(CAP * sizes.min(), usual)
        kept = np.where(np.isfinite(best_within_bounds(kept, lower, upper)), kept.clip(-cap, cap), kept)
    return kept, program.offset + math.fsum(best_within_bounds(costs - kept, lower, upper))


def reduced(program: Program) -> ReducedProgram:
    """Leave out fixed variables, rows that always hold and negligible numbers, and scale the rows to 1."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    row, v, a = owners(matrix.indptr), matrix.indices, matrix.data
    is_free, reach = lower < upper, np.maximum(np.abs(lower), np.abs(upper)).clip(1, 1e100)
    least, most = -best_within_bounds(-a, lower[v], upper[v]), best_within_bounds(a, lower[v], upper[v])

    def total(terms: Array, where: Array | bool = True) -> Array:
        return np.bincount(row, np.where(where, terms, 0.0), program.n_rows)

    kept = is_free[v] & (np.abs(a) * reach[v] > NEGLIGIBLE * total(np.abs(a), is_free[v])[row])
    binds = (total(least) < program.row_lower) | (total(most) > program.row_upper)
    rows, free = np.flatnonzero(binds & (total(kept) > 0)), np.flatnonzero(is_free)
    error = ROUNDING * total(np.abs(most), ~kept)
    error[error < 1e-10] = 0.0  # far below SCIP's tolerance, and equations stay equations
    inner = csr_array((a * kept, v, matrix.indptr), matrix.shape)[rows][:, free]
    inner.eliminate_zeros()
    costs, offset = _narrower_costs(program)
    smaller = Program(
        objective=costs[free],
        matrix=inner,
        row_lower=(program.row_lower - total(most, ~kept) - error)[rows],
        row_upper=(program.row_upper - total(least, ~kept) + error)[rows],
        lower=lower[free],
        upper=upper[free],
        integer=program.integer[free],
        offset=offset,
    )
    scale = 2.0 ** -np.round(np.log2(smaller.row_extremes).mean(axis=0))
    sides = {"row_lower": smaller.row_lower * scale, "row_upper": smaller.row_upper * scale}
    return ReducedProgram(replace(smaller, matrix=csr_array(inner * scale[:, None]), **sides), free)
