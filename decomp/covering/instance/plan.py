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


def servers(instance: Instance, plan: Plan) -> Array:
    """The fewest servers with which each site holds its people: 1 without staff, and 0 if it is closed."""
    levels, is_open = instance.levels, np.isin(np.arange(len(instance.sites)), plan.sites)
    too_few = (loads(instance, plan)[:, None] > levels * (1 + _rounding(instance))).sum(axis=1)
    return is_open * np.minimum(too_few + 1, (levels < levels[:, -1:]).sum(axis=1) + 1)


def capacities(instance: Instance, plan: Plan) -> Array:
    """The people that each site may serve, with the servers that the plan gives it."""
    if not instance.staff:
        return instance.capacity
    return instance.levels[np.arange(len(instance.sites)), servers(instance, plan) - 1]


def distances(instance: Instance, plan: Plan) -> Array:
    """How far each point travels; NaN if it is not served."""
    going = np.flatnonzero(plan.assignment >= 0)
    travelled = np.full(len(plan.assignment), np.nan)
    travelled[going] = instance.lengths(plan.assignment[going], going)
    return travelled


def objective(instance: Instance, plan: Plan) -> float:
    """What the plan is worth, in the instance's own sense."""
    if not instance.serves_everybody:
        return math.fsum(instance.worth[plan.assignment >= 0])
    counted = instance.worth > 0
    worth, lengths = instance.worth[counted], distances(instance, plan)[counted]
    if instance.objective == "longest_distance":
        return float(lengths.max())
    return math.fsum(worth * lengths) / math.fsum(worth)


def _rounding(instance: Instance) -> float:
    """What a sum of demands may be off by, relatively."""
    return 0.0 if (instance.demand % 1 == 0).all() else 1e-10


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
        (instance.lengths(sites, points) == np.inf, "out of reach"),
    ):
        found += [
            f"point {point_ids[i]} goes to site {site_ids[plan.assignment[i]]}, {why}" for i in points[wrong]
        ]
    people, capacity = loads(instance, plan), instance.capacity
    for j in np.flatnonzero(people > capacity * (1 + _rounding(instance))):
        found.append(
            f"site {site_ids[j]} serves {people[j]:.12g} people, over its capacity of {capacity[j]:.12g}"
        )
    return found + list(against_the_rule(instance, plan))


def against_the_rule(instance: Instance, plan: Plan) -> Iterator[str]:
    """The points that must be served and are not, or that do not go where they would choose to."""
    ids = instance.point_ids
    if instance.serves_everybody:
        for i in np.flatnonzero(instance.counts & (plan.assignment < 0)):
            yield f"point {ids[i]} is not served, though objective={instance.objective} serves everybody"
    if instance.assign == "nearest":
        nearest = instance.nearest(plan.sites).site
        for i in np.flatnonzero(instance.counts & (nearest >= 0) & (nearest != plan.assignment)):
            yield f"point {ids[i]} does not go to its nearest centre, {instance.site_ids[nearest[i]]}"


def _against_the_question(instance: Instance, plan: Plan, count: int) -> Iterator[str]:
    p, budget = instance.p, instance.budget
    if p is not None and (count != p if instance.opens_exactly_p else count > p):
        yield f"{count} sites are open, but p is {p}"
    if count != len(plan.sites):
        yield "a site is listed twice"
    rounding = 1e-10 * ((instance.cost % 1).any() or instance.cost.sum() >= 2**52)
    if budget is not None and spent(instance, plan) > budget * (1 + rounding):
        yield f"the sites cost {spent(instance, plan):.15g}, over the budget of {budget:.15g}"
    if instance.staff and (needed := servers(instance, plan).sum()) > instance.staff:
        yield f"the centres need {needed} servers, but staff is {instance.staff}"
    if instance.target and served(instance, plan) < instance.needed * NEARLY:
        yield f"{served(instance, plan):.15g} people are served, short of target={instance.target}"


def spent(instance: Instance, plan: Plan) -> float:
    total = math.fsum(instance.cost[plan.sites])
    return float(f"{total:.15g}") if total % 1 else total


def served(instance: Instance, plan: Plan) -> float:
    return math.fsum(instance.demand[plan.assignment >= 0])
