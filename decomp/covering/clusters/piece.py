"""A part of the map as an instance of its own, and what reduced costs say of it at given prices."""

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


class Piece(NamedTuple):
    """`sites`, `points` and `pairs` say where its own lie in the whole."""

    packed: Packed
    sites: Array
    points: Array
    pairs: Array

    @staticmethod
    def of(whole: Packed, sites: Array, wanted: Array | None = None) -> "Piece":
        """These sites, in rising order, with the `wanted` points in their reach."""
        pairs = gather(whole.start, sites)[0]
        if wanted is not None:
            pairs = pairs[wanted[whole.point[pairs]]]
        points, point = np.unique(whole.point[pairs], return_inverse=True)
        site = np.searchsorted(sites, whole.site[pairs])
        limits = whole.limits.of(sites)._replace(p=0)
        packed = pack(whole.weight[points], whole.capacity[sites], whole.existing[sites], site, point, limits)
        return Piece(packed, sites, points, pairs)

    def vector(self, plan: Plan) -> Array:
        """The whole's plan in the piece's own variables: y a site, then x a pair."""
        served = plan.assignment[self.points[self.packed.point]] == self.sites[self.packed.site]
        return np.append(np.isin(self.sites, plan.sites), served).astype(float)


class Market(NamedTuple):
    """Serving a point earns its `profit`, and a site costs `price`; at most `most` open, within any budget.

    Without `most` neither limit holds. Relaxing the rows too, with multipliers `rent` a point and `tolls` a
    limit, leaves a knapsack a site, worth at most `worth`. That gives the bound `top`. A solution falls short
    of it by at least its sites' and pairs' losses.
    """

    packed: Packed
    profit: Array
    price: Price
    most: int | None
    rent: Array
    tolls: Array
    worth: Array
    top: float
    site_loss: Array
    pair_loss: Array

    @staticmethod
    def at(
        packed: Packed, profit: Array, price: Price, rent: Array, clock: Clock, most: int | None = None
    ) -> "Market":
        profit = profit.clip(0)
        rent = rent.clip(0, profit) * (np.diff(packed.point_start) > 0)
        worth, forcing = SitePricer(packed, profit).site_losses(rent, clock)
        tolls = np.zeros(len(packed.limits.names)) if most is None else _tolls(packed, worth, price, most)
        gain = worth - price - _a_site(packed, tolls)
        added = np.where(packed.existing, gain, gain.clip(0))
        top = float(rent.sum() + tolls @ packed.limits._replace(p=most or 0).upper + added.sum())
        return Market(packed, profit, price, most, rent, tolls, worth, top, added - gain, forcing)

    @staticmethod
    def of_whole(packed: Packed, demand: Array, rent: Array, clock: Clock) -> "Market":
        """The whole map with the limits relaxed: their best `tolls` become the sites' price."""
        market = Market.at(packed, demand, 0.0, rent, clock, packed.p)
        return market._replace(price=_a_site(packed, market.tolls), most=None, top=market.top - market.paid)

    @staticmethod
    def free(packed: Packed, profit: Array) -> "Market":
        """The whole problem with no multipliers, where nothing is known to lose."""
        worth, none = np.bincount(packed.site, profit[packed.point], len(packed.capacity)), np.zeros
        multipliers = none(len(profit)), none(len(packed.limits.names))
        losses = none(len(worth)), none(len(packed.site))
        return Market(packed, profit, 0.0, packed.p, *multipliers, worth, worth.sum(), *losses)

    @property
    def paid(self) -> float:
        """Of the whole map: what its relaxed limits add to `top`."""
        return float(self.tolls @ self.packed.limits.upper)

    @property
    def step(self) -> float:
        """Of the whole map: about what a good plan loses at one centre, by which all losses are measured."""
        return USUAL_GAP * max(self.top + self.paid, 1e-300) / self.packed.centres

    def price_at(self, sites: Array) -> Price:
        return self.price[sites] if isinstance(self.price, np.ndarray) else self.price

    def losses(self, plan: Plan) -> Array:
        """Of the whole map: how far a plan falls short of `top`, by site. Sites share unearned rents."""
        packed, served = self.packed, plan.assignment >= 0
        earned = np.bincount(plan.assignment[served], (self.profit - self.rent)[served], len(self.worth))
        unearned = self.rent * ~served / np.maximum(np.diff(packed.point_start), 1)
        loss = self.worth - self.price + self.site_loss
        loss[plan.sites] = (self.site_loss + self.worth - earned)[plan.sites]
        return loss + np.bincount(packed.site, unearned[packed.point], len(loss))

    def within(self, slack: float) -> Packed:
        """Without the pairs that lose more than this."""
        return self.packed.keeping(self.site_loss[self.packed.site] + self.pair_loss.clip(0) <= slack)

    def value(self, solution: Array) -> float:
        """Of a vector with y a site and then x a pair."""
        y, x = np.split(solution, [len(self.worth)])
        due = self.price @ y if isinstance(self.price, np.ndarray) else self.price * y.sum()
        return float(self.profit[self.packed.point] @ x - due)


def _tolls(packed: Packed, worth: Array, price: Price, most: int) -> Array:
    free, wanted = ~packed.existing, most - int(packed.existing.sum())
    if packed.limits.budgeted:
        best = purchase((worth - price)[free], packed.cost[free], wanted, packed.budget)
        return np.array([best.price, best.rate / packed.limits.scale])
    around = np.sort(worth[free])[::-1][max(wanted - 1, 0) : wanted + 1]
    return (around.mean(keepdims=True) - price).clip(0) if wanted < free.sum() else np.zeros(1)


def _a_site(packed: Packed, tolls: Array) -> Price:
    return tolls @ packed.limits.uses if packed.limits.budgeted else float(tolls[0])
