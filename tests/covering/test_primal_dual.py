"""The site-level bound without queues, against the linear program whose dual it is."""

from itertools import islice

import numpy as np
import pytest
from scipy.optimize import linprog

import decomp
from decomp.covering.bounds import primal_dual
from decomp.covering.instance.packed import pack_instance
from decomp.engine.control.clock import Clock


@pytest.mark.parametrize("seed", range(6))
def test_the_steps_reach_the_linear_bound(seed, monkeypatch):
    monkeypatch.setattr(primal_dual, "CORE", 5)
    rng, n, p, existing = np.random.default_rng(seed), 120, 8, seed % 3
    places, demand = rng.random((n, 2)), rng.integers(0, 100, n).astype(float)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    instance = decomp.Instance.from_matrix(
        distances, demand=demand, p=p, radius=0.17, existing=[str(j + 1) for j in range(existing)]
    )
    near, stays = (distances <= 0.17) * 1.0, instance.is_existing
    assert stays.sum() == existing
    best = -linprog(
        np.append(np.zeros(n), -demand),
        np.block([[-near, np.eye(n)], [np.ones(n), np.zeros(n)]]),
        np.append(np.zeros(n), p),
        bounds=[(low, 1) for low in np.append(stays, np.zeros(n))],
    ).fun

    def bound(multipliers):
        worth = near @ (demand - multipliers)
        return multipliers.sum() + worth[stays].sum() + np.sort(worth[~stays])[existing - p :].sum()

    epochs = primal_dual.epochs(pack_instance(instance)[0], demand, demand / 2, Clock())
    assert best - 1e-6 <= min(map(bound, islice(epochs, 30))) <= 1.0002 * best
