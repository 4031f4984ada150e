"""From a file of any format to a `Table`: which of its sheets is meant, and which row is the header."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from decomp.errors import InputError
from decomp.files.sources import read_sheets
from decomp.files.tables.headers import (
    Spelling,
    has_role,
    is_tag_row,
    simplified,
)
from decomp.files.tables.sheets import Sheet
from decomp.files.tables.table import Table


def read_table(
    source: Any,
    spelling: Spelling,
    roles: Sequence[str],
    special: Callable[[Sheet], Table | None] | None = None,
    needs: str | None = None,
) -> Table:
    """The header is the early row that names the most of these roles, or else the first full one.

    Of a workbook's sheets the first with such a header is read. `special` may claim a sheet first.
    Among layers, or an archive's files, only one may have such a header, or the role that it `needs`.
    """
    named = {role: simplified(title) for role, title in spelling.columns.items()}

    def hits(row: list[str], wanted: Sequence[str]) -> int:
        titles = {named.get(role) for role in wanted}
        return sum(simplified(cell) in titles or has_role(cell, wanted) for cell in row[:200] if cell)

    found: list[tuple[tuple[bool, bool], Sheet, int]] = []
    for sheet in map(_with_tags_apart, read_sheets(source, spelling)):
        if not sheet.rows:
            continue
        if special and not sheet.rivals and (table := special(sheet)):
            return table
        counts = [hits(row, roles) for row in sheet.rows[: 1 if sheet.layer or sheet.tags else 30]]
        known = max(counts) >= 2 or bool(sheet.tags)
        first = counts.index(max(counts)) if known or sheet.layer else _first_full_row(sheet)
        if not known and 0 < first < len(counts) and counts[first - 1]:  # a title beside an untitled index
            first -= len(sheet.rows[first - 1]) == len(sheet.rows[first])
        if known and not sheet.rivals:
            return Table(sheet, sheet.rows[first], first + 1, spelling)
        found.append(
            ((bool(needs and sheet.rivals and hits(sheet.rows[first], [needs])), known), sheet, first)
        )
    if not found:
        raise InputError(f"{source if isinstance(source, str | PathLike) else 'the data frame'} is empty")
    fit, sheet, first = max(found, key=lambda each: each[0])
    if len(rivals := [each.name for other, each, _ in found if other == fit and each.rivals]) > 1:
        raise InputError(f"{source} holds several tables that could be meant; name one: {', '.join(rivals)}")
    claimed = special and sheet.rivals and special(sheet)
    return claimed or Table(sheet, sheet.rows[first], first + 1, spelling)


def _with_tags_apart(sheet: Sheet) -> Sheet:
    """HXL's hashtags stand under the header, within the first 25 rows. If there is none, they are it."""
    for k, row in enumerate(sheet.rows[:25]):
        if is_tag_row(row):
            header = sheet.rows[k - 1] if k and len(sheet.rows[k - 1]) >= len(row) else row
            return replace(sheet, rows=[header, *sheet.rows[k + 1 :]], numbers=sheet.numbers[k:], tags=row)
    return sheet


def _first_full_row(sheet: Sheet) -> int:
    filled = [sum(map(bool, row)) for row in sheet.rows[:60]]
    usual = Counter(count for count in filled if count > 1).most_common(1)
    return next(k for k, count in enumerate(filled) if not usual or count >= max(2, usual[0][0] - 1))
