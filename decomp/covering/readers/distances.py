"""Travel distances, as a row a pair or as a matrix. Columns of ids are known by the ids they hold."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places
from decomp.covering.instance.reach import Reach, from_pairs
from decomp.errors import InputError
from decomp.files import numerals
from decomp.files.sheets import Sheet
from decomp.files.table import Spelling, Table, read_table

Known = Mapping[str, int]


def read_distances(
    source: Any, points: Places, sites: Places, radius: float, spelling: Spelling
) -> tuple[Reach, str]:
    point_at, site_at = ({name: k for k, name in enumerate(places.ids)} for places in (points, sites))
    either = {name.casefold() for name in (*point_at, *site_at)}
    matrices: list[Table] = []

    def by_its_ids(sheet: Sheet) -> Table | None:
        """The first row with ids in it is a matrix's header, or a pair with or without a header above."""
        width = max(map(len, sheet.rows[:60]))
        for k, row in enumerate(sheet.rows[:30]):
            others = [cell for cell in row if cell.casefold() not in either]
            if len(row) < max(2, width - 1) or len(others) == len(row):
                continue
            titled = k and len(sheet.rows[k - 1]) == width
            no_distance = not any(map(numerals.is_number, others)) or 4 * len(others) <= len(row) > 4
            if not row[0] or (not titled and no_distance and (others or len(row) != 3 or width > 3)):
                corner = [""] * (len(row) < width and not others)  # R leaves it out
                matrices.append(Table(sheet, corner + row, k + 1, spelling))
                return matrices[0]
            if width > 2:
                header = sheet.rows[k - 1] if titled else [f"column {n + 1}" for n in range(width)]
                return Table(sheet, header, k, spelling)
        return None

    table = read_table(source, spelling, ("point", "site", "distance"), by_its_ids)
    site, point, distance = (_matrix if matrices else _pairs)(table, point_at, site_at)
    return from_pairs(site, point, distance, (len(sites), len(points)), radius), table.note()


def _share(cells: Sequence[str], known: Any) -> float:
    return sum(cell in known for cell in cells) / max(len(cells), 1)


def _matrix(table: Table, points: Known, sites: Known) -> tuple[Array, Array, Array]:
    """Where the ids fit both ways, a row is a point and a column a site."""
    either = {**points, **sites}
    folded = Counter(name.casefold() for name in either)
    spelled = {name.casefold(): name for name in either if folded[name.casefold()] == 1}
    header = [title if title in either else spelled.get(title.casefold(), title) for title in table.header]
    strangers = [k for k, title in enumerate(header) if title not in either]
    labels = max(strangers, key=lambda k: _share(table.cells(k), either), default=0)
    remarks = [k for k in strangers if not any(map(numerals.is_number, table.cells(k)))]
    columns = [k for k in range(len(header)) if k != labels and k not in remarks]
    across, down = [header[k] for k in columns], table.ids(labels, "rows")
    turned = _share(across, points) + _share(down, sites) > _share(across, sites) + _share(down, points)
    (row_kind, row_at), (column_kind, column_at) = [("point", points), ("site", sites)][
        :: -1 if turned else 1
    ]
    rows, seen = table.positions(labels, row_at, row_kind), set()
    for k, name in zip(columns, across, strict=True):
        if name not in column_at or name in seen:
            problem = "is repeated" if name in seen else f"is not the id of a {column_kind}"
            raise InputError(f"{table.name}, header, column {k + 1}: {name!r} {problem}")
        seen.add(name)
    if not columns:
        raise InputError(f"{table.name} has no column of distances")
    values = np.column_stack([table.values(k, "distance", blank=True, least=0) for k in columns])
    table.used = {"a row": f"a {row_kind}", "a column": f"a {column_kind}"}
    row, column = np.nonzero(np.isfinite(values))
    ends = np.array([column_at[name] for name in across])[column], rows[row]
    return ends[turned], ends[not turned], values[row, column]


def _pairs(table: Table, points: Known, sites: Known) -> tuple[Array, Array, Array]:
    if len(table.header) < 3:
        raise InputError(
            f"{table.name} needs a point, a site and a distance in each row; it has {table.listing()}"
        )
    column = table.find("distance")
    choices = _id_columns(table, [k for k in range(len(table.header)) if k != column], points, sites)
    point, site = (
        table.positions(choices[0][0], points, "point"),
        table.positions(choices[0][1], sites, "site"),
    )
    if column is None:
        rest = [
            k
            for k in range(len(table.header))
            if k not in choices[0] and numerals.is_number(table.cells(k)[0])
        ]
        column = rest[0] if len(rest) == 1 else table.require("distance")
    distance = table.values(column, "distance", least=0)

    keys = site.astype(np.int64) * len(points) + point
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    for k in np.flatnonzero(distance != distance[first][same])[:1]:
        raise table.error(k, column, f"this pair has another distance in row {table.numbers[first[same[k]]]}")
    for other in choices[1:]:
        mirrored = table.positions(other[1], sites, "site") * len(points) + table.positions(
            other[0], points, "point"
        )
        if set(zip(keys, distance, strict=True)) != set(zip(mirrored, distance, strict=True)):
            a, b = (table.header[k] for k in choices[0])
            raise InputError(
                f"{table.name}: the ids do not tell which of {a!r} and {b!r} holds the points; "
                "choose with columns.point= and columns.site="
            )
    return site[first], point[first], distance[first]


def _id_columns(table: Table, columns: list[int], points: Known, sites: Known) -> list[tuple[int, int]]:
    """The (point, site) columns that fit best: by the user's word, then their ids, then their headers."""
    distinct = {k: list(set(table.cells(k))) for k in columns}
    told = [table.find(role) if role in table.spelling.columns else None for role in ("point", "site")]
    fit = {
        (a, b): (a == told[0]) * 4
        + (b == told[1]) * 4
        + _share(distinct[a], points)
        + _share(distinct[b], sites)
        for a, b in permutations(columns, 2)
    }
    best = [pair for pair in fit if fit[pair] == max(fit.values())]
    if len(best) > 1:
        named = table.find("point"), table.find("site")
        agree = {pair: (pair[0] == named[0]) + (pair[1] == named[1]) for pair in best}
        best = [pair for pair in best if agree[pair] == max(agree.values())]
    return best
