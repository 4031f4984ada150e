"""A table of any format as plain rows of cells."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

from decomp.errors import InputError
from decomp.files.disk import plain

MAX_ROWS = 8_000_000
MAX_CELLS = 40_000_000


class Number(str):
    """A cell that its file marks as a number, so that a point in it is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not empty, each with its number in the file.

    A `layer` comes from a format with fields: its first row is the header, and an empty cell is a null.
    `crs` is the coordinate system of its x and y. One that has `rivals` is not read just for being first.
    `tags` are its columns' HXL hashtags.
    """

    name: str
    rows: list[list[str]]
    numbers: list[int]
    separator: str = ""
    layer: bool = False
    crs: str | None = None
    rivals: bool = False
    tags: Sequence[str] = ()


def split_sheet_name(source: Any) -> tuple[Path, str | None]:
    """`book.xlsx#Homes` names a sheet, and likewise a layer or a file in an archive."""
    path = Path(source).expanduser()
    named = (
        None
        if path.exists()
        else re.fullmatch(rf"(?i)(.*?\.(?:{'xls[xmb]?|ods|gpkg|gdb|zip|km[lz]'}))#(.+)", str(path))
    )
    return (Path(named[1]), named[2]) if named else (path, None)


def refuse_too_many(name: object, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells: "
            "merge nearby points, or list only the pairs within the radius"
        )


def collect(name: str, numbered: Iterable[tuple[int, list[str]]], separator: str = "") -> Sheet:
    sheet, cells = Sheet(name, [], [], separator), 0
    for number, row in numbered:
        cells += len(row)
        refuse_too_many(name, number, cells)
        while row and not row[-1]:
            row.pop()
        if row:
            sheet.rows.append(row)
            sheet.numbers.append(number)
    while sheet.rows and not any(row[0] for row in sheet.rows):  # a table that starts further right
        for row in sheet.rows:
            del row[0]
    return sheet


def of_columns(name: str, columns: Sequence[tuple[Any, Sequence[Any]]]) -> Sheet:
    """From each column's title and values. The rows under the header are numbered from 1."""
    rows = zip(*([title, *values] for title, values in columns), strict=True)
    return collect(name, ((number, list(map(cell, row))) for number, row in enumerate(rows)))


def cell(value: Any, style: str | None = None) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Number) else plain(value)
    if isinstance(value, float | int | Real | Decimal) and not isinstance(value, bool):
        if value != value:
            return ""
        integral = float(value).is_integer() and (isinstance(value, int) or abs(float(value)) < 1e18)
        text = str(int(value)) if integral else repr(float(value))  # type: ignore[arg-type]
        if integral and style and re.fullmatch(r"0+", style):  # how a spreadsheet keeps leading zeros
            text = text.zfill(len(style))
        return Number(text)
    return "" if value is None else plain(str(value))
