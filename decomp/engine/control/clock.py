"""Two measures of time: the wall clock stops a run, counted work steers it."""

import math
import threading
import time
from typing import Any

from decomp.engine.control.history import Statistics

POLL_SECONDS = 0.05  # between looks at the clock, while waiting for another thread or process


class _Pauses:
    """The wall clock without the spells that count toward no run's time, as when a kernel is compiled."""

    def __init__(self) -> None:
        self._depth = 0
        self._state: tuple[float, float | None] = 0.0, None  # the seconds lost, and when the time stopped

    def now(self) -> float:
        lost, stopped = self._state
        return time.monotonic() - lost if stopped is None else stopped

    def pause(self) -> None:
        """Stop the time, from one thread at a time. Pauses may be nested."""
        self._depth, self._state = self._depth + 1, (self._state[0], self.now())

    def resume(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._state = time.monotonic() - self.now(), None


PAUSES = _Pauses()
now = PAUSES.now


class Clock:
    """The run's deadline, and a deterministic count of the work done.

    Every choice of what to do next is made on `work`, in nominal seconds. Each algorithm estimates its own
    from the pivots, moves or states that it has made, and passes that to `spend`. So a run that the deadline
    does not stop takes the same path every time.
    """

    def __init__(
        self, limit: float = math.inf, started: float | None = None, stop: threading.Event | None = None
    ) -> None:
        self.limit = limit
        self.started = now() if started is None else started
        self._stop = stop or threading.Event()
        self._microseconds = 0  # an integer, so the order in which threads add does not matter
        self._lock = threading.Lock()
        self.statistics = Statistics()

    @property
    def elapsed(self) -> float:
        return now() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    def interrupt(self) -> None:
        self._stop.set()

    @property
    def work(self) -> float:
        return self._microseconds * 1e-6

    def spend(self, nominal_seconds: float) -> None:
        with self._lock:
            self._microseconds += int(nominal_seconds * 1e6) + 1

    def branch(self) -> "Clock":
        """A clock with the same deadline and a count of its own, which other threads' work cannot change."""
        return Clock(self.limit, self.started, self._stop)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine's time counts from elsewhere, so what travels is the time left."""
        return Clock, (self.remaining,), {"_microseconds": self._microseconds}

    def add(self, other: "Clock") -> None:
        """Count the work that was charged to another clock."""
        with self._lock:
            self._microseconds += other._microseconds
