"""A plan for a GIS: centres, points, and a line from each served point to its centre."""

import json
from typing import Any

from decomp.covering.instance import Instance

Table = tuple[list[str], list[list[Any]]]


def geojson(instance: Instance, sites: Table, points: Table) -> str:
    """From the rows of sites.csv and assignment.csv, which end with their coordinates."""
    features, where = [], {}

    def add(kind: str, shape: str, coordinates: Any, properties: dict[str, Any]) -> None:
        geometry = {"type": shape, "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}})

    for row in sites[1] if instance.sites.xy is not None else ():
        where[row[0]] = row[-2:]
        add("centre", "Point", row[-2:], dict(zip(sites[0][:-2], row, strict=False)))
    for row in points[1]:
        point = dict(zip(points[0][:-2], row, strict=False))
        add("unserved" if point["reason"] else "served", "Point", row[-2:], point)
        if where.get(point["site"], row[-2:]) != row[-2:]:
            add(
                "trip",
                "LineString",
                [row[-2:], where[point["site"]]],
                {"point": row[0], "site": point["site"]},
            )
    return json.dumps(
        {"type": "FeatureCollection", "features": features}, ensure_ascii=False, allow_nan=False
    )
