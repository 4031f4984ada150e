"""The compact model, with its reductions.

    maximise Σ a_i x_ij  subject to  once   Σ_j x_ij ≤ 1          count  Σ_j y_j = p
                                     open   x_ij ≤ y_j            queue  Σ_i a_i x_ij ≤ Z_j y_j

With a budget B, `count` is Σ_j y_j ≤ p and there is a row `budget`, Σ_j c_j y_j ≤ B.

The paper's formulation has Z_j alone on the right of the queue row. Sites whose capacity cannot bind
need no x: a point gets one variable z ≤ Σ y_j for a whole pool of them, so that with no queue at
all this is the classic maximal covering model.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, power_of_two_scale
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.limits import FINEST_LOAD, Limits
from decomp.covering.instance.packed import Packed, limits_of
from decomp.covering.instance.plan import Plan
from decomp.engine.structure.program import Program


class Coverage(NamedTuple):
    """The data of a model: what each point is worth and weighs, and the pairs, sorted by site."""

    demand: Array
    weight: Array
    capacity: Array
    existing: Array
    site: Array
    point: Array
    limits: Limits

    @staticmethod
    def useful(packed: Packed, demand: Array, pairs: Array | slice = slice(None)) -> "Coverage":
        """The data in integer weights, with only these of the pairs that can serve anyone."""
        site, point = packed.site[pairs], packed.point[pairs]
        return Coverage(demand, packed.weight, packed.capacity, packed.existing, site, point, packed.limits)

    @staticmethod
    def literal(instance: Instance) -> "Coverage":
        """The data as the paper writes them: in people, with every pair in reach."""
        demand, reach, limits = instance.demand, instance.reach, limits_of(instance)[0]
        return Coverage(
            demand, demand, instance.capacity, instance.is_existing, reach.site, reach.point, limits
        )


@dataclass(frozen=True, eq=False)
class Model:
    """Variables: y a site, then x a pair of a site in no pool, then z a point and pool.

    Rows: `once` a point, the limits, `open` for each x and z, and `queue` for each of `queue_sites`.
    `site` and `point` give each variable's own (−1 for y's point; for z, one site of its pool).
    `of_pair` gives the variable that serves each pair.
    """

    program: Program
    site: Array
    point: Array
    pool: Array
    queue_sites: Array
    of_pair: Array

    def vector(self, plan: Plan) -> Array:
        """The plan in these variables, as far as they can hold it."""
        centre = plan.assignment[self.point]
        pooled = (self.pool[self.site] >= 0) & (self.pool[self.site] == self.pool[centre])
        x = ((centre >= 0) & ((centre == self.site) | pooled)).astype(float)
        x[: len(self.pool)] = np.isin(np.arange(len(self.pool)), plan.sites)
        return x

    def row_names(self, instance: Instance) -> list[str]:
        points, sites, served = instance.point_ids, instance.site_ids, slice(len(self.pool), None)
        pairs = zip(self.point[served], self.site[served], strict=True)
        return [
            *site_level_names(instance),
            *(f"open {points[i]} {sites[j]}" for i, j in pairs),
            *(f"queue {sites[j]}" for j in self.queue_sites),
        ]


def site_level_names(instance: Instance) -> list[str]:
    return [*(f"once {name}" for name in instance.point_ids), *limits_of(instance)[0].names]


def build_model(data: Coverage, *, strong: bool = True, pools: Array | int = 0) -> Model:
    """Build the model.

    Sites that cannot fill share their z if they have the same label in `pools`, unless it is −1.
    """
    n_points, n_sites = len(data.demand), len(data.capacity)
    binds = np.bincount(data.site, data.weight[data.point], minlength=n_sites) > data.capacity
    pool = np.where(binds, -1, pools)
    own = pool[data.site] < 0
    pooled_site, pooled_point = data.site[~own], data.point[~own]
    keys = pool[pooled_site].astype(np.int64) * n_points + pooled_point
    _, first, z = np.unique(keys, return_index=True, return_inverse=True)
    site = np.concatenate([np.arange(n_sites), data.site[own], pooled_site[first]])
    point = np.concatenate([np.full(n_sites, -1), data.point[own], pooled_point[first]])

    y, served = np.split(np.arange(len(site)), [n_sites])
    x = served[: own.sum()]
    limits, n_limits = data.limits, len(data.limits.names)
    open_row = n_points + n_limits - n_sites  # plus the variable
    queue_sites = np.flatnonzero((pool < 0) & np.isfinite(data.capacity))
    queue_row = np.full(n_sites, -1)
    queue_row[queue_sites] = open_row + len(site) + np.arange(len(queue_sites))
    queued = x[queue_row[site[x]] >= 0]
    largest = float(data.capacity[queue_sites].max(initial=0))
    scale = power_of_two_scale(np.array([largest]), 1e4) if largest > FINEST_LOAD or 0 < largest < 1 else 1.0
    capacity = data.capacity[queue_sites] * scale
    entries: list[tuple[Any, Any, Any]] = [
        (point[served], served, 1.0),
        *((n_points + k, y, uses) for k, uses in enumerate(limits.uses)),
        (open_row + served, served, 1.0),
        (open_row + x, site[x], -1.0),
        (open_row + n_sites + len(x) + z, pooled_site, -1.0),
        (queue_row[site[queued]], queued, data.weight[point[queued]] * scale),
        (queue_row[queue_sites], queue_sites, -capacity * strong),
    ]
    rows, columns, values = map(np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True))
    upper = np.concatenate([np.ones(n_points), limits.upper, np.zeros(len(served)), capacity * (not strong)])
    lower = np.full(len(upper), -np.inf)
    lower[n_points : n_points + n_limits] = limits.lower
    matrix = csr_array((values, (rows, columns)), shape=(len(upper), len(site)))
    matrix.eliminate_zeros()
    program = Program(
        objective=np.where(point >= 0, data.demand[point], 0.0),
        matrix=matrix,
        row_lower=lower,
        row_upper=upper,
        lower=np.concatenate([data.existing, np.zeros(len(served))]),
        upper=np.ones(len(site)),
        integer=np.ones(len(site), bool),
        margin=1e-7 * (largest > FINEST_LOAD),
    )
    of_pair = np.empty(len(own), np.int32)
    of_pair[own], of_pair[~own] = x, n_sites + len(x) + z
    return Model(program, site, point, pool, queue_sites, of_pair)
