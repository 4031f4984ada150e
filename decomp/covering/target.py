"""The fewest centres that serve a share of the people, by trials of the problem with p centres.

A trial ends once its plan serves enough, or its bound shows that none can. Either way it tells of other
numbers too: its plan is trimmed or completed greedily, and its multipliers bound every p.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers.details import Count
from decomp.covering.bounds.by_count import lagrangean_curve
from decomp.covering.bounds.certificate import ROUNDING
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import pack_instance, pairs_of
from decomp.covering.instance.plan import Plan
from decomp.covering.instance.question import NEARLY
from decomp.covering.plans.construct import NOTHING, best_of, construct
from decomp.covering.plans.trim import trimmed
from decomp.covering.problem import CoveringProblem, Question
from decomp.covering.trials import Trial
from decomp.covering.trips.shorten import TripTime
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import TraceRow
from decomp.engine.problem import FinalResult, Problem
from decomp.engine.run import Run
from decomp.kind import ProblemOptions

AIM = 0.5  # of the way from the bound to the best plan
FIRST_STEP = 0.04  # of the best plan's centres: even a greedy plan seldom has many more than it needs
NEAR = 0.02  # of p: the multipliers of a trial so near spare the warm start


class CountTrace(list[TraceRow]):
    """The fewest centres that were found to meet a target, and the bound on their number, over time."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def add(self, plan: Plan | None, least: int) -> None:
        self.append(TraceRow(self._clock.elapsed, "trials", len(self), plan and len(plan.sites), least))


def counted_result(
    last: Question,
    found: FinalResult,
    plan: Plan | None,
    least: int,
    count: Count,
    trace: CountTrace,
    labels: Any,
) -> FinalResult:
    """The `last` trial's result, with the status of the count. It has no solution without a `plan`."""
    possible = least <= len(last.instance.sites)
    count = count._replace(
        least=least if possible else None, most=max(found.objective, 0.0), trace=tuple(trace)
    )
    found = last.finish(found if plan else found._replace(solution=None, objective=-math.inf))
    status = "bound_only" if possible else "infeasible"
    if plan:
        status = "optimal" if len(found.solution.sites) == least else "feasible"
    return found._replace(details=found.details._replace(clusters=labels, target=count), status=status)


class Tried(NamedTuple):
    """What a trial left: whether its gap closed, its plan and its multipliers."""

    closed: bool
    plan: Plan | None
    multipliers: dict[str, float]


class FewestCentres:
    """The series of problems that finds the fewest centres for a target.

    Attributes:
        curve: For each number of centres, a bound on the people that they can serve.
        plan: The smallest so far that meets the target.
    """

    def __init__(self, instance: Instance, run: Run, options: ProblemOptions) -> None:
        self.options = options
        self.instance, self.run, self.state = instance, run, run.state
        self._trips = TripTime.set_aside(instance, run.state.clock, options.short_trips)
        self.packed, units = pack_instance(replace(instance, target=None, p=len(instance.sites)))
        self.state.granularity = units.granularity
        self._weight = math.ceil((instance.target or 0) * self.packed.weight.sum() * NEARLY)
        self.plan: Plan | None = None
        self._labels: Array | None = None
        self._tried: dict[int, Tried] = {}
        self.curve, self._certified = np.full(len(instance.sites) + 1, np.inf), (-1, instance.demand)
        self._bound_by(instance.demand * (np.diff(self.packed.point_start) > 0))
        self._bound_by(0 * instance.demand)
        self._trace = CountTrace(self.state.clock)

    @property
    def least(self) -> int:
        """The fewest centres that the bounds allow; more than there are sites, if no number will do."""
        return self._least(self.curve)

    def _least(self, curve: Array) -> int:
        return bisect_left(curve, self.instance.needed, 1, key=self.state.rounded)

    def solved(self) -> bool:
        if self.plan is None:
            return self.least == len(self.curve)
        return len(self.plan.sites) * (1 - self.state.gap) <= self.least

    def problems(self) -> Iterator[Problem]:
        """The trials.

        The last serves the most with the number that was found, or else with every site open.
        """
        state, clock, everywhere = self.state, self.state.clock, len(self.instance.sites)
        if not self.solved():
            self._adapt(Plan(NOTHING, np.full(len(self.instance.points), -1)))
        self._trace.add(self.plan, self.least)
        if self.plan is None and not self.solved():
            yield from self._try(self._trial_problem(everywhere, self.instance.needed))
        while not clock.expired and not self.solved() and (p := self._next()):
            yield from self._try(self._trial_problem(p, self.instance.needed))
        p = len(self.plan.sites) if self.plan else everywhere
        self._last = last = self._trial_problem(p, None, 2.0 + 0.2 * clock.work)
        if not clock.expired and not (p in self._tried and self._tried[p].closed):
            yield last.problem
            self._learn(last)
        state.trace, state.phase = last.state.trace, last.state.phase
        state.history, state.start_bound = last.state.history, last.state.start_bound
        state.objective, state.solution = last.state.objective, last.state.solution
        state.raw_bound = min(self.curve[p], last.state.bound)

    def _next(self) -> int | None:
        """The next number to try. A method that left two undecided will not decide those between them."""
        if self.plan is None:
            return None
        least, found = self.least, len(self.plan.sites)
        edges = [least - 1, *sorted(p for p in self._tried if least <= p < found), found]
        low, high = max(edges[-2:], edges[:2], key=lambda ends: ends[1] - ends[0])
        if high - low <= 1:
            return None
        p = low + 1 + round(AIM * (high - low - 1))
        return p if self._tried else max(p, found - math.ceil(FIRST_STEP * found))

    def _try(self, covering: CoveringProblem) -> Iterator[Problem]:
        with closing(covering.run):
            yield covering.problem
            self._learn(covering)
            if covering.state.solution:
                self._adapt(covering.state.solution)
            self._trace.add(self.plan, self.least)

    def _trial_problem(self, p: int, goal: float | None, most_work: float = math.inf) -> CoveringProblem:
        """The problem with p centres. It starts from the best plan, cut down to its p fullest centres."""
        instance, report = self.instance, self.state.on_progress or (lambda row: None)
        trial = Trial(
            self.state.clock.branch(), goal, most_work, lambda row: report(row._replace(phase=f"p = {p:,}"))
        )
        trial.on_iteration = self.state.on_iteration
        run = Run(trial, self.run.workers, self.run.parameters, self.run.seed)
        existing = instance.site_ids if p == len(instance.sites) else instance.existing
        covering = CoveringProblem(
            replace(instance, target=None, p=p, existing=existing), run, self.options, self._trips
        )
        trial.trivial_bound = min(trial.trivial_bound, self.curve[p])
        nearest = min(self._tried, key=lambda other: abs(other - p), default=None)
        if nearest is None:
            run.multipliers.update(self.run.multipliers)
        elif trial.goal is None or abs(nearest - p) <= NEAR * p:
            run.multipliers.update(self._tried[nearest].multipliers)
        for plan in filter(None, (self.plan, self._tried[p].plan if p in self._tried else None)):
            covering.start_from(plan)
        return covering

    def _learn(self, covering: CoveringProblem) -> None:
        p, trial, relaxations = covering.packed.p, covering.state, covering.relaxations
        trial.check_bound()  # what it reports is never below its plan, and would hide the fault
        self._tried[p] = Tried(trial.closed, trial.solution, covering.run.multipliers)
        self.state.clock.add(trial.clock)
        self.state.clock.statistics.add(trial.clock.statistics)
        self._labels, self.run.partition = covering.labels, covering.run.partition
        self.curve[: p + 1] = self.curve[: p + 1].clip(max=trial.bound)
        if covering.run.multipliers and (best_seen := relaxations.pricer.best_seen):
            self._bound_by(best_seen.multipliers)
        if "rounds" in vars(relaxations) and p < len(self.instance.sites):  # if they have begun
            rounds, price = relaxations.rounds, relaxations.clusters.prices.price
            line = rounds.bound + price * (np.arange(len(self.curve)) - p)
            self.curve = np.minimum(self.curve, line + ROUNDING * rounds.bound)

    def _bound_by(self, multipliers: Array) -> None:
        curve = lagrangean_curve(self.packed, self.instance.demand, multipliers, self.state.clock)
        self.curve = np.minimum(self.curve, curve)
        if self._least(curve) > self._certified[0]:
            self._certified = self._least(curve), multipliers

    def _adapt(self, plan: Plan) -> None:
        """Open or close centres until the target is just met, and keep the plan if it is the smallest."""
        packed, pairs = self.packed._replace(budget=0), pairs_of(self.packed, plan)  # so no site need open
        served, plan = best_of(
            packed, construct(packed, plan.sites, pairs, self.state.clock, 0, self._weight)
        )
        if served >= self._weight:
            plan = trimmed(packed, plan, served - self._weight)
            self.plan = plan if self.plan is None or len(plan.sites) < len(self.plan.sites) else self.plan

    def finish(self, found: FinalResult) -> FinalResult:
        self.run.multipliers.update(self._last.run.multipliers)
        self._trace.add(self.plan, self.least)
        with closing(self._last.run):
            count = Count(None, *self._certified, 0.0)
            return counted_result(self._last, found, self.plan, self.least, count, self._trace, self._labels)
