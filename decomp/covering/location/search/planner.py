"""The location model's primal heuristics as the methods call them. Every plan is reported from here."""

from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array, largest_first
from decomp.covering.instance.plan import Plan, faults, loads, objective
from decomp.covering.location.data import COUNT
from decomp.covering.location.model import LocationModel, Sited
from decomp.covering.location.search.cooling import Coolings
from decomp.covering.location.search.setting_up import siting
from decomp.engine.control.scheduler import Task
from decomp.engine.problem import Heuristics
from decomp.engine.run import Run

FIRST_STEPS = 150  # of the search, after which a method begins even if there is no plan
FIRST_WORK = 0.1  # nominal seconds that the first cooling gets even if time is up


class LocationPlanner(Heuristics):
    """The state gets plans. `best` is the best solution in the model's own terms."""

    def __init__(self, model: LocationModel, run: Run) -> None:
        share = run.parameters.heuristics.search_share
        super().__init__(run, Task("search", self._anneal(), share, credit=0.1, timer="heuristics"))
        self.model, self.data, self.state = model, model.data, run.state
        self.coolings = Coolings(model.data, model.offset, run.state.clock, run.seed)
        self._reported: Sited | None = None

    @property
    def best(self) -> Sited | None:
        return self.coolings.best

    def _anneal(self) -> Iterator[None]:
        for _ in self.coolings:
            self._report()
            yield

    def _report(self) -> None:
        if self.best is not None and self.best is not self._reported:
            self._reported = self.best
            self._offer_plan(self.model.plan(self.best))

    def _offer_plan(self, plan: Plan) -> None:
        instance = self.model.instance
        self.state.clock.spend(2e-4 + 5e-7 * len(plan.assignment))
        self.state.offer(instance.sense * objective(instance, plan), plan)

    def offer(self, solution: Sited | None) -> None:
        """Take any solution, or those parts of it that keep the model and are better."""
        if solution is None:
            return
        self.coolings.take(self.coolings.state_of(solution))
        self._report()
        if self.model.cut_short.any() and (self.data.penalty[solution.taken < 0] > 0).any():
            # It leaves people to the sites beyond their lists, which may have room for them.
            plan = self.model.plan(solution)
            self.state.clock.spend(2e-7 * len(self.data.site))
            if not faults(self.model.instance, plan):
                self._offer_plan(plan)

    def repair(self, x: Array) -> None:
        """Round a vector of the model's variables: the largest sites open, and take their largest pairs."""
        data, first = self.data, self.model.first_pair
        sites = largest_first(x[: data.n_sites] + 2.0 * data.existing, 0.01)[: data.limits[COUNT]]
        staffed = np.zeros(data.n_sites, np.int64)
        wished = np.bincount(self.model.site_of[:first], x[:first])[sites] / x[sites].clip(0.01)
        staffed[sites] = np.round(wished).clip(1, np.diff(data.level_start)[sites])
        state = siting(data, staffed, None if data.nearest else largest_first(x[first:]))
        self.state.clock.spend(2e-4 + 1e-8 * len(x))
        self.offer(Sited(state.servers, state.taken))

    def start_from(self, plan: Plan) -> None:
        """Take another problem's plan if it holds here. The search begins with its fullest centres."""
        people = loads(self.model.instance, plan)[plan.sites]
        self.coolings.hint = plan.sites[np.argsort(-people, kind="stable")]
        self.offer(self.model.solution(plan))

    def first_solution(self, search: bool) -> None:
        """With `search`, the first cooling, which may fail where everybody must be served."""
        state = self.coolings.opening(np.zeros(0, int))
        self.offer(Sited(state.servers, state.taken))
        clock, least = self.state.clock, self.state.clock.work + FIRST_WORK
        for _ in range(FIRST_STEPS * search):
            next(self.search.steps)
            if self.best and (self.coolings.ended or (self.state.done and clock.work > least)):
                break

    def before_clusters(self, *, head_start: bool = True) -> None:
        """Search for a tenth of the time limit at most."""
        if not self.state.done:
            self.state.enter("search")
            work = min(0.1 + 2e-4 * len(self.data.site), self.state.clock.limit / 10, 10.0)
            self.search.work_until(self.search.work + work * (1.0 if head_start else 0.3), self.state)

    def after_bound(self) -> None:
        self.before_clusters()
