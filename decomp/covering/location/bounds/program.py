"""The location model as an integer program, or a part of it. `location/model.py` has the rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, largest_first, owners, power_of_two_scale, ranges, starts
from decomp.covering.instance.limits import FINEST_LOAD
from decomp.covering.location.model import LocationModel
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.program import Program
from decomp.errors import InputError

MOST_ENTRIES = 50_000_000  # in the `nearest` rows, which grow with the square of a point's sites
MOST_CUTS = 200  # in a round


class PartialProgram(NamedTuple):
    """A program on some of the model's `variables`. Its first rows are `once` a point, and the limits."""

    program: Program
    variables: Array

    def expanded(self, x: Array, model: LocationModel) -> Array:
        whole = np.zeros(len(model.site_of))
        whole[self.variables] = x
        return whole


def nearest_pairs(model: LocationModel, pairs: Array, labels: Array | None = None) -> Array:
    """Those of the pairs that need a `nearest` row, for a site that can fill.

    With the sites' cluster `labels`, a row that would span clusters is left out.
    """
    data = model.data
    pairs = pairs[model.binds[data.site[pairs]] & model.has_nearest_rows]
    if labels is None:
        return pairs
    lengths, before = _lists_up_to(data.start[data.point[pairs]], pairs + 1)
    strangers = labels[data.site[before]] != np.repeat(labels[data.site[pairs]], lengths)
    return pairs[np.bincount(owners(starts(lengths)), strangers, len(pairs)) == 0]


def _lists_up_to(first: Array, end: Array) -> tuple[Array, Array]:
    """The lengths of these ranges, and all their positions."""
    lengths = end - first
    if lengths.sum() > MOST_ENTRIES:
        raise InputError(
            f"with assign=nearest this method's rows would have {lengths.sum():,} entries, and the limit is "
            f"{MOST_ENTRIES:,}: use method=auto or method=lagrangean, or a smaller radius"
        )
    return lengths, ranges(first, lengths)[0]


def build_program(model: LocationModel, variables: Array, nearest: Array) -> PartialProgram:
    """On these variables, in rising order, with the others at 0; and the rows of these `nearest` pairs.

    The variables must hold each of their sites' y and u.
    """
    data, heads = model.data, int(np.searchsorted(variables, model.first_pair))
    column, site = np.arange(len(variables)), model.site_of[variables]
    y, x = np.searchsorted(variables, site), column[heads:]
    pairs, is_first = variables[heads:] - model.first_pair, variables[:heads] < data.n_sites
    u, point = column[:heads][~is_first], data.point[pairs]
    level = np.empty(model.first_pair, np.int64)
    level[model.level_variable] = np.arange(model.first_pair)
    level = level[variables[:heads]]
    step = data.capacity[level] - np.where(is_first, 0, data.capacity[level - 1])
    fills = model.binds[site]
    largest = float(data.capacity[level[fills[:heads]]].max(initial=0))
    scale = power_of_two_scale(np.array([largest]), 1e4) if largest > FINEST_LOAD else 1.0
    lengths, before = _lists_up_to(
        np.searchsorted(pairs, data.start[data.point[nearest]]), np.searchsorted(pairs, nearest, side="right")
    )
    limits = model.limit_rows[:, variables[:heads]].tocoo()
    sizes = data.n_points, len(model.limits), len(x), len(u), int(is_first.sum()), len(nearest)
    _, limit_row, open_row, level_row, queue_row, nearest_row, n_rows = starts(sizes)
    entries: list[tuple[Any, Any, Any]] = [
        (point, x, 1.0),
        (limit_row + limits.row, limits.col, limits.data),
        (open_row + x - heads, x, 1.0),
        (open_row + x - heads, y[x], -1.0),
        (level_row + np.arange(len(u)), u, 1.0),
        (level_row + np.arange(len(u)), np.searchsorted(variables, model.level_variable[level[u] - 1]), -1.0),
        (queue_row + y[x], x, scale * data.weight[point] * fills[x]),
        (queue_row + y[:heads], column[:heads], -scale * step * fills[:heads]),
        (nearest_row + owners(starts(lengths)), heads + before, -1.0),
        (nearest_row + np.arange(len(nearest)), np.searchsorted(variables, data.site[nearest]), 1.0),
    ]
    rows, columns, values = map(np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True))
    matrix = csr_array((values, (rows, columns)), shape=(n_rows, len(variables)))
    matrix.eliminate_zeros()
    upper, lower = np.zeros(n_rows), np.full(n_rows, -np.inf)
    upper[:open_row], lower[:limit_row][model.required] = (
        np.append(np.ones(limit_row), model.limit_sides),
        1.0,
    )
    program = Program(
        objective=model.objective[variables],
        matrix=matrix,
        row_lower=lower,
        row_upper=upper,
        lower=1.0 * ((variables < data.n_sites) & data.existing[site]),
        upper=np.ones(len(variables)),
        integer=np.ones(len(variables), bool),
        offset=model.offset,
        margin=1e-7 * (largest > FINEST_LOAD),
    )
    return PartialProgram(program, variables)


def without_empty_rows(program: Program) -> Program:
    """An empty row that cannot hold stays."""
    return program.with_rows(np.flatnonzero((np.diff(program.matrix.indptr) > 0) | (program.row_lower > 0)))


def with_knapsack_cuts(part: PartialProgram, model: LocationModel, profit: Array, most: Array) -> Program:
    """Add for each site that can fill: Σ profit · its variables ≤ most · y, less the terms that only lose.

    At the site-level multipliers' reduced profits, SCIP then starts from their bound.
    """
    variables, site = part.variables, model.site_of[part.variables]
    values = np.where(variables < model.first_pair, profit, profit.clip(0))
    values -= np.where(variables < model.data.n_sites, most[site], 0.0)
    size = np.zeros(len(most))
    np.maximum.at(size, site, np.abs(values))
    values = values / np.where(size > 0, size, 1.0)[site] - 1e-7 * (variables < model.data.n_sites)
    kept = np.flatnonzero(model.binds[site] & np.isfinite(values) & ((values > 1e-5) | (values < 0)))
    cut = np.unique(site[kept], return_inverse=True)[1]
    shape = cut.max(initial=-1) + 1, len(variables)
    cuts = csr_array((np.where(values < 0, values.clip(max=-1e-7), values)[kept], (cut, kept)), shape=shape)
    return part.program.with_limits(cuts, np.zeros(shape[0]))


def nearest_cuts(model: LocationModel, x: Array) -> list[Row]:
    """The `nearest` rows that a point breaks most, one for each demand point."""
    data, first = model.data, model.first_pair
    served = np.append(0.0, x[first:].cumsum())
    lacking = (x[data.site] - served[1:] + served[data.start[data.point]]) * model.binds[data.site]
    pairs = largest_first(lacking * data.weight[data.point], 0.0)
    pairs = pairs[lacking[pairs] > 1e-3]
    pairs = pairs[np.sort(np.unique(data.point[pairs], return_index=True)[1])][:MOST_CUTS]
    lists = (first + np.arange(data.start[data.point[pair]], pair + 1) for pair in pairs)
    return [
        Row(np.append(data.site[pair], own), np.append(1.0, -np.ones(len(own))), upper=0.0, cut=True)
        for pair, own in zip(pairs, lists, strict=True)
    ]
