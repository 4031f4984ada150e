"""The fewest centres that serve a share of the people, with nearest assignment or staff.

Each trial is the problem with at most so many centres. Its multipliers bound every other number too.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from decomp.covering.answers.details import Count
from decomp.covering.instance.plan import served
from decomp.covering.location.data import COUNT
from decomp.covering.problem import LocationQuestion, Question
from decomp.covering.target import CountTrace, counted_result
from decomp.covering.trials import Bisection
from decomp.engine.problem import FinalResult, Problem

LAST_SHARE = 0.05  # of the time limit, that is kept for the last trial


class FewestLocations(Bisection):
    """The series of problems for a target. A number is one of centres."""

    def solved(self) -> bool:
        if self.plan is None:
            return self.least > len(self.instance.sites)
        return self.found * (1 - self.state.gap) <= self.least

    def problems(self) -> Iterator[Problem]:
        """The first trial may open every site. The last serves the most with the number that was found."""
        instance, state, everywhere = self.instance, self.state, len(self.instance.sites)
        self.least, self.found = max(len(instance.existing), 1), everywhere + 1
        self._count, self._trace = (
            Count(None, 1, np.zeros(len(instance.points)), 0.0),
            CountTrace(state.clock),
        )
        self._curve = np.full(everywhere + 1, np.inf)
        self._last = self._trial(everywhere, math.inf)
        yield self._last.problem
        self._account(self._last)
        self._learn(everywhere, self._last)
        if self.plan or self.least > everywhere:
            self._last.run.close()
            spared = LAST_SHARE * min(state.clock.limit, 1e9)
            state.clock.limit -= spared
            yield from self._bisect()
            state.clock.limit += spared
            self._last = self._trial(min(self.found, everywhere), 2.0 + 0.2 * state.clock.work, last=True)
            if not state.clock.expired:
                yield self._last.problem
                self._account(self._last)
                self._learn(min(self.found, everywhere), self._last)
        last, number = self._last.state, self._last.instance.p or everywhere
        state.trace, state.phase, state.history = last.trace, last.phase, last.history
        state.granularity, state.start_bound = last.granularity, last.start_bound
        state.objective, state.solution, state.raw_bound = (
            last.objective,
            last.solution,
            min(last.bound, self._curve[number]),
        )

    def _trial(self, number: int, most_work: float, last: bool = False) -> Question:
        report = self.state.on_progress or (lambda row: None)
        tried = self._question(
            replace(self.instance, target=None, p=number),
            None if last else self.instance.needed,
            most_work,
            lambda row: report(row._replace(phase=f"p = {number:,}")),
        )
        if self.plan:
            tried.start_from(self.plan)
        return tried

    def _learn(self, number: int, tried: Question) -> None:
        assert isinstance(tried, LocationQuestion)
        instance, state, plan = self.instance, tried.state, tried.state.solution
        if plan and served(instance, plan) >= instance.needed:
            plan = tried.trimmed(plan)
            if len(plan.sites) <= self.found:
                self.plan, self.found = plan, len(plan.sites)
        self._curve[: number + 1] = self._curve[: number + 1].clip(max=state.bound)
        if certificate := tried.certificate():
            numbers = np.arange(len(instance.sites) + 1)
            line = certificate.bound + certificate.a_centre * (numbers - tried.model.data.limits[COUNT])
            line = line + state.granularity + 1e-9 * np.abs(line)  # the bound was rounded down
            fails = int(np.count_nonzero(line < instance.needed))
            if fails > self._count.certified:
                self._count = Count(None, fails, certificate.multipliers, 0.0, certificate.staff_rate)
            self._curve = np.minimum(self._curve, line)
        self.least = max(self.least, int(np.count_nonzero(self._curve < instance.needed)))
        self._trace.add(self.plan, self.least)

    def finish(self, found: FinalResult) -> FinalResult:
        self.run.multipliers.update(self._last.run.multipliers)
        with closing(self._last.run):
            return counted_result(
                self._last, found, self.plan, self.least, self._count, self._trace, self.labels
            )
