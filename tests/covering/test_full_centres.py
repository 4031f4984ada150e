from itertools import islice

import numpy as np
import pytest

import decomp
from decomp.covering.instance.packed import pack_instance
from decomp.covering.plans.full_centres import full_centres
from decomp.engine.control.clock import Clock


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_packing_of_exact_fills_is_found(seed):
    """Eight sites each have three points that add up to 1,000. Further sites and pairs are decoys."""
    rng, p = np.random.default_rng(seed), 8
    two = rng.integers(250, 400, (p, 2))
    demand = np.column_stack([two, 1000 - two.sum(axis=1)]).ravel()
    near = rng.random((3 * p, 2 * p)) < 0.4
    near[np.arange(3 * p), np.arange(3 * p) // 3] = True
    instance = decomp.Instance.from_matrix(
        2.0 * ~near, demand=demand, p=p, radius=1, queue=decomp.Capacity(1000)
    )
    packed = pack_instance(instance)[0]
    *_, pairs = islice(full_centres(packed, np.arange(2 * p), 1000, rng, Clock()), 100)
    assert sorted(packed.point[pairs]) == list(range(3 * p))
    assert sorted(np.bincount(packed.site[pairs], demand[packed.point[pairs]]))[-p:] == [1000] * p
