"""Shortening trips in the last of a run's time, by annealing with exchanges of points."""

from typing import NamedTuple

import numpy as np

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.covering.trips.exchange import empty_sides, exchange
from decomp.covering.trips.routes import Routes, move_closer, plan_of, routes_of, travel
from decomp.engine.control.clock import Clock

FIRST_TRIES, GROWTH, COOLINGS = 50, 4, 5  # tries at each centre
HEAT = 0.7  # the first noise in the distances, as a part of the longest


class TripTime(NamedTuple):
    """The `seconds` taken off the run's `clock` for shortening trips; None if only plain moves are wanted."""

    clock: Clock
    seconds: float | None

    @staticmethod
    def set_aside(instance: Instance, clock: Clock, short_trips: bool) -> "TripTime":
        if not short_trips or (instance.demand_in_reach <= instance.capacity).all():
            return TripTime(clock, None)
        seconds = min(0.03 * clock.limit, 0.3 + 5e-5 * len(instance.reach))
        clock.limit -= seconds
        return TripTime(clock, seconds)


def shortened(instance: Instance, plan: Plan, allowance: TripTime) -> Plan:
    """In the end every point is at the nearest centre that has room for it, empty points included."""
    sites = np.sort(plan.sites)
    routes = routes_of(instance, Plan(sites, plan.assignment))
    move_closer(routes)
    if allowance.seconds is not None and _has_choices(routes):
        clock = allowance.clock.branch()
        clock.limit += allowance.seconds
        # A quarter of a nominal second, or of the run's own work.
        work = max(0.25, min(0.25 * allowance.clock.work, allowance.seconds))
        _anneal(routes, clock, min(work, 3e-4 * len(routes.point)), np.random.default_rng(0))
        move_closer(routes)
    return plan_of(routes, sites)


def _has_choices(routes: Routes) -> bool:
    reached = np.diff(routes.start) > 0
    return bool((routes.taken != routes.start[:-1])[reached].any() and routes.distance.any())


def _anneal(routes: Routes, clock: Clock, work: float, rng: np.random.Generator) -> None:
    """A plain descent, and then ever longer coolings, each kept only if it ends better."""
    sides, longest, tries = empty_sides(), float(routes.distance.max()), FIRST_TRIES
    for turn in range(COOLINGS):
        trial, began = routes._replace(room=routes.room.copy(), taken=routes.taken.copy()), clock.work
        for heat in np.linspace(HEAT * bool(turn), -HEAT / 4, tries).clip(0).tolist():
            if clock.expired or clock.work > work:
                break
            clock.spend(2e-5 + 4e-9 * exchange(trial, sides, longest, heat, int(rng.integers(2**31))))
        if travel(trial) < travel(routes):
            routes.room[:], routes.taken[:] = trial.room, trial.taken
        tries = int(tries * min(GROWTH, (work - clock.work) / max(clock.work - began, 1e-9)))
        if tries < FIRST_TRIES:
            return
