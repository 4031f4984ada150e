"""Looking for the clusters that lower the bound most, at fixed multipliers.

Each round cuts the map anew, and prices the clusters in which the best plan loses more than has been
proved there. Sites weigh more in the next cut if their cluster was hard, and less if it was easy.
Where the whole map is easy enough it is one cluster, with the limits inside, which ends the search.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from decomp.arrays import Array, groups, largest_first
from decomp.covering.clusters.cluster import Cluster
from decomp.covering.clusters.packing import Packing
from decomp.covering.clusters.piece import Market
from decomp.covering.clusters.pricing import Outcome, Terms
from decomp.covering.clusters.seams import gather, likelihood
from decomp.engine.run import Run
from decomp.engine.structure.partition import renumber
from decomp.engine.structure.program import ROUNDING

FIRST_EFFORT, EFFORT_GROWTH = 0.3, 1.15  # nominal seconds a cluster, and their growth in a round
EFFORT_A_PAIR = 1e-4  # of the map, so that a small one is soon done with
# Where clusters are few each gets more, so that a round may take one part in so many of the time limit.
ROUND_PARTS, LONG_RUN, AMPLE_A_PAIR = 3, 120.0, 2e-5
FIRST_SIZE = 200  # likely pairs at sites that can fill: SCIP mostly finishes so many within that effort
ROOMY, ROOMY_SITE = 0.1, 1.0  # of those: a likely pair at a site with room to spare, and all its pairs
WARMTHS = (8.0, 3.0, 20.0)  # in steps; rounds take them in turn, since each finds seams that the others miss
LIGHTER, HEAVIER, POWER = 0.7, 1.3, 0.25  # a site's weight changes with this power of the effort used
AIM = 0.5  # of the effort, which a cluster should take
GROWING = 0.25  # of the effort: while a round's clusters take less on average, they are far from full size
CRAMPED = 0.5  # of the size allowed: two such clusters cannot merge
WORTHWHILE = 1.0  # steps of loss that are not proved yet, without which a cluster is not priced
PRECISION = 0.01  # of a step
BATCH = 12  # clusters a worker between two bounds: fewer would leave workers waiting for the last
# For the map as one cluster: nominal seconds at first, at most so many a pair, and then a share of the work.
WHOLE_START, WHOLE_A_PAIR, WHOLE_SHARE = 1.0, 7e-4, 0.1
WHOLE_OPENING = 1e-6  # nominal seconds a pair, with less than which it would not get started


class Plans(Protocol):
    """Where the clusters' solutions go."""

    def repair(self, sites: Array, pairs: Array) -> None:
        """Any sites and pairs, best first."""

    def round_off(self, solution: Array) -> None:
        """Of the whole map: y a site and then x a pair, which may be fractions."""

    def join(self, parts: list[tuple[Array, Array]]) -> None:
        """Of some clusters: the open sites and the whole pairs of each, in rising order."""


class Rounds:
    """Iterate over it for a step after each batch of clusters.

    While they are `growing`, larger clusters may yet gain what the latest round did not.
    """

    def __init__(self, market: Market, run: Run, plans: Plans) -> None:
        self.market, self.run, self.record, self.plans = market, run, run.record, plans
        self.terms = Terms(market.step, PRECISION * market.step, seed=run.settings.seed)
        self.effort, self.count = min(FIRST_EFFORT, EFFORT_A_PAIR * len(market.packed.site)), 0
        self.growing = False
        n_sites = len(market.worth)
        self._packing, self._hardness, self._latest = Packing(n_sites), np.ones(n_sites), np.arange(n_sites)
        self._tried: dict[bytes, float] = {}  # the effort that a cluster had, or inf if it was finished
        self._rng = np.random.default_rng(run.settings.seed)
        self._whole_bound, self._allowance, self._offered = math.inf, 0.0, -math.inf
        self._solutions: dict[bytes, tuple[Array, Array]] = {}

    @property
    def bound(self) -> float:
        """Of the chosen clusters."""
        top = self.market.top + self.market.paid
        return top - self._packing.gain + 100 * ROUNDING * top

    @property
    def labels(self) -> Array:
        """The chosen clusters, and what is left of the latest cut's."""
        owner = self._packing.owner
        if self._whole_bound < self.bound - self.terms.precision:
            return np.zeros(len(owner), int)
        return renumber(np.where(owner >= 0, owner + len(owner), self._latest))

    def __iter__(self) -> Iterator[bool]:
        """Yields whether a round has ended."""
        record, clock, pairs = self.record, self.record.clock, len(self.market.packed.site)
        self._allowance = min(WHOLE_START, WHOLE_A_PAIR * pairs)
        while not record.done:
            if min(self._allowance, clock.remaining) > WHOLE_OPENING * pairs and self._settle_whole():
                yield True
                return
            began = clock.work
            yield from self._round()
            self._allowance += WHOLE_SHARE * (clock.work - began)
            self.effort, self.count = self.effort * EFFORT_GROWTH, self.count + 1
            yield True

    @cached_property
    def _whole(self) -> Cluster:
        market, record = self.market, self.record
        precision = (record.threshold - record.objective) or self.terms.precision * 1e-6
        terms = self.terms._replace(precision=precision, whole=True, most=market.packed.p)
        return Cluster(market, np.arange(len(market.worth)), terms, self.run)

    def _settle_whole(self) -> bool:
        """Go on with the map as one cluster. Returns whether nothing is left to do."""
        record = self.record
        while True:
            outcome = self._whole.price(0.0, self._allowance, record.clock)
            self._whole_bound, self._allowance = outcome.bound, self._allowance - outcome.work
            served = self.market._replace(price=0.0).value(outcome.solution)
            if served > record.objective and served != self._offered:
                self._offered = served
                self.plans.round_off(outcome.solution)
            record.prove_for_better(outcome.bound)
            if outcome.finished or record.done or not outcome.paused:
                return outcome.finished or record.done

    def _round(self) -> Iterator[bool]:
        market, clock = self.market, self.record.clock
        likely = likelihood(market, WARMTHS[self.count % len(WARMTHS)] * market.step)
        size = self._hardness * self._sizes / FIRST_SIZE
        labels = gather(market, likely, size, self._rng, clock)
        if clock.expired:
            return
        self._latest, promise = labels, np.bincount(labels, self._unproved()) / market.step
        members = groups(labels, len(promise))
        worthwhile = [members[k] for k in largest_first(promise, WORTHWHILE)]
        self.effort = max(self.effort, self._ample_effort(len(worthwhile)))
        waiting = [sites for sites in worthwhile if self._tried.get(sites.tobytes(), 0.0) < self.effort / 2]
        self._hardness[(promise > WORTHWHILE)[labels]] *= LIGHTER
        batches, work = max(1, round(len(waiting) / BATCH / self.run.workers.count)), 0.0
        for batch in np.array_split(np.arange(len(waiting)), batches):
            chosen = [waiting[k] for k in batch]
            with self.run.cores.taken():
                outcomes = self.run.workers.map(self._price, chosen)
            for sites, outcome in zip(chosen, outcomes, strict=True):
                self._learn(sites, outcome)
            work += sum(outcome.work for outcome in outcomes if outcome)
            self._packing.improve(clock)
            self.record.prove(self.bound)
            if self.record.done:
                return
            yield False
        self.growing = self._may_grow(np.bincount(labels, size)[promise > WORTHWHILE], len(waiting), work)
        if waiting:
            self._join(waiting)

    def _ample_effort(self, clusters: int) -> float:
        a_round = min(self.record.clock.limit, LONG_RUN) / ROUND_PARTS
        return min(a_round / max(clusters, 1), AMPLE_A_PAIR * len(self.market.packed.site))

    def _may_grow(self, sizes: Array, priced: int, work: float) -> bool:
        """Whether the priced clusters were easy, or, if none was new, their sizes kept them from merging."""
        if EFFORT_A_PAIR * len(self.market.packed.site) < FIRST_EFFORT:
            return False
        return work < GROWING * self.effort * priced if priced else bool((sizes > CRAMPED).any())

    @cached_property
    def _sizes(self) -> Array:
        """Of each site, before any cluster has been tried. One with room to spare is a single variable."""
        packed, warmth = self.market.packed, min(WARMTHS) * self.market.step
        likely = likelihood(self.market, warmth)
        pairs, load = (
            np.bincount(packed.site, each, len(packed.capacity))
            for each in (likely, likely * packed.weight[packed.point])
        )
        roomy = np.minimum(ROOMY * pairs, ROOMY_SITE * np.exp(-self.market.site_loss / warmth))
        return np.where(load > packed.capacity, pairs, roomy)

    def _unproved(self) -> Array:
        """What the best plan loses at each site, less its part of its cluster's gain."""
        loss, owner = self.market.losses(self.record.solution), self._packing.owner + 1
        gains = np.append(0.0, self._packing.gains)
        total = np.bincount(owner, loss, len(gains))
        return loss * (1 - gains / np.maximum(total, gains + 1e-300))[owner]

    def _price(self, sites: Array) -> Outcome | None:
        if self.record.clock.expired:
            return None
        cluster = Cluster(self.market, sites, self.terms, self.run)
        outcome = cluster.price(self.market.price_at(sites), self.effort, self.record.clock)
        y, x = np.split(outcome.solution, [len(sites)])
        self._solutions[sites.tobytes()] = sites[y > 0], cluster.piece.pairs[x == 1]
        return outcome

    def _join(self, latest: list[Array]) -> None:
        """Offer the solutions of these clusters and of the chosen ones, and forget the others."""
        chosen = [self._packing.sites[k] for k in self._packing.chosen.tolist()]
        keys = [sites.tobytes() for sites in chosen + latest]
        self._solutions = {key: self._solutions[key] for key in keys if key in self._solutions}
        self.plans.join(list(self._solutions.values()))

    def _learn(self, sites: Array, outcome: Outcome | None) -> None:
        if outcome is None:
            return
        if (gain := outcome.top - outcome.bound) > self.terms.precision:
            self._packing.add(sites, gain)
        self._tried[sites.tobytes()] = math.inf if outcome.finished else self.effort
        used = outcome.work / (AIM * self.effort)
        change = np.clip(used**POWER, LIGHTER, HEAVIER) if outcome.finished else HEAVIER
        self._hardness[sites] *= change / LIGHTER
