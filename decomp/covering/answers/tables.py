"""A plan as tables: a row a centre, and a row a point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.covering.answers import explain
from decomp.covering.answers.crowding import at_nearest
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


def point_table(instance: Instance, plan: Plan | None) -> Table:
    header = ["point", "people", "site", "distance", "reason"]
    if not plan:
        return header, []
    columns = (
        instance.demand,
        plan.assignment,
        explain.distances(instance, plan),
        explain.reasons(instance, plan),
    )
    rows = [
        [name, people, instance.site_ids[j], round(distance, 6), None]
        if j >= 0
        else [name, people, None, None, explain.REASONS[why]]
        for name, people, j, distance, why in zip(
            instance.point_ids, *(c.tolist() for c in columns), strict=True
        )
    ]
    return _widened((header, rows), _whereabouts(instance.points, np.arange(len(rows))))


def _whereabouts(places: Places, rows: np.ndarray) -> dict[str, list[Any]]:
    columns = (
        {}
        if places.xy is None
        else dict(zip(AXES[places.geographic], places.xy[rows].T.tolist(), strict=True))
    )
    return columns | ({"name": [places.names[k] for k in rows.tolist()]} if places.names else {})


def _widened(table: Table, columns: dict[str, list[Any]]) -> Table:
    return [*table[0], *columns], [row + more for row, *more in zip(table[1], *columns.values(), strict=True)]
