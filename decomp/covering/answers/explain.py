"""A plan in a planner's terms: how each centre fares, and why a point is left out."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, loads
from decomp.covering.instance.queues import expected_wait

REASONS = (
    "no candidate in reach",
    "larger than any centre",
    "no open centre in reach",
    "centres full",
    "not in the given plan",
)


class Centre(NamedTuple):
    """An open site. What needs a queue's rates is None without them.

    `utilisation` is the share of time that a server is busy or, with a plain capacity, the share of
    it in use. `wait_minutes` is the mean wait before service. `probability` is that of keeping the promise.
    """

    site: str
    existing: bool
    points: int
    people: float
    capacity: float | None
    servers: int | None
    visits_a_day: float | None
    utilisation: float | None
    wait_minutes: float | None
    probability: float | None


def centres(instance: Instance, plan: Plan) -> list[Centre]:
    people = [float(f"{load:.15g}") for load in loads(instance, plan)]
    points = np.bincount(plan.assignment[plan.assignment >= 0], minlength=len(people)).tolist()
    found = []
    for j in plan.sites.tolist():
        capacity = float(instance.capacity[j]) if np.isfinite(instance.capacity[j]) else None
        site = instance.site_ids[j], bool(instance.is_existing[j]), points[j], people[j], capacity
        if promise := instance.promise_at(j):
            visits, rate, servers = people[j] * promise.visit_rate, promise.service_rate, promise.servers
            wait = expected_wait(visits, rate, servers)
            found.append(
                Centre(*site, servers, visits, visits / rate / servers, wait, 1 - promise.risk(visits))
            )
        else:
            found.append(Centre(*site, None, None, people[j] / capacity if capacity else None, None, None))
    return found


def reasons(instance: Instance, plan: Plan) -> Array:
    """For each point the first of REASONS that applies, or −1 if it is served."""
    reach, demand = instance.reach, instance.demand
    is_open = np.isin(reach.site, plan.sites)
    room = instance.capacity - loads(instance, plan)

    def nowhere(pairs: Array) -> Array:
        return np.bincount(reach.point[pairs], minlength=len(demand)) == 0

    causes = [
        plan.assignment >= 0,
        nowhere(np.ones(len(reach), bool)),
        nowhere(demand[reach.point] <= instance.capacity[reach.site]),
        nowhere(is_open),
        nowhere(is_open & (demand[reach.point] <= room[reach.site])),
    ]
    return np.select(causes, [-1, 0, 1, 2, 3], 4)


def distances(instance: Instance, plan: Plan) -> Array:
    """How far each point travels; NaN if it is not served."""
    served = np.flatnonzero(plan.assignment >= 0)
    travelled = np.full(len(plan.assignment), np.nan)
    travelled[served] = instance.reach.distance[instance.reach.pairs(plan.assignment[served], served)]
    return travelled


def trips(instance: Instance, plan: Plan) -> tuple[float | None, float | None]:
    """The mean and the longest trip of a person served."""
    going = (plan.assignment >= 0) & (instance.demand > 0)
    if not going.any():
        return None, None
    lengths = distances(instance, plan)[going]
    return float(np.average(lengths, weights=instance.demand[going])), float(lengths.max())


def trips_by_centre(instance: Instance, plan: Plan) -> tuple[list[float | None], list[float | None]]:
    going = (plan.assignment >= 0) & (instance.demand > 0)
    site, lengths, people = plan.assignment[going], distances(instance, plan)[going], loads(instance, plan)
    total, longest = np.bincount(site, lengths * instance.demand[going], len(people)), np.zeros(len(people))
    np.maximum.at(longest, site, lengths)
    return (
        [round(float(total[j] / people[j]), 6) if people[j] else None for j in plan.sites.tolist()],
        [round(float(longest[j]), 6) if people[j] else None for j in plan.sites.tolist()],
    )
