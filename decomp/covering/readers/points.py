"""Demand points and candidate sites from a table, or from the literature's `x y population` files."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places, make_places
from decomp.errors import InputError
from decomp.files import numerals
from decomp.files.sheets import Sheet
from decomp.files.table import Spelling, Table, read_table

AXES = ("x", "y", "lon", "lat")
SITE_ROLES = ("capacity", "servers", "service_rate")


class PointFile(NamedTuple):
    """The points; the same places as sites; and the radius, if the file's first line gives one."""

    points: Places
    sites: Places | None
    radius: float | None
    note: str


def read_points(source: Any, spelling: Spelling, *, as_sites: bool, located: bool) -> PointFile:
    """With `located`, coordinates are required."""
    heading: list[str] = []

    def bare_numbers(sheet: Sheet) -> Table | None:
        if sheet.name.lower().endswith((".csv", ".tsv")) or not sheet.separator:
            return None
        rows = [" ".join(row).split() for row in sheet.rows[:2]]
        if not (rows[0][0].isdigit() or all(map(numerals.is_number, rows[0]))) or not all(
            map(numerals.is_number, rows[-1])
        ):
            return None
        sheet = replace(sheet, rows=[" ".join(row).split() for row in sheet.rows])
        if len(rows[0]) != 3 or not all(map(numerals.is_number, rows[0])):
            heading.extend(rows[0])
        if len(rows[-1]) == 2:
            raise InputError(
                f"{sheet.name} has no populations: row {sheet.numbers[1]} is `x y`, not `x y population`"
            )
        if heading and heading[0] != str(len(sheet.rows) - 1):
            raise InputError(
                f"{sheet.name}, row 1: it counts {heading[0]} points, but {len(sheet.rows) - 1} follow"
            )
        commas = any("," in cell for row in sheet.rows for cell in row)
        own = spelling if commas or spelling.decimal else replace(spelling, decimal="point")
        return Table(sheet, ["x", "y", "population"], bool(heading), own)

    table = read_table(source, spelling, ("id", "demand", *AXES), bare_numbers)
    column = table.require("demand")
    ids = _ids(table, "id")
    xy, geographic = _coordinates(table, located, optional=False)
    demand = table.values(column, "demand", least=0)
    points = make_places("point", len(demand), ids, xy, geographic, demand=demand)
    sites = (
        make_places("site", len(demand), ids, xy, geographic, **_site_columns(table)) if as_sites else None
    )
    radius = numerals.parse(heading[1].replace(",", "."), ".") if len(heading) == 2 else None
    return PointFile(points, sites, radius, table.note())


def read_sites(source: Any, spelling: Spelling, *, located: bool) -> tuple[Places, str]:
    table = read_table(source, spelling, ("site_id", *AXES, *SITE_ROLES))
    ids = _ids(table, "site_id")
    xy, geographic = _coordinates(table, located, optional=True)
    return make_places("site", len(table.rows), ids, xy, geographic, **_site_columns(table)), table.note()


def _ids(table: Table, role: str) -> list[str] | None:
    column = table.find(role)
    if column is None and not any(map(numerals.is_number, table.cells(0))):
        column = 0  # a first column of names, whatever its header
    if column is None:
        table.used[role] = "the row's number"
        return None
    return table.ids(column, role)


def _coordinates(table: Table, required: bool, optional: bool) -> tuple[Array | None, bool]:
    """With `optional`, column names that were given for the points need not be this table's."""
    found = {axis: table.find(axis, optional=optional) for axis in AXES}
    pairs = [pair for pair in (AXES[2:], AXES[:2]) if None not in (found[pair[0]], found[pair[1]])]
    if len(pairs) == 2:
        chosen = [pair for pair in pairs if set(pair) & set(table.spelling.columns)]
        chosen = chosen or [
            pair for pair in pairs if table.header[found[pair[0]] or 0].startswith("geometry ")
        ]
        if not chosen and table.cells(found["x"] or 0) != table.cells(found["lon"] or 0):
            raise InputError(
                f"{table.name} has both x and y and latitude and longitude, and the radius depends on which: "
                f"choose with columns.lat={table.header[found['lat'] or 0]} "
                f"or columns.x={table.header[found['x'] or 0]}"
            )
        pairs = chosen or pairs
    if not pairs:
        if required:
            raise InputError(
                f"{table.name}: no coordinates among {table.listing()}; name them with columns.lat= and "
                "columns.lon=, or columns.x= and columns.y=, or give distances="
            )
        return None, False
    columns = [found[axis] or 0 for axis in pairs[0]]
    xy = np.column_stack([table.values(column, axis) for column, axis in zip(columns, pairs[0], strict=True)])
    geographic = pairs[0][0] == "lon"
    for k in np.flatnonzero(geographic & (np.abs(xy[:, 1]) > 90))[:1]:
        raise table.error(
            k, columns[1], f"latitude {xy[k, 1]:g} is beyond ±90; are latitude and longitude swapped?"
        )
    for k in np.flatnonzero(geographic & (np.abs(xy[:, 0]) > 360))[:1]:
        raise table.error(k, columns[0], f"longitude {xy[k, 0]:g} is not in degrees")
    return xy, geographic


def _site_columns(table: Table) -> dict[str, Array]:
    columns = {role: table.find(role) for role in SITE_ROLES}
    own = {role: table.values(k, role, blank=True, least=0) for role, k in columns.items() if k is not None}
    servers = np.nan_to_num(own.get("servers", np.ones(0)), nan=1)
    for k in np.flatnonzero((servers < 1) | (servers % 1 != 0))[:1]:
        raise table.error(
            k, columns["servers"] or 0, f"servers must be a whole number from 1, not {servers[k]:g}"
        )
    return own
