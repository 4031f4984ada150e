"""A plan, and a simulation of it, in a few lines of words."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from decomp.covering.answers import explain, phrases
from decomp.covering.answers.crowding import Overload, overloads
from decomp.covering.answers.details import Count
from decomp.covering.answers.figures import Account, Figures
from decomp.covering.answers.phrases import MOST_NAMED, named, people
from decomp.covering.answers.proofs import Proofs
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import servers, spent
from decomp.covering.instance.queues import Promise
from decomp.report.outcome import Outcome
from decomp.report.summary import counted, number, percent

NO_GROUP = "(no group)"
# The facts that the top of the page tells, by their labels in the summary.
QUESTIONS = {
    "Cost": "What does it cost?",
    "Staff": "Where do the staff go?",
    "Left out": "Who is left out?",
    "Trips": "How far do people go?",
    "Everyone": "And counting everyone?",
    "Crowding": "Will it hold?",
    "Baseline": "What is it compared with?",
    "Change": "What changes?",
    "Target": "What is the most?",
    "Why": "Why?",
}


class Wording:
    """Each fact is a phrase, or empty if it does not apply. There is an `account` if there is a plan."""

    def __init__(self, outcome: Outcome, account: Account | None, count: Count | None) -> None:
        self.outcome, self.account, self.proofs = outcome, account, Proofs(outcome, count)
        self.instance: Instance = outcome.instance
        self.plan, self.distance = account and account.now.plan, partial(phrases.distance, self.instance)

    @cached_property
    def overloads(self) -> list[Overload]:
        return overloads(self.instance, self.plan) if self.plan else []

    def lines(self) -> list[tuple[str, str]]:
        facts = [("Instance", self._size()), ("Joined", self.instance.joined), ("Queue", self._queue())]
        proofs = [("Proof", self.proofs.proof()), ("Checkable", self.proofs.checkable())]
        return [
            (label, text) for label, text in (*facts, *self.answer.items(), *self._groups(), *proofs) if text
        ]

    def headline(self) -> str:
        instance, outcome = self.instance, self.outcome
        if not self.account:
            if outcome.status != "infeasible":
                return "No plan was found" if outcome.bound is None else "A bound, without a plan"
            if instance.target:
                return f"No number of centres can serve {self.proofs.target} of the people"
            return "No plan can serve everybody" if instance.serves_everybody else "No plan holds"
        count, figures = len(self.account.now.plan.sites), self.account.plan
        serve = f"{counted(count, 'centre')} {'serves' if count == 1 else 'serve'}"
        if instance.objective == "mean_distance":
            return f"{serve} everybody, with a mean trip of {self.distance(figures['mean_distance'])}"
        if instance.objective == "longest_distance":
            return f"{serve} everybody within {self.distance(outcome.objective, math.ceil)}"
        target = f", for a target of {self.proofs.target}" * bool(instance.target)
        return f"{serve} {self.share(figures) + ' of the people' if figures['people'] else 'nobody'}{target}"

    def share(self, figures: Figures) -> str:
        return phrases.share(self.instance, figures["served"], figures["people"])

    def in_short(self) -> str:
        assert self.account
        instance, figures = self.instance, self.account.plan
        reach = f"within {phrases.radius(instance)} of" if instance.radius < 1e300 else "at"
        centre = "the nearest" if instance.assign == "nearest" else "one"
        promise = f" The promise is kept at each: {instance.queue}." * isinstance(instance.queue, Promise)
        served = f"{number(figures['served'])} of {people(figures['people'])}"
        return f"That is {served}, each {reach} {centre} of these centres.{promise}"

    def questions(self) -> list[tuple[str, str]]:
        """For the top of the page, as sentences."""
        told = self.answer | ({"Left out": self.answer["Left out"] or "nobody"} if self.plan else {})
        answers = {
            "Could a plan do better?": "" if self.instance.target and not self.plan else self.proofs.better()
        }
        answers |= {question: told.get(label, "") for label, question in QUESTIONS.items()}
        return [(question, f"{text[0].upper()}{text[1:]}.") for question, text in answers.items() if text]

    def _size(self) -> str:
        instance = self.instance
        size = (
            counted(len(instance.points), "point"),
            people(instance.demand.sum()),
            counted(len(instance.sites), "site"),
        )
        asked = {"p": instance.p, "budget": instance.budget, "staff": instance.staff}
        question = [f"{name} = {number(value)}" for name, value in asked.items() if value is not None]
        question += [f"target = {self.proofs.target}"] * bool(instance.target)
        if instance.radius < 1e300:
            question.append(f"radius {number(instance.radius)} {instance.unit or ''}".rstrip())
        return f"{instance.name}: {', '.join((*size, *question))}"

    def _queue(self) -> str:
        queue, capacity = self.instance.queue, self.instance.levels[:, 0]
        ends = np.unique([capacity.min(), capacity.max()])
        room = " to ".join(number(value) if value < np.inf else "any number of" for value in ends)
        each = "at a centre with one server" if self.instance.staff else "a centre"
        return f"{queue}: {room} people {each}" if queue else "none, so a centre serves everyone in reach"

    @cached_property
    def answer(self) -> dict[str, str]:
        """By label. The summary and the page share these, each of which takes a pass over the pairs."""
        if not self.account:
            return {"Target": self.proofs.the_most(), "Why": self.proofs.why_not()}
        instance, plan, figures = self.instance, self.account.now.plan, self.account.plan
        weight = "" if instance.points.weight is None else f"; {self._weighted(figures)}"
        cost = (
            instance.budget is not None
            and f"{number(spent(instance, plan))} of a budget of {number(instance.budget)}"
        )
        return {
            "Served": f"{self._served(figures)} at {counted(len(plan.sites), 'centre')}{weight}",
            "Centres": self._names(plan.sites),
            "Cost": cost or "",
            "Staff": self._staff(),
            "Left out": self._left_out(),
            "Trips": self._trips(figures),
            "Everyone": self._everyone(figures["everyone"]),
            "Crowding": self._crowding(),
            "Baseline": self._baseline(),
            "Change": self._change(),
        }

    def _names(self, sites: np.ndarray, most: int = MOST_NAMED) -> str:
        return named([self.instance.sites.label(j) for j in sites.tolist()], most)

    def _served(self, figures: Figures) -> str:
        return people(figures["served"]) + f" ({self.share(figures)})" * bool(figures["people"])

    def _weighted(self, figures: Figures) -> str:
        if self.instance.serves_everybody:
            return f"the weighted mean trip is {self.distance(figures['objective'])}"
        return f"their weight is {number(figures['objective'])} of {number(float(self.instance.worth.sum()))}"

    def _staff(self) -> str:
        if not self.plan or not self.instance.staff:
            return ""
        each = servers(self.instance, self.plan)[self.plan.sites]
        sizes = sorted(Counter(each.tolist()).items(), reverse=True)
        shared = named([f"{counted(times, 'centre')} with {size:,}" for size, times in sizes])
        return f"{each.sum():,} of {counted(self.instance.staff, 'server')}" + (shared and f": {shared}")

    def _left_out(self) -> str:
        assert self.plan
        why = explain.reasons(self.instance, self.plan)
        left_out = np.bincount(why[why >= 0], self.instance.demand[why >= 0], len(explain.BECAUSE))
        where = f"{people(left_out.sum())} at {counted(int(self.instance.counts[why >= 0].sum()), 'point')}"
        return f"{where}: {explain.causes(left_out)}" if left_out.any() else ""

    def _trips(self, figures: Figures) -> str:
        if figures["mean_distance"] is None:
            return ""
        mean, longest = self.distance(figures["mean_distance"]), self.distance(figures["longest_distance"])
        whose = ", for those who are served" * (figures["served"] < figures["people"])
        return f"{mean} on average, and {longest} at the longest{whose}"

    def _everyone(self, everyone: Figures) -> str:
        unknown = f"no distance is known for {people(everyone['unknown'])}" * bool(everyone["unknown"])
        if everyone["mean_distance"] is None:
            return unknown
        mean, longest = self.distance(everyone["mean_distance"]), self.distance(everyone["longest_distance"])
        half, most = (self.distance(everyone[key]) for key in ("median_distance", "p95_distance"))
        spread = f"{mean} on average, {half} for the median, {most} for the 95th percentile"
        return f"the nearest centre is {spread}, and {longest} at the longest" + (unknown and f"; {unknown}")

    def _crowding(self) -> str:
        instance, plan = self.instance, self.plan
        if not plan or not len(plan.sites) or instance.queue is None:
            return ""
        broken, promised = self.overloads, isinstance(instance.queue, Promise)
        if instance.assign == "nearest":
            holds = "keeps the promise" if promised else "has room for them"
            return f"everyone in reach goes to the nearest centre, and each {holds}"
        fail = "break the promise" if promised else "be over capacity"
        if not broken:
            return f"if everyone goes to the nearest centre, none would {fail}"
        worst, sites = broken[0], instance.sites
        name = sites.label(sites.ids.index(worst.site))
        return (
            f"if everyone goes to the nearest centre, {len(broken):,} of {len(plan.sites):,} would {fail}; "
            f"the worst, {name}, would get {people(worst.people - worst.capacity)} too many. "
            "With assign=nearest none would"
        )

    def _baseline(self) -> str:
        if not self.account or not (before := self.account.baseline):
            return ""
        centres, mean = counted(len(before["open_sites"]), "centre"), before["everyone"]["mean_distance"]
        text = f"{self.instance.baseline.name}: {self._served(before)} at {centres}"
        if count := len(before["overloaded"]):
            text += f", though {count:,} of those {'gets' if count == 1 else 'get'} too many"
        if mean is not None:
            longest = self.distance(before["everyone"]["longest_distance"])
            text += f"; the nearest is {self.distance(mean)} on average, and {longest} at the longest"
        return text

    def _change(self) -> str:
        if not self.account or not self.account.before or not (figures := self.account.baseline):
            return ""
        now, before = self.account.now.plan.sites, self.account.before.plan.sites
        moves = {"opens": np.setdiff1d(now, before), "closes": np.setdiff1d(before, now)}
        parts = [f"it {verb} {self._names(sites, 5)}" for verb, sites in moves.items() if len(sites)]
        worse, lost = figures["worse_off"], figures["no_longer_served"]
        parts.append(
            f"better off: {people(figures['better_off'])}; worse off: {people(worse) if worse else 'nobody'}"
        )
        return "; ".join(parts) + f", of whom {number(lost)} no longer served" * bool(lost)

    def _groups(self) -> list[tuple[str, str]]:
        """A line each, the worst served first."""
        groups = self.account.groups if self.account else {}
        lines = []
        for name in worst_first(groups)[:MOST_NAMED]:
            figures, everyone = groups[name], groups[name]["everyone"]
            line = f"{name or NO_GROUP}: {self.share(figures)} of {people(figures['people'])} served"
            if everyone["mean_distance"] is not None:
                mean, longest = (
                    self.distance(everyone[key]) for key in ("mean_distance", "longest_distance")
                )
                line += f"; the nearest centre is {mean} on average, and {longest} at the longest"
            lines.append(
                line + (f"; before, {self.share(before)}" if (before := figures.get("baseline")) else "")
            )
        lines += [f"{len(groups) - MOST_NAMED:,} more are in the report"] * (len(groups) > MOST_NAMED)
        return [("Group", line) for line in lines]


def worst_first(groups: Mapping[str, Figures]) -> list[str]:
    """By the share that is served, and then by the way to the nearest centre."""

    def rank(name: str) -> tuple[float, float]:
        figures = groups[name]
        return 2.0 if figures["share"] is None else figures["share"], -(
            figures["everyone"]["mean_distance"] or 0
        )

    return sorted(groups, key=rank)


def simulation_summary(simulation: Mapping[str, Simulated]) -> str:
    agree = sum(each.low <= each.formula <= each.high for each in simulation.values())
    share, low, high, formula = map(percent, min(simulation.values()))
    return (
        f"Simulated the worst centre kept the promise {share} ({low} to {high}); formula {formula}\n"
        f"          the formula is inside the 99% interval at {agree} of {counted(len(simulation), 'centre')}"
    )
