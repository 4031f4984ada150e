"""Whether what was read is plausible. Each doubt is a warning, which names what would settle it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.covering.instance.places import Places, could_be_degrees
from decomp.covering.instance.queues import Promise, Queue
from decomp.covering.instance.reach import Reach, straight_lines
from decomp.covering.readers.distances.table import Distances
from decomp.covering.readers.points import EXISTING, PlaceFile, marks
from decomp.errors import some
from decomp.files.geography import geometry
from decomp.files.tables import numerals
from decomp.files.tables.headers import ROLE_WORDS, Spelling, mentions, simplified
from decomp.files.tables.table import Table

RATIO = "dens(ity|idade?)?|per|(sq)?km|rate|ratio|pct|percent(age)?|share|rank|growth|change"
PERIOD = r"\w*years?|yr|ano|anio|annee|jahr|date|period|periodo|month|quarter|census"
FAR_FROM_ZERO = {True: 3.0, False: 1e4}  # degrees, or units of a plane: no land is so near to 0°, 0°
SAMPLE = 200  # places that are compared, and times 50 the pairs


def of_coordinates(file: PlaceFile) -> Iterator[str]:
    table, (xy, geographic, crs) = file.table, file.located
    if xy is None:
        return
    if crs and could_be_degrees(xy):
        system = geometry.system_name(crs)
        yield f"{table.name}: its coordinates look like degrees, not like {system}; if so, give crs=EPSG:4326"
    zero = (xy == 0).all(axis=1)
    if zero.any() and not zero.all():
        others = xy[~zero]
        far = FAR_FROM_ZERO[geographic] + (not geographic) * np.hypot(*np.ptp(others, axis=0))
        if np.hypot(*others.T).min() > far:
            yield (
                f"{table.name}, {table.named(np.flatnonzero(zero))}: at 0, 0, far from the rest, as when a "
                "geocoder fails; correct those coordinates, or remove the rows"
            )


def of_rival_columns(table: Table, role: str) -> Iterator[str]:
    """Another column that fits the role. One with fewer people than the chosen one is only a part of it."""
    if role in table.spelling.columns or role not in table.used or (column := table.find(role)) is None:
        return
    title = table.header[column]
    plain = role == "demand" and mentions(title, ROLE_WORDS[role])
    for k in _unused(table):
        other = table.header[k]
        fits = mentions(other, ROLE_WORDS[role]) or simplified(other) in ("total", "tot", "all")
        if fits and not mentions(other, RATIO) and _total(table, k) > (_total(table, column) if plain else 0):
            yield (
                f"{table.name}: {title!r} was taken for the {role}, though {other!r} may be meant; "
                f"choose with columns.{role}={other} or columns.{role}={title}"
            )
            return


def of_repeated_places(file: PlaceFile) -> Iterator[str]:
    """Places whose people are counted several times, as in a table with a row for each year."""
    table = file.table
    if "id" in table.spelling.columns or table.declines("demand"):
        return
    named = table.candidates("name", optional=True)[:1] + table.candidates("id")[:1]
    named += [table.titled(part)[0] for part in file.key.parts[-1:]]
    signs: list[Sequence[Any]] = [table.cells(k) for k in dict.fromkeys(named)]
    signs += [] if file.located.xy is None else [(file.located.xy @ [1, 1j]).tolist()]
    periods = [k for k in range(table.width) if mentions(table.header[k], PERIOD)]
    found = [
        f"a row for each {table.header[k]!r}"
        for k in periods
        for sign in signs
        if _is_grid(sign, table.cells(k))
    ]
    if not found and named and file.located.xy is not None:
        found = ["several rows"] * (4 * len(set(zip(*signs, strict=True))) <= 3 * len(table.rows))
    for each in found[:1]:
        yield (
            f"{table.name}: places have {each}, and their people were added up; keep one row a place, "
            "or name the columns that tell the rows apart, as in columns.id=name+year"
        )


def of_unused_columns(table: Table, queue: Queue, existing: Sequence[str]) -> Iterator[str]:
    """Columns of the sites that name a role, which would change the plan, and which none was found for."""
    matters = {"existing": not existing, "capacity": queue is not None, "servers": isinstance(queue, Promise)}
    for role, counts in matters.items():
        if not counts or role in table.used or role in table.spelling.columns:
            continue
        titles = [table.header[k] for k in _unused(table) if _speaks_of(table, k, role)]
        for title in titles[:1]:
            yield (
                f"{table.name}: column {title!r} was not used; give columns.{role}={title} to use it, "
                f"or columns.{role}=none"
            )


def _speaks_of(table: Table, column: int, role: str) -> bool:
    named = mentions(table.header[column], ROLE_WORDS[role])
    if role != "existing":
        return named and _total(table, column) > 0
    kinds = set(table.cells(column))
    if len(kinds) > 12:  # too many for a column that says which sites exist
        return False
    said = marks(list(kinds))
    ticked = True in said and (None not in said or min(map(len, kinds - {""})) > 1)  # S may be for single
    return (named and ticked) or not EXISTING.isdisjoint(map(simplified, kinds))


def of_radius(reach: Reach, radius: float, table: Distances | None) -> Iterator[str]:
    """A radius that is out of scale with the distances, as when one is in metres and the other is not."""
    complete = len(reach) == (len(reach.start) - 1) * reach.n_points
    if (table is None and not complete) or radius >= 1e300:
        return
    distances = table.distance if table else reach.distance
    if table and re.fullmatch(r"9{4,}|10{6,}", f"{(most := distances.max(initial=0)):.0f}"):  # for no route
        distances = distances[distances < most]
    longest, source = distances.max(initial=0), table.name if table else "the coordinates"
    # Twenty points are unlikely to be all in every site's reach.
    if 0 < longest <= radius / (1 if complete and reach.n_points >= 20 else 3):
        yield (
            f"radius={radius:g} lets everything reach everything, since the longest distance is "
            f"{longest:,.6g}; give radius= in the unit of {source}, or radius=inf if there is no limit"
        )
    elif table and (reach.distance > 0).any():  # else the instance itself says that nothing is in reach
        nearest = np.full(reach.n_points, np.inf)
        np.minimum.at(nearest, table.point, np.where(table.distance > 0, table.distance, np.inf))
        usual = np.median(nearest[nearest < np.inf])
        if usual > 10 * radius:
            yield (
                f"radius={radius:g} is far below {usual:,.6g}, the usual distance to the nearest site; "
                f"give radius= in the unit of {source}"
            )


def of_distances(
    table: Distances, points: Places, sites: Places, point_at: Array, radius: float, spelling: Spelling
) -> Iterator[str]:
    """Zeros that cannot be distances, pairs that are given one way only, and sites that the table lacks."""
    if len(zeros := _false_zeros(table, points, sites, point_at, radius)):
        pairs = some([f"{points.ids[table.point[k]]} to {sites.ids[table.site[k]]}" for k in zeros])
        yield (
            f"{table.name} has 0 between places that are far apart: {pairs}; "
            "if that means no route, give no_route=0"
        )
        return
    point, _, _, lacking = table.ways_back(point_at, len(points))
    if spelling.symmetric is None and lacking.all() and len(np.unique(point)) > 1:
        yield (
            f"{table.name} has each pair one way only, as half a matrix has, so the way back was taken "
            "to be out of reach; give symmetric=true if it is as long, or else symmetric=false"
        )
    elif points.ids == sites.ids and 0 < 2 * (named := len(np.unique(table.site))) < len(sites):
        yield (
            f"{table.name} has only {named:,} of the {len(sites):,} points as sites, and the others may "
            "open too, for their own people alone; if they may not, list the candidates with sites="
        )


def _false_zeros(table: Distances, points: Places, sites: Places, point_at: Array, radius: float) -> Array:
    """Which pairs are at 0, though their coordinates, or their distances to a third place, say otherwise."""
    zeros = np.flatnonzero(table.distance == 0)
    positive = np.flatnonzero(table.distance > 0)
    if not len(zeros) or not len(positive):
        return zeros[:0]
    if points.xy is not None and sites.xy is not None and points.geographic == sites.geographic:
        some_pairs = positive[:: 1 + len(positive) // (50 * SAMPLE)]
        known, at_zero = (
            straight_lines(points.xy[table.point[each]], sites.xy[table.site[each]], points.geographic)
            for each in (some_pairs, zeros)
        )
        return zeros[at_zero > radius * np.median(known / table.distance[some_pairs])]

    at_home, false = point_at[table.site[zeros]] == table.point[zeros], np.zeros(len(zeros), bool)
    for own, other, shape in (
        (table.point, table.site, (len(sites), len(points))),
        (table.site, table.point, (len(points), len(sites))),
    ):
        lengths = csr_array((table.distance[positive], (other[positive], own[positive])), shape)
        for place in np.flatnonzero(np.bincount(own[zeros]) > 1)[:SAMPLE]:
            its = own[zeros] == place
            rows = lengths[other[zeros[its]][:10]].toarray()
            if (rows.max(axis=0) - np.where(rows > 0, rows, np.inf).min(axis=0) > radius).any():
                false |= its
    return zeros[false & ~at_home]


def _unused(table: Table) -> list[int]:
    return [k for k in range(table.width) if table.header[k] not in table.used.values()]


def _total(table: Table, column: int) -> float:
    """Of the cells that are numbers. It only compares columns, so 1.234 may pass for thousands."""
    cells = table.cells(column)
    mark = numerals.decimal_mark(cells) or (
        "," if "." in "".join(cells) and numerals.first_ambiguous(cells) is not None else "."
    )
    return float(sum(filter(None, numerals.parse_all(cells, mark))))


def _is_grid(places: Sequence[Any], periods: Sequence[str]) -> bool:
    """Whether most places come with several periods, and with at least half of all."""
    count, pairs = len(set(places)), len(set(zip(places, periods, strict=True)))
    return count > 1 and 2 * pairs >= count * max(3, len(set(periods)))
