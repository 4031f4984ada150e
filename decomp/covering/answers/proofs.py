"""What is proved of a plan, and why there may be none, in words."""

import math

import numpy as np

from decomp.covering.answers import explain, phrases
from decomp.covering.answers.crowding import overloads
from decomp.covering.answers.details import Count
from decomp.covering.answers.phrases import people
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.covering.location.problem import most_served
from decomp.report.outcome import Outcome
from decomp.report.summary import counted, number, percent


class Proofs:
    """Each is a phrase, or empty if it does not apply. `count` is a target's."""

    def __init__(self, outcome: Outcome, count: Count | None) -> None:
        self.outcome, self.count = outcome, count
        self.instance: Instance = outcome.instance
        self.target = f"{100 * (self.instance.target or 0):.10g}%"

    def _share(self, part: float) -> str:
        return phrases.share(self.instance, part, float(self.instance.worth.sum()))

    def _amount(self, value: float) -> str:
        return people(value) if self.instance.points.weight is None else f"a weight of {number(value)}"

    @property
    def _plans(self) -> str:
        instance = self.instance
        plans = "plan" + " within the budget" * (instance.budget is not None)
        plans += f" with {counted(instance.staff, 'server')}" if instance.staff else ""
        if instance.existing:
            given = len(instance.existing) == instance.p
            plans += (
                f" {'at' if instance.staff else 'with'} these centres"
                if given
                else " that keeps the existing centres"
            )
        return plans

    def _no_plan(self, does: str) -> str:
        return f"no {self._plans} {does}" + " if everyone goes to the nearest" * (
            self.instance.assign == "nearest"
        )

    def _limit(self, bound: float) -> str:
        """What no plan does, by this bound."""
        instance = self.instance
        if not instance.serves_everybody:
            return f"serves more than {self._amount(bound)}"
        return f"has a {self._trip} under {phrases.distance(instance, bound, math.floor)}"

    @property
    def _trip(self) -> str:
        weighted = "weighted " * (self.instance.points.weight is not None)
        return weighted + self.instance.objective.replace("_distance", " trip")

    def proof(self) -> str:
        outcome, instance = self.outcome, self.instance
        if self.count:
            if self.count.least is None:
                return f"infeasible: no number of centres can serve {self.target}"
            if outcome.status == "optimal":
                return f"optimal: no fewer centres can serve {self.target}"
            return f"it takes at least {counted(self.count.least, 'centre')} to serve {self.target}"
        if outcome.status == "infeasible":
            return (
                f"infeasible: {self._no_plan('serves everybody' if instance.serves_everybody else 'holds')}"
            )
        if outcome.status == "optimal":
            more = "serves more " + ("people" if instance.points.weight is None else "weight")
            better = f"has a shorter {self._trip}" if instance.serves_everybody else more
            return f"optimal: {self._no_plan(better)}"
        if outcome.bound is None:
            return ""
        gap = f" (gap {percent(outcome.gap)})" if outcome.gap is not None else ""
        return self._no_plan(self._limit(outcome.bound)) + gap

    def better(self) -> str:
        """The answer to "Could a plan do better?"."""
        outcome = self.outcome
        if self.count and outcome.objective is not None:
            if outcome.status == "optimal":
                return f"no: it is proved that fewer centres cannot serve {self.target}"
            return f"perhaps: it is proved that {self.target} takes at least {number(self.count.least)}"
        if outcome.status == "optimal":
            return f"no: it is proved that {self.proof().removeprefix('optimal: ')}"
        if outcome.bound is None or outcome.objective is None:
            return self.proof()
        if self.instance.serves_everybody:
            more = phrases.distance(self.instance, outcome.objective - outcome.bound, math.ceil)
            return f"by {more} at most: {self.proof()}"
        more = self._amount(outcome.bound - outcome.objective)
        return f"by {more} at most, which would make {self._share(outcome.bound)}: {self.proof()}"

    def checkable(self) -> str:
        count, bound, instance = self.count, self.outcome.certified_bound, self.instance
        shown = phrases.distance(instance, bound, math.floor) if instance.serves_everybody else number(bound)
        claim = "" if bound is None else f"a bound of {shown}"
        if count and count.certified > 1:
            impossible = count.certified > len(instance.sites)
            claim = (
                "that no number can" if impossible else f"that it takes {count.certified:,} centres or more"
            )
        return claim and f"{claim}, by decomp verify, with no trust in the solver"

    def the_most(self) -> str:
        """Of a target without a plan."""
        if not self.count or (bound := self.outcome.bound) is None:
            return ""
        most = f"{'' if self.count.most == bound else 'at most '}{people(bound)} ({self._share(bound)})"
        verdict = "is out of reach" if self.count.least is None else "was not reached, but may be possible"
        sites = "every site open" if self.instance.is_pmclap else "any number of centres"
        return f"{self.target} {verdict}: with {sites}, {most} can be served"

    def why_not(self) -> str:
        """Of a run without a plan: the plain causes, where there are any."""
        instance = self.instance
        existing = np.flatnonzero(instance.is_existing)
        if instance.assign == "nearest" and self.outcome.status == "infeasible" and not instance.staff:
            nobody = Plan(existing, np.full(len(instance.points), -1))
            if broken := [
                instance.sites.label(instance.site_ids.index(o.site)) for o in overloads(instance, nobody)
            ]:
                return f"of the centres that stay open, these get too many people: {phrases.named(broken)}"
        if not (self.count or instance.serves_everybody) or self.outcome.status == "optimal":
            return ""
        why = explain.reasons(instance, Plan(existing[:0], np.full(len(instance.points), -1)))
        left_out = np.bincount(why, instance.demand, len(explain.BECAUSE))
        if self.count:
            left_out[2:4] = (
                0,
                max(left_out[2] - (self.outcome.bound or 0.0), 0) * (instance.queue is not None),
            )
            return f"the people left out are {explain.causes(left_out)}" if left_out.any() else ""
        if left_out[:2].any():
            places = [instance.points.label(i) for i in np.flatnonzero((why < 2) & instance.counts).tolist()]
            return f"there are {explain.causes(left_out[:2])}: {phrases.named(places, 5)}"
        room, total = most_served(instance), float(instance.demand.sum())
        return f"the centres can take at most {number(room)} of {people(total)}" if room < total else ""
