"""A plan for a GIS: centres, points, and a line from each served point to its centre."""

import json
import math
from typing import Any

from decomp.covering.answers.tables import Table
from decomp.covering.instance.instance import Instance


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
            shape, path = _trip(row[-2:], where[point["site"]], instance.points.geographic)
            add("trip", shape, path, {"point": row[0], "site": point["site"]})
    return json.dumps(
        {"type": "FeatureCollection", "features": features}, ensure_ascii=False, allow_nan=False
    )


def _trip(start: list[float], end: list[float], geographic: bool) -> tuple[str, list[Any]]:
    """A line that crosses the 180th meridian is cut there, or a GIS would draw it around the globe."""
    if not geographic or abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    (lon, lat), (end_lon, end_lat) = ((x - 360 * (x > 180), y) for x, y in (start, end))
    if abs(end_lon - lon) <= 180:  # longitudes from 0 to 360, across Greenwich
        return "LineString", [[lon, lat], [end_lon, end_lat]]
    edge = math.copysign(180, lon)
    crossing = lat + (end_lat - lat) * (edge - lon) / (end_lon + 2 * edge - lon or 1)
    return "MultiLineString", [[[lon, lat], [edge, crossing]], [[-edge, crossing], [end_lon, end_lat]]]
