"""What a baseline's centres achieve under the instance's own question."""

import warnings
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.covering.answers.details import BaselinePlan
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, faults, loads, objective
from decomp.covering.instance.queues import Capacity
from decomp.covering.problem import question_for
from decomp.covering.trials import Trial
from decomp.covering.trips.shorten import TripTime, shortened
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import take_turns
from decomp.engine.run import Run
from decomp.kind import ProblemOptions

SHARE, MOST_WORK = 0.1, 3.0  # of the time limit, and in nominal seconds, for sending people to its centres


def measured(instance: Instance, clock: Clock, seed: int) -> BaselinePlan | None:
    """People go to the nearest centre if they choose, if all fit so, or if no way to serve them all is found.

    Else they are sent as well as a short search can, or as an earlier plan sent them if that is no worse.
    """
    if instance.baseline is None:
        return None
    own = _with_its_centres(instance)
    sites = np.flatnonzero(own.is_existing)
    nearest = Plan(sites, own.nearest(sites).site)
    if own.assign == "nearest" or (loads(own, nearest) <= own.capacity).all():
        return BaselinePlan(own, nearest)
    clock = clock.branch()
    work = min(SHARE * clock.limit, MOST_WORK)
    # The search does not minimise the longest trip, but short trips come near it.
    searched = replace(own, objective="mean_distance") if own.serves_everybody else own
    trips = TripTime(clock, work / 4)
    with (
        closing(Run(Trial(clock, None, work), seed=seed)) as trial,
        warnings.catch_warnings(action="ignore"),
    ):
        question = question_for(searched, trial, ProblemOptions(), trips)
        if not question.presolve():
            question.problem.heuristics.first_solution(search=True)
            with question.problem.portfolio.strategies() as strategies:
                for _ in take_turns(strategies, trial.state, trial.parameters.scheduler):
                    pass
    plans = [_stored(own, instance), trial.state.solution and shortened(own, trial.state.solution, trips)]
    best = max(filter(None, plans), key=lambda plan: own.sense * objective(own, plan), default=nearest)
    return BaselinePlan(own, best)


def _with_its_centres(instance: Instance) -> Instance:
    """The instance in which just those are open, each with the servers that it has."""
    baseline, sites = instance.baseline, instance.sites
    given = sites.servers if instance.staff else None
    if baseline.servers:
        given = np.array([baseline.servers.get(name, np.nan) for name in sites.ids], float)
    if given is not None:
        if isinstance(instance.queue, Capacity):
            plain = np.full(len(sites), instance.queue.capacity or 0.0)
            each = (
                plain if sites.capacity is None else np.where(np.isnan(sites.capacity), plain, sites.capacity)
            )
            sites = replace(sites, capacity=each * np.nan_to_num(given, nan=1), servers=given)
        else:
            sites = replace(sites, servers=given)
    limits: dict[str, Any] = {"p": len(baseline.sites), "budget": None, "target": None, "staff": None}
    return replace(instance, sites=sites, existing=baseline.sites, baseline=None, **limits)


def _stored(own: Instance, instance: Instance) -> Plan | None:
    """An earlier run's own plan, if it holds here."""
    stored, position = instance.baseline.assignment, {name: j for j, name in enumerate(own.site_ids)}
    if not stored:
        return None
    assignment = np.array([position.get(str(stored.get(name)), -1) for name in own.point_ids], np.int32)
    plan = Plan(np.flatnonzero(own.is_existing), assignment)
    return None if faults(own, plan) else plan
