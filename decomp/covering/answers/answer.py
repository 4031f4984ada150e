"""The PMCLAP's part of a result, of its files and of its page."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers import explain
from decomp.covering.answers.crowding import Overload, overloads
from decomp.covering.answers.details import PlanDetails
from decomp.covering.answers.facts import Wording
from decomp.covering.answers.figures import Account, Figures
from decomp.covering.answers.geojson import geojson
from decomp.covering.answers.listing import listing_order
from decomp.covering.answers.maps import page_data
from decomp.covering.answers.page_tables import PageTables
from decomp.covering.answers.simulation import Simulated, require_promise, require_visits, simulate
from decomp.covering.answers.tables import Table, point_table, site_table
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, faults, spent
from decomp.covering.readers.origin import describe_origin
from decomp.errors import require_integer
from decomp.files.disk import write_csv, write_json, write_text
from decomp.files.formats import FORMAT_VERSION
from decomp.report.folder import tidy
from decomp.report.outcome import Charted, Outcome
from decomp.report.page import render

FILES = "sites.csv", "assignment.csv", "clusters.csv", "plan.geojson", "certificate.json"
SETTINGS = "objective", "assign", "p", "target", "budget", "staff", "radius", "unit"


class PlanAnswer:
    """A `simulation`, if one is set, joins the table of centres and the page."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.instance: Instance = outcome.instance
        self.plan: Plan | None = outcome._solution
        self.details: PlanDetails = outcome._details or PlanDetails()
        self.simulation: Mapping[str, Simulated] = {}

    @cached_property
    def account(self) -> Account | None:
        return Account(self.instance, self.plan, self.details.baseline) if self.plan else None

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.outcome, self.account, self.details.target)

    def open_sites(self) -> list[str]:
        return [self.instance.site_ids[j] for j in self.plan.sites] if self.plan else []

    def assignment(self) -> dict[str, str]:
        if not self.plan:
            return {}
        order = listing_order(self.instance, self.plan)
        pairs = zip(order.tolist(), self.plan.assignment[order].tolist(), strict=True)
        points, sites = self.instance.point_ids, self.instance.site_ids
        return {points[i]: sites[j] for i, j in pairs}

    def centres(self) -> list[explain.Centre]:
        return explain.centres(self.instance, self.plan) if self.plan else []

    def unserved(self) -> dict[str, str]:
        if not self.plan:
            return {}
        why = explain.reasons(self.instance, self.plan)
        return {self.instance.point_ids[i]: explain.REASONS[why[i]] for i in np.flatnonzero(why >= 0)}

    def overloads(self) -> list[Overload]:
        return overloads(self.instance, self.plan) if self.plan else []

    def centres_bound(self) -> int | None:
        return self.details.target.least if self.details.target else None

    def cost(self) -> float | None:
        return spent(self.instance, self.plan) if self.plan and self.instance.budget is not None else None

    def trips(self) -> tuple[float | None, float | None]:
        return explain.trips(self.instance, self.plan) if self.plan else (None, None)

    def servers(self) -> dict[str, int]:
        staffed = explain.staffing(self.instance, self.plan) if self.plan else {}
        return {self.instance.site_ids[j]: count for j, count in staffed.items()}

    def everyone(self) -> Figures | None:
        return self.account.plan["everyone"] if self.account else None

    def baseline(self) -> Figures | None:
        return self.account.baseline if self.account else None

    def groups(self) -> dict[str, Figures]:
        return self.account.groups if self.account else {}

    def simulate(self, visits: int, seed: int) -> dict[str, Simulated]:
        require_promise(self.instance.queue)
        rng, visits = np.random.default_rng(require_integer("seed", seed, 0)), require_visits(visits)
        return {
            centre.site: simulate(promise, centre.visits_a_day or 0.0, visits, rng)
            for j, centre in zip(self.plan.sites if self.plan else (), self.centres(), strict=True)
            if (promise := self.instance.promise_at(j, centre.servers))
        }

    def faults(self) -> list[str]:
        return faults(self.instance, self.plan) if self.plan else []

    def facts(self) -> list[tuple[str, str]]:
        return self.wording.lines()

    def fields(self, folder: Path) -> dict[str, Any]:
        instance, capacity, (mean, longest) = self.instance, self.instance.capacity, self.trips()
        fixed = not instance.staff and capacity.min() == capacity.max() < np.inf
        return {
            "sense": "min" if instance.serves_everybody else "max",
            "question": {name: getattr(instance, name) for name in ("objective", "assign", "staff")},
            "capacity": tidy(float(capacity[0])) if fixed else None,
            "people": tidy(float(instance.demand.sum())),
            "weight": None if instance.points.weight is None else tidy(float(instance.worth.sum())),
            "served": self.account.plan["served"] if self.account else None,
            "centres_bound": self.centres_bound(),
            "cost": tidy(self.cost()),
            "unit": instance.distance_unit,
            "mean_distance": tidy(mean),
            "longest_distance": tidy(longest),
            "everyone": self.everyone(),
            "baseline": self.baseline(),
            "groups": self.groups() or None,
            "servers": self.servers() if instance.staff else None,
            "open_sites": self.open_sites(),
            "site_names": {site: name for site, name in self._labels().items() if name != site},
            "assignment": self.assignment(),
            "origin": describe_origin(self.instance, folder),
        }

    def write(self, folder: Path) -> None:
        instance, plan = self.instance, self.plan
        self._write_certificate(folder / "certificate.json")
        sites, points = self._site_table, point_table(instance, self.account)
        write_csv(folder / "sites.csv", *sites)
        write_csv(folder / "assignment.csv", *points)
        if (clusters := self.details.clusters) is not None:
            rows = zip(instance.site_ids, clusters + 1, strict=True)
            write_csv(folder / "clusters.csv", ["site", "cluster"], rows)
        if plan and instance.points.xy is not None:
            write_text(folder / "plan.geojson", geojson(instance, sites, points))

    def _write_certificate(self, path: Path) -> None:
        certificate, count = self.details.certificate, self.details.target
        if certificate is None and count is None:
            path.unlink(missing_ok=True)  # an earlier run's would not go with this result
            return

        def by_point(multipliers: Array) -> dict[str, float]:
            prices = zip(self.instance.point_ids, multipliers.tolist(), strict=True)
            return {name: price for name, price in prices if price}

        content: dict[str, Any] = {"format_version": FORMAT_VERSION, "multipliers": {}}
        if certificate:
            content["multipliers"] = by_point(certificate.multipliers)
            content |= {"overestimate": True} if certificate.overestimate else {}
            content |= {} if self.instance.budget is None else {"budget_multiplier": certificate.rate}
            content |= {"staff_multiplier": certificate.staff_rate} if self.instance.staff else {}
        if count:
            content["target"] = {"centres": count.certified, "multipliers": by_point(count.multipliers)}
            content["target"] |= {"staff_multiplier": count.staff_rate} if self.instance.staff else {}
        write_json(path, content)

    def lead(self) -> tuple[str, list[str]]:
        return self.wording.headline(), [*self.wording.answer, "Group"]

    def chart(self) -> Charted:
        """For a target it is the number of centres that a bound closes in on, and not the people."""
        count, unit = self.details.target, self.instance.distance_unit
        if count:
            rows = [row for row in count.trace if count.least is not None]
            end = [rows[-1]._replace(seconds=max(self.outcome.seconds, rows[-1].seconds))] if rows else []
            return Charted(f"Centres for a target of {self.wording.proofs.target}", [*rows, *end], whole=True)
        measure = {"coverage": "People served" if self.instance.points.weight is None else "Weight served"}
        trip = self.instance.objective.replace("_distance", " trip").capitalize() + f" ({unit})" * bool(unit)
        return Charted(measure.get(self.instance.objective, trip), self.outcome.trace)

    def section(self) -> tuple[str, list[tuple[str, Any]]]:
        instance, content = self.instance, dict[str, Any]()
        if account := self.account:
            (header, rows), tables = self._site_table, PageTables(self.wording, account)
            content["places"] = page_data(account, self.details.clusters, self.details.relaxed)
            content["before"] = tables.before()
            content["after"] = tables.after(
                [dict(zip(header, row, strict=True)) for row in rows], self.simulation
            )
        html = render(Path(__file__).with_name("templates") / "plan.html", words=self.wording, **content)
        queue = vars(instance.queue) if instance.queue else {}
        return html, [
            *((name, getattr(instance, name)) for name in SETTINGS),
            ("existing", ", ".join(instance.existing) or None),
            *((f"queue.{name}", value) for name, value in queue.items()),
            *(("columns", note) for note in instance.notes),
        ]

    @cached_property
    def _site_table(self) -> Table:
        return site_table(self.instance, self.plan, self.simulation)

    def _labels(self) -> dict[str, str]:
        sites = self.instance.sites
        return {sites.ids[j]: sites.label(j) for j in (self.plan.sites.tolist() if self.plan else ())}
