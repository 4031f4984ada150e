"""First stages near a good one. The cuts know most there, as in a trust region (Santoso et al., 2005)."""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.structure.program import Program

DRAWS = 100


def neighbours(first: Program, x: Array, rng: np.random.Generator) -> Array:
    """Some points, one in each row, in which one integer variable of x is up by 1, or one down, or both."""
    moves = np.zeros((DRAWS, len(x)))
    for step, room in ((1, x < first.upper), (-1, x > first.lower)):
        if len(free := np.flatnonzero(first.integer & room)):
            moves[np.arange(DRAWS), rng.choice(free, DRAWS)] += step * (rng.random(DRAWS) < 0.6)
    return x + np.unique(moves, axis=0)


def estimates_at(master: Program, points: Array) -> Array:
    """The most that the master allows each of these first stages; −inf for one that breaks a row."""
    size = points.shape[1]
    activity, with_estimate = master.matrix[:, :size] @ points.T, csr_array(master.matrix[:, size:])
    room, is_cut = master.row_upper[:, None] - activity, np.diff(with_estimate.indptr) > 0
    holds = ((room >= -1e-9) & (activity >= master.row_lower[:, None] - 1e-9))[~is_cut].all(axis=0)
    values = np.full((master.n_variables - size, len(points)), np.inf)
    np.minimum.at(values, with_estimate.indices, room[is_cut])
    return np.where(holds, points @ master.objective[:size] + values.sum(axis=0), -np.inf)
