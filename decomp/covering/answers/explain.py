"""A plan in a planner's terms: how each centre fares, and why a point is left out."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, capacities, distances, loads, servers
from decomp.covering.instance.queues import expected_wait
from decomp.report.summary import number

REASONS = (
    "no candidate in reach",
    "larger than any centre",
    "no open centre in reach",
    "centres full",
    "not in the given plan",
)
# What follows "so many people", in the same order.
BECAUSE = (
    "with no candidate site in reach",
    "in points larger than any centre",
    "with no open centre in reach",
    "for whom the centres in reach have no room",
    "whom the given plan does not assign",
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


def staffing(instance: Instance, plan: Plan) -> dict[int, int]:
    """The servers of each centre, if the plan decides them."""
    each = servers(instance, plan)[plan.sites].tolist() if instance.staff else []
    return dict(zip(plan.sites.tolist(), each, strict=False))


def centres(instance: Instance, plan: Plan) -> list[Centre]:
    people = [float(f"{load:.15g}") for load in loads(instance, plan)]
    points = np.bincount(plan.assignment[plan.assignment >= 0], minlength=len(people)).tolist()
    found, room, staffed = [], capacities(instance, plan), staffing(instance, plan)
    for j in plan.sites.tolist():
        capacity = float(room[j]) if np.isfinite(room[j]) else None
        site = instance.site_ids[j], bool(instance.is_existing[j]), points[j], people[j], capacity
        if promise := instance.promise_at(j, staffed.get(j)):
            visits, rate, count = people[j] * promise.visit_rate, promise.service_rate, promise.servers
            wait = expected_wait(visits, rate, count)
            found.append(Centre(*site, count, visits, visits / rate / count, wait, 1 - promise.risk(visits)))
        else:
            found.append(
                Centre(*site, staffed.get(j), None, people[j] / capacity if capacity else None, None, None)
            )
    return found


def reasons(instance: Instance, plan: Plan) -> Array:
    """For each point the first of REASONS that applies, or −1 if it is served."""
    reach, demand = instance.reach, instance.demand
    if not reach.listed:
        return np.select([plan.assignment >= 0, demand > instance.capacity.max()], [-1, 1], 4)
    is_open = np.isin(reach.site, plan.sites)
    room = capacities(instance, plan) - loads(instance, plan)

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


def causes(people: Array) -> str:
    """From the people for each reason, the most first."""
    order = np.argsort(-people, kind="stable")
    return ", ".join(f"{number(float(f'{people[k]:.12g}'))} {BECAUSE[k]}" for k in order if people[k])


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
