"""KML's placemarks as a layer. It is parsed as plain XML, so that no link in it is ever followed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.errors import InputError
from decomp.files.geography.geometry import DEGREES, inner_points
from decomp.files.geography.layers import from_features
from decomp.files.tables.headers import Spelling, simplified
from decomp.files.tables.sheets import Sheet
from decomp.files.tables.workbooks import parts


def from_kml(name: str, text: str, wanted: str | None, spelling: Spelling) -> Iterator[Sheet]:
    """One table if all the folders have the same fields, and else a table a folder."""
    from defusedxml.ElementTree import fromstring

    root, folders = fromstring(text.lstrip()), dict[str, list[Any]]()
    for element in root.iter():
        if marks := element.findall("{*}Placemark"):
            folders.setdefault(element.findtext("{*}name", "").strip() or "Folder", []).extend(marks)
    if not folders:
        raise InputError(f"{name} has no placemarks; if it only links to others, save those as KML")
    titles = {frozenset(key for mark in marks for key in _fields(mark)) for marks in folders.values()}
    if not wanted and len({each - {"name"} for each in titles}) == 1:
        folders = {"": root.findall(".//{*}Placemark")}
    for title, own in parts(name, list(folders), wanted, "folder"):
        marks = folders[title]
        xy = inner_points([_shape(mark) for mark in marks])
        yield replace(from_features(own, list(map(_fields, marks)), xy, DEGREES, spelling), rivals=True)


def _fields(mark: Any) -> dict[str, str | None]:
    fields = {data.get("name"): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")}
    fields |= {data.get("name"): data.text for data in mark.iterfind(".//{*}SimpleData")}
    label = mark.findtext("{*}name")
    return fields if label is None or "name" in map(simplified, fields) else {"name": label} | fields


def _shape(mark: Any) -> Any:
    """Its points if it has any, since beside an outline they mark the place; else its areas or its lines."""
    import shapely

    def rings(element: Any, path: str) -> list[Any]:
        texts = (
            re.sub(r"\s*,\s*", ",", each.text or "") for each in element.iterfind(f"{path}/{{*}}coordinates")
        )
        return [np.array([at.split(",")[:2] for at in text.split()], float) for text in texts if text.strip()]

    if points := rings(mark, ".//{*}Point"):
        return shapely.Point(points[0][0]) if len(points) == 1 else shapely.MultiPoint(np.vstack(points))
    areas = [
        (outline, rings(polygon, "{*}innerBoundaryIs/{*}LinearRing"))
        for polygon in mark.iterfind(".//{*}Polygon")
        for outline in rings(polygon, "{*}outerBoundaryIs/{*}LinearRing")
    ]
    if areas:
        return shapely.MultiPolygon(areas)
    lines = rings(mark, ".//{*}LineString") + rings(mark, ".//{*}LinearRing")
    return shapely.MultiLineString(lines) if lines else None
