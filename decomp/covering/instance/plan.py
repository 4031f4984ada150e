"""A plan, and its check against the model."""

import math
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance


class Plan(NamedTuple):
    """The open sites, and each point's site or −1."""

    sites: Array
    assignment: Array


def loads(instance: Instance, plan: Plan) -> Array:
    """The people at each site."""
    placed = plan.assignment >= 0
    people = np.bincount(plan.assignment[placed], instance.demand[placed], minlength=len(instance.sites))
    return people.astype(float)


def faults(instance: Instance, plan: Plan) -> list[str]:
    """Every way in which the plan breaks the model; empty if it holds."""
    point_ids, site_ids = instance.point_ids, instance.site_ids
    is_open = np.zeros(len(site_ids), bool)
    is_open[plan.sites] = True
    found = []
    if is_open.sum() != instance.p or len(plan.sites) != instance.p:
        found.append(f"{is_open.sum()} sites are open, but p is {instance.p}")
    found += [
        f"the existing site {site_ids[j]} is closed" for j in np.flatnonzero(instance.is_existing & ~is_open)
    ]
    points = np.flatnonzero(plan.assignment >= 0)
    sites = plan.assignment[points]
    for wrong, why in (
        (~is_open[sites], "which is closed"),
        (instance.reach.pairs(sites, points) < 0, "out of reach"),
    ):
        found += [
            f"point {point_ids[i]} goes to site {site_ids[plan.assignment[i]]}, {why}" for i in points[wrong]
        ]
    people, capacity = loads(instance, plan), instance.capacity
    rounding = 0.0 if (instance.demand % 1 == 0).all() else 1e-10
    for j in np.flatnonzero(people > capacity * (1 + rounding)):
        found.append(
            f"site {site_ids[j]} serves {people[j]:.12g} people, over its capacity of {capacity[j]:.12g}"
        )
    return found


def served(instance: Instance, plan: Plan) -> float:
    return math.fsum(instance.demand[plan.assignment >= 0])
