"""The volume algorithm on a model whose LP is too slow: a bound, and dives that need no LP but the last.

The average of the blocks' solutions comes near to a solution of the master (Barahona and Anbil, 2000).
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Reformulation
from decomp.engine.structure.restrictions import Restrictions

SETTLED = 0.05  # an average that is this near to an integer counts as that
UNUSED = 0.002  # a dive fixes a variable at 0 once its average is below this


class VolumeSearch:
    """`relax` keeps the `average` solution up to date, and gives the `multipliers` at its end."""

    def __init__(self, reformulation: Reformulation, run: Run) -> None:
        self.reformulation, self.decomposition = reformulation, reformulation.decomposition
        self.run, self.state, self.parameters = run, run.state, run.parameters.model
        self.multipliers, self.average = run.multipliers_for(reformulation), np.zeros(0)
        self._rng = np.random.default_rng([run.seed, 2])

    def relax(self) -> Iterator[None]:
        steps = self._steps(self.decomposition.unrestricted, self.multipliers, None, None)
        self.multipliers, _, _ = yield from steps
        self.run.keep_multipliers(self.reformulation, self.multipliers)

    def _steps(
        self, restrictions: Restrictions, start: Array, average: Array | None, most: int | None
    ) -> Generator[None, None, tuple[Array, Array, float]]:
        """Returns the best multipliers, the average solution and the bound."""
        # A first solution is too poor to size the root's steps by.
        state, schedule = self.state, StepSchedule(min_factor=1e-3, target=None if most else -math.inf)
        steps = Subgradient(
            self.decomposition, start, state, schedule, self.run.parameters.steps, restrictions
        )
        for count, priced in enumerate(islice(steps, most)):
            x = self.decomposition.solution(priced)
            weight = min(1, 3 / most) if most else max(0.01, 2 / (count + 2))
            average = x if average is None else average + weight * (x - average)
            if restrictions.is_root:
                state.prove(priced.bound)
                self.average, state.iteration = average, state.iteration + 1
            state.clock.spend(1e-8 * len(x))
            yield
        assert average is not None
        return steps.best.multipliers, average, steps.best.bound

    def dive(self) -> Generator[None, None, Array | None]:
        """Round the surest variables, and take further steps, until all have settled.

        Returns the last average, unless the bound has left no room for a better solution.
        """
        integer, restrictions = self.decomposition.master.integer, self.decomposition.unrestricted
        multipliers, average, bound, threshold = (
            self.multipliers,
            self.average,
            math.inf,
            self.parameters.rounding_threshold,
        )
        while not self.state.prunes(bound):
            below = np.floor(average + SETTLED)
            rest = (average - below) * integer
            if not len(unsettled := np.flatnonzero(rest > SETTLED)):
                return average
            lower = np.where(integer, np.maximum(below, restrictions.lower), restrictions.lower)
            upper = np.where(integer & (average < lower + UNUSED) & (lower == 0), lower, restrictions.upper)
            sure = np.maximum((rest - threshold) / (1 - threshold), 1 - rest / threshold)[unsettled]
            order = np.argsort(-sure * self._rng.lognormal(0, 0.1, len(sure)))
            chosen = unsettled[order[: 1 + math.ceil(self.parameters.dive_fraction * len(order))]]
            lower[chosen] = upper[chosen] = below[chosen] + (rest[chosen] > threshold)
            restrictions = replace(restrictions, lower=lower, upper=upper, is_root=False)
            steps = self._steps(
                restrictions, multipliers, average.clip(lower, upper), self.parameters.dive_steps
            )
            multipliers, average, bound = yield from steps
        return None
