"""A table with ids across the top and down one column: telling it from a list of pairs, and its parts."""

from collections.abc import Sequence
from typing import NamedTuple

from decomp.covering.readers.distances.joins import Fit, fits
from decomp.covering.readers.keys import Key, Rank
from decomp.errors import InputError
from decomp.files.tables import numerals
from decomp.files.tables.headers import Spelling, has_role, is_measure, is_row_id
from decomp.files.tables.ids import loose
from decomp.files.tables.sheets import Sheet
from decomp.files.tables.table import Table


class Matrix(Table):
    """Its header holds ids."""


class MatrixLayout(NamedTuple):
    """The columns of `labels` and of distances, and what their ids fit. `turned`: a row is a site."""

    labels: int
    columns: list[int]
    down: list[Fit]
    across: list[Fit]
    turned: bool


def known_names(keys: tuple[list[Key], list[Key]]) -> set[str]:
    own = [key for side in keys for key in side if key is side[0] or key.rank <= Rank.ROW_ID]
    return {loose(name) for key in own for name in key.ids}


def by_its_ids(sheet: Sheet, known: set[str], spelling: Spelling) -> Table | None:
    """The first row with ids in it is a matrix's header, or a pair with or without a header above."""
    width = max(map(len, sheet.rows[:60]))
    for k, row in enumerate(sheet.rows[:30]):
        others = [cell for cell in row if loose(cell) not in known]
        if len(row) < 2 or (len(row) < width - 1 and not _heads_pairs(row)):
            continue
        if len(others) == len(row):
            if _heads_pairs(row):
                return Table(sheet, row, k + 1, spelling)
            continue
        titled = k and len(sheet.rows[k - 1]) == width
        no_distance = not any(map(numerals.is_number, others)) or 4 * len(others) <= len(row) > 4
        headed = no_distance and (others or len(row) != 3 or width > 3)
        labels = [each[0] for each in sheet.rows[k + 1 : k + 60]]
        cornered = row[0] in others and not numerals.is_number(row[0]) and len(set(labels)) == len(labels)
        if not row[0] or (not titled and (headed or cornered)):
            corner = [""] * (len(row) < width and (not others or bool(row[0] and not cornered)))  # R has none
            return Matrix(sheet, corner + row, k + 1, spelling)
        if width > 2:
            header = sheet.rows[k - 1] if titled else [f"column {n + 1}" for n in range(width)]
            return Table(sheet, header, k, spelling)
    return None


def _heads_pairs(row: Sequence[str]) -> bool:
    signs = [any(has_role(cell, (role,)) for cell in row[:50]) for role in ("point", "site")]
    return len(row) > 2 and sum(signs) + any(map(is_measure, row[:50])) > 1


def layout(table: Matrix, keys: tuple[list[Key], list[Key]], known: set[str]) -> MatrixLayout:
    """Where the ids fit both ways, a row is a point and a column a site."""

    def share(k: int) -> tuple[float, bool]:
        cells = table.cells(k)
        named = is_row_id(table.header[k]) or has_role(table.header[k], ("id", "site_id", "point", "site"))
        return sum(loose(cell) in known for cell in cells) / len(cells), named

    strangers = [k for k, title in enumerate(table.header) if loose(title) not in known]
    remarks = [k for k in strangers if not any(map(numerals.is_number, table.cells(k)))]
    distinct = [k for k in strangers if len(set(table.cells(k))) == len(table.rows)]
    labels = max(distinct or strangers, key=share, default=0)
    if distinct[:1] == [0] and share(0)[0] and not is_row_id(table.header[0]):
        labels = 0  # a shortlist's other columns may hold small numbers that look like ids
    passed = {labels, *remarks, *(k for k in strangers if is_row_id(table.header[k]))}
    columns = [k for k in range(table.width) if k not in passed]
    if not columns:
        raise InputError(f"{table.name} has no column of distances")
    down, across = set(table.ids(labels, "rows")), {table.header[k] for k in columns}
    found = [
        MatrixLayout(
            labels, columns, fits("", down, keys[turned]), fits("", across, keys[not turned]), turned
        )
        for turned in (False, True)
    ]
    return max(found, key=_likelihood)


def _likelihood(layout: MatrixLayout) -> tuple[float, ...]:
    ends = layout.down[0], layout.across[0]
    return (
        sum(bool(end.rows) for end in ends),
        sum(end.holds for end in ends),
        -sum(end.key.rank > Rank.ROW_ID for end in ends),
        sum(not end.strangers for end in ends),
        ends[layout.turned].covers,
    )
