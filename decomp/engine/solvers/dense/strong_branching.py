"""Strong branching: what a further row would cost, by a few dual pivots that are then taken back."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import kernel, part_kernel
from decomp.engine.solvers.dense.pivoting import COST_SHIFT, dual, prepare_dual
from decomp.engine.solvers.dense.tableau import AGE, COLUMNS, STEPS, Tableau, dot, refresh


@part_kernel
def _copy(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@part_kernel
def _impose(t: Tableau, levels: Array) -> float:
    """Write the levels into the last row, which is kept free for this, and return its activity."""
    last, first, activity = len(t.basis) - 1, t.counts[COLUMNS] - len(levels), 0.0
    for k in range(len(levels)):
        t.value[t.start[first + k + 1] - 1] = levels[k]
        activity += levels[k] * t.x[first + k]
    for i in range(len(t.basis)):
        t.spare[i] = levels[t.basis[i] - first] if t.basis[i] >= first else 0.0
    t.norm[last] = 1.0
    for k in range(last):
        t.inverse[k, last] = dot(t.spare, t.inverse[k])
        t.norm[last] += t.inverse[k, last] ** 2
    return activity


@kernel
def strong_branching(t: Tableau, levels: Array, work: int, most_loss: float) -> Array:
    """For each row of `levels`, over the last columns: the loss if its activity is rounded down, and up."""
    n, last, age = t.counts[COLUMNS], len(t.basis) - 1, t.counts[AGE]
    refresh(t)
    prepare_dual(t, COST_SHIFT)
    inverse, basis, norm = t.inverse.reshape(-1).copy(), t.basis.copy(), t.norm.copy()
    x, reduced_cost, side = t.x[:n].copy(), t.reduced_cost[:n].copy(), t.side[:n].copy()
    losses = np.zeros((len(levels), 2))
    for k in range(len(levels)):
        for up in range(2):
            t.x[last] = activity = _impose(t, levels[k])
            t.low[last], t.high[last] = (np.ceil(activity), np.inf) if up else (-np.inf, np.floor(activity))
            losses[k, up] = min(dual(t, t.counts[STEPS] + work, most_loss)[1], most_loss)
            _copy(inverse, t.inverse.reshape(-1))
            _copy(basis, t.basis)
            _copy(norm, t.norm)
            _copy(x, t.x[:n])
            _copy(reduced_cost, t.reduced_cost[:n])
            _copy(side, t.side[:n])
            t.counts[STEPS] += len(inverse) // 3
    for j in range(n - levels.shape[1], n):
        t.value[t.start[j + 1] - 1] = 0.0
    t.counts[AGE] = age
    return losses
