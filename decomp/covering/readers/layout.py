"""The points, the sites and what reaches what, put together from up to three tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places, make_places
from decomp.covering.instance.question import checked_radius
from decomp.covering.instance.reach import Reach, from_pairs
from decomp.covering.instance.travel import KnownPairs, StraightLines, Travel, metres_in
from decomp.covering.readers import plausibility
from decomp.covering.readers.coordinates import in_one_system
from decomp.covering.readers.distances.table import Distances, read_distances
from decomp.covering.readers.keys import Key, Rank
from decomp.covering.readers.points import PlaceFile, read_points, read_sites
from decomp.errors import InputError
from decomp.files.tables.headers import Spelling
from decomp.files.tables.ids import Index
from decomp.files.tables.table import Table
from decomp.installation import no_collecting


class Layout(NamedTuple):
    """What was read, and the `doubts` that it raises. There is no `site_table` if the distances name them."""

    points: Places
    sites: Places
    reach: Reach
    radius: float
    travel: Travel
    site_table: Table | None
    doubts: list[str]
    notes: tuple[str, ...] = ()
    joined: str = ""
    existing: Sequence[str] = ()


@no_collecting()
def read_layout(
    source: Any,
    sites: Any,
    distances: Any,
    radius: float | None,
    spelling: Spelling,
    *,
    priced: bool,
    objective: str,
    unit: str | None,
) -> Layout:
    homes = read_points(source, spelling, located=distances is None)
    plots = homes if sites is None else read_sites(sites, spelling, located=distances is None)
    points, candidates, marked = homes.points(), plots.sites(priced), plots.existing()
    radius = checked_radius(homes.radius if radius is None and objective == "coverage" else radius, objective)
    in_doubt = distances is None and not {"x", "y"} & spelling.columns.keys()
    in_doubt &= objective == "coverage" or radius < 1e300
    points, candidates = in_one_system(points, candidates, radius * metres_in(unit) if in_doubt else None)
    if distances is None:
        travel = StraightLines(candidates, points, unit)
        reach = travel.reach(radius, optional=objective != "coverage")
        layout = Layout(
            points,
            candidates,
            reach,
            radius,
            travel,
            plots.table,
            [*plausibility.of_radius(reach, radius, None)],
        )
    else:
        layout = _joined(homes, plots, points, candidates, distances, radius, spelling)
    if not layout.site_table and (priced or marked):
        raise InputError("the distances name the sites, but not their costs or which exist: give sites=")

    files = list(dict.fromkeys((homes, plots)))
    doubts = [
        *(doubt for file in files for doubt in plausibility.of_coordinates(file)),
        *plausibility.of_rival_columns(homes.table, "demand"),
        *plausibility.of_rival_columns(plots.table, "cost"),
        *plausibility.of_repeated_places(homes),
    ]
    points, candidates = _by_row_ids(layout.points, homes), _by_row_ids(layout.sites, plots)
    return layout._replace(
        points=points,
        sites=candidates,
        doubts=doubts + layout.doubts,
        existing=[candidates.ids[j] for j in marked],
        notes=(*(file.table.note() for file in files), *layout.notes),
    )


def _joined(
    homes: PlaceFile,
    plots: PlaceFile,
    points: Places,
    sites: Places,
    source: Any,
    radius: float,
    spelling: Spelling,
) -> Layout:
    """By a table of distances, which may name sites of its own if the `plots` are only the `homes`."""
    keys = homes.keys()
    found = read_distances(source, keys, None if plots is homes else plots.keys(), radius, spelling)
    points, one_table = _called(points, homes.key, found.keys[0]), found.keys[1] in keys
    if own := plots is homes and not one_table:
        sites = make_places("site", len(found.keys[1].ids), found.keys[1].ids)
    else:
        sites = _called(sites, plots.key, found.keys[not one_table])
    point_at = _points_at_sites(points, sites, one_table)
    found = _both_ways(found, point_at, len(points)) if spelling.symmetric else found
    site = _without_own_pair(points, sites, found, point_at, one_table)
    pairs = (
        np.append(found.site, site),
        np.append(found.point, point_at[site]),
        np.append(found.distance, 0 * site),
    )
    reach = from_pairs(*pairs, (len(sites), len(points)), radius)
    doubts = [
        *plausibility.of_radius(reach, radius, found),
        *plausibility.of_distances(found, points, sites, point_at, radius, spelling),
    ]
    joined = found.joined + f"; {len(site):,} added at 0, from a place to itself" * bool(len(site))
    travel = KnownPairs(pairs[0].astype(np.int32), pairs[1].astype(np.int32), pairs[2], len(points))
    return Layout(
        points, sites, reach, radius, travel, None if own else plots.table, doubts, (found.note,), joined
    )


def _by_row_ids(places: Places, file: PlaceFile) -> Places:
    ids = file.row_ids() if places.ids == tuple(file.key.ids) else None
    return replace(places, ids=tuple(ids)) if ids else places


def _called(places: Places, own: Key, joined_by: Key) -> Places:
    """Rows that had only their numbers take the ids that the distances know them by."""
    adopted = own.rank == Rank.ROW_NUMBER and not joined_by.counts_rows
    return replace(places, ids=tuple(map(str, joined_by.ids))) if adopted else places


def _points_at_sites(points: Places, sites: Places, one_table: bool) -> Array:
    """For each site the point that has its id, or −1."""
    if one_table:
        return np.arange(len(sites))
    rows = Index(points.ids).match(set(sites.ids))
    return np.array([rows.get(name, -1) for name in sites.ids])


def _both_ways(found: Distances, point_at: Array, n_points: int) -> Distances:
    """With the way back, where the table lacks it and both ends are a point and a site."""
    point, site, distance, new = found.ways_back(point_at, n_points)
    return found._replace(
        point=np.append(found.point, point[new]),
        site=np.append(found.site, site[new]),
        distance=np.append(found.distance, distance[new]),
    )


def _without_own_pair(
    points: Places, sites: Places, found: Distances, point_at: Array, one_table: bool
) -> Array:
    """The sites that stand at a point, where the table has no distance between the two."""
    site = np.flatnonzero(point_at >= 0)
    absent = ~np.isin(site, found.site[point_at[found.site] == found.point])
    if not one_table:
        absent &= _same_places(points, sites, point_at[site], site, found, bool(absent.all()))
    return site[absent]


def _same_places(
    points: Places, sites: Places, point: Array, site: Array, found: Distances, none_listed: bool
) -> Array:
    """Of pairs with one id. Two tables may each number their rows, or letter them, for different places."""
    if points.xy is not None and sites.xy is not None:
        return np.array(np.isclose(points.xy[point], sites.xy[site], rtol=1e-9, atol=0).all(axis=1))
    # A few gaps in a table that lacks nothing else were left on purpose.
    complete = len(site) >= 3 and len(found.site) + len(site) == len(points) * len(sites)
    # Two equal ids of five digits are no accident.
    telling = [len(name) >= 5 or not name.replace(".", "").isdigit() for name in sites.ids]
    return none_listed & (complete | np.array(telling, bool)[site])
