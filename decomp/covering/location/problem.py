"""The location model as the methods see it: its bounds, its search and its strategies, for one run."""

import math

import numpy as np

from decomp.covering.bounds.certificate import ROUNDING, Certificate
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import limits_of
from decomp.covering.location.data import BUDGET, COUNT, STAFF
from decomp.covering.location.model import LocationModel
from decomp.covering.location.relaxations import LocationRelaxations
from decomp.covering.location.search.planner import LocationPlanner
from decomp.covering.location.strategies import LocationPortfolio, LocationStart
from decomp.engine.problem import Checker, Problem
from decomp.engine.run import Run
from decomp.kind import ProblemOptions


class LocationProblem(Checker):
    """An instance with limits on its centres, and coverage or the mean distance as its objective."""

    def __init__(self, instance: Instance, run: Run, options: ProblemOptions) -> None:
        self.instance, self.run, self.state = instance, run, run.state
        self.model = model = LocationModel(instance)
        data, state = model.data, run.state
        state.granularity, state.offset = model.granularity, model.offset
        state.tolerance += 1e-12 * abs(model.offset)  # the rounding error in adding it
        self._trivial = np.append(data.profit, 0.0)[np.where(np.diff(data.start), data.start[:-1], -1)]
        state.trivial_bound = model.offset + float(self._trivial.sum())
        self.planner = planner = LocationPlanner(model, run)
        self.relaxations = relaxations = LocationRelaxations(planner, options)
        start = LocationStart(relaxations)
        run.own(self, planner, relaxations)
        self.problem = Problem(
            run=run,
            relaxations=relaxations,
            portfolio=LocationPortfolio(start),
            heuristics=planner,
            warm_start=start,
            checker=self,
        )

    def presolve(self) -> bool:
        """The answer is plain if someone who must be served cannot be, or if nobody can."""
        model, data = self.model, self.model.data
        if self.instance.serves_everybody and (
            (model.required & (np.diff(data.start) == 0)).any()
            or most_served(self.instance) < self.instance.demand.sum() * (1 - 1e-9)
        ):
            self.state.prove(-math.inf)
        elif not len(data.site) and not self.instance.serves_everybody:
            self.planner.first_solution(search=False)
            self.state.prove(0.0)
        return self.state.closed

    def certificate(self) -> Certificate | None:
        """The best site-level multipliers that the run saw, and their bound, in the instance's own sense.

        For the mean distance a point's multiplier is what it adds to that mean.
        """
        model, pricer, state, sense = self.model, self.relaxations.pricer, self.state, self.instance.sense
        if not self.run.multipliers and state.raw_bound == math.inf:
            return None
        # Pricing each point at its best profit leaves every knapsack empty.
        bound, multipliers = self._trivial.sum(), np.append(self._trivial, np.zeros(len(model.limits)))
        if pricer.best_seen and pricer.best_seen[0] < bound:
            bound, multipliers = pricer.best_seen
        bound += model.offset
        once, prices = multipliers[: model.data.n_points], np.zeros(3)
        prices[model.limits] = multipliers[model.data.n_points :] * model.limit_scale
        bound = state.rounded(bound) if state.granularity else bound + ROUNDING * (abs(bound) - model.offset)
        rate = prices[BUDGET] and prices[BUDGET] / limits_of(self.instance)[1]
        bound = max(0.0, sense * bound)  # no distance is negative, whatever the room for rounding
        return Certificate(sense * (once + model.base), bound, True, rate, prices[STAFF], prices[COUNT])

    def confirm(self) -> None:
        """No profit is negative, so a bound under the offset leaves no solution."""
        if self.state.solution is None and self.state.raw_bound < self.model.offset * (1 + 1e-6) - 1e-9:
            self.state.prove(-math.inf)


def most_served(instance: Instance) -> float:
    """A bound on the people that the centres can hold, by their number or by the staff."""
    levels = np.minimum(instance.levels, instance.demand_in_reach[:, None])
    count = limits_of(instance)[0].p if instance.budget is not None else instance.p or instance.staff
    by_count = np.sort(levels[:, -1])[::-1][:count].sum()
    a_server = (levels / np.arange(1, levels.shape[1] + 1)).max()
    return float(min(by_count, a_server * instance.staff) if instance.staff else by_count)
