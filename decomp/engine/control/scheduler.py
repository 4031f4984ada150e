"""Sharing counted work between tasks, by stride scheduling (Waldspurger and Weihl, 1995).

A task's *virtual time* is its work divided by its share, and the task with the least goes next. `auto`'s
strategies take turns by that rule. So do the helpers of a loop, such as a search beside the subgradient
method or dives beside a tree: the loop's own work is then the virtual time that they keep up with.
"""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import SchedulerParameters

IDLE = object()  # what a task yields when it has nothing to do just now
T = TypeVar("T")


def finish(steps: Generator[Any, None, T]) -> T:
    """Take all the steps at once, and return their result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: T = end.value
            return result


@dataclass(eq=False)
class Task:
    """Something that works in steps, with its share of the work.

    Attributes:
        phase: Its name in the trace. With none, the current phase goes on.
        steps: Each item is one step done, or `IDLE`.
        share: Its work for each unit of virtual time.
        delay: The virtual time at which it begins.
        credit: Work that it gets beyond its share.
        work: What it has had.
        timer: Of the statistics, if its time is not that of pricing and masters.
        turn: The length of its turns, relative to the usual. With short ones its progress is soon forgotten.
        slow_progress: A fraction of the gap for each unit of work. Less earns only a part of the bonus.
        saving: The work that it must be owed before its next step.
    """

    phase: str = ""
    steps: Iterator[Any] = field(default_factory=lambda: iter(()))
    share: float = 1.0
    delay: float = 0.0
    credit: float = 0.0
    work: float = 0.0
    timer: str = ""
    turn: float = 1.0
    slow_progress: float = 1e-12
    saving: float = 0.0

    @property
    def virtual_time(self) -> float:
        return self.delay + (self.work + self.saving - self.credit) / self.share

    def owed(self, virtual_time: float) -> float:
        """The work that it should have had by this virtual time, less what it has had."""
        return self.credit + self.share * (virtual_time - self.delay) - self.work

    def reshare(self, share: float) -> None:
        """Change the share from now on."""
        self.credit, self.share = self.work - (self.work - self.credit) * share / self.share, share

    def saving_up(self, work: float) -> Iterator[None]:
        """Wait until the task is owed this work, before a step that cannot be cut short."""
        self.saving = work
        yield
        self.saving = 0.0

    @contextmanager
    def charging(self, clock: Clock) -> Iterator[None]:
        """Count the work that is done within this as the task's."""
        before = clock.work
        yield
        self.work += clock.work - before

    def charged(self, steps: Iterator[Any], clock: Clock) -> Generator[Any, None, Any]:
        """Pass on these steps and their result. Their work counts as the task's, but none between them."""
        while True:
            with self.charging(clock):
                try:
                    step = next(steps)
                except StopIteration as end:
                    return end.value
            yield step

    def work_until(self, total: float, state: OptimisationState) -> None:
        """Take steps until the task has had this much work in all, or it or the run has ended."""
        steps = self.charged(self.steps, state.clock)
        with state.clock.statistics.timing(self.timer):
            while self.work < total and not state.done and next(steps, IDLE) is not IDLE:
                pass


def take_turns(
    tasks: Iterable[Task], state: OptimisationState, parameters: SchedulerParameters
) -> Iterator[None]:
    """Run the tasks in turns, and yield after each, until the run is done or all are idle.

    A task that has lately closed the gap fast is credited with most of its work, and so comes back sooner.
    """
    clock, idle = state.clock, {task: False for task in tasks if task.share}
    closed, recent = dict.fromkeys(idle, 0.0), dict.fromkeys(idle, 1e-6)  # of the gap, and the work for that
    while not state.done and not all(idle.values()):
        task = min(idle, key=lambda each: each.virtual_time)
        state.enter(task.phase or state.phase)
        began, gap = clock.work, state.raw_bound - state.objective
        length = task.turn * min(parameters.longest_turn, parameters.first_turn + 0.1 * began)
        with clock.statistics.timing(task.timer):
            for step in task.steps:
                idle[task] = step is IDLE
                if idle[task] or task.saving or state.done or clock.work - began >= length:
                    break
            else:
                idle = {each: False for each in idle if each is not task}  # some may have waited for its end
        work, left = max(clock.work - began, length * idle.get(task, 0)), state.raw_bound - state.objective
        memory = parameters.progress_memory ** max(1.0, work / length)
        closed[task] = memory * closed[task] + (1 - left / gap if 0 < gap < math.inf else float(left < gap))
        recent[task] = memory * recent[task] + work + 1e-6
        fastest = max(task.slow_progress, *(closed[each] / recent[each] for each in (task, *idle)))
        task.work += clock.work - began
        bonus = parameters.progress_bonus * closed[task] / recent[task] / fastest
        task.credit += clock.work - began - work / (1 + bonus)
        if idle.get(task) and (busy := [each.virtual_time for each in idle if not idle[each]]):
            task.credit -= task.share * max(min(busy) - task.virtual_time, 0.0)  # it waits for one of those
        yield
