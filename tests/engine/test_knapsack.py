from itertools import product

import numpy as np
import pytest

from decomp.covering.plans.subset_sum import bit_table, fill
from decomp.engine.pricing.knapsack import solve_sorted, workspace


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_kernels_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, 10 ** (2 + seed % 3 * 4), 11)
    profit = weight * np.sort(rng.uniform(0.1, 1, 11))[::-1] ** (seed % 2)
    capacity, taken = int(weight.sum() * rng.uniform(0.2, 0.8)), np.zeros(11, bool)
    subsets = np.array(list(product((0, 1), repeat=11)))
    best = (subsets[subsets @ weight <= capacity] @ profit).max()
    for effort in (0, 1 << 20):
        found, bound, _ = solve_sorted(profit, weight, 11, capacity, 0.0, effort, taken, workspace(1 << 16))
        assert weight[taken].sum() <= capacity
        assert found == pytest.approx(profit[taken].sum())
        assert bound >= best * (1 - 1e-12)
    assert (found, bound) == pytest.approx((best, best))

    chosen = np.zeros(11, bool)
    assert fill(weight, 11, capacity, chosen, bit_table()) == weight[chosen].sum() <= capacity
