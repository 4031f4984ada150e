"""The p-centre problem (Hakimi, 1964): the least radius within which the centres can serve everybody.

It is one of the distances. Each trial is a covering problem at one of them, which is met if nobody is left
out.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from decomp.covering.answers.details import PlanDetails
from decomp.covering.instance.plan import Plan, objective
from decomp.covering.instance.reach import TOLERANCE
from decomp.covering.problem import Question
from decomp.covering.trials import Bisection
from decomp.covering.trips.shorten import shortened
from decomp.engine.problem import FinalResult, Problem


class LeastRadius(Bisection):
    """The series of problems for `objective=longest_distance`. A number is a place among the `radii`."""

    def solved(self) -> bool:
        return self.state.satisfied

    def problems(self) -> Iterator[Problem]:
        instance, state = self.instance, self.state
        state.relative_tolerance = 2 * TOLERANCE  # as reach has
        nearest = instance.nearest(np.arange(len(instance.sites))).distance
        state.prove(-(shortest := float(nearest[instance.counts].max())))
        if not state.closed:
            yield from self._first_plan()
        if self.plan is None or self.solved():
            return
        state.enter("bisection")
        self._reach = reach = instance.within(-state.objective)
        self.radii = np.unique(
            reach.distance[instance.counts[reach.point] & (reach.distance >= shortest * (1 - TOLERANCE))]
        )
        self.found = len(self.radii) - 1
        yield from self._bisect()

    def _first_plan(self) -> Iterator[Problem]:
        """Any plan that serves everybody. The method is needed only if the first search finds none."""
        tried = self._question(replace(self.instance, objective="mean_distance"), -1e300, math.inf)
        with closing(tried.run):
            if not tried.presolve():
                tried.problem.heuristics.first_solution(search=True)
            if tried.state.solution is None and not tried.state.closed:
                yield tried.problem
            self._account(tried)
            if tried.state.solution:
                self._offer(tried.state.solution)
            elif tried.state.closed:
                self.state.prove(-math.inf)

    def _offer(self, plan: Plan) -> None:
        self.state.offer(-objective(self.instance, plan), plan)
        self.plan = self.state.solution

    def _trial(self, number: int, most_work: float) -> Question:
        """Each point is worth 1, or a bound would hardly miss the smallest."""
        instance, radius, counts = self.instance, float(self.radii[number]), 1.0 * self.instance.counts
        reach = self._reach.keeping(self._reach.distance <= radius * (1 + TOLERANCE))
        trial = replace(instance, objective="coverage", radius=radius, reach=reach, baseline=None)
        if (trial.demand_in_reach <= trial.levels[:, 0]).all():  # no centre can fill, so it is a PMCLAP
            points = replace(instance.points, demand=counts)
            most = min(filter(None, (instance.p, instance.staff, len(instance.sites))))
            trial = replace(trial, points=points, queue=None, assign="planned", staff=None, p=most)
        else:
            trial = replace(trial, points=replace(instance.points, weight=counts))
        tried = self._question(trial, counts.sum() - 0.5, most_work)
        assert self.plan is not None
        tried.start_from(self.plan)
        return tried

    def _learn(self, number: int, tried: Question) -> None:
        instance, plan = self.instance, tried.state.solution
        if plan and (plan.assignment >= 0)[instance.counts].all():
            if tried.instance.queue is None:
                plan = Plan(plan.sites, instance.nearest(plan.sites).site)
            self._offer(plan)
            self.found = min(
                number, int(np.searchsorted(self.radii, -self.state.objective * (1 - TOLERANCE)))
            )
        elif tried.state.bound < getattr(tried.state, "goal", -math.inf):
            self.least = int(np.searchsorted(self.radii, self.radii[number] * (1 + TOLERANCE), side="right"))
            self.state.prove(-float(self.radii[min(self.least, len(self.radii) - 1)]))

    def finish(self, found: FinalResult) -> FinalResult:
        """Among the plans with that longest trip, look for one with short trips."""
        details = PlanDetails(clusters=self.labels)
        if found.solution is None:
            return found._replace(details=details)
        plan = shortened(self.instance, found.solution, self.trips)
        value = -objective(self.instance, plan)
        return FinalResult(
            plan, value, value if found.bound <= self.state.cutoff_for(value) else found.bound, None, details
        )
