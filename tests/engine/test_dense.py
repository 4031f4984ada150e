"""The dense simplex method against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_array

from decomp.engine.control.clock import Clock
from decomp.engine.solvers.dense.simplex import DenseSimplex


def add(lp, matrix, costs):
    columns = csc_array(matrix)
    entries = columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data
    lp.add(*entries, costs, 0 * costs, np.full(len(costs), np.inf))


def best(matrix, costs, lower, upper, most=np.inf):
    return -milp(-costs, constraints=LinearConstraint(matrix, lower, upper), bounds=(0, most)).fun


@pytest.mark.seeds(range(12))
def test_it_follows_columns_bounds_and_a_further_row(seed):
    rng, m = np.random.default_rng(seed), 25
    matrix = np.hstack(
        [np.eye(m), -np.eye(m), (rng.random((m, 400)) < 0.2) * rng.integers(1, 2 + seed % 3, (m, 400))]
    )
    costs = -np.concatenate([np.full(2 * m, 50.0), rng.integers(1, 3 + 20 * (seed % 2), 400)])
    lower, upper = np.where(rng.random(m) < 0.8, 1.0, -np.inf), np.where(np.arange(m) % 3, 1.0, 2.0)
    lp, clock = DenseSimplex(lower, upper), Clock()
    for span in (slice(0, 100), slice(100, 450)):
        add(lp, matrix[:, span], costs[span])
        assert lp.solve(clock, dual=False)
        assert lp.value() == pytest.approx(best(matrix[:, : span.stop], costs[: span.stop], lower, upper))
        assert (costs - lp.duals() @ matrix)[: span.stop].max() < 1e-6

    levels, value = 1.0 * (rng.random((1, 450)) < 0.5), lp.value()
    level, wider = (levels @ lp.primal())[0], np.vstack([matrix, levels])
    sides = (-np.inf, np.floor(level)), (np.ceil(level), np.inf)
    losses = [value - best(wider, costs, [*lower, low], [*upper, high]) for low, high in sides if level > 1]
    if losses and abs(level - round(level)) > 1e-6:
        assert lp.strong_branching(levels, 1000, 1e9, clock)[0] == pytest.approx(losses, abs=1e-3)

    most = np.where((lp.primal() > 0.1) & (np.arange(450) >= 2 * m), 0.0, np.inf)
    lp.set_upper(np.arange(450), most)
    kept = lp.basis()[0] | (np.arange(450) % 5 > 0) | (np.arange(450) < 2 * m)
    lp.keep(kept)
    lp.start_from(*lp.basis())
    assert lp.solve(clock, dual=True)
    assert lp.value() == pytest.approx(best(matrix[:, kept], costs[kept], lower, upper, most[kept]))
