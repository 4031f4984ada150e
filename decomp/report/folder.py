"""A run's output folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from decomp.api.result import Result
from decomp.covering.answers import explain
from decomp.covering.answers.geojson import Table, geojson
from decomp.covering.answers.simulation import Simulated
from decomp.covering.bounds.certificate import Certificate
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.places import Places
from decomp.covering.readers.origin import describe_origin
from decomp.covering.readers.saved import write_multipliers
from decomp.engine.control.record import TraceRow
from decomp.files.disk import refuse_to_overwrite, write_csv, write_json, write_text
from decomp.files.programs import write_solution
from decomp.generic.model import BlockModel
from decomp.generic.readers.dec import write_dec
from decomp.report.page import report

FORMAT_VERSION = 1


def outputs(instance: Instance | BlockModel, folder: Path) -> list[Path]:
    """Every file that a run may write."""
    names = ["result.json", "trace.csv", "multipliers.json", "report.html"]
    if isinstance(instance, Instance):
        names += ["sites.csv", "assignment.csv", "clusters.csv", "plan.geojson", "certificate.json"]
    else:
        names += ["solution.sol", *["found.dec"] * (instance.structure is None)]
    return [folder / name for name in names]


def save(result: Result, folder: Path, simulation: Mapping[str, Simulated]) -> None:
    instance = result.instance
    refuse_to_overwrite(outputs(instance, folder), instance.sources)
    write_json(folder / "result.json", as_json(result) | {"origin": describe_origin(instance, folder)})
    if isinstance(instance, Instance):
        _write_certificate(folder / "certificate.json", instance, result._certificate)
    write_csv(
        folder / "trace.csv",
        TraceRow._fields,
        (row._replace(seconds=round(row.seconds, 4)) for row in result.trace),
    )
    if result.multipliers:
        write_multipliers(folder / "multipliers.json", result.multipliers)
    if isinstance(instance, Instance):
        sites, points = _sites(result, instance, simulation), _points(result, instance)
        write_csv(folder / "sites.csv", *sites)
        write_csv(folder / "assignment.csv", *points)
        if result._clusters is not None:
            write_csv(
                folder / "clusters.csv",
                ["site", "cluster"],
                zip(instance.site_ids, result._clusters + 1, strict=True),
            )
        if result.plan and instance.points.xy is not None:
            write_text(folder / "plan.geojson", geojson(instance, sites, points))
    else:
        if result.objective is not None:
            write_solution(folder / "solution.sol", result.objective, result.values)
        if result._detection and result._structure:
            write_dec(folder / "found.dec", instance.constraint_names, result._structure.row_block)
    write_text(folder / "report.html", report(result, simulation))


def _write_certificate(path: Path, instance: Instance, certificate: Certificate | None) -> None:
    if certificate is None:
        path.unlink(missing_ok=True)  # an earlier run's would not go with this result
        return
    prices = zip(instance.point_ids, certificate.multipliers.tolist(), strict=True)
    content = {
        "format_version": FORMAT_VERSION,
        "multipliers": {name: price for name, price in prices if price},
    }
    write_json(path, content | ({"overestimate": True} if certificate.overestimate else {}))


def as_json(result: Result) -> dict[str, Any]:
    instance = result.instance
    names = "status", "stop_reason", "objective", "bound", "method_bound", "gap", "seconds", "iterations"
    content = {"format_version": FORMAT_VERSION, "method": result.method, "instance": instance.name}
    content |= {name: _tidy(getattr(result, name)) for name in names}
    content |= {"certified_bound": _tidy(result.certified_bound), "caveats": result.caveats}
    content |= {"decomposition": result.decomposition and result.decomposition._asdict(), "capacity": None}
    content["settings"] = {
        name: None if value == np.inf else value for name, value in result.settings.items()
    }
    content["fingerprint"] = instance.fingerprint()
    if isinstance(instance, BlockModel):
        return content | {"sense": "max" if instance.sense > 0 else "min", "values": result.values}
    if instance.capacity.min() == instance.capacity.max() < np.inf:
        content["capacity"] = _tidy(float(instance.capacity[0]))
    people = _tidy(float(instance.demand.sum()))
    return content | {"people": people, "open_sites": result.open_sites, "assignment": result.assignment}


def _tidy(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _located(table: Table, places: Places, positions: Any) -> Table:
    if places.xy is None:
        return table
    axes = ["lon", "lat"] if places.geographic else ["x", "y"]
    return table[0] + axes, [
        row + xy for row, xy in zip(table[1], places.xy[positions].tolist(), strict=True)
    ]


def _sites(result: Result, instance: Instance, simulation: Mapping[str, Simulated]) -> Table:
    header = [*explain.Centre._fields, *["simulated", "simulated_low", "simulated_high"] * bool(simulation)]
    rows = [[*centre, *simulation.get(centre.site, ())[:3]] for centre in result.centres()]
    return _located((header, rows), instance.sites, result.plan.sites if result.plan else [])


def _points(result: Result, instance: Instance) -> Table:
    header, plan = ["point", "people", "site", "distance", "reason"], result.plan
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
