"""How everybody fares under a plan, served or not: in all, by group, and against a baseline."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from decomp.arrays import Array, groups
from decomp.covering.answers.crowding import overloads
from decomp.covering.answers.details import BaselinePlan
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, distances, loads
from decomp.covering.instance.reach import TOLERANCE
from decomp.report.folder import tidy

Figures = dict[str, Any]  # as result.json has them
EVERYONE = "mean_distance", "median_distance", "p95_distance", "longest_distance"


class Journeys:
    """Each point's `trip` under a plan, which is NaN unless it is `served`, and its `nearest` open centre."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan, self.served = instance, plan, plan.assignment >= 0
        self.trip, self.nearest = distances(instance, plan), instance.nearest(plan.sites, in_reach=False)

    @property
    def way(self) -> Array:
        """The trip, or for a point that is left out the distance to the nearest centre."""
        return np.where(self.served, self.trip, self.nearest.distance)

    def figures(self, points: Array | slice = slice(None)) -> Figures:
        """Of the people at these points."""
        people, served, trip = self.instance.demand[points], self.served[points], self.trip[points]
        mean, *_, longest = _spread(trip[served], people[served])
        nearest = self.nearest.distance[points]
        known = nearest < np.inf
        everyone = dict(zip(EVERYONE, _spread(nearest[known], people[known]), strict=True))
        total, reached = _total(people), _total(people[served])
        return {
            "objective": self._objective(self.instance.worth[points], served, trip),
            "people": total,
            "served": reached,
            "share": tidy(reached / total) if total else None,
            "mean_distance": mean,
            "longest_distance": longest,
            "everyone": everyone | {"unknown": _total(people[~known])},
        }

    def _objective(self, worth: Array, served: Array, trip: Array) -> float | None:
        """None if a distance is the objective, and someone is not served."""
        if not self.instance.serves_everybody:
            return _total(worth[served])
        mean, *_, longest = _spread(trip, worth) if served[worth > 0].all() else (None, None)
        return mean if self.instance.objective == "mean_distance" else longest


def _total(amounts: Array) -> float:
    total = math.fsum(amounts)
    return int(total) if total.is_integer() and total < 2**53 else float(f"{total:.15g}")


def _spread(lengths: Array, people: Array) -> list[float | None]:
    """The mean length, the least within which half and 95% of the people are, and the longest."""
    lengths, people = lengths[people > 0], people[people > 0]
    if not len(people):
        return [None] * len(EVERYONE)
    order = np.argsort(lengths)
    within = people[order].cumsum()
    ranks = np.searchsorted(within, np.array([0.5, 0.95]) * within[-1] * (1 - 1e-12))
    return [
        tidy(float(each))
        for each in (np.average(lengths, weights=people), *lengths[order[ranks]], lengths.max())
    ]


class Account:
    """A plan's journeys `now`, and its baseline's `before` if it has one."""

    def __init__(self, instance: Instance, plan: Plan, baseline: BaselinePlan | None) -> None:
        self.instance, self.now, self.before = (
            instance,
            Journeys(instance, plan),
            baseline and Journeys(*baseline),
        )

    @cached_property
    def change(self) -> Array:
        """For each point 1 if it is better off than before, −1 if it is worse off, and else 0.

        Being served counts first, and then the length of the way.
        """
        assert self.before
        now, before = self.now.way, self.before.way
        shorter, longer = now * (1 + 2 * TOLERANCE) < before, before * (1 + 2 * TOLERANCE) < now
        gained = 1 * self.now.served - self.before.served
        return np.where(gained, gained, 1 * shorter - longer) * (self.instance.demand > 0)

    @cached_property
    def plan(self) -> Figures:
        return self.now.figures()

    @cached_property
    def baseline(self) -> Figures | None:
        if not self.before:
            return None
        ids, now, before = self.instance.site_ids, self.now.plan.sites, self.before.plan.sites
        chosen = self.before.instance.assign == "nearest" or self.instance.serves_everybody
        return self._against(slice(None)) | {
            "open_sites": [ids[j] for j in before],
            "opened": [ids[j] for j in np.setdiff1d(now, before)],
            "closed": [ids[j] for j in np.setdiff1d(before, now)],
            "overloaded": [each.site for each in overloads(self.before.instance, self.before.plan)]
            if chosen and not self.before_holds
            else [],
        }

    @property
    def before_holds(self) -> bool:
        """Whether the baseline's people fit its centres, as they are sent."""
        assert self.before
        own = self.before.instance
        return bool((loads(own, self.before.plan) <= own.capacity * (1 + 1e-10)).all())

    def _against(self, points: Array | slice) -> Figures:
        assert self.before
        people, change = self.instance.demand[points], self.change[points]
        lost = (self.before.served & ~self.now.served)[points]
        return self.before.figures(points) | {
            "better_off": _total(people[change > 0]),
            "worse_off": _total(people[change < 0]),
            "no_longer_served": _total(people[lost]),
        }

    @cached_property
    def groups(self) -> dict[str, Figures]:
        """In the order in which the points first name them."""
        named = self.instance.points.group or ()
        number = {name: k for k, name in enumerate(dict.fromkeys(named))}
        members = groups(np.array([number[name] for name in named], int), len(number))
        return {
            name: self.now.figures(own) | ({"baseline": self._against(own)} if self.before else {})
            for name, own in zip(number, members, strict=True)
        }
