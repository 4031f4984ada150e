"""The multipliers that let anyone check a run's bound."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.relaxations import CoveringRelaxations
from decomp.covering.bounds.sites import BestMultipliers
from decomp.covering.instance.packed import limits_of
from decomp.engine.control.clock import Clock

ROUNDING = 1e-10  # room for the error in a sum of floats, where no rounding down takes it away


class Certificate(NamedTuple):
    """A multiplier a point, and their bound. It is an `overestimate` if a knapsack was not finished.

    `rate` is the multiplier of the budget, for a unit of money. Likewise `staff_rate` is for a server, and
    `a_centre` for one more centre.
    """

    multipliers: Array
    bound: float
    overestimate: bool
    rate: float = 0.0
    staff_rate: float = 0.0
    a_centre: float = 0.0


def certify(relaxations: CoveringRelaxations, exact_weights: bool) -> Certificate | None:
    """A certificate from the best site-level multipliers that the run saw; None if it saw none."""
    run, state, demand = relaxations.run, relaxations.state, relaxations.demand
    if not run.multipliers:
        return None
    reformulation, pricer = relaxations.finest(), relaxations.pricer
    known, decomposition = pricer.best_seen, reformulation.decomposition
    if known is None and not all(name in run.multipliers for name in reformulation.names[: len(demand)]):
        return None
    if known is None or not known.exact:
        pricer.best_seen = None
        start = (
            run.multipliers_for(reformulation)
            if known is None
            else pricer.packed.limits.unpriced(known.multipliers)
        )
        decomposition.evaluate(start, decomposition.unrestricted, Clock())
    # Pricing each point that can be served at its own demand leaves every knapsack empty.
    everyone = demand * (np.diff(pricer.packed.point_start) > 0)
    candidates = BestMultipliers(float(everyone.sum()), everyone, True), pricer.best_seen, known
    best = min((each for each in candidates if each), key=lambda each: (each.bound, not each.exact))
    bound = state.rounded(best.bound) if state.granularity else best.bound * (1 + ROUNDING)
    rate = best.rate / limits_of(relaxations.instance)[1]
    return Certificate(best.multipliers, bound, not (best.exact and exact_weights), rate)
