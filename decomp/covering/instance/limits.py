"""The rows that limit which sites open: `count`, and with a budget `budget` too."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, power_of_two_scale

NO_BUDGET = -1
FINEST_LOAD = 1e7  # SCIP cannot tell apart loads that differ by less than one part in this many


class Limits(NamedTuple):
    """Exactly p sites open; or at most p, whose `cost` in integer units is within the `budget`."""

    p: int
    cost: Array
    budget: int = NO_BUDGET

    @property
    def budgeted(self) -> bool:
        return self.budget != NO_BUDGET

    @property
    def names(self) -> list[str]:
        return ["count", *["budget"] * self.budgeted]

    @property
    def scale(self) -> float:
        """Of the budget row, against the integer units."""
        return power_of_two_scale(np.array([self.budget]), 1e4) if self.budget > FINEST_LOAD else 1.0

    @property
    def uses(self) -> Array:
        """A row a limit, and a column a site."""
        return np.vstack([np.ones(len(self.cost)), *[self.cost * self.scale] * self.budgeted])

    @property
    def upper(self) -> Array:
        return np.array([self.p, *[self.budget * self.scale] * self.budgeted], float)

    @property
    def lower(self) -> Array:
        return np.full(2, -np.inf) if self.budgeted else self.upper

    @property
    def usual_use(self) -> Array:
        """Of each limit, by one centre."""
        return np.maximum(self.upper, 1) / max(self.p, 1)

    def unpriced(self, multipliers: Array) -> Array:
        """Those of the `once` rows, and then 0 for each limit."""
        return np.append(multipliers, np.zeros(len(self.names)))

    def of(self, sites: Array) -> "Limits":
        return self._replace(cost=self.cost[sites])

    def affordable(self, sites: Array) -> Array:
        """The first of these sites, for as long as the limits last."""
        sites = sites[: self.p]
        return sites[self.cost[sites].cumsum() <= self.budget] if self.budgeted else sites


def most_centres(cost: Array, budget: int) -> int:
    """As many as the cheapest sites come to."""
    return int(np.searchsorted(np.sort(cost).cumsum(dtype=float), budget, side="right"))
