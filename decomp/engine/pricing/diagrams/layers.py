"""Integer blocks as sequences of 0-1 decisions, under rows Σ a·x ≤ b of integers."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.arrays import Array, owners, ranges, starts
from decomp.engine.structure.partition import renumber
from decomp.engine.structure.program import Program

MOST_VALUES = 200  # of one variable, since each takes a layer


class Layers(NamedTuple):
    """A layer decides whether its `variable` is at least its `level`.

    Attributes:
        start: Block b has the layers from `start[b]` on.
        entry_start: Layer k has the entries `row` and `coefficient` from `entry_start[k]` on.
        forced: For each entry, what it is sure to take of its row because at most one layer of a clique is 1.
        reach: How much more it may take, likewise.
        slack: Each row's, if every decision takes only what is forced.
    """

    start: Array
    variable: Array
    level: Array
    entry_start: Array
    row: Array
    coefficient: Array
    forced: Array
    reach: Array
    slack: Array


def integral_scales(program: Program) -> Array:
    """For each row a power of ten that makes its coefficients integers of a safe size; 0 if there is none."""
    matrix, scales = program.matrix, np.zeros(program.n_rows)
    reach = program.magnitudes @ np.maximum(np.abs(program.lower), np.abs(program.upper)) + program.row_sides
    for scale in 10.0 ** np.arange(4, -1, -1):
        scaled = scale * np.abs(matrix.data)
        inexact = np.bincount(
            owners(matrix.indptr), np.abs(scaled - np.round(scaled)) > 4e-16 * scaled, len(scales)
        )
        scales[(inexact == 0) & (scale * reach < 1e14)] = scale
    return scales


def suitable_blocks(program: Program, block_of: Array, row_block: Array) -> Array:
    """Which blocks have rows, all of decimal numbers, and only integer variables with few values."""
    count, inside = int(block_of.max()) + 1, row_block >= 0
    few_values = (
        program.integer & (program.lower <= program.upper) & (program.upper < program.lower + MOST_VALUES)
    )
    odd_rows = np.bincount(row_block[inside], integral_scales(program)[inside] == 0, count)
    has_rows = np.bincount(row_block[inside], minlength=count) > 0
    return has_rows & (odd_rows == 0) & (np.bincount(block_of, ~few_values, count) == 0)


def make_layers(program: Program, block_of: Array, order: Array) -> Layers:
    """The layers of suitable blocks, for a program of their rows alone.

    `order` lists the variables block by block. One with the values l to u gets the levels l + 1 to u, each
    of which needs the one before. A fixed variable gets one that is never reached, so that no row is empty.
    """
    values = np.maximum(program.upper - program.lower, 1).astype(np.int64)[order]
    variable = np.repeat(order, values)
    level = ranges(program.lower[order] + 1, values)[0]
    matrix, sides = _one_sided(program)
    later, fixed = np.flatnonzero(np.diff(variable) == 0) + 1, np.flatnonzero(level > program.upper[variable])
    unit = csr_array((np.ones(len(level), np.int64), np.arange(len(level)), np.arange(len(level) + 1)))
    matrix = csr_array(vstack([matrix[:, variable], unit[later] - unit[later - 1], unit[fixed]]))
    slack = np.append(sides, np.zeros(len(later) + len(fixed), np.int64)) - matrix.minimum(0).sum(axis=1)
    binding = np.flatnonzero(slack < abs(matrix).sum(axis=1))
    by_layer = matrix[binding].tocsc()
    start, row, coefficient = (
        each.astype(np.int64) for each in (by_layer.indptr, by_layer.indices, by_layer.data)
    )
    forced, reach = _within_cliques(owners(start), row, coefficient, slack[binding])
    slack = slack[binding]
    np.subtract.at(slack, row, forced)
    return Layers(
        starts(np.bincount(block_of[variable])),
        variable,
        level,
        start,
        row,
        coefficient,
        forced,
        reach,
        slack,
    )


def _within_cliques(layer: Array, row: Array, coefficient: Array, slack: Array) -> tuple[Array, Array]:
    """Each entry's `forced` and `reach`. A layer joins the clique Σ x ≤ 1 whose layers lie closest together.

    A 1 takes a positive coefficient, and a 0 takes the size of a negative one. So of a row's entries in a
    clique only one positive takes anything, and all the negative ones but one do. The last stands for
    that one.
    """
    count, length, sizes = len(slack), np.bincount(row, minlength=len(slack)), np.abs(coefficient)
    is_clique = (slack == 1) & (np.bincount(row, coefficient != 1, count) == 0)
    spread = (
        np.bincount(row, np.abs(layer - (np.bincount(row, layer, count) / length)[row]), count) / length**3
    )
    members = np.flatnonzero(is_clique[row])
    members = members[np.argsort(-spread[row[members]], kind="stable")]
    clique = count + np.arange(layer.max(initial=0) + 1)
    clique[layer[members]] = row[members]
    group = renumber((row * (count + len(clique)) + clique[layer]) * 2 + (coefficient > 0))
    last, largest, least = (
        np.zeros_like(group),
        np.zeros_like(group),
        np.full_like(group, sizes.max(initial=0)),
    )
    np.maximum.at(last, group, np.arange(len(group)))
    np.maximum.at(largest, group, sizes)
    np.minimum.at(least, group, sizes)
    is_last = last[group] == np.arange(len(group))
    forced = least[group] * ((coefficient < 0) & ~is_last)
    return forced, np.where(coefficient < 0, sizes - forced, largest[group] * is_last)


def _one_sided(program: Program) -> tuple[csr_array, Array]:
    """The rows as A·(x − lower) ≤ b in coprime integers. The sides allow what `Program.is_feasible` does."""
    matrix, scales, row = program.matrix, integral_scales(program), owners(program.matrix.indptr)
    data, divisors = np.round(matrix.data * scales[row]).astype(np.int64), np.zeros(program.n_rows, np.int64)
    np.gcd.at(divisors, row, data)
    integral = csr_array((data // divisors[row], matrix.indices, matrix.indptr), matrix.shape)
    room = 1e-6 * np.minimum(1.0, program.row_extremes[1])
    sides = np.floor(
        np.concatenate([program.row_upper + room, room - program.row_lower]) * np.tile(scales, 2)
    )
    finite = np.flatnonzero(np.isfinite(sides))
    both = csr_array(vstack([integral, -integral], format="csr"))[finite]
    return both, sides[finite].astype(np.int64) // np.tile(divisors, 2)[finite] - both @ program.lower.astype(
        np.int64
    )
