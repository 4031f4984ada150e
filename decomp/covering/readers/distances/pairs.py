"""A table with a row a pair: which columns hold the points, the sites and the distance."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.readers.distances.joins import Fit, fits
from decomp.covering.readers.keys import Key
from decomp.errors import InputError
from decomp.files.tables import numerals
from decomp.files.tables.headers import has_role, is_code, is_measure, is_row_id, mentions, simplified, words
from decomp.files.tables.ids import census_runs
from decomp.files.tables.table import Table

ROLES = "point", "site"


class End(NamedTuple):
    """A column, and the keys that it may refer to, the likeliest first."""

    column: int
    fits: list[Fit]

    @property
    def fit(self) -> Fit:
        return self.fits[0]


Reading = tuple[End, End]  # the points', and the sites'


def readings(table: Table, keys: tuple[list[Key], list[Key]]) -> list[Reading]:
    """Those that fit best: by the user's word, by their ids and by their headers. Mostly there is one."""
    if table.width < 3:
        raise InputError(
            f"{table.name} needs a point, a site and a distance in each row; it has {table.listing()}"
        )
    names = cache(lambda k: set(table.cells(k)))
    end = cache(lambda k, side: End(k, fits(table.header[k], names(k), keys[side])))
    told = [table.find(role) if role in table.spelling.columns else None for role in ROLES]
    spread = _spread_columns(table, keys)
    parts = {k for run in spread.values() for k in run}
    columns = [*_id_columns(table), *spread, *(k for k in told if k is not None)]
    pairs = [
        pair
        for pair in permutations(dict.fromkeys(columns), 2)
        if all(given in (None, k) for given, k in zip(told, pair, strict=True))
        and not any(a in spread.get(b, ()) for a, b in (pair, pair[::-1]))
    ]
    if not pairs:
        raise InputError(f"{table.name}: columns.point= and columns.site= must name two columns")

    @cache
    def says(k: int) -> int:
        """1 for a header of points, and −1 for one of sites."""
        title = table.header[spread[k][0] if k in spread else k]
        return has_role(title, ROLES[:1]) - has_role(title, ROLES[1:])

    def likelihood(pair: tuple[int, ...]) -> tuple[float, ...]:
        point, site = end(pair[0], 0).fit, end(pair[1], 1).fit
        matched = (not point.strangers) + (not site.strangers)
        return (
            bool(point.rows) + bool(site.rows),
            not parts & set(pair),
            sum(abs(says(k)) for k in pair),
            point.holds + site.holds,
            matched == 2 or point.covers,
            says(pair[0]) - says(pair[1]),
            matched,
            point.share + site.share,
            -point.key.rank - site.key.rank,
        )

    scores = {pair: likelihood(pair) for pair in pairs}
    best = max(scores.values())
    found = [(end(a, 0), end(b, 1)) for a, b in pairs if scores[a, b] == best]
    if told == [None, None]:
        found = _by_names(table, keys) or found
        point, site = found[0]
        turned = end(site.column, 0).fit, end(point.column, 1).fit
        if (point.fit.strangers or site.fit.strangers) and not any(fit.strangers for fit in turned):
            a, b = table.header[point.column], table.header[site.column]
            table.warn(f": {a!r} was taken for the points; if they are in {b!r}, give columns.point={b}")
    return found


def _id_columns(table: Table) -> list[int]:
    """All but the distances, the ranks, and a program's numbering of the rows."""
    titles = table.header[: min(table.width, 24)]  # ids stand among the first
    named = table.candidates("distance")
    columns = [k for k in range(len(titles)) if k not in named] if len(named) == 1 else [*range(len(titles))]
    likely = [k for k in columns if not is_bookkeeping(titles[k]) and not is_distance(titles[k])]
    return likely if len(likely) > 1 else columns


def is_bookkeeping(title: str) -> bool:
    return is_row_id(title) or mentions(title, r"\w*rank")


def is_distance(title: str) -> bool:
    return has_role(title, ("distance",)) or (is_measure(title) and not is_code(title))


def _spread_columns(table: Table, keys: tuple[list[Key], list[Key]]) -> dict[int, list[int]]:
    """Further columns, each made of several as a census's or a key's ids are."""
    titles = table.header[: table.width]
    runs = census_runs(titles)
    for parts in {key.parts for side in keys for key in side if key.parts}:
        for first in range(len(titles) - len(parts) + 1):
            run = list(range(first, first + len(parts)))
            alike = (simplified(part) in simplified(titles[k]) for k, part in zip(run, parts, strict=True))
            runs += [run] * (all(alike) and run not in runs)
    return {table.joined(run): run for run in sorted(runs)}


def _by_names(table: Table, keys: tuple[list[Key], list[Key]]) -> list[Reading]:
    """ArcGIS numbers the places in the order it loaded them, and has their own ids in `Name`, as `A - B`."""
    if not (table.matching("originid") and (found := table.matching("name"))):
        return []
    halves = [cell.split(" - ") for cell in table.cells(found[0])]
    if any(len(each) != 2 for each in halves):
        return []
    ends = []
    for side, label in enumerate(("before", "after")):
        cells = [each[side] for each in halves]
        ends.append(End(table.added(f"Name, {label} the dash", cells), fits("", set(cells), keys[side])))
    return [(ends[0], ends[1])] if all(each.fit.holds for each in ends) else []


def distance_column(table: Table, ends: Reading, radius: float) -> int:
    """Minutes beside kilometres are refused, unless the radius makes sense for the usual one alone."""
    if "distance" in table.spelling.columns:
        return table.require("distance")
    rest = [
        k
        for k, title in enumerate(table.header[: table.width])
        if k not in (ends[0].column, ends[1].column) and not is_bookkeeping(title)
    ]
    usual = [k for k in table.candidates("distance") if k in rest]
    numeric = [k for k in rest if k in usual or _holds_numbers(table.cells(k))]
    found = [k for k in numeric if is_distance(table.header[k])] or numeric
    costs = all("cost" in words(table.header[k]) for k in found)
    if costs and (total := table.matching("totalcost")):  # the others are its parts
        return total[0]
    if not found or (len(found) > 1 and not is_distance(table.header[found[0]])):
        return table.require("distance")
    if len(usual) == 1 and len(found) > 1:
        cutting = [k for k in found if _is_cut(table.values(k, "distance", blank=numerals.ANY), radius)]
        if cutting == usual:
            table.warn(f": radius was taken to be in {table.header[usual[0]]!r}; else give columns.distance=")
            return usual[0]
    column = table.only(found, "distance")
    assert column is not None
    return column


def _holds_numbers(cells: list[str]) -> bool:
    first = next((cell for cell in cells if not numerals.NO_VALUE.fullmatch(cell)), "")
    return numerals.is_number(first)


def _is_cut(distances: Array, radius: float) -> bool:
    return bool(np.any(distances > radius) and np.any((distances > 0) & (distances <= radius)))
