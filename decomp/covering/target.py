"""The fewest centres that serve a share of the people, by trials of the problem with p centres.

A trial ends once its plan serves enough, or its bound shows that none can. Either way it tells of other
numbers too: its plan is trimmed or completed greedily, and its multipliers bound every p.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers.details import Count
from decomp.covering.bounds.by_count import lagrangean_curve
from decomp.covering.bounds.certificate import ROUNDING
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import pack_instance, pairs_of
from decomp.covering.instance.plan import Plan, loads
from decomp.covering.instance.question import NEARLY
from decomp.covering.plans.construct import NOTHING, best_of, construct
from decomp.covering.plans.trim import trimmed
from decomp.covering.problem import Posed
from decomp.covering.trips.shorten import Allowance
from decomp.engine.control.clock import Clock, Work
from decomp.engine.control.record import Record
from decomp.engine.problem import Findings, Problem
from decomp.engine.run import Run

AIM = 0.5  # of the way from the bound to the best plan
FIRST_STEP = 0.04  # of the best plan's centres: even a greedy plan seldom has many more than it needs
NEAR = 0.02  # of p: the multipliers of a trial so near spare the warm start
LAST_WORK = Work(2.0, 0.2)  # to serve the most with the number that was found, by the work of finding it


class Trial(Record):
    """It is satisfied once the `goal` is met or out of reach, or after `most_work`."""

    def __init__(self, clock: Clock, goal: float | None, most_work: float = math.inf) -> None:
        super().__init__(clock)
        self.goal, self.most_work = goal, most_work

    @property
    def satisfied(self) -> bool:
        if self.closed or self.clock.work > self.most_work:
            return True
        if self.goal is None or self.phase == "sites":  # better multipliers will rule out more numbers
            return False
        return self.objective >= self.goal or self.bound < self.goal


class Tried(NamedTuple):
    closed: bool
    plan: Plan | None
    multipliers: dict[str, float]


class Fewest:
    """A `Question`. `curve` bounds the people by the number of centres, and `plan` is the smallest so far."""

    sense = 1

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run, self.record = instance, run, run.record
        self._trips = Allowance.set_aside(instance, run)
        self.packed, units = pack_instance(replace(instance, target=None, p=len(instance.sites)))
        self.record.granularity = units.granularity
        self._weight = math.ceil((instance.target or 0) * self.packed.weight.sum() * NEARLY)
        self.plan: Plan | None = None
        self._labels: Array | None = None
        self._tried: dict[int, Tried] = {}
        self.curve, self._certified = np.full(len(instance.sites) + 1, np.inf), (-1, instance.demand)
        self._bound_by(instance.demand * (np.diff(self.packed.point_start) > 0))
        self._bound_by(0 * instance.demand)

    @property
    def least(self) -> int:
        """More than there are sites, if no number will do."""
        return self._least(self.curve)

    def _least(self, curve: Array) -> int:
        return bisect_left(curve, self.instance.needed, 1, key=self.record.rounded)

    def settled(self) -> bool:
        if self.plan is None:
            return self.least == len(self.curve)
        return len(self.plan.sites) * (1 - self.record.gap) <= self.least

    def trials(self) -> Iterator[Problem]:
        """The last one serves the most with the number that was found, or else with every site open."""
        record, clock, everywhere = self.record, self.record.clock, len(self.instance.sites)
        if not self.settled():
            self._adapt(Plan(NOTHING, np.full(len(self.instance.points), -1)))
        if self.plan is None and not self.settled():
            yield from self._try(self._posed(everywhere, Trial(clock.branch(), self.instance.needed)))
        while not clock.expired and not self.settled() and (p := self._next()):
            yield from self._try(self._posed(p, Trial(clock.branch(), self.instance.needed)))
        p = len(self.plan.sites) if self.plan else everywhere
        self._last = last = self._posed(p, Trial(clock.branch(), None, LAST_WORK.of(clock.work)))
        if not clock.expired and not (p in self._tried and self._tried[p].closed):
            yield last.problem
            self._learn(last)
        record.trace, record.phase = last.record.trace, last.record.phase
        record.objective, record.solution = last.record.objective, last.record.solution
        record.raw_bound = min(self.curve[p], last.record.bound)

    def _next(self) -> int | None:
        """A method that left some numbers undecided will not decide those between them."""
        if self.plan is None:
            return None
        least, found = self.least, len(self.plan.sites)
        edges = [least - 1, *sorted(p for p in self._tried if least <= p < found), found]
        low, high = max(edges[-2:], edges[:2], key=lambda ends: ends[1] - ends[0])
        if high - low <= 1:
            return None
        p = low + 1 + round(AIM * (high - low - 1))
        return p if self._tried else max(p, found - math.ceil(FIRST_STEP * found))

    def _try(self, posed: Posed) -> Iterator[Problem]:
        with closing(posed.run):
            yield posed.problem
            self._learn(posed)
            if posed.record.solution:
                self._adapt(posed.record.solution)

    def _posed(self, p: int, trial: Trial) -> Posed:
        """It starts from the best plan, cut down to its p fullest centres."""
        instance, run = self.instance, Run(trial, self.run.settings, self.run.workers)
        existing = instance.site_ids if p == len(instance.sites) else instance.existing
        posed = Posed(replace(instance, target=None, p=p, existing=existing), run, self._trips)
        trial.ceiling = min(trial.ceiling, self.curve[p])
        if report := self.record.on_progress:
            trial.on_progress = lambda row: report(row._replace(phase=f"p = {p:,}"))
        nearest = min(self._tried, key=lambda other: abs(other - p), default=None)
        if nearest is None:
            run.multipliers.update(self.run.multipliers)
        elif trial.goal is None or abs(nearest - p) <= NEAR * p:
            run.multipliers.update(self._tried[nearest].multipliers)
        for plan in filter(None, (self.plan, self._tried[p].plan if p in self._tried else None)):
            fullest = plan.sites[np.argsort(-loads(instance, plan)[plan.sites], kind="stable")]
            posed.planner.repair(fullest, pairs_of(posed.packed, plan))
        return posed

    def _learn(self, posed: Posed) -> None:
        p, trial, relaxations = posed.packed.p, posed.record, posed.relaxations
        trial.check_bound()  # what it reports is never below its plan, and would hide the fault
        self._tried[p] = Tried(trial.closed, trial.solution, posed.run.multipliers)
        self.record.clock.add(trial.clock)
        relaxations.note_clusters()
        self.run.cut, self._labels = posed.run.cut, relaxations.labels
        self.curve[: p + 1] = self.curve[: p + 1].clip(max=trial.bound)
        if posed.run.multipliers and (witness := relaxations.pricer.witness):
            self._bound_by(witness.multipliers)
        if (rounds := relaxations.begun_rounds()) and p < len(self.instance.sites):
            line = rounds.bound + rounds.market.price * (np.arange(len(self.curve)) - p)
            self.curve = np.minimum(self.curve, line + ROUNDING * rounds.bound)

    def _bound_by(self, multipliers: Array) -> None:
        curve = lagrangean_curve(self.packed, self.instance.demand, multipliers, self.record.clock)
        self.curve = np.minimum(self.curve, curve)
        if self._least(curve) > self._certified[0]:
            self._certified = self._least(curve), multipliers

    def _adapt(self, plan: Plan) -> None:
        """Open or close centres until the target is just met, and keep the plan if it is the smallest."""
        packed, pairs = self.packed._replace(budget=0), pairs_of(self.packed, plan)  # so no site need open
        served, plan = best_of(
            packed, construct(packed, plan.sites, pairs, self.record.clock, 0, self._weight)
        )
        if served >= self._weight:
            plan = trimmed(packed, plan, served - self._weight)
            self.plan = plan if self.plan is None or len(plan.sites) < len(self.plan.sites) else self.plan

    def finish(self, found: Findings) -> Findings:
        self.run.multipliers.update(self._last.run.multipliers)
        possible, most = self.least < len(self.curve), found.objective
        found = found if self.plan else found._replace(solution=None, objective=-math.inf)
        with closing(self._last.run):
            found = self._last.finish(found)
        count = Count(self.least if possible else None, *self._certified, most)
        status = "bound_only" if possible else "infeasible"
        if self.plan:
            status = "optimal" if len(self.plan.sites) == self.least else "feasible"
        return found._replace(
            details=found.details._replace(clusters=self._labels, target=count), status=status
        )
