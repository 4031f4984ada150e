"""A cluster of sites as an instance of its own, with its prices and their reduced costs."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, gather
from decomp.covering.bounds.purchase import purchase
from decomp.covering.bounds.sites import SitePricer
from decomp.covering.instance.packed import Packed, pack
from decomp.covering.instance.plan import Plan
from decomp.engine.control.clock import Clock

USUAL_GAP = 0.004  # of the site-level bound
Price = float | Array  # of every site, or under a budget of each


class SubInstance(NamedTuple):
    """Some sites with their points.

    `sites`, `points` and `pairs` say where those are in the full instance.
    """

    packed: Packed
    sites: Array
    points: Array
    pairs: Array

    @staticmethod
    def of(full: Packed, sites: Array, wanted: Array | None = None) -> "SubInstance":
        """Take these sites, in rising order, with the `wanted` points in their reach."""
        pairs = gather(full.start, sites)[0]
        if wanted is not None:
            pairs = pairs[wanted[full.point[pairs]]]
        points, point = np.unique(full.point[pairs], return_inverse=True)
        site = np.searchsorted(sites, full.site[pairs])
        limits = full.limits.of(sites)._replace(p=0)
        packed = pack(
            full.weight[points],
            full.capacity[sites],
            full.existing[sites],
            site,
            point,
            limits,
        )
        return SubInstance(packed, sites, points, pairs)

    def vector(self, plan: Plan) -> Array:
        """A plan of the full instance in this one's variables: y a site, then x a pair."""
        served = plan.assignment[self.points[self.packed.point]] == self.sites[self.packed.site]
        return np.append(np.isin(self.sites, plan.sites), served).astype(float)


class ClusterPrices(NamedTuple):
    """A cluster's pricing problem, and its Lagrangean relaxation with a knapsack a site.

    Attributes:
        profit: Of serving each point.
        price: Of opening a site.
        most: The sites that may open, within any budget. With None, neither limit holds.
        multipliers: Of the points' `once` rows.
        limit_multipliers: Of `count` and `budget`.
        worth: A bound on each site's knapsack at those multipliers.
        site_bound: The Lagrangean bound that this gives.
        site_loss: The least by which opening a site makes a solution fall short of that bound.
        pair_loss: The least that taking a pair adds to that.
    """

    packed: Packed
    profit: Array
    price: Price
    most: int | None
    multipliers: Array
    limit_multipliers: Array
    worth: Array
    site_bound: float
    site_loss: Array
    pair_loss: Array

    @staticmethod
    def at(
        packed: Packed, profit: Array, price: Price, multipliers: Array, clock: Clock, most: int | None = None
    ) -> "ClusterPrices":
        """Solve the sites' knapsacks at these prices and multipliers."""
        profit = profit.clip(0)
        multipliers = multipliers.clip(0, profit) * (np.diff(packed.point_start) > 0)
        worth, forcing = SitePricer(packed, profit).site_losses(multipliers, clock)
        limit_multipliers = (
            np.zeros(len(packed.limits.names))
            if most is None
            else _limit_multipliers(packed, worth, price, most)
        )
        net = worth - price - _a_site(packed, limit_multipliers)
        added = np.where(packed.existing, net, net.clip(0))
        site_bound = float(
            multipliers.sum() + limit_multipliers @ packed.limits._replace(p=most or 0).upper + added.sum()
        )
        return ClusterPrices(
            packed,
            profit,
            price,
            most,
            multipliers,
            limit_multipliers,
            worth,
            site_bound,
            added - net,
            forcing,
        )

    @staticmethod
    def of_instance(packed: Packed, demand: Array, multipliers: Array, clock: Clock) -> "ClusterPrices":
        """The full instance with its limits relaxed: their best multipliers become the sites' price."""
        prices = ClusterPrices.at(packed, demand, 0.0, multipliers, clock, packed.p)
        return prices._replace(
            price=_a_site(packed, prices.limit_multipliers),
            most=None,
            site_bound=prices.site_bound - prices.limits_term,
        )

    @staticmethod
    def free(packed: Packed, profit: Array) -> "ClusterPrices":
        """The full instance with no multipliers, where nothing is known to lose."""
        worth, none = np.bincount(packed.site, profit[packed.point], len(packed.capacity)), np.zeros
        multipliers = none(len(profit)), none(len(packed.limits.names))
        losses = none(len(worth)), none(len(packed.site))
        return ClusterPrices(packed, profit, 0.0, packed.p, *multipliers, worth, worth.sum(), *losses)

    @property
    def limits_term(self) -> float:
        """For the full instance: the multiplier term λ·b of its limits, which `site_bound` leaves out."""
        return float(self.limit_multipliers @ self.packed.limits.upper)

    @property
    def unit(self) -> float:
        """For the full instance: about what a good plan loses at one centre. Losses are measured by it."""
        return USUAL_GAP * max(self.site_bound + self.limits_term, 1e-300) / self.packed.centres

    def price_at(self, sites: Array) -> Price:
        return self.price[sites] if isinstance(self.price, np.ndarray) else self.price

    def losses(self, plan: Plan) -> Array:
        """For the full instance: how far a plan falls short of `site_bound`, by site.

        The multiplier of a point that is not served is shared among the sites that reach it.
        """
        packed, served = self.packed, plan.assignment >= 0
        earned = np.bincount(
            plan.assignment[served], (self.profit - self.multipliers)[served], len(self.worth)
        )
        unearned = self.multipliers * ~served / np.maximum(np.diff(packed.point_start), 1)
        loss = self.worth - self.price + self.site_loss
        loss[plan.sites] = (self.site_loss + self.worth - earned)[plan.sites]
        return loss + np.bincount(packed.site, unearned[packed.point], len(loss))

    @property
    def least_losses(self) -> Array:
        """For each pair, the least by which a solution that has it falls short of `site_bound`."""
        return self.site_loss[self.packed.site] + self.pair_loss.clip(0)

    def within(self, slack: float) -> Packed:
        """The instance without the pairs that lose more than this."""
        return self.packed.keeping(self.least_losses <= slack)

    def value(self, solution: Array) -> float:
        """The objective of a vector with y a site and then x a pair."""
        y, x = np.split(solution, [len(self.worth)])
        due = self.price @ y if isinstance(self.price, np.ndarray) else self.price * y.sum()
        return float(self.profit[self.packed.point] @ x - due)


def _limit_multipliers(packed: Packed, worth: Array, price: Price, most: int) -> Array:
    free, wanted = ~packed.existing, most - int(packed.existing.sum())
    if packed.limits.budgeted:
        best = purchase((worth - price)[free], packed.cost[free], wanted, packed.budget)
        return np.array([best.price, best.rate / packed.limits.scale])
    around = np.sort(worth[free])[::-1][max(wanted - 1, 0) : wanted + 1]
    return (around.mean(keepdims=True) - price).clip(0) if wanted < free.sum() else np.zeros(1)


def _a_site(packed: Packed, limit_multipliers: Array) -> Price:
    return limit_multipliers @ packed.limits.uses if packed.limits.budgeted else float(limit_multipliers[0])
