"""The PMCLAP's primal heuristics as the methods call them.

Every plan goes to the run's state through here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from decomp.arrays import Array
from decomp.covering.clusters.model import SiteClusters
from decomp.covering.instance.packed import Packed, Units
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.construct import NEVER_ENOUGH, ScoredPlan, built
from decomp.covering.plans.recombine import better_centres
from decomp.covering.plans.reoptimise import DIVE_WORK, ClusterHeuristics, rounded
from decomp.covering.plans.search import Search, only_fills_missing
from decomp.engine.clusters.model import PartialSolution
from decomp.engine.control.scheduler import Task, take_turns
from decomp.engine.parallel.workers import Workers
from decomp.engine.problem import Heuristics
from decomp.engine.run import Run

MANY_CENTRES = 100  # from here on a map is a region: its parts are better planned one by one
DENSE = 5000  # pairs a centre, from which even a few centres are too large a part to plan again


class Planner(Heuristics):
    """Plans are compared by their integer weight, so that no rounding decides.

    `clusters` is called only once the site-level multipliers are good.
    """

    def __init__(
        self, packed: Packed, units: Units, demand: Array, run: Run, clusters: Callable[[], SiteClusters]
    ) -> None:
        super().__init__(
            run,
            Task(
                "search",
                self._anneal(),
                run.parameters.heuristics.search_share,
                credit=0.1,
                timer="heuristics",
            ),
        )
        self.packed, self.units, self.demand = packed, units, demand
        self.state, self._clusters, self._served = run.state, clusters, -1

    def offer(self, found: ScoredPlan) -> None:
        if found.served > self._served:
            self._served = found.served
            self.state.offer(float(self.demand[found.plan.assignment >= 0].sum()), found.plan)

    def repair(self, sites: Array, pairs: Array) -> None:
        """Offer the plan that opens the first of these sites and takes these pairs as they fit."""
        self.offer(built(self.packed, sites, pairs, self.state.clock, self.run.seed % 2**31))

    def round_off(self, solution: Array) -> None:
        """Offer a plan made of a solution, y a site and then x a pair, in which points may be split."""
        plan = rounded(self.packed, solution, self.state.clock, np.random.default_rng(self.run.seed))
        self.offer(ScoredPlan(int(self.packed.weight[plan.assignment >= 0].sum()), plan))

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        """Offer the best choice among the centres of these sites and pairs, and those of the incumbent."""
        if better := better_centres(self.packed, self.demand, parts, self.state):
            self.repair(*better)

    def enough(self) -> int:
        """The weight that would meet the bound."""
        bound = self.state.bound
        known = self.units.exact and math.isfinite(bound)
        return round(bound / self.units.people) if known and bound > self.state.objective else NEVER_ENOUGH

    @property
    def nearly_closed(self) -> bool:
        """Whether only exact fills are missing, which the search is likelier to settle than any bound."""
        return only_fills_missing(self.packed, self.enough() - self._served)

    @property
    def regional(self) -> bool:
        """Whether the map is a region, with many centres that each reach a small part of it."""
        centres, pairs = self.packed.centres, len(self.packed.site)
        return centres >= MANY_CENTRES and pairs < DENSE * centres and not self.nearly_closed

    def reoptimisation(self) -> list[Task]:
        """The heuristics that solve clusters of the incumbent again, the dives first."""
        workers = Workers(self.run.workers.cores if self.regional else 1)
        return ClusterHeuristics(self._clusters(), self.units.people, workers).tasks()

    def _anneal(self) -> Iterator[None]:
        state = self.state
        for found in Search(self.packed, state.clock, self.run.seed, self.enough, lambda: state.solution):
            self.offer(found)
            yield

    def first_solution(self, search: bool) -> None:
        if search:
            next(self.search.steps)
        else:
            existing = self.packed.existing
            count = existing.sum() if self.packed.limits.budgeted else self.packed.p
            sites = np.argsort(~existing, kind="stable")[:count]
            self.offer(ScoredPlan(0, Plan(sites, np.full(len(self.demand), -1, np.int32))))

    def after_bound(self) -> None:
        if not self.regional:
            self.before_clusters()

    def before_clusters(self, *, head_start: bool = True) -> None:
        """Search for a fifteenth of the time limit at most, or longer if exact fills would end the run.

        On a region the search turns to clusters of the incumbent, and makes one dive if that fits.
        """
        state = self.state
        search = self.search
        pairs = len(self.packed.site)
        most = self.state.clock.limit / 15
        if state.done:
            return
        state.enter("search")
        if self.regional and self.run.multipliers:
            tasks = [replace(task, phase="") for task in self.reoptimisation()]
            search.steps = take_turns(tasks, state, self.run.parameters.scheduler)
            search.work_until(search.work + 1e-9 * (head_start and DIVE_WORK * pairs < most), state)
        else:
            search.work_until(min(1e-3 * pairs, 10.0) * self.nearly_closed, state)
            search.work_until(min(0.3 + 2e-4 * pairs, 1.5 + 2e-5 * pairs, most) * head_start, state)
