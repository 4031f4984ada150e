"""Answering a question by trials: problems that each end once they have met a goal, or cannot meet it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.covering.problem import Question, question_for
from decomp.covering.trips.shorten import TripTime
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.problem import Problem
from decomp.engine.run import Run
from decomp.kind import ProblemOptions

FIRST_EFFORT, EFFORT_GROWTH = 1.0, 3.0  # the nominal seconds for a trial, and from one pass to the next


class Trial(OptimisationState):
    """The state of one trial.

    It is satisfied once the `goal` is met or out of reach, or after `most_work`. One that is `patient` first
    lets the site-level multipliers converge, since they tell of other trials too.
    """

    def __init__(
        self,
        clock: Clock,
        goal: float | None,
        most_work: float,
        on_progress: Any = None,
        patient: bool = True,
    ) -> None:
        super().__init__(clock, on_progress=on_progress)
        self.goal, self.most_work, self.patient = goal, most_work, patient

    @property
    def satisfied(self) -> bool:
        if self.closed or self.clock.work > self.most_work:
            return True
        if self.goal is None or (self.patient and self.phase == "sites"):
            return False
        return self.objective >= self.goal or self.bound < self.goal


class Bisection(ABC):
    """The search for the least whole number at which a trial meets its goal. A larger one meets it too.

    Attributes:
        least: Every number below it is proved to fail.
        found: The least at which there is a `plan`.
    """

    def __init__(self, instance: Instance, run: Run, options: ProblemOptions) -> None:
        self.instance, self.run, self.state, self.options = instance, run, run.state, options
        self.trips = TripTime.set_aside(instance, run.state.clock, options.short_trips)
        self.least, self.found = 0, 0
        self.plan: Plan | None = None
        self.labels: Any = None

    @abstractmethod
    def solved(self) -> bool:
        """Whether the answer is as sure as was asked."""

    @abstractmethod
    def _trial(self, number: int, most_work: float) -> Question:
        """The problem for this number."""

    @abstractmethod
    def _learn(self, number: int, tried: Question) -> None:
        """Move `least` or `found`, if the trial was decided."""

    def _question(
        self, instance: Instance, goal: float | None, most_work: float, on_progress: Any = None
    ) -> Question:
        trial = Trial(self.state.clock.branch(), goal, most_work, on_progress, patient=False)
        trial.on_iteration, trial.sense = self.state.on_iteration, instance.sense
        run = Run(trial, self.run.workers, self.run.parameters, self.run.seed)
        return question_for(instance, run, self.options, self.trips)

    def _account(self, tried: Question) -> None:
        tried.state.check_bound()  # what it reports is never below its plan, and would hide the fault
        self.state.clock.add(tried.state.clock)
        self.state.clock.statistics.add(tried.state.clock.statistics)
        self.run.partition, self.labels = tried.run.partition, tried.labels

    def _bisect(self) -> Iterator[Problem]:
        """In passes of growing effort. Two undecided numbers leave little hope for those between."""
        effort, undecided, cut_short = FIRST_EFFORT, set[int](), False
        while not self.state.clock.expired and not self.solved():
            edges = [
                self.least - 1,
                *sorted(k for k in undecided if self.least <= k < self.found),
                self.found,
            ]
            low, high = max(edges[-2:], edges[:2], key=lambda ends: ends[1] - ends[0])
            if high - low <= max(1, (self.found - self.least) / 8 * cut_short):
                if not cut_short:
                    return
                effort, undecided, cut_short = EFFORT_GROWTH * effort, set(), False
                continue
            number = math.ceil((low + high) / 2)
            with closing((tried := self._trial(number, effort)).run):
                yield tried.problem
                self._account(tried)
                self._learn(number, tried)
                undecided.add(number)
                cut_short |= tried.state.clock.work > effort and self.least <= number < self.found
