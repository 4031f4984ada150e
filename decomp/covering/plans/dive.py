"""A plan from the site-level relaxation: open the sites that it half opens, and let the others adapt.

Annealing is slow to find which centre should take which part of a crowded district, as that needs long
chains of moves. The mean of the relaxed solutions shows it at once.
"""

import numpy as np

from decomp.arrays import Array, largest_first
from decomp.covering.bounds.budget import site_pricer
from decomp.covering.bounds.sites import QUICK, site_decomposition
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.parameters import StepParameters

STEPS = StepSchedule(rule="adaptive", factor=0.015, min_factor=1e-3, patience=12)  # short: the start is near
UNDECIDED = 0.02, 0.95  # how often such a site is open
NOISE = 0.2  # in the order of opening, so that no two dives are alike


def dive(
    packed: Packed, demand: Array, multipliers: Array, effort: float, rng: np.random.Generator, clock: Clock
) -> tuple[Array, Array]:
    """The sites that are mostly open in the end, and the pairs in use, each by how much.

    With a `effort` under 1 it makes only that part of the stages.
    """
    opened = packed.existing.copy()
    y, x, multipliers = _mean_solution(packed, demand, multipliers, clock)
    # Later stages would have to open sites that the relaxation hardly uses.
    for _ in range(1 + round(5 * effort)):
        undecided = np.flatnonzero((y > UNDECIDED[0]) & (y < UNDECIDED[1]))
        if clock.expired or not len(undecided):
            break
        # A quarter of the undecided centres.
        wanted = min(1 + int(0.25 * y[undecided].sum()), packed.p - opened.sum())
        money = max(packed.budget, 0) - packed.cost[opened].sum()
        claimed = np.zeros(len(demand), bool)  # rivals for a point are not opened in the same stage
        for j in undecided[np.argsort(-y[undecided] * rng.lognormal(0, NOISE, len(undecided)))].tolist():
            points = packed.point[packed.start[j] : packed.start[j + 1]]
            if wanted and packed.cost[j] <= money and not claimed[points].any():
                opened[j], claimed[points], wanted, money = True, True, wanted - 1, money - packed.cost[j]
        y, x, multipliers = _mean_solution(
            packed._replace(existing=opened.copy()), demand, multipliers, clock
        )
    return largest_first(y, 0.5), largest_first(x, 0.0)


def _mean_solution(
    packed: Packed, demand: Array, multipliers: Array, clock: Clock
) -> tuple[Array, Array, Array]:
    """Later steps weigh more. Returns y, x and the best multipliers."""
    pricer = site_pricer(packed, demand)
    pricer.effort = QUICK
    decomposition = site_decomposition(pricer)
    steps = Subgradient(decomposition, multipliers, OptimisationState(clock), STEPS, StepParameters())
    total, weights = 0.0, 0
    for weight, priced in enumerate(steps, 1):
        total, weights = total + weight * decomposition.solution(priced), weights + weight
    y, x = np.split(np.asarray(total) / weights, [len(packed.capacity)])
    return y, x, steps.best.multipliers
