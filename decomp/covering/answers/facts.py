"""A plan, and a simulation of it, in a few lines of words."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from decomp.covering.answers import explain
from decomp.covering.answers.crowding import Overload, overloads
from decomp.covering.answers.details import Count
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, spent
from decomp.covering.instance.queues import Promise
from decomp.report.outcome import Outcome
from decomp.report.summary import counted, number, percent

MOST_NAMED = 12  # centres in a line
# What follows "so many people", in the order of explain.REASONS.
BECAUSE = (
    "with no candidate site in reach",
    "in points larger than any centre",
    "with no open centre in reach",
    "for whom the centres in reach have no room",
    "whom the given plan does not assign",
)


class Wording:
    """Each fact is a phrase, or empty if it does not apply. `count` is a target's."""

    def __init__(self, outcome: Outcome, plan: Plan | None, count: Count | None) -> None:
        self.outcome, self.plan, self.count = outcome, plan, count
        self.instance: Instance = outcome.instance

    @cached_property
    def total(self) -> float:
        return float(self.instance.demand.sum())

    @cached_property
    def overloads(self) -> list[Overload]:
        return overloads(self.instance, self.plan) if self.plan else []

    def lines(self) -> list[tuple[str, str]]:
        facts = [("Instance", self._size()), ("Joined", self.instance.joined), ("Queue", self._queue())]
        return [(label, text) for label, text in (*facts, *self.answer.items(), *self._proofs()) if text]

    def headline(self) -> str:
        if not self.plan:
            if self.outcome.status == "infeasible":
                return f"No number of centres can serve {self._target} of the people"
            return "No plan was found" if self.outcome.bound is None else "A bound, without a plan"
        centres, served = len(self.plan.sites), self.outcome.objective or 0.0
        share = f"{self._share(served)} of the people" if self.total else "nobody"
        return f"{counted(centres, 'centre')} {'serves' if centres == 1 else 'serve'} {share}"

    def in_short(self) -> str:
        instance, served = self.instance, number(self.outcome.objective)
        reach = f"within {self.distance(instance.radius)} of" if instance.radius < 1e300 else "at"
        promise = (
            f" The promise is kept at each: {instance.queue}." if isinstance(instance.queue, Promise) else ""
        )
        return f"That is {served} of {_people(self.total)}, each {reach} one of these centres.{promise}"

    def questions(self) -> list[tuple[str, str]]:
        """For the top of the page, as sentences."""
        answers, told = {"Could a plan do better?": self._better()}, self.answer
        if self.plan:
            answers |= {"What does it cost?": told["Cost"], "Who is left out?": told["Left out"] or "nobody"}
            answers |= {"How far do people go?": told["Trips"], "Will it hold?": told["Crowding"]}
        elif self.count:
            answers = {"What is the most?": told["Target"], "Why?": told["Why"]}
        return [(question, f"{text[0].upper()}{text[1:]}.") for question, text in answers.items() if text]

    def _better(self) -> str:
        outcome = self.outcome
        if self.count and self.plan:
            if outcome.status == "optimal":
                return f"no: it is proved that fewer centres cannot serve {self._target}"
            return f"perhaps: it is proved that {self._target} takes at least {number(self.count.least)}"
        if outcome.status == "optimal":
            return f"no: it is proved that {self.proof().removeprefix('optimal: ')}"
        if outcome.bound is None or outcome.objective is None:
            return self.proof()
        more, share = _people(outcome.bound - outcome.objective), self._share(outcome.bound)
        return f"by {more} at most, which would make {share}: {self.proof()}"

    def _size(self) -> str:
        instance = self.instance
        size = (
            counted(len(instance.points), "point"),
            _people(self.total),
            counted(len(instance.sites), "site"),
        )
        asked = {"p": instance.p, "budget": instance.budget}
        question = [f"{name} = {number(value)}" for name, value in asked.items() if value is not None]
        question += [f"target = {self._target}"] * bool(instance.target)
        return (
            f"{instance.name}: {', '.join((*size, *question))}, radius {number(min(instance.radius, 1e300))}"
        )

    def _queue(self) -> str:
        queue, capacity = self.instance.queue, self.instance.capacity
        ends = np.unique([capacity.min(), capacity.max()])
        room = " to ".join(number(value) if value < np.inf else "any number of" for value in ends)
        return f"{queue}: {room} people a centre" if queue else "none, so a centre serves everyone in reach"

    @cached_property
    def answer(self) -> dict[str, str]:
        """By label. The summary and the page share these, each of which takes a pass over the pairs."""
        if not self.plan:
            return {"Target": self.the_most(), "Why": self.why_not()} if self.count else {}
        sites, served = self.plan.sites.tolist(), self.outcome.objective or 0.0
        share = f" ({self._share(served)})" if self.total else ""
        return {
            "Served": f"{_people(served)}{share} at {counted(len(sites), 'centre')}",
            "Centres": self._named([self.instance.sites.label(j) for j in sites]),
            "Cost": self.cost(),
            "Left out": self.left_out(),
            "Trips": self.trips(),
            "Crowding": self.crowding(),
        }

    def cost(self) -> str:
        if not self.plan or self.instance.budget is None:
            return ""
        return f"{number(spent(self.instance, self.plan))} of a budget of {number(self.instance.budget)}"

    def left_out(self) -> str:
        assert self.plan
        why = explain.reasons(self.instance, self.plan)
        people = np.bincount(why[why >= 0], self.instance.demand[why >= 0], len(BECAUSE))
        if not people.any():
            return ""
        where = f"{_people(people.sum())} at {counted(int(np.count_nonzero(why >= 0)), 'point')}"
        return f"{where}: {_causes(people)}"

    def trips(self) -> str:
        assert self.plan
        mean, longest = explain.trips(self.instance, self.plan)
        if mean is None or longest is None:
            return ""
        return f"{self.distance(mean)} on average, and {self.distance(longest)} at the longest"

    def distance(self, length: float | None) -> str:
        if length is None:
            return "–"
        if not self.instance.in_metres:
            return number(round(length) if length >= 100 else float(f"{length:.3g}"))
        return f"{length / 1000:,.1f} km" if length >= 2000 else f"{length:,.0f} m"

    def crowding(self) -> str:
        instance, plan = self.instance, self.plan
        if not plan or not len(plan.sites) or instance.queue is None:
            return ""
        broken = self.overloads
        fail = "break the promise" if isinstance(instance.queue, Promise) else "be over capacity"
        if not broken:
            return f"if everyone goes to the nearest centre, none would {fail}"
        worst, sites = broken[0], instance.sites
        name = sites.label(sites.ids.index(worst.site))
        return (
            f"if everyone goes to the nearest centre, {len(broken):,} of {len(plan.sites):,} would {fail}; "
            f"the worst, {name}, would get {_people(worst.people - worst.capacity)} too many"
        )

    def the_most(self) -> str:
        """Of a target without a plan."""
        bound = self.outcome.bound or 0.0
        assert self.count
        most = f"{'' if self.count.most == bound else 'at most '}{_people(bound)} ({self._share(bound)})"
        verdict = "is out of reach" if self.count.least is None else "was not reached, but may be possible"
        return f"{self._target} {verdict}: with every site open, {most} can be served"

    def why_not(self) -> str:
        instance = self.instance
        why = explain.reasons(instance, Plan(np.zeros(0, int), np.full(len(instance.points), -1)))
        people = np.bincount(why, instance.demand, len(BECAUSE))
        people[2:4] = 0, max(people[2] - (self.outcome.bound or 0.0), 0) * (instance.queue is not None)
        return f"the people left out are {_causes(people)}" if people.any() else ""

    def proof(self) -> str:
        outcome, instance = self.outcome, self.instance
        if self.count:
            least = self.count.least
            if least is None:
                return f"infeasible: no number of centres can serve {self._target}"
            if outcome.status == "optimal":
                return f"optimal: no fewer centres can serve {self._target}"
            return f"it takes at least {counted(least, 'centre')} to serve {self._target}"
        plans = "plan" + " within the budget" * (instance.budget is not None)
        if instance.existing:
            plans += (
                " with these centres"
                if len(instance.existing) == instance.p
                else " that keeps the existing centres"
            )
        if outcome.status == "optimal":
            return f"optimal: no {plans} serves more people"
        if outcome.bound is None:
            return ""
        gap = f" (gap {percent(outcome.gap)})" if outcome.gap is not None else ""
        return f"no {plans} serves more than {_people(outcome.bound)}{gap}"

    def _proofs(self) -> Iterator[tuple[str, str]]:
        yield "Proof", self.proof()
        count, bound = self.count, self.outcome.certified_bound
        checkable = "" if bound is None else f"a bound of {number(bound)}"
        if count and count.certified > 1:
            impossible = count.certified > len(self.instance.sites)
            checkable = (
                "that no number can" if impossible else f"that it takes {count.certified:,} centres or more"
            )
        yield "Checkable", checkable and f"{checkable}, by decomp verify, with no trust in the solver"

    @property
    def _target(self) -> str:
        return f"{100 * (self.instance.target or 0):.10g}%"

    def _share(self, people: float) -> str:
        """Never 100% while someone is left out."""
        share = people / self.total
        return percent(min(share, 0.999) if share < 1 - 1e-12 else share, 1)

    @staticmethod
    def _named(names: list[str]) -> str:
        more = len(names) - MOST_NAMED
        return ", ".join(names[:MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def _people(count: float) -> str:
    return counted(float(f"{count:.12g}"), "person", "people")


def _causes(people: np.ndarray) -> str:
    order = np.argsort(-people, kind="stable")
    return ", ".join(f"{number(float(f'{people[k]:.12g}'))} {BECAUSE[k]}" for k in order if people[k])


def simulation_summary(simulation: Mapping[str, Simulated]) -> str:
    agree = sum(each.low <= each.formula <= each.high for each in simulation.values())
    share, low, high, formula = map(percent, min(simulation.values()))
    return (
        f"Simulated the worst centre kept the promise {share} ({low} to {high}); formula {formula}\n"
        f"          the formula is inside the 99% interval at {agree} of {counted(len(simulation), 'centre')}"
    )
