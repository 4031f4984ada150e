"""Will the plan hold if people ignore it, and go to the nearest centre?"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers.explain import staffing
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, capacities, distances, loads
from decomp.covering.instance.reach import TOLERANCE


class Overload(NamedTuple):
    """A centre that would get more `people` than its `capacity`.

    `probability` is that of keeping the promise then: 0 if the queue would grow without end, and None
    without a promise.
    """

    site: str
    people: float
    capacity: float
    probability: float | None


def at_nearest(instance: Instance, plan: Plan) -> Array:
    """The people at each site if everyone in reach of a centre goes to the nearest. Ties follow the plan."""
    nearest = instance.nearest(plan.sites)
    tied = distances(instance, plan) <= nearest.distance * (1 + TOLERANCE)
    chosen = Plan(plan.sites, np.where(tied, plan.assignment, nearest.site))
    return np.array([float(f"{load:.15g}") for load in loads(instance, chosen)])


def overloads(instance: Instance, plan: Plan) -> list[Overload]:
    """The worst first."""
    people, found = at_nearest(instance, plan), []
    room, staffed = capacities(instance, plan), staffing(instance, plan)
    over = people - room * (1 + 1e-10)
    for j in sorted(np.flatnonzero(over > 0).tolist(), key=lambda j: -over[j]):
        kept = None
        if promise := instance.promise_at(j, staffed.get(j)):
            visits = people[j] * promise.visit_rate
            kept = 1 - promise.risk(visits) if visits < promise.servers * promise.service_rate else 0.0
        found.append(Overload(instance.site_ids[j], float(people[j]), float(room[j]), kept))
    return found
