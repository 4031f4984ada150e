"""The PMCLAP's part of a result, of its files and of its page."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers import explain
from decomp.covering.answers.crowding import Overload
from decomp.covering.answers.details import PlanDetails
from decomp.covering.answers.facts import Wording
from decomp.covering.answers.geojson import geojson
from decomp.covering.answers.listing import listing_order
from decomp.covering.answers.maps import plan_map
from decomp.covering.answers.simulation import Simulated, require_promise, require_visits, simulate
from decomp.covering.answers.tables import Table, point_table, site_table
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, faults, spent
from decomp.covering.readers.origin import describe_origin
from decomp.errors import require_integer
from decomp.files.disk import write_csv, write_json, write_text
from decomp.files.formats import FORMAT_VERSION
from decomp.report.folder import tidy
from decomp.report.outcome import Outcome
from decomp.report.page import render

FILES = "sites.csv", "assignment.csv", "clusters.csv", "plan.geojson", "certificate.json"


class PlanAnswer:
    """A `simulation`, if one is set, joins the table of centres and the page."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.instance: Instance = outcome.instance
        self.plan: Plan | None = outcome._solution
        self.details: PlanDetails = outcome._details or PlanDetails()
        self.simulation: Mapping[str, Simulated] = {}
        self.wording = Wording(outcome, self.plan, self.details.target)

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
        return self.wording.overloads

    def centres_bound(self) -> int | None:
        return self.details.target.least if self.details.target else None

    def cost(self) -> float | None:
        return spent(self.instance, self.plan) if self.plan and self.instance.budget is not None else None

    def trips(self) -> tuple[float | None, float | None]:
        return explain.trips(self.instance, self.plan) if self.plan else (None, None)

    def simulate(self, visits: int, seed: int) -> dict[str, Simulated]:
        require_promise(self.instance.queue)
        rng, visits = np.random.default_rng(require_integer("seed", seed, 0)), require_visits(visits)
        return {
            centre.site: simulate(promise, centre.visits_a_day or 0.0, visits, rng)
            for j, centre in zip(self.plan.sites if self.plan else (), self.centres(), strict=True)
            if (promise := self.instance.promise_at(j))
        }

    def faults(self) -> list[str]:
        return faults(self.instance, self.plan) if self.plan else []

    def facts(self) -> list[tuple[str, str]]:
        return self.wording.lines()

    def fields(self, folder: Path) -> dict[str, Any]:
        capacity, (mean, longest) = self.instance.capacity, self.trips()
        return {
            "capacity": tidy(float(capacity[0])) if capacity.min() == capacity.max() < np.inf else None,
            "people": tidy(float(self.instance.demand.sum())),
            "centres_bound": self.centres_bound(),
            "cost": tidy(self.cost()),
            "mean_distance": tidy(mean),
            "longest_distance": tidy(longest),
            "open_sites": self.open_sites(),
            "site_names": {site: name for site, name in self._labels().items() if name != site},
            "assignment": self.assignment(),
            "origin": describe_origin(self.instance, folder),
        }

    def write(self, folder: Path) -> None:
        instance, plan = self.instance, self.plan
        self._write_certificate(folder / "certificate.json")
        sites, points = self._site_table, point_table(instance, plan)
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
        if count:
            content["target"] = {"centres": count.certified, "multipliers": by_point(count.multipliers)}
        write_json(path, content)

    def lead(self) -> tuple[str, list[str]]:
        return self.wording.headline(), list(self.wording.answer)

    def section(self) -> tuple[str, list[tuple[str, Any]]]:
        instance, plan = self.instance, self.plan
        header, rows = self._site_table
        html = render(
            Path(__file__).with_name("templates") / "plan.html",
            instance=instance,
            words=self.wording,
            map=plan_map(instance, plan, self.details.clusters, self.details.relaxed),
            centres=[dict(zip(header, row, strict=True)) for row in rows],
            labels=self._labels(),
            overloads=self.overloads(),
            simulation=self.simulation,
        )
        queue = vars(instance.queue) if instance.queue else {}
        return html, [
            *((name, getattr(instance, name)) for name in ("p", "target", "budget", "radius")),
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
