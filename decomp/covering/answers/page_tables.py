"""The tables of a plan's page. A row about a place selects it on the map."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers import explain
from decomp.covering.answers.crowding import Overload
from decomp.covering.answers.facts import NO_GROUP, Wording, worst_first
from decomp.covering.answers.figures import EVERYONE, Account, Figures
from decomp.covering.answers.phrases import percent_beside
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.queues import Promise
from decomp.report.summary import counted, number, percent

MOST_PLACES = 1000  # in a table: the largest
SPREAD = dict(zip(EVERYONE, ("mean", "median", "95th percentile", "longest"), strict=True))


class PageColumn(NamedTuple):
    """Rows are sorted by the `values`, and show them as `shown` says. Without that they are text."""

    title: str
    values: Sequence[Any]
    shown: Callable[[Any], str] | None = None

    def cell(self, row: int) -> tuple[str, Any]:
        """Its text, and its number if it has one."""
        value = self.values[row]
        if not self.shown:
            return value, None
        known = value is not None and np.isfinite(value)
        return (self.shown(value), float(value)) if known else ("–", None)


class PageTable(NamedTuple):
    """`places` has for each row the centre or the point that it selects, as "c3" or "p17"."""

    id: str
    heading: str
    note: str
    columns: list[PageColumn]
    places: Sequence[str] = ()


class PageTables:
    """Those that go `before` the map, and those that go `after` it."""

    def __init__(self, words: Wording, account: Account) -> None:
        self.words, self.account, self.instance, self.plan = (
            words,
            account,
            account.instance,
            account.now.plan,
        )
        self._place = {self.instance.site_ids[j]: k for k, j in enumerate(self.plan.sites.tolist())}

    def before(self) -> Iterator[PageTable]:
        if self.account.baseline:
            yield self._against_the_baseline(self.account.baseline)

    def after(
        self, centres: list[dict[str, Any]], simulation: Mapping[str, Simulated]
    ) -> Iterator[PageTable]:
        account, people = self.account, self.instance.demand
        if centres:
            yield self._centres(centres, simulation)
        if account.groups:
            yield self._groups(account.groups)
        if (left_out := ~account.now.served & self.instance.counts).any():
            yield self._left_out(left_out)
        if account.before and people[worse := account.change < 0].any():
            yield self._worse_off(worse)
        if self.words.overloads:
            yield self._overloads(self.words.overloads)

    def _kept(self, probability: float) -> str:
        assert isinstance(self.instance.queue, Promise)
        return (
            percent_beside(probability, self.instance.queue.probability)
            if probability
            else "the queue keeps growing"
        )

    def _site_names(self, sites: Array) -> list[str]:
        return [self.instance.sites.label(j) if j >= 0 else "–" for j in sites.tolist()]

    def _against_the_baseline(self, before: Figures) -> PageTable:
        distance, instance = self.words.distance, self.instance

        def column(figures: Figures, centres: int, overloaded: int) -> dict[str, str]:
            everyone = figures["everyone"]
            return {
                "Centres": number(centres),
                **({"Centres that get too many": number(overloaded)} if before["overloaded"] else {}),
                "People served": number(figures["served"]),
                "Share served": self.words.share(figures),
                "Mean trip of those served": distance(figures["mean_distance"]),
                **{
                    f"Everyone to the nearest: {name}": distance(everyone[key])
                    for key, name in SPREAD.items()
                },
            }

        old = column(before, len(before["open_sites"]), len(before["overloaded"]))
        new = column(self.account.plan, len(self.plan.sites), 0)
        columns = [
            PageColumn("Figure", list(old)),
            PageColumn("Baseline", list(old.values())),
            PageColumn("Plan", list(new.values())),
        ]
        return PageTable("baseline", f"Against {instance.baseline.name}", "", columns)

    def _centres(self, centres: list[dict[str, Any]], simulation: Mapping[str, Simulated]) -> PageTable:
        instance, promised = self.instance, isinstance(self.instance.queue, Promise)
        names = self._site_names(self.plan.sites)
        names = [
            name + f" ({each['site']})" * (name != each["site"])
            for name, each in zip(names, centres, strict=True)
        ]
        names = [name + " (existing)" * each["existing"] for name, each in zip(names, centres, strict=True)]
        shown: list[tuple[Any, str, str, Callable[[Any], str]]] = [
            (True, "People", "people", number),
            (instance.queue, "Room for", "capacity", number),
            (
                instance.queue,
                "Time busy" if promised else "Room used",
                "utilisation",
                lambda share: percent(share, 1),
            ),
            (instance.budget is not None, "Cost", "cost", number),
            (True, "Mean trip", "mean_distance", self.words.distance),
            (True, "Longest trip", "longest_distance", self.words.distance),
            (True, "Points", "points", number),
            (promised or instance.staff, "Servers", "servers", number),
            (promised, "Mean wait", "wait_minutes", "{:.1f} min".format),
            (promised, "Promise kept", "probability", self._kept),
        ]
        columns = [
            PageColumn(title, [each[key] for each in centres], text)
            for wanted, title, key, text in shown
            if wanted
        ]
        if simulation:
            runs = [simulation[each["site"]] for each in centres]
            texts = [f"{percent(run.share)} ({percent(run.low)} to {percent(run.high)})" for run in runs]
            columns.append(PageColumn("Simulated (99% interval)", texts))
        places = [f"c{k}" for k in range(len(centres))]
        return PageTable(
            "centres", counted(len(centres), "centre"), "", [PageColumn("Centre", names), *columns], places
        )

    def _groups(self, groups: Mapping[str, Figures]) -> PageTable:
        names, distance = worst_first(groups), self.words.distance
        rows = [groups[name] for name in names]

        def share(fraction: float) -> str:
            return self.words.share({"served": fraction, "people": 1.0})

        columns = [
            PageColumn("Group", [name or NO_GROUP for name in names]),
            PageColumn("People", [row["people"] for row in rows], number),
            PageColumn("Served", [row["share"] for row in rows], share),
            PageColumn("Mean trip", [row["mean_distance"] for row in rows], distance),
            PageColumn("To the nearest: mean", [row["everyone"]["mean_distance"] for row in rows], distance),
            PageColumn(
                "To the nearest: longest", [row["everyone"]["longest_distance"] for row in rows], distance
            ),
        ]
        if self.account.before:
            columns.append(PageColumn("Served before", [row["baseline"]["share"] for row in rows], share))
            columns.append(PageColumn("Worse off", [row["baseline"]["worse_off"] for row in rows], number))
        note = "The worst served come first. The mean trip is of those served; the distances count everyone."
        return PageTable("groups", counted(len(names), "group"), note, columns)

    def _largest(self, marked: Array) -> tuple[Array, list[PageColumn], str]:
        """Those of the points that a table lists, its first columns, and a note on the rest."""
        instance, points = self.instance, np.flatnonzero(marked)
        listed = points[np.argsort(-instance.demand[points], kind="stable")][:MOST_PLACES]
        labels = instance.points.distinct_labels()
        columns = [
            PageColumn("Place", [labels[i] for i in listed.tolist()]),
            PageColumn("People", instance.demand[listed].tolist(), number),
        ]
        rest = f"These are the {MOST_PLACES:,} largest; assignment.csv has them all."
        return listed, columns, rest if len(points) > MOST_PLACES else "The largest come first."

    def _left_out(self, marked: Array) -> PageTable:
        (points, columns, note), nearest = self._largest(marked), self.account.now.nearest
        columns += [
            PageColumn(
                "Why", [explain.REASONS[k] for k in explain.reasons(self.instance, self.plan)[points]]
            ),
            PageColumn("Nearest centre", self._site_names(nearest.site[points])),
            PageColumn("Distance", nearest.distance[points].tolist(), self.words.distance),
        ]
        heading = f"{counted(marked.sum(), 'place')} left out"
        return PageTable("unserved", heading, note, columns, [f"p{i}" for i in points])

    def _worse_off(self, marked: Array) -> PageTable:
        (points, columns, note), now, before = self._largest(marked), self.account.now, self.account.before
        assert before
        for title, journeys in (("Before", before), ("Now", now)):
            sites, served = self._site_names(journeys.plan.assignment[points]), journeys.served[points]
            columns.append(
                PageColumn(
                    title, [name if going else "left out" for name, going in zip(sites, served, strict=True)]
                )
            )
            columns.append(
                PageColumn(f"Distance {title.lower()}", journeys.way[points].tolist(), self.words.distance)
            )
        note += " For a place that is left out, the distance is to the nearest centre."
        return PageTable(
            "worse", f"{counted(marked.sum(), 'place')} worse off", note, columns, [f"p{i}" for i in points]
        )

    def _overloads(self, broken: list[Overload]) -> PageTable:
        places = [self._place[each.site] for each in broken]
        columns = [
            PageColumn("Centre", self._site_names(self.plan.sites[places])),
            PageColumn("Too many", [each.people - each.capacity for each in broken], number),
            PageColumn("People", [each.people for each in broken], number),
            PageColumn("Room for", [each.capacity for each in broken], number),
        ]
        if isinstance(self.instance.queue, Promise):
            columns.append(PageColumn("Promise kept", [each.probability for each in broken], self._kept))
        note = (
            "The plan sends some people past a nearer centre, or leaves them out, so that no centre is "
            "overloaded. If everyone within reach goes to the nearest instead, these centres get too many. "
            "They need more room, a rule for who goes where, or a plan made with assign=nearest."
        )
        heading = f"{counted(len(broken), 'centre')} overloaded if everyone goes to the nearest"
        return PageTable("overloads", heading, note, columns, [f"c{k}" for k in places])
