"""Strong branching: what a further row would cost, by a few dual pivots that are then taken back."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import kernel, part_kernel
from decomp.engine.solvers.dense.pivoting import COST_SHIFT, dual, prepare_dual
from decomp.engine.solvers.dense.tableau import (
    AGE,
    COLUMNS,
    STEPS,
    STORED,
    Tableau,
    dot,
    inverse_work,
    refresh,
)


@part_kernel
def _copy(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@part_kernel
def _copy_stored(t: Tableau, saved: Array, back: bool) -> None:
    """Copy the stored columns of B⁻¹ to `saved`, or back."""
    place = 0
    for k in range(len(t.unit)):
        if t.unit[k] < 0:
            _copy(saved[place] if back else t.inverse[k], t.inverse[k] if back else saved[place])
            place += 1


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
        if t.unit[k] < 0:
            t.inverse[k, last] = dot(t.spare, t.inverse[k])
            t.norm[last] += t.inverse[k, last] ** 2
    return activity


@kernel
def strong_branching(t: Tableau, levels: Array, pivots: int, most_loss: float) -> Array:
    """For each row of `levels`, over the last columns: the loss if its activity is rounded down, and up."""
    n, last, age = t.counts[COLUMNS], len(t.basis) - 1, t.counts[AGE]
    refresh(t)
    prepare_dual(t, COST_SHIFT)
    work, stored = pivots * (2 * inverse_work(t) + t.start[n] + 6 * n), t.counts[STORED]
    inverse, basis, unit, norm = np.empty((stored, last + 1)), t.basis.copy(), t.unit.copy(), t.norm.copy()
    _copy_stored(t, inverse, False)
    x, reduced_cost, side = t.x[:n].copy(), t.reduced_cost[:n].copy(), t.side[:n].copy()
    losses = np.zeros((len(levels), 2))
    for k in range(len(levels)):
        for up in range(2):
            t.x[last] = activity = _impose(t, levels[k])
            t.low[last], t.high[last] = (np.ceil(activity), np.inf) if up else (-np.inf, np.floor(activity))
            losses[k, up] = min(dual(t, t.counts[STEPS] + work, most_loss)[1], most_loss)
            _copy(unit, t.unit)
            _copy_stored(t, inverse, True)
            _copy(basis, t.basis)
            _copy(norm, t.norm)
            _copy(x, t.x[:n])
            _copy(reduced_cost, t.reduced_cost[:n])
            _copy(side, t.side[:n])
            t.counts[STORED] = stored
            t.counts[STEPS] += inverse.size // 3 + 2 * n
    for j in range(n - levels.shape[1], n):
        t.value[t.start[j + 1] - 1] = 0.0
    t.counts[AGE] = age
    return losses
