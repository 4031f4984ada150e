"""The subgradient method, which minimises the Lagrangean bound over the multipliers (Held et al., 1974)."""

import math
from collections.abc import Iterator

from decomp.arrays import Array
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.step_rules import RULES, StepSchedule
from decomp.engine.parameters import StepParameters
from decomp.engine.structure.decomposition import Decomposition, Priced
from decomp.engine.structure.restrictions import Restrictions


class Subgradient:
    """Iterate over it to take steps. Each gives the round of pricing at the new multipliers.

    Attributes:
        best: The round with the best bound.
        converged: Whether the step rule has no step left.
        step: The length of the last step; None before the first.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        start: Array,
        state: OptimisationState,
        schedule: StepSchedule,
        parameters: StepParameters,
        restrictions: Restrictions | None = None,
    ) -> None:
        """`restrictions` may narrow the variables' bounds. The rounds' bounds then hold only within those."""
        self._restrictions = restrictions or decomposition.unrestricted
        self.decomposition, self.clock, self.schedule = decomposition, state.clock, schedule
        self.best, self.converged = self._price(start, schedule.factor), False
        self._rule = RULES[schedule.rule](decomposition, self.best, state, schedule, parameters)
        self._latest, self._activity = self.best, self._rule.activity
        self.step: float | None = None

    def __iter__(self) -> Iterator[Priced]:
        """Price the blocks, and raise the multipliers of the rows that their solutions violate."""
        yield self.best
        while not self.clock.expired:
            multipliers = self._rule.step(self.best) if self.best.bound > -math.inf else None
            if multipliers is None:
                self.converged = True
                return
            priced = self._price(multipliers, self._rule.factor)
            self.step = math.sqrt(((priced.multipliers - self._rule.origin.multipliers) ** 2).sum())
            self._latest, self._activity = priced, self.decomposition.activity(priced)
            self._rule.update(priced, self._activity, self.best)
            if priced.bound < self.best.bound or self.best.bound == math.inf:
                self.best = priced
            self.clock.spend(1e-4 + 5e-8 * len(multipliers))
            yield priced

    def _price(self, multipliers: Array, factor: float) -> Priced:
        exact = factor <= self.schedule.exact_below
        return self.decomposition.evaluate(multipliers, self._restrictions, self.clock, exact=exact)

    @property
    def norm(self) -> float:
        """The length of the last subgradient."""
        sides = self.decomposition.rows.sides(self._latest.multipliers, self._activity)
        return math.sqrt(((self._activity - sides) ** 2).sum())

    @property
    def feasible(self) -> bool:
        """Whether the last relaxed solution keeps every coupling row, so that it may be a true one."""
        master, activity = self.decomposition.master, self._activity
        return bool(((activity <= master.row_upper + 1e-6) & (activity >= master.row_lower - 1e-6)).all())
