"""A plan as tables: a row a centre, and a row a point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers import explain
from decomp.covering.answers.crowding import at_nearest
from decomp.covering.answers.figures import Account
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.places import Places
from decomp.covering.instance.plan import Plan

Table = tuple[list[str], list[list[Any]]]
AXES = ("x", "y"), ("lon", "lat")


def site_table(instance: Instance, plan: Plan | None, simulation: Mapping[str, Simulated]) -> Table:
    header = [*explain.Centre._fields, *["simulated", "simulated_low", "simulated_high"] * bool(simulation)]
    centres, sites = (explain.centres(instance, plan), plan.sites) if plan else ([], np.zeros(0, int))
    rows = [[*centre, *simulation.get(centre.site, ())[:3]] for centre in centres]
    columns = _whereabouts(instance.sites, sites)
    if instance.budget is not None:
        columns["cost"] = instance.cost[sites].tolist()
    mean, longest = explain.trips_by_centre(instance, plan) if plan else ([], [])
    columns |= {"mean_distance": mean, "longest_distance": longest}
    columns["people_if_nearest"] = at_nearest(instance, plan)[sites].tolist() if plan else []
    return _widened((header, rows), columns)


def point_table(instance: Instance, account: Account | None) -> Table:
    header = ["point", "people", "site", "distance", "reason"]
    if not account:
        return header, []
    now, why = account.now, explain.reasons(instance, account.now.plan).tolist()

    def ids(sites: Array) -> list[str | None]:
        return [instance.site_ids[j] if j >= 0 else None for j in sites.tolist()]

    def lengths(values: Array) -> list[float | None]:
        return [round(value, 6) if value < np.inf else None for value in values.tolist()]

    first = instance.point_ids, instance.demand.tolist(), ids(now.plan.assignment), lengths(now.trip)
    rows = [[*row, explain.REASONS[k] if k >= 0 else None] for *row, k in zip(*first, why, strict=True)]
    columns = _whereabouts(instance.points, np.arange(len(rows)))
    columns |= {"nearest_centre": ids(now.nearest.site), "nearest_distance": lengths(now.nearest.distance)}
    columns |= {} if instance.points.weight is None else {"weight": instance.worth.tolist()}
    columns |= {"group": list(instance.points.group)} if instance.points.group else {}
    if before := account.before:
        columns |= {"baseline_centre": ids(before.plan.assignment), "baseline_distance": lengths(before.way)}
        columns["change"] = [(None, "better", "worse")[k] for k in account.change.tolist()]
    return _widened((header, rows), columns)


def _whereabouts(places: Places, rows: np.ndarray) -> dict[str, list[Any]]:
    columns = (
        {}
        if places.xy is None
        else dict(zip(AXES[places.geographic], places.xy[rows].T.tolist(), strict=True))
    )
    return columns | ({"name": [places.names[k] for k in rows.tolist()]} if places.names else {})


def _widened(table: Table, columns: dict[str, list[Any]]) -> Table:
    return [*table[0], *columns], [row + more for row, *more in zip(table[1], *columns.values(), strict=True)]
