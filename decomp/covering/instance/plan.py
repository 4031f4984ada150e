"""A plan, and its check against the model."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.question import NEARLY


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
    found = list(_against_the_question(instance, plan, int(is_open.sum())))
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


def _against_the_question(instance: Instance, plan: Plan, count: int) -> Iterator[str]:
    p, budget = instance.p, instance.budget
    if p is not None and (count != p if budget is None else count > p):
        yield f"{count} sites are open, but p is {p}"
    if count != len(plan.sites):
        yield "a site is listed twice"
    rounding = 1e-10 * ((instance.cost % 1).any() or instance.cost.sum() >= 2**52)
    if budget is not None and spent(instance, plan) > budget * (1 + rounding):
        yield f"the sites cost {spent(instance, plan):.15g}, over the budget of {budget:.15g}"
    if instance.target and served(instance, plan) < instance.needed * NEARLY:
        yield f"{served(instance, plan):.15g} people are served, short of target={instance.target}"


def spent(instance: Instance, plan: Plan) -> float:
    total = math.fsum(instance.cost[plan.sites])
    return float(f"{total:.15g}") if total % 1 else total


def served(instance: Instance, plan: Plan) -> float:
    return math.fsum(instance.demand[plan.assignment >= 0])
