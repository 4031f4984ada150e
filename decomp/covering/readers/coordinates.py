"""Where a table's places are, and bringing points and sites into one system that measures the ground."""

import re
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places, could_be_degrees
from decomp.errors import InputError, InputWarning, some
from decomp.files.geography import geometry
from decomp.files.tables.headers import OTHER_AXES, has_role, mentions, words
from decomp.files.tables.numerals import is_number
from decomp.files.tables.table import Table

AXES = ("x", "y", "lon", "lat")
PLACE = "coord(s|inates?|enadas?|onnees)?|(geo)?(location|point)|gps|position|localizacao|ubicacion"
_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)°?"
# Survey tools add the height and the accuracy.
TWO_NUMBERS = re.compile(rf"[(\[]?\s*{_NUMBER}\s*[,;/\s]\s*{_NUMBER}(?:(?:, ?| )-?[\d.]+){{0,2}}\s*[)\]]?")


class Located(NamedTuple):
    xy: Array | None = None
    geographic: bool = False
    crs: str | None = None


def coordinates(table: Table, required: bool, optional: bool) -> Located:
    """With `optional`, column names that were given for the points need not be this table's."""
    shapes = table.find("shape", optional=optional) if "shape" in table.spelling.columns else None
    axes = {} if shapes is not None else _axes(table, required, optional)
    if axes:
        xy = table.numbers_in({column: axis for axis, column in axes.items()})
        own = table.header[next(iter(axes.values()))].startswith("geometry ")
        declared = table.crs if own else None
    elif (shapes := _shape_column(table) if shapes is None else shapes) is not None:
        xy, declared = _well_known_text(table, shapes)
    elif required:
        raise InputError(
            f"{table.name}: no coordinates among {table.listing()}; name them with columns.lat= and "
            "columns.lon=, or columns.x= and columns.y=, or give distances="
        )
    else:
        return Located()
    crs = geometry.DEGREES if "lon" in axes else declared or _given_system(table.spelling.crs)
    if not crs or not geometry.is_geographic(crs):
        return Located(xy, False, crs)
    across, up = axes.values() or (shapes or 0, shapes or 0)
    if len(bad := np.flatnonzero(np.abs(xy[:, 1]) > 90)):
        raise table.error(bad, up, f"latitude {xy[bad[0], 1]:g} is beyond ±90; {_why_not_degrees(table, up)}")
    if len(bad := np.flatnonzero(np.abs(xy[:, 0]) > 360)):
        raise table.error(bad, across, f"longitude {xy[bad[0], 0]:g} is not in degrees")
    return Located(geometry.to_degrees(xy, crs), True)


def _why_not_degrees(table: Table, column: int) -> str:
    if table.header[column].startswith("geometry "):
        return "if the file is not in degrees, name its system with crs="
    return "are latitude and longitude swapped?"


def _given_system(given: str | None) -> str | None:
    system = geometry.known_system(given)
    if given is not None and system is None:
        raise InputError(f"crs={given} is not a coordinate system; write one as crs=EPSG:31983")
    return system


def _axes(table: Table, required: bool, optional: bool) -> dict[str, int]:
    """The columns of x and y, or of longitude and latitude, or none."""
    found = {axis: table.candidates(axis, optional=optional) for axis in AXES}
    if not (found["x"] and found["y"]) and not (found["lon"] and found["lat"]):
        found = {axis: found[axis] or table.matching(OTHER_AXES[axis]) for axis in AXES}
    columns = {axis: column for axis in AXES if (column := table.only(found[axis], axis)) is not None}
    pairs = [pair for pair in (AXES[2:], AXES[:2]) if len({columns[a] for a in pair if a in columns}) == 2]
    if len(pairs) == 2:
        chosen = [pair for pair in pairs if set(pair) & set(table.spelling.columns)]
        chosen = chosen or [pair for pair in pairs if table.header[columns[pair[0]]].startswith("geometry ")]
        if not chosen and table.cells(columns["x"]) != table.cells(columns["lon"]):
            raise InputError(
                f"{table.name} has both x and y and latitude and longitude, and the radius depends on which: "
                f"choose with columns.lat={table.header[columns['lat']]} "
                f"or columns.x={table.header[columns['x']]}"
            )
        pairs = chosen or pairs
    return (
        {axis: columns[axis] for axis in pairs[0]} if pairs else _axes_in_one_cell(table, columns, required)
    )


def _axes_in_one_cell(table: Table, found: dict[str, int], required: bool) -> dict[str, int]:
    """Two further columns from one that holds "lat, lon". An axis that the user names for it comes first."""

    def order(k: int) -> list[str]:
        told = [axis for axis in AXES if found.get(axis) == k and axis in table.spelling.columns]
        title = re.sub(r"(?i)lat(itude?)?|lng|lon(g(itude?)?)?", r" \g<0> ", table.header[k])
        said = [axis for word in words(title) for axis in AXES if has_role(word, (axis,))]
        return told if len(told) == 1 else said if len(said) == 2 else []

    def holds_two(k: int) -> bool:
        cells = [cell for cell in table.cells(k)[:100] if cell]
        two = [cell for cell in cells if TWO_NUMBERS.fullmatch(cell) and not is_number(cell)]  # as 12,5 is
        return 2 * len(two) > len(cells)

    named = [
        k for k in range(table.width) if order(k) or k in found.values() or mentions(table.header[k], PLACE)
    ]
    both = list(filter(holds_two, named))
    both = [k for k in both if k in found.values()] or both
    if not both or _shape_column(table) is not None:
        return {}
    column, cells = table.only(both, "lat") or 0, table.cells(both[0])
    title, halves = table.header[column], [TWO_NUMBERS.fullmatch(cell) for cell in cells]
    if bad := [k for k, each in enumerate(halves) if not each]:
        if not required:
            return {}
        cell = cells[bad[0]]
        raise table.error(
            bad, column, f"{cell[:60]!r} is not two coordinates" if cell else "the cell is empty"
        )
    if not order(column):
        table.warn(
            f": {title!r} was read as latitude, then longitude; "
            f"columns.lat={title} confirms that, and columns.lon={title} turns it round"
        )
    first = (order(column) or ["lat"])[0]
    pair = AXES[:2] if first in AXES[:2] else AXES[2:]
    return {
        axis: table.added(
            title, [each[1 if axis == first else 2].replace(",", ".") for each in halves if each]
        )
        for axis in pair
    }


def _shape_column(table: Table) -> int | None:
    start = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING) ?[ZM]* ?\(")
    return table.only([k for k, cell in enumerate(table.rows[0]) if start.match(cell)], "shape")


def _well_known_text(table: Table, column: int) -> tuple[Array, str | None]:
    import shapely

    table.used["shape"], cells = table.header[column], table.cells(column)
    texts = [re.sub(r"(?i)^SRID=\d+;", "", cell) for cell in cells]
    xy = geometry.inner_points(shapely.from_wkt(texts, on_invalid="ignore"))
    if len(bad := np.flatnonzero(~np.isfinite(xy).all(axis=1))):
        cell = cells[bad[0]]
        raise table.error(bad, column, f"{cell[:60]!r} is not a shape in WKT" if cell else "it is empty")
    system = re.match(r"(?i)SRID=(\d+);", cells[0])
    return xy, geometry.known_system(f"EPSG:{system[1]}") if system else None


def in_one_system(points: Places, sites: Places, radius: float | None) -> tuple[Places, Places]:
    """A plane stays one if its unit is a metre on the ground. Anything else that is known becomes degrees.

    `radius` is given if plain x and y may be taken for degrees by it.
    """
    both = [places for places in (points, sites) if places.xy is not None]
    plain = [places for places in both if not places.geographic and not places.crs]
    system = next((places.crs for places in both if places.crs), None)
    changes: dict[str, object] = {}
    if plain:
        xy = np.vstack([places.xy for places in plain if places.xy is not None])
        # Nobody means a radius of several times the map's width.
        absurd = radius is not None and radius >= max(50, 5 * np.hypot(*np.ptp(xy, axis=0)))
        unit_square = xy.min() >= 0 and xy.max() <= 1
        if could_be_degrees(xy) and (len(plain) < len(both) or (absurd and not unit_square)):
            _warn("x and y were taken for degrees, and radius for metres; crs= names another system")
            changes = {"geographic": True}
        elif system:
            _warn(f"plain x and y were taken to be in {geometry.system_name(system)}, as the other file is")
            changes = {"crs": system}
    points, sites = (replace(each, **changes) if each in plain else each for each in (points, sites))  # type: ignore[arg-type]
    systems = {each.crs for each in (points, sites) if each.xy is not None}
    if system and len(systems) == 1:
        xy = np.vstack([each.xy for each in (points, sites) if each.xy is not None])
        if geometry.true_to_scale(xy, system):
            return points, sites
    return _in_degrees(points), _in_degrees(sites)


def _in_degrees(places: Places) -> Places:
    if not places.crs or places.xy is None:
        return places
    xy = geometry.to_degrees(places.xy, places.crs)
    if lost := [places.ids[k] for k in np.flatnonzero(~np.isfinite(xy).all(axis=1))]:
        raise InputError(f"nowhere on the Earth in {geometry.system_name(places.crs)}: {some(lost)}")
    return replace(places, xy=xy, geographic=True, crs=None)


def _warn(note: str) -> None:
    warnings.warn(note, InputWarning, stacklevel=4)
