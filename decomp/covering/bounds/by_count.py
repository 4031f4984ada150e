"""Bounds for every number of centres at once: entry p of a *curve* is the most that p centres can serve."""

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.certificate import ROUNDING
from decomp.covering.bounds.sites import SitePricer
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock


def lagrangean_curve(packed: Packed, demand: Array, multipliers: Array, clock: Clock) -> Array:
    """Σ λ_i plus the p largest K_j(λ), existing sites always among them. Any λ ≥ 0 holds for every p."""
    worth, existing = SitePricer(packed, demand).site_bounds(multipliers, clock), packed.existing
    added = np.append(0.0, np.sort(worth[~existing])[::-1].cumsum())
    total = (multipliers.sum() + worth[existing].sum() + added) * (1 + ROUNDING)
    return np.append(np.full(existing.sum(), -np.inf), total)
