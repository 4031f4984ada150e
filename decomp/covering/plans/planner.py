"""The way of every plan to the record, and the search's efforts before and after a method."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from decomp.arrays import Array
from decomp.covering.clusters.piece import Market
from decomp.covering.instance.packed import Packed, Units
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.construct import NEVER_ENOUGH, Finding, built
from decomp.covering.plans.recombine import Centres, better_centres
from decomp.covering.plans.regroup import DIVES, Regrouping, by_annealing, by_diving, exactly, rounded
from decomp.covering.plans.search import Search, only_fills_missing
from decomp.engine.control.clock import Work
from decomp.engine.control.portfolio import Strategy, in_turn
from decomp.engine.pricing.workers import Threads
from decomp.engine.run import Run

# The search that comes before a dear bound, by pairs. The second line takes over on large instances,
# where the first would leave the bound no time.
HEAD_START = Work(0.3, 2e-4), Work(1.5, 2e-5)
HEAD_START_PARTS = 15  # it takes no more than one part in this many of the time limit
EXACT_FILLS = Work(0.0, 1e-3)  # by pairs: more, where a few exact fills would end the run
LONGEST_FILLS = 10.0  # nominal seconds, since those fills may not exist
MANY_CENTRES = 100  # from here on a map is a region: its parts are better planned one by one
DENSE = 5000  # pairs a centre, from which even a few centres are too large a part to plan again
DIVES_SHARE, ANNEALING_SHARE, EXACT_SHARE = 1.0, 0.5, 0.2  # of the time, among the ways to solve a cluster


class Planner:
    """The problem's `Heuristics`. Plans are compared by their whole weight, so that no rounding decides."""

    def __init__(
        self, packed: Packed, units: Units, demand: Array, run: Run, market: Callable[[], Market]
    ) -> None:
        """`market` is asked for once the site-level multipliers are good."""
        self.packed, self.units, self.demand = packed, units, demand
        self.run, self.record, self._market = run, run.record, market
        self._served = -1

    def offer(self, finding: Finding) -> None:
        served, plan = finding
        if served > self._served:
            self._served = served
            self.record.offer(float(self.demand[plan.assignment >= 0].sum()), plan)

    def repair(self, sites: Array, pairs: Array) -> None:
        """Offer the plan that opens the first of these sites and takes these pairs as they fit."""
        self.offer(built(self.packed, sites, pairs, self.record.clock, self.run.settings.seed % 2**31))

    def round_off(self, solution: Array) -> None:
        """Offer a plan made of a solution, y a site and then x a pair, in which points may be split."""
        plan = rounded(
            self.packed, solution, self.record.clock, np.random.default_rng(self.run.settings.seed)
        )
        self.offer(Finding(int(self.packed.weight[plan.assignment >= 0].sum()), plan))

    def join(self, parts: list[tuple[Array, Array]]) -> None:
        """Offer the best choice among the centres of these sites and pairs, and those of the best plan."""
        if better := better_centres(self.packed, self.demand, map(Centres._make, parts), self.record):
            self.repair(*better)

    def enough(self) -> int:
        """The weight that would meet the bound."""
        bound = self.record.bound
        known = self.units.exact and math.isfinite(bound)
        return round(bound / self.units.people) if known and bound > self.record.objective else NEVER_ENOUGH

    @property
    def nearly_closed(self) -> bool:
        """Whether only exact fills are missing, which the search is likelier to settle than any bound."""
        return only_fills_missing(self.packed, self.enough() - self._served)

    @property
    def regional(self) -> bool:
        centres, pairs = self.packed.centres, len(self.packed.site)
        return centres >= MANY_CENTRES and pairs < DENSE * centres and not self.nearly_closed

    def regrouping(self) -> list[Strategy]:
        """The ways of solving clusters of the plan again, the dives first."""
        settings = self.run.settings
        workers = Threads(settings.workers if self.regional else 1)
        rounds = Regrouping(
            self._market(), self.units.people, self.record, self.repair, workers, settings.seed
        ).rounds
        return [
            Strategy("cluster dives", rounds(by_diving), DIVES_SHARE),
            Strategy("cluster search", rounds(by_annealing), ANNEALING_SHARE),
            Strategy("cluster plans", rounds(exactly), EXACT_SHARE),
        ]

    def search(self) -> Iterator[None]:
        record = self.record
        for finding in Search(
            self.packed, record.clock, self.run.settings.seed, self.enough, lambda: record.solution
        ):
            self.offer(finding)
            yield

    def first(self, search: bool) -> None:
        if search:
            next(self.run.search)
        else:
            existing = self.packed.existing
            count = existing.sum() if self.packed.limits.budgeted else self.packed.p
            sites = np.argsort(~existing, kind="stable")[:count]
            self.offer(Finding(0, Plan(sites, np.full(len(self.demand), -1, np.int32))))

    def last(self) -> None:
        if not self.regional:
            self.head_start()

    def head_start(self) -> None:
        """On a region it is one dive, which, if it would take too long, waits until a round has ended."""
        if self.record.done:
            return
        self.record.enter("search")
        if self.regional and self.run.multipliers:
            self.run.search = in_turn(self.regrouping(), self.record.clock)
            if DIVES.of(len(self.packed.site)) < self.record.clock.limit / HEAD_START_PARTS:
                self.run.search_once()
            return
        if self.nearly_closed:
            self.run.search_until(min(EXACT_FILLS.of(len(self.packed.site)), LONGEST_FILLS))
        usual = min(work.of(len(self.packed.site)) for work in HEAD_START)
        self.run.search_until(min(usual, self.record.clock.limit / HEAD_START_PARTS))
