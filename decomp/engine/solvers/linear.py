"""Linear relaxations with safe bounds (Neumaier and Shcherbina, 2004), which rest on no tolerance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, owners, power_of_two_scale
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.rational import solve_exactly
from decomp.engine.solvers.simplex import Simplex
from decomp.engine.structure.program import ROUNDING, Program, best_within_bounds

TINY = 60  # coefficients, up to which fractions are about as quick as floats
SMALL = 3000  # coefficients, up to which fractions settle what floats leave open
NOISE = 1e-11  # of the terms that cancel in a reduced cost: the rest is an error in the duals, not a profit


class Relaxation(NamedTuple):
    """A proved bound without the offset, −inf if there is no point; and the best point, if one was found."""

    bound: float
    x: Array | None = None


def relax(program: Program, clock: Clock, precision: float = 0.0) -> Relaxation:
    """Solve the linear relaxation. If it is small, the bound is within `precision` of the point's value."""
    if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
        return Relaxation(-math.inf)
    # A fixed variable with a large coefficient would blur the rest of its row.
    program = program.settled() if program.row_extremes[1].max(initial=0) > 1e4 else program
    size = np.count_nonzero((program.lower < program.upper)[program.matrix.indices])
    if size > TINY:
        bound, x = found = _in_floats(program, clock)
        holds = x is not None and program.keeps_rows(x, 1e-11) and bound - program.objective @ x <= precision
        if holds or bound == -math.inf or size > SMALL:
            return found
    clock.spend(1e-4 + 5e-6 * program.matrix.nnz)
    bound, x = solve_exactly(program, clock)
    # It may be infeasible only because the data were rounded, as in 0.1 + 0.2 = 0.30000000000000004.
    if bound == -math.inf:
        bound, x = solve_exactly(program.widened(rounding_room(program)), clock)
    return Relaxation(bound, x)


def rounding_room(program: Program) -> Array:
    """By how much each row may be missed before that means anything."""
    least = np.abs(np.clip(0.0, program.lower, program.upper))
    return 1e-10 * np.minimum(1, program.row_extremes[0]) + 1e-14 * (
        program.row_sides + program.magnitudes @ least
    )


def dual_bound(program: Program, duals: Array, x: Array | None = None) -> float:
    """L(λ) with every row relaxed: valid for any duals, however badly they were computed.

    `x` tells how large the unbounded variables are, for the allowance for rounding error.
    """
    sides = np.where(duals > 0, program.row_upper, program.row_lower)
    duals, sides = (np.where(np.isfinite(sides), values, 0.0) for values in (duals, sides))
    matrix, count = program.matrix, program.n_variables
    terms = duals[owners(matrix.indptr)] * matrix.data
    profits = program.objective - np.bincount(matrix.indices, terms, count)
    sizes = np.abs(program.objective) + np.bincount(matrix.indices, np.abs(terms), count)
    corner = np.where(profits > 0, program.upper, program.lower)
    noise = np.isinf(corner) & (np.abs(profits) <= NOISE * sizes)
    corner = np.where(noise, np.clip(0.0 if x is None else x, program.lower, program.upper), corner)
    if np.isinf(corner).any():
        return math.inf
    error = ROUNDING * (np.abs(duals) @ np.abs(sides) + sizes @ np.abs(corner))
    return math.fsum(duals * sides) + math.fsum(profits * corner) + float(error)


def _in_floats(program: Program, clock: Clock) -> Relaxation:
    scale = power_of_two_scale(program.objective, 1e5)
    row_scale = 2.0 ** -np.round(np.log2(program.row_extremes).mean(axis=0))
    simplex = Simplex(program.row_lower * row_scale, program.row_upper * row_scale)
    columns = program.matrix.tocsc()
    entries = columns.indptr, columns.indices, columns.data * row_scale[columns.indices]
    simplex.add(*entries, scale * program.objective, program.lower, program.upper)
    clock.spend(3e-4 + 1e-6 * columns.nnz)
    if simplex.solve(clock, dual=True):
        x = np.clip(simplex.primal(), program.lower, program.upper)
        return Relaxation(dual_bound(program, simplex.duals() * row_scale / scale, x), x)
    if (farkas := simplex.farkas()) is not None:
        costless = replace(program.widened(rounding_room(program)), objective=0 * program.objective)
        if min(dual_bound(costless, sign * farkas * row_scale) for sign in (1, -1)) < 0:
            return Relaxation(-math.inf)
    return Relaxation(math.inf)


def improving_ray(program: Program, clock: Clock) -> Array | None:
    """A direction in which the relaxation improves without end, if one is found."""
    if np.isfinite(best_within_bounds(program.objective, program.lower, program.upper)).all():
        return None
    lower, upper = -np.isinf(program.lower).astype(float), np.isinf(program.upper).astype(float)
    cone = replace(
        program,
        objective=program.objective * (lower < upper),
        row_lower=np.where(np.isfinite(program.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(program.row_upper), 0.0, np.inf),
        lower=lower,
        upper=upper,
    )
    ray = relax(cone, clock, 1e-6 * cone.smallest_cost).x
    if ray is None or cone.objective @ ray <= 0:
        return None
    activity, room = cone.matrix @ ray, 1e-12 * (cone.magnitudes @ np.abs(ray))
    return ray if ((cone.row_lower - room <= activity) & (activity <= cone.row_upper + room)).all() else None


def polished(program: Program, x: Array, clock: Clock, precision: float = 0.0) -> Array | None:
    """The best point with the same integer variables as x, if there is one."""
    x = np.clip(program.rounded(x), program.lower, program.upper)
    if program.integer.all():
        return x
    fixed = (np.where(program.integer, x, bounds) for bounds in (program.lower, program.upper))
    return relax(program.within(*fixed), clock, precision).x
