"""A plan as tables: a row a centre, and a row a point."""

from collections.abc import Mapping
from typing import Any

from decomp.covering.answers import explain
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.places import Places
from decomp.covering.instance.plan import Plan

Table = tuple[list[str], list[list[Any]]]


def site_table(instance: Instance, plan: Plan | None, simulation: Mapping[str, Simulated]) -> Table:
    header = [*explain.Centre._fields, *["simulated", "simulated_low", "simulated_high"] * bool(simulation)]
    centres = explain.centres(instance, plan) if plan else []
    rows = [[*centre, *simulation.get(centre.site, ())[:3]] for centre in centres]
    return _located((header, rows), instance.sites, plan.sites if plan else [])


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
    return _located((header, rows), instance.points, slice(None))


def _located(table: Table, places: Places, positions: Any) -> Table:
    if places.xy is None:
        return table
    axes = ["lon", "lat"] if places.geographic else ["x", "y"]
    return table[0] + axes, [
        row + xy for row, xy in zip(table[1], places.xy[positions].tolist(), strict=True)
    ]
