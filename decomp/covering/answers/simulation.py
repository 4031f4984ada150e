"""Simulating a centre's queue, as a check on the formulas that shares nothing with them."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.queues import MINUTES_A_DAY, Promise, Queue, QueueLength, QueueTime
from decomp.engine.jit import kernel
from decomp.errors import InputError, require_integer

NO_PROMISE = "simulate needs a promise to test: queue=length or queue=time"
RUNS = 20
STUDENT_99 = 2.861  # two-sided, with RUNS − 1 degrees of freedom


class Simulated(NamedTuple):
    """The share of visits that kept the promise, its 99% confidence interval, and the formula's value."""

    share: float
    low: float
    high: float
    formula: float


def simulate(promise: Promise, arrivals: float, visits: int, rng: np.random.Generator) -> Simulated:
    """About `visits` visits in independent runs, at `arrivals` a day, first come first served."""
    counted = max(1, visits // RUNS)
    total = counted + int(0.2 * counted)  # a run starts empty, so its first visits do not count
    shares = []
    for _ in range(RUNS):
        service = rng.exponential(1 / promise.service_rate, total)
        arrival = start = np.zeros(total)
        if arrivals:
            arrival = np.cumsum(rng.exponential(1 / arrivals, total))
            start = _starts(arrival, service, np.zeros(promise.servers))
        if isinstance(promise, QueueTime):
            kept = (start - arrival + service) * MINUTES_A_DAY <= promise.max_minutes
        else:
            assert isinstance(promise, QueueLength)
            kept = np.arange(total) - np.searchsorted(start, arrival, side="right") <= promise.max_length
        shares.append(kept[-counted:].mean())
    share = float(np.mean(shares))
    # When almost no visit breaks the promise the runs hardly differ, and the rule of five applies.
    margin = max(STUDENT_99 * float(np.std(shares, ddof=1)) / RUNS**0.5, 5 / (RUNS * counted))
    return Simulated(share, max(0.0, share - margin), min(1.0, share + margin), 1 - promise.risk(arrivals))


@kernel
def _starts(arrival: Array, service: Array, free_at: Array) -> Array:
    start = np.empty(len(arrival))
    for k in range(len(arrival)):
        server = np.argmin(free_at)
        start[k] = max(arrival[k], free_at[server])
        free_at[server] = start[k] + service[k]
    return start


def require_promise(queue: Queue) -> None:
    if not isinstance(queue, Promise):
        raise InputError(NO_PROMISE)


def require_visits(visits: object) -> int:
    return require_integer("simulate (the number of visits)", visits, 1000, 10**8)
