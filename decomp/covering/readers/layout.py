"""The points, the sites and what reaches what, put together from up to three tables."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places
from decomp.covering.instance.reach import Reach, from_coordinates, from_pairs
from decomp.covering.readers.coordinates import in_one_system
from decomp.covering.readers.distances import Distances, read_distances
from decomp.covering.readers.keys import Key, Rank
from decomp.covering.readers.points import read_points, read_sites
from decomp.errors import require_number
from decomp.files.headers import Spelling
from decomp.files.ids import Index
from decomp.installation import no_collecting

LONG_CODE = 5  # digits, from which two equal ids are no accident
FEWEST_GAPS = 3  # in a table that lacks nothing else, to show that a router left them on purpose


class Layout(NamedTuple):
    points: Places
    sites: Places
    reach: Reach
    radius: float
    existing: list[str]
    notes: tuple[str, ...]
    joined: str


@no_collecting()
def read_layout(
    source: Any, sites: Any, distances: Any, radius: float | None, spelling: Spelling, *, priced: bool
) -> Layout:
    homes = read_points(source, spelling, located=distances is None)
    plots = homes if sites is None else read_sites(sites, spelling, located=distances is None)
    points, candidates, marked = homes.points(), plots.sites(priced), plots.existing()
    radius = require_number("radius", homes.radius if radius is None else radius, 0)
    in_doubt = distances is None and not {"x", "y"} & spelling.columns.keys()
    points, candidates = in_one_system(points, candidates, radius if in_doubt else None)
    notes, joined = [file.table.note() for file in dict.fromkeys((homes, plots))], ""
    if distances is None:
        reach = from_coordinates(candidates, points, radius)
    else:
        keys = homes.keys()
        found = read_distances(distances, (keys, keys if plots is homes else plots.keys()), radius, spelling)
        points = _called(points, homes.key, found.keys[0])
        candidates = _called(candidates, plots.key, found.keys[plots is not homes])
        site, point = _own_pairs(points, candidates, found, plots is homes)
        pairs = (
            np.append(found.site, site),
            np.append(found.point, point),
            np.append(found.distance, 0 * site),
        )
        reach = from_pairs(*pairs, (len(candidates), len(points)), radius)
        notes.append(found.note)
        joined = found.joined + f"; {len(site):,} added at 0, from a place to itself" * bool(len(site))
    existing = [candidates.ids[j] for j in marked]
    return Layout(points, candidates, reach, radius, existing, tuple(notes), joined)


def _called(places: Places, own: Key, joined_by: Key) -> Places:
    """Rows that had only their numbers take the ids that the distances know them by."""
    adopted = own.rank == Rank.ROW_NUMBER and not joined_by.counts_rows
    return replace(places, ids=tuple(map(str, joined_by.ids))) if adopted else places


def _own_pairs(points: Places, sites: Places, found: Distances, one_table: bool) -> tuple[Array, Array]:
    """The sites that stand at a point, and those points, where the table has no distance between the two."""
    site = point = np.arange(len(sites))
    if not one_table:
        rows = Index(points.ids).match(set(sites.ids))
        point = np.array([rows.get(name, -1) for name in sites.ids])
        site, point = site[point >= 0], point[point >= 0]
    own_point = np.full(len(sites), -1)
    own_point[site] = point
    absent = ~np.isin(site, found.site[own_point[found.site] == found.point])
    if not one_table:
        absent &= _same_places(points, sites, point, site, found, bool(absent.all()))
    return site[absent], point[absent]


def _same_places(
    points: Places, sites: Places, point: Array, site: Array, found: Distances, none_listed: bool
) -> Array:
    """Of pairs with one id. Two tables may each number their rows, or letter them, for different places."""
    if points.xy is not None and sites.xy is not None:
        return np.array(np.isclose(points.xy[point], sites.xy[site], rtol=1e-9, atol=0).all(axis=1))
    complete = len(site) >= FEWEST_GAPS and len(found.site) + len(site) == len(points) * len(sites)
    telling = [len(name) >= LONG_CODE or not name.replace(".", "").isdigit() for name in sites.ids]
    return none_listed & (complete | np.array(telling)[site])
