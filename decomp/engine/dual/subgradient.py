"""Minimise the Lagrangean bound by subgradient steps."""

import math
from collections.abc import Iterator

from decomp.arrays import Array
from decomp.engine.control.clock import Work
from decomp.engine.control.record import Record
from decomp.engine.dual.step_rules import RULES, Steps
from decomp.engine.structure.decomposition import Decomposition, Priced

STEP = Work(1e-4, 5e-8)  # by rows


class Subgradient:
    """Iterate over it to take steps; `best` holds the best multipliers and their bound."""

    def __init__(self, decomposition: Decomposition, start: Array, record: Record, steps: Steps) -> None:
        self.decomposition, self.clock, self.steps = decomposition, record.clock, steps
        self.best = self._price(start, steps.factor)
        self.converged = False
        self._rule = RULES[steps.rule](decomposition, self.best, record, steps)
        self._activity = self._rule.activity

    def __iter__(self) -> Iterator[Priced]:
        """Price the blocks, and raise the multipliers of the rows that their solutions overuse."""
        yield self.best
        while not self.clock.expired:
            multipliers = self._rule.step(self.best) if self.best.bound > -math.inf else None
            if multipliers is None:
                self.converged = True
                return
            priced = self._price(multipliers, self._rule.factor)
            self._activity = self.decomposition.activity(priced)
            self._rule.learn(priced, self._activity, self.best)
            if priced.bound < self.best.bound or self.best.bound == math.inf:
                self.best = priced
            self.clock.spend(STEP.of(len(multipliers)))
            yield priced

    def _price(self, multipliers: Array, factor: float) -> Priced:
        decomposition, exact = self.decomposition, factor <= self.steps.exact_below
        return decomposition.evaluate(multipliers, decomposition.whole, self.clock, exact=exact)

    @property
    def feasible(self) -> bool:
        """Whether the last relaxed solution keeps every coupling row, so that it may be a true one."""
        master, activity = self.decomposition.master, self._activity
        return bool(((activity <= master.row_upper + 1e-6) & (activity >= master.row_lower - 1e-6)).all())
