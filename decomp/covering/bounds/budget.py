"""Pricing the sites under a budget, where the best p give way to the best that the money buys."""

import math

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds import site_kernels as kernels
from decomp.covering.bounds.purchase import Purchase, purchase
from decomp.covering.bounds.sites import QUICK, Fractional, SiteChoice, SitePricer, SiteRound
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock
from decomp.engine.structure.restrictions import Bounds, Restrictions


class BudgetPricer(SitePricer):
    """The site pricer under a budget. It sets the multipliers of `count` and `budget` to their optimum."""

    def _round(self, multipliers: Array, choice: SiteChoice, effort: int, costs: bool) -> SiteRound:
        clock, forced, free = Clock(), choice.forced, choice.free
        relaxed = self._fractional(multipliers, choice, clock, costs)
        value, bound, best = self._solve_bought(relaxed, choice, effort, clock)
        listed = np.isfinite(value[free]) if effort else best.bought > 0
        sites, weights = np.append(forced, free[listed]), np.append(np.ones(len(forced)), best.bought[listed])
        total = bound[forced].sum() + best.bound
        solved = bool(total - value[sites] @ weights <= 1e-12 * abs(total))
        prices = np.array([best.price, best.rate / self.packed.limits.scale])
        return SiteRound(self._columns(sites, relaxed, choice, effort), weights, total, prices, solved, clock)

    def _purchase(self, worth: Array, choice: SiteChoice, clock: Clock) -> Purchase:
        clock.spend(3e-4 + 6e-8 * len(worth))
        return purchase(worth[choice.free], self.packed.cost[choice.free], choice.wanted, choice.money)

    def _solve_bought(
        self, relaxed: Fractional, choice: SiteChoice, effort: int, clock: Clock
    ) -> tuple[Array, Array, Purchase]:
        """Solve the knapsacks of the sites bought, and of as many rivals, until no other is bought."""
        free, bound = choice.free, relaxed.bound.copy()
        value = np.full(len(bound), -np.inf) if effort else bound
        while True:
            best = self._purchase(bound, choice, clock)
            needed = np.append(choice.forced, free[best.bought > 0])
            if np.isfinite(value[needed]).all():
                return value, bound, best
            ranked = choice.ranked(bound - best.rate * self.packed.cost)
            sites = np.union1d(needed, ranked[: 2 * np.count_nonzero(best.bought)])
            sites = sites[np.isinf(value[sites])]
            value[sites] = self._knapsacks(relaxed, choice, sites, len(sites), 0.0, effort, bound, clock)[
                sites
            ]

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        packed, choice = self.packed, self._choice(restrictions)
        relaxed = self._fractional(multipliers, choice, clock)
        value, bound, best = self._solve_bought(relaxed, choice, QUICK, clock)
        bought = best.bought > 0
        found = value[choice.forced].sum() + value[choice.free[bought]] @ best.bought[bought]
        # The slack is from L(λ), which lies between what was found here and this bound on it.
        slack += bound[choice.forced].sum() + best.bound - found + 1e-9 * float(np.abs(bound).max())
        is_free = choice.allowed.site_state == kernels.FREE
        net = bound - best.price - best.rate * packed.cost
        needed = bound - np.where(is_free, net.clip(max=0), 0.0) - slack
        needed[is_free & (packed.cost > choice.money)] = math.inf
        return self._fixed(choice, relaxed, needed, is_free & (bound < needed), is_free & (net > slack))


def site_pricer(packed: Packed, demand: Array) -> SitePricer:
    return (BudgetPricer if packed.limits.budgeted else SitePricer)(packed, demand)
