"""A part of the map as an instance of its own, and what reduced costs say of it at given prices."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, gather
from decomp.covering.bounds.sites import SitePricer
from decomp.covering.instance.packed import Packed, pack
from decomp.covering.instance.plan import Plan
from decomp.engine.control.clock import Clock

USUAL_GAP = 0.004  # of the site-level bound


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
        packed = pack(whole.weight[points], whole.capacity[sites], whole.existing[sites], site, point, 0)
        return Piece(packed, sites, points, pairs)

    def vector(self, plan: Plan) -> Array:
        """The whole's plan in the piece's own variables: y a site, then x a pair."""
        served = plan.assignment[self.points[self.packed.point]] == self.sites[self.packed.site]
        return np.append(np.isin(self.sites, plan.sites), served).astype(float)


class Market(NamedTuple):
    """Serving a point earns its `profit`, and a site costs `price`; at most `most` sites open.

    Relaxing the rows too, with multipliers `rent` a point and `toll` a site, leaves a knapsack a site,
    worth at most `worth`. That gives the bound `top`. A solution falls short of it by at least its
    sites' and pairs' losses.
    """

    packed: Packed
    profit: Array
    price: float
    most: int | None
    rent: Array
    toll: float
    worth: Array
    top: float
    site_loss: Array
    pair_loss: Array

    @staticmethod
    def at(
        packed: Packed, profit: Array, price: float, rent: Array, clock: Clock, most: int | None = None
    ) -> "Market":
        profit = profit.clip(0)
        rent = rent.clip(0, profit) * (np.diff(packed.point_start) > 0)
        worth, forcing = SitePricer(packed, profit).site_losses(np.append(rent, 0.0), clock)
        toll, rivals = 0.0, np.sort(worth[~packed.existing])[::-1]
        if most is not None and (free := most - int(packed.existing.sum())) < len(rivals):
            toll = max(float(rivals[max(free - 1, 0) : free + 1].mean()) - price, 0.0)
        gain = worth - price - toll
        added = np.where(packed.existing, gain, gain.clip(0))
        top = float(rent.sum() + toll * (most or 0) + added.sum())
        return Market(packed, profit, price, most, rent, toll, worth, top, added - gain, forcing)

    @staticmethod
    def of_whole(packed: Packed, demand: Array, rent: Array, clock: Clock) -> "Market":
        """The whole map with the `count` row relaxed, at the best price for that."""
        market = Market.at(packed, demand, 0.0, rent, clock, packed.p)
        return market._replace(
            price=market.toll, toll=0.0, most=None, top=market.top - market.toll * packed.p
        )

    @staticmethod
    def free(packed: Packed, profit: Array) -> "Market":
        """The whole problem with no multipliers, where nothing is known to lose."""
        worth, none = np.bincount(packed.site, profit[packed.point], len(packed.capacity)), np.zeros
        losses = none(len(worth)), none(len(packed.site))
        return Market(packed, profit, 0.0, packed.p, none(len(profit)), 0.0, worth, worth.sum(), *losses)

    @property
    def step(self) -> float:
        """Of the whole map: about what a good plan loses at one centre, by which all losses are measured."""
        return USUAL_GAP * max(self.top + self.price * self.packed.p, 1e-300) / self.packed.p

    def losses(self, plan: Plan) -> Array:
        """How far a plan falls short of `top`, by site. A point's unearned rent is shared by its sites."""
        packed, served = self.packed, plan.assignment >= 0
        earned = np.bincount(plan.assignment[served], (self.profit - self.rent)[served], len(self.worth))
        unearned = self.rent * ~served / np.maximum(np.diff(packed.point_start), 1)
        loss = self.worth - self.price - self.toll + self.site_loss
        loss[plan.sites] = (self.site_loss + self.worth - earned)[plan.sites]
        return loss + np.bincount(packed.site, unearned[packed.point], len(loss))

    def within(self, slack: float) -> Packed:
        """Without the pairs that lose more than this."""
        packed = self.packed
        kept = self.site_loss[packed.site] + self.pair_loss.clip(0) <= slack
        site, point = packed.site[kept], packed.point[kept]
        return pack(packed.weight, packed.capacity, packed.existing, site, point, packed.p)

    def value(self, solution: Array) -> float:
        """Of a vector with y a site and then x a pair."""
        y, x = np.split(solution, [len(self.worth)])
        return float(self.profit[self.packed.point] @ x - self.price * y.sum())
