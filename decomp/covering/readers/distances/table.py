"""Travel distances, as a row a pair or as a matrix, joined to the points and the sites."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.readers.distances import pairs
from decomp.covering.readers.distances.joins import Fit, rival
from decomp.covering.readers.distances.matrix import Matrix, by_its_ids, known_names, layout
from decomp.covering.readers.distances.own_sites import own_sites
from decomp.covering.readers.distances.pairs import ROLES
from decomp.covering.readers.keys import Key, Rank
from decomp.errors import InputError
from decomp.files.read_table import read_table
from decomp.files.tables.headers import Spelling
from decomp.files.tables.numerals import NO_VALUE
from decomp.files.tables.sheets import Sheet
from decomp.files.tables.table import Table

OPTIONS = "id", "site_id"  # that name the ids of each of the ROLES


class Distances(NamedTuple):
    """The pairs that have one. `keys` are the points' and the sites' that they were joined by."""

    point: Array
    site: Array
    distance: Array
    keys: tuple[Key, Key]
    note: str
    joined: str
    name: str

    def ways_back(self, point_at: Array, n_points: int) -> tuple[Array, Array, Array, Array]:
        """The point, site and distance of each pair that can be turned round, and whether the table lacks it.

        `point_at` has the point at which each site stands, or −1.
        """
        site_at = np.full(n_points + 1, -1)
        site_at[point_at] = np.arange(len(point_at))
        point, site = point_at[self.site], site_at[self.point]
        turned = np.flatnonzero((point >= 0) & (site >= 0) & (point != self.point))
        point, site = point[turned], site[turned]
        listed = np.isin(site * n_points + point, self.site * n_points + self.point)
        return point, site, self.distance[turned], ~listed


def read_distances(
    source: Any, points: list[Key], sites: list[Key] | None, radius: float, spelling: Spelling
) -> Distances:
    """Without `sites`, they are the points, unless the table names others."""
    keys = points, sites or points
    known = known_names(keys)

    def claim(sheet: Sheet) -> Table | None:
        nonlocal keys, known
        table = by_its_ids(sheet, known, spelling)
        if table and sites is None and (own := own_sites(table, known, len(points[0].ids))):
            keys = points, [own]
            known = known_names(keys)
            return by_its_ids(sheet, known, spelling)
        return table

    table = read_table(source, spelling, (*ROLES, "distance"), claim)
    return _matrix(table, keys, known) if isinstance(table, Matrix) else _pairs(table, keys, radius)


def _numbers(table: Table, columns: Sequence[int]) -> Array:
    """NaN where there is no route."""
    roles = dict.fromkeys(columns, "distance")
    return table.numbers_in(roles, blank=NO_VALUE, missing=table.spelling.no_route, least=0)


def _matrix(table: Matrix, keys: tuple[list[Key], list[Key]], known: set[str]) -> Distances:
    labels, columns, down, across, turned = layout(table, keys, known)
    rows = _joined(table, labels, down, turned)
    _check_rival(table, across, not turned)
    kind, fit, seen = ROLES[not turned], across[0], set()
    for k in columns:
        name = table.header[k]
        if (place := fit.rows.get(name, name)) in seen or (name not in fit.rows and not fit.holds):
            problem = f"{name!r} is repeated" if place in seen else fit.complaint(name, kind)
            raise InputError(f"{table.name}, header, column {k + 1}: {problem}")
        seen.add(place)
    columns = [k for k in columns if table.header[k] in fit.rows]
    values = _numbers(table, columns)
    row, column = np.nonzero(np.isfinite(values) & (rows >= 0)[:, None])
    ends = rows[row], fit.positions([table.header[k] for k in columns])[column]
    table.used = {"a row": f"a {ROLES[turned]}", "a column": f"a {kind}"}
    fitted = (fit, down[0]) if turned else (down[0], fit)
    said = _said(table, ("the columns", "the rows")[:: 1 if turned else -1], fitted, int((rows >= 0).sum()))
    used = fitted[0].key, fitted[1].key
    return Distances(
        ends[turned], ends[not turned], values[row, column], used, table.note(), said, table.name
    )


def _pairs(table: Table, keys: tuple[list[Key], list[Key]], radius: float) -> Distances:
    ends, *others = pairs.readings(table, keys)
    point, site = (_joined(table, end.column, end.fits, side) for side, end in enumerate(ends))
    column = pairs.distance_column(table, ends, radius)
    distance = np.nan_to_num(_numbers(table, [column])[:, 0], nan=np.inf)

    def listed(point: Array, site: Array) -> tuple[Array, Array, Array]:
        """Each pair as a number, the first row that has it, and for every matched row that first one."""
        rows = np.flatnonzero((point >= 0) & (site >= 0))
        codes = site[rows] * len(keys[0][0].ids) + point[rows]
        codes, first, same = np.unique(codes, return_index=True, return_inverse=True)
        return codes, rows[first], np.column_stack([rows, rows[first][same]])

    codes, first, repeats = listed(point, site)
    if len(bad := repeats[distance[repeats[:, 0]] != distance[repeats[:, 1]]]):
        raise table.error(
            bad[:, 0], column, f"this pair has another distance in row {table.numbers[bad[0, 1]]}"
        )
    for other in others:
        theirs, rows, _ = listed(*(end.fit.positions(table.cells(end.column)) for end in other))
        if not (np.array_equal(codes, theirs) and np.array_equal(distance[first], distance[rows])):
            titles = dict.fromkeys(repr(table.header[end.column]) for end in (*ends, *other))
            raise InputError(
                f"{table.name}: the ids do not tell which of {' and '.join(titles)} holds the points, and "
                "which the sites; choose with columns.point= and columns.site="
            )
    fitted = ends[0].fit, ends[1].fit
    said = _said(table, [table.header[end.column] for end in ends], fitted, len(repeats))
    first = first[np.isfinite(distance[first])]
    used = fitted[0].key, fitted[1].key
    return Distances(point[first], site[first], distance[first], used, table.note(), said, table.name)


def _joined(table: Table, column: int, ranked: list[Fit], side: int) -> Array:
    """The place of each row's id, or −1 if it is one to pass over."""
    fit, kind, cells = ranked[0], ROLES[side], table.cells(column)
    table.used[kind], found = table.header[column], fit.positions(cells)
    bad = np.flatnonzero(found < 0)
    if not fit.holds and not (fit.rows and kind in table.spelling.columns):
        advice = f"; to pass over such rows, give columns.{kind}={table.header[column]}"
        offered = fit.rows and table.header[column] and not isinstance(table, Matrix)
        raise table.error(bad, column, fit.complaint(cells[bad[0]], kind) + advice * bool(offered))
    if fit.strangers and fit.key.rank == Rank.ROW_NUMBER:
        raise table.error(
            bad, column, f"{fit.complaint(cells[bad[0]], kind)}, since the {kind}s have no column of ids"
        )
    _check_rival(table, ranked, side)
    return found


def _check_rival(table: Table, ranked: list[Fit], side: int) -> None:
    if found := rival(ranked):
        other, as_likely = found
        both = f"its {ROLES[side]}s fit both {ranked[0].key.title!r} and {other.key.title!r}"
        if as_likely:
            raise InputError(f"{table.name}: {both}; choose with columns.{OPTIONS[side]}=")
        if other.key.rank < Rank.OTHER:
            table.warn(f": {both}; the first was taken, and columns.{OPTIONS[side]}= chooses")


def _said(table: Table, titles: Sequence[str], fitted: tuple[Fit, Fit], rows: int) -> str:
    joins = [
        f"{title} to the {kind}s by {fit.key.title}"
        for title, kind, fit in zip(titles, ROLES, fitted, strict=True)
    ]
    remarks = [f"{rows:,} of {len(table.rows):,} rows matched"]
    for kind, fit in zip(ROLES, fitted, strict=True):
        for count, what in ((fit.strangers, "other {} passed over"), (fit.missing, "{} not in it")):
            remarks += [f"{count:,} " + what.format(kind + "s" * (count > 1))] * bool(count)
    return f"{table.name}: {' and '.join(joins)}; {', '.join(remarks)}"
