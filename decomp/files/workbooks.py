"""Spreadsheets. openpyxl reads xlsx, since calamine does not tell of the formats that keep an id's zeros."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

from decomp.errors import InputError, hint
from decomp.files.sheets import Sheet, cell, collect, refuse_too_many


def from_xlsx(name: str, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    titles = [page.title for page in book.worksheets if page.sheet_state == "visible" or wanted]
    for title, own in parts(name, titles, wanted, "sheet"):
        sheet = collect(own, _cells(book[title]))
        width = max(map(len, sheet.rows), default=0)
        if any(len(row) < width or "" in row for row in sheet.rows):
            # A formula that was never worked out has no value; its text is better than nothing.
            sheet = collect(own, map(_first_filled, _cells(book[title]), _cells(formulas[title])))
        yield sheet


def from_other_workbook(name: str, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    """xls, xlsb and ods."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [
        page.name for page in book.sheets_metadata if page.visible == SheetVisibleEnum.Visible or wanted
    ]
    for title, own in parts(name, titles, wanted, "sheet"):
        page = book.get_sheet_by_name(title)
        refuse_too_many(own, page.height, page.height * page.width)
        rows = enumerate(page.to_python(), 1 + (page.start or (0,))[0])
        yield collect(own, ((number, list(map(cell, row))) for number, row in rows))


def parts(name: str, titles: list[str], wanted: str | None, kind: str) -> list[tuple[str, str]]:
    """The titles to read, each with its name in messages."""
    if wanted and wanted not in titles:
        raise InputError(f"{name} has no {kind} named {wanted!r}{hint(wanted, titles)}")
    return [
        (title, f"{name}#{title}" if len(titles) > 1 else name) for title in ([wanted] if wanted else titles)
    ]


def _cells(page: Any) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some programs declare a size that is far too small or too large
    for number, row in enumerate(page.iter_rows(), 1):
        yield number, [cell(each.value, each.number_format) for each in row]


def _first_filled(row: tuple[int, list[str]], other: tuple[int, list[str]]) -> tuple[int, list[str]]:
    return row[0], [value or fallback for value, fallback in zip(row[1], other[1], strict=True)]
