"""Shortening trips in the last of a run's time, by moving centres and by exchanging points."""

import math
from typing import NamedTuple

import numpy as np

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.covering.trips.exchange import empty_sides, exchange
from decomp.covering.trips.relocate import relocated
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
        if not short_trips or instance.objective == "mean_distance":
            return TripTime(clock, None)
        seconds = min(0.03 * clock.limit, 0.3 + 5e-5 * _pairs(instance))
        clock.limit -= seconds
        return TripTime(clock, seconds)


def _pairs(instance: Instance) -> int:
    return len(instance.reach) if instance.reach.listed else len(instance.sites) * len(instance.points)


def shortened(instance: Instance, plan: Plan, allowance: TripTime) -> Plan:
    """In the end every point is at the nearest centre that has room for it, empty points included."""
    plan = Plan(np.sort(plan.sites), plan.assignment)
    if allowance.seconds is None:
        return _sent_closer(instance, plan)
    clock = allowance.clock.branch()
    clock.limit += allowance.seconds
    # A quarter of a nominal second, or of the run's own work.
    work = max(0.25, min(0.25 * allowance.clock.work, allowance.seconds))
    # Exchanges keep the people served, but not their weight, nor a limit on the longest trip.
    exchanges = (
        instance.objective == "coverage" and instance.assign == "planned" and instance.points.weight is None
    )
    exchanges &= bool((instance.demand_in_reach > instance.levels[:, 0]).any())
    if not clock.expired and (
        len(instance.existing) < (instance.p or math.inf) or instance.points.weight is not None
    ):
        share = min(work / (1 + exchanges), 1e-4 * _pairs(instance))
        plan = relocated(instance, _sent_closer(instance, plan), clock, share)
    return _sent_closer(instance, plan, clock, (clock.work + work * 0.8) * exchanges)


def _sent_closer(instance: Instance, plan: Plan, clock: Clock | None = None, until: float = 0.0) -> Plan:
    """With exchanges of points too, `until` the clock has counted so much work."""
    if instance.assign == "nearest" or instance.queue is None:
        return Plan(plan.sites, instance.nearest(plan.sites).site)
    routes = routes_of(instance, plan)
    move_closer(routes)
    if clock and until and _has_choices(routes):
        clock, work = clock.branch(), min(until - clock.work, 3e-4 * len(routes.point))
        _anneal(routes, clock, work, np.random.default_rng(0))
        move_closer(routes)
    return plan_of(routes, plan.sites)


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
