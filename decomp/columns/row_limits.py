"""The most that one path can put into a row that the master's variables loosen, such as a machine's load.

Where no column takes anything out of a "<=" row, none of a solution's has more than the side and the
variables allow. That falls as the tree branches on those, and as the incumbent leaves less for them to cost.
The pricer keeps to it as to a resource, which is what makes the bound of a makespan strong.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.columns.encoding import ColumnEncoding
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Restrictions


def row_limits(
    encoding: ColumnEncoding, program: Program, restrictions: Restrictions, cutoff: float
) -> Array:
    """By place, for the solutions that are worth more than the `cutoff`."""
    own = encoding.own
    lower, upper = restrictions.lower[own], restrictions.upper[own].copy()
    objective, costs = program.objective[own], [each.network.cost for each in encoding.graphs.values()]
    if all((encoding.model.sense * each <= 0).all() for each in costs):
        spare = float(objective @ np.where(objective > 0, upper, lower)) - cutoff
        dear = np.flatnonzero(objective < 0) if spare < math.inf else own[:0]
        most = lower[dear] + spare / -objective[dear]
        most += 1e-12 * np.abs(most)
        upper[dear] = np.minimum(upper[dear], np.where(program.integer[own[dear]], np.floor(most), most))
    terms = csr_array(program.matrix[:, own])
    least = terms.data * np.where(terms.data < 0, upper[terms.indices], lower[terms.indices])
    rows = owners(terms.indptr)
    sizes = np.abs(program.row_upper) + np.bincount(rows, np.abs(least), program.n_rows)
    limits = program.row_upper - np.bincount(rows, least, program.n_rows) + 1e-10 * sizes
    return np.append(math.inf, limits)
