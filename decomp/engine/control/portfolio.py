"""Sharing a run between strategies, by what is making progress."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from decomp.engine.control.clock import Clock
from decomp.engine.control.record import Record

# Turns start short, so that an easy case soon meets the strategy that suits it, and grow with the run.
FIRST_TURN, LONGEST_TURN = 0.05, 1.0  # nominal seconds
TURN_GROWTH = 0.1  # of the work so far
FADE = 0.7  # what is left of a strategy's progress after its next turn, since gains dry up
BONUS = 5  # shares more for the fastest: enough to follow progress, too little to starve a slow proof
PASS = object()  # what a strategy yields to give up its turn


@dataclass
class Strategy:
    """Something that narrows the gap in steps. `share` is its claim before any progress is seen."""

    phase: str
    steps: Iterator[Any]
    share: float = 1.0
    work: float = 0.0
    progress: float = 0.0  # the part of the gap closed lately
    recent_work: float = 0.0
    turn: float = 0.0
    waiting: bool = False


def share_time(strategies: list[Strategy], record: Record, between: Callable[[], object]) -> int:
    """Take turns until the run is done or no strategy has a step left, and return how many.

    A strategy's claim is its share, raised by how fast it has lately closed the gap.
    """
    clock, turns = record.clock, 0
    while not record.done and not all(s.waiting for s in strategies):
        strategy = min(strategies, key=lambda s: s.turn)
        record.enter(strategy.phase)
        began, gap = clock.work, record.raw_bound - record.objective
        length = min(LONGEST_TURN, FIRST_TURN + TURN_GROWTH * began)
        for step in strategy.steps:
            strategy.waiting = step is PASS
            if strategy.waiting or record.done or clock.work - began >= length:
                break
        else:
            strategies.remove(strategy)
        work, left = max(clock.work - began, length * strategy.waiting), record.raw_bound - record.objective
        closed = 1 - left / gap if 0 < gap < math.inf else float(left < gap)
        fade = FADE ** max(1.0, work / length)
        strategy.progress = fade * strategy.progress + closed
        strategy.recent_work = fade * strategy.recent_work + work + 1e-6
        rates = [s.progress / s.recent_work for s in strategies if s.recent_work]
        fastest = max([*rates, strategy.progress / strategy.recent_work, 1e-12])
        strategy.turn += work / (
            strategy.share * (1 + BONUS * strategy.progress / strategy.recent_work / fastest)
        )
        between()
        turns += 1
    return turns


def in_turn(strategies: list[Strategy], clock: Clock) -> Iterator[None]:
    """The steps of endless strategies, by their shares alone."""
    while True:
        strategy, began = min(strategies, key=lambda s: s.work / s.share), clock.work
        next(strategy.steps)
        strategy.work += clock.work - began
        yield


class Cores:
    """Helpers have the further cores, except while the main line takes them all."""

    def __init__(self, clock: Clock) -> None:
        self.clock, self.free, self._taken = clock, threading.Event(), 0.0
        self.free.set()

    @property
    def shared_work(self) -> float:
        """The main line's work while the helpers were working too."""
        return self.clock.work - self._taken

    @contextmanager
    def taken(self) -> Iterator[None]:
        began = self.clock.work
        self.free.clear()
        try:
            yield
        finally:
            self._taken += self.clock.work - began
            self.free.set()


class Helper:
    """A search on another core whose findings arrive in a repeatable order.

    The search yields its best (value, solution) after each step and is told nothing. The main line
    reads it by work done, waiting if need be, so timing never changes what it sees.
    """

    def __init__(self, search: Callable[[Clock], Iterator[tuple[Any, Any]]], cores: Cores) -> None:
        self._run_clock, self._free = cores.clock, cores.free
        self._clock = Clock(cores.clock.limit, cores.clock.started)
        self._findings: list[tuple[float, float, Any]] = []
        self._work = 0.0
        self._failure: BaseException | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, args=(search,), daemon=True)
        self._thread.start()

    def _run(self, search: Callable[[Clock], Iterator[tuple[Any, Any]]]) -> None:
        try:
            for value, solution in search(self._clock):
                with self._changed:
                    self._work = self._clock.work
                    if not self._findings or value > self._findings[-1][1]:
                        self._findings.append((self._work, value, solution))
                    self._changed.notify_all()
                self._free.wait()
                if self._clock.expired:
                    break
        except BaseException as failure:
            self._failure = failure
        finally:
            with self._changed:
                self._work = math.inf
                self._changed.notify_all()

    def best_after(self, work: float) -> tuple[Any, Any] | None:
        """The best finding of the search's first `work` nominal seconds."""
        with self._changed:
            while self._work <= work and not self._run_clock.expired:
                self._changed.wait(0.05)
            if self._failure:
                raise self._failure
            while len(self._findings) > 1 and self._findings[1][0] <= work:
                del self._findings[0]
            return self._findings[0][1:] if self._findings and self._findings[0][0] <= work else None

    def stop(self) -> tuple[Any, Any] | None:
        """End the search and return the best that it has found."""
        self._clock.interrupt()
        self._thread.join(0.3)
        if self._failure:
            raise self._failure
        return self._findings[-1][1:] if self._findings else None
