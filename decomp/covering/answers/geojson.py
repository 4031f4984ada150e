"""A plan for a GIS: centres, points, and a line from each served point to its centre."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from decomp.covering.answers.tables import AXES, Table
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.places import Places
from decomp.files.geography.geometry import to_degrees


def geojson(instance: Instance, sites: Table, points: Table) -> str:
    """From the rows of sites.csv and assignment.csv. It is in WGS 84 whenever the system is known."""
    features, where = [], {}

    def add(kind: str, shape: str, coordinates: Any, properties: dict[str, Any]) -> None:
        geometry = {"type": shape, "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}})

    for centre, place in _placed(sites, instance.sites):
        where[centre["site"]] = place
        add("centre", "Point", place, centre)
    for point, place in _placed(points, instance.points):
        add("unserved" if point["reason"] else "served", "Point", place, point)
        if where.get(point["site"], place) != place:
            shape, path = _trip(place, where[point["site"]], instance.points.on_earth)
            add("trip", shape, path, {"point": point["point"], "site": point["site"]})
    return json.dumps(
        {"type": "FeatureCollection", "features": features}, ensure_ascii=False, allow_nan=False
    )


def _placed(table: Table, places: Places) -> Iterable[tuple[dict[str, Any], list[float]]]:
    """Each row without its coordinates, and those."""
    rows = [dict(zip(table[0], row, strict=True)) for row in table[1] if places.xy is not None]
    xy = np.array([[row.pop(axis) for axis in AXES[places.geographic]] for row in rows]).reshape(-1, 2)
    return zip(rows, (to_degrees(xy, places.crs).round(8) if places.crs else xy).tolist(), strict=True)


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
