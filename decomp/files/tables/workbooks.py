"""Spreadsheets. openpyxl reads xlsx, since calamine does not tell of the formats that keep an id's zeros."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from decomp.errors import InputError, hint
from decomp.files.tables.sheets import Sheet, cell, collect, refuse_too_many

ODS_ERROR = rb'<table:table-cell(?=[^<>]*value-type="error")([^<>]*)'


def from_xlsx(name: str, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    titles = [page.title for page in book.worksheets if page.sheet_state == "visible" or wanted]
    for title, own in parts(name, titles, wanted, "sheet"):
        sheet = collect(own, ((number, list(map(_text, row))) for number, row in _rows(book[title])))
        width = max(map(len, sheet.rows), default=0)
        if any(len(row) < width or "" in row for row in sheet.rows):
            # A formula that was never worked out has no value; its text is better than nothing.
            sheet = collect(own, map(_first_filled, _rows(book[title]), _rows(formulas[title])))
        yield sheet


def from_other_workbook(name: str, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    """xls, xlsb and ods. calamine gives an error such as #DIV/0! as an empty cell, so those are put back."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_error_texts(data)))
    titles = [
        page.name for page in book.sheets_metadata if page.visible == SheetVisibleEnum.Visible or wanted
    ]
    for title, own in parts(name, titles, wanted, "sheet"):
        page = book.get_sheet_by_name(title, load_merged_cells=False)
        refuse_too_many(own, page.height, page.height * page.width)
        (top, left), rows = page.start or (0, 0), page.to_python()
        if not data.startswith(b"PK") and any("" in row for row in rows):
            for row, column, error in _xls_errors(data, title):
                rows[row - top][column - left] = error
        yield collect(own, ((number, list(map(cell, row))) for number, row in enumerate(rows, 1 + top)))


def parts(name: str, titles: list[str], wanted: str | None, kind: str) -> list[tuple[str, str]]:
    """The titles to read, each with its name in messages."""
    if wanted and wanted not in titles:
        raise InputError(f"{name} has no {kind} named {wanted!r}{hint(wanted, titles)}")
    return [
        (title, f"{name}#{title}" if len(titles) > 1 else name) for title in ([wanted] if wanted else titles)
    ]


def _with_error_texts(data: bytes) -> bytes:
    """An ods file in which each error's cell is plain text: what it shows."""

    def as_text(tag: re.Match[bytes]) -> bytes:
        kept = re.sub(rb'\s\w+:(string-value|value|value-type)="[^"]*"', b"", tag[1])
        return b'<table:table-cell office:value-type="string"' + kept

    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
        if b'value-type="error"' not in content:
            return data
        shown = io.BytesIO()
        with zipfile.ZipFile(shown, "w") as copy:
            copy.writestr("content.xml", re.sub(ODS_ERROR, as_text, content))
            for member in {*archive.namelist()} - {"content.xml"}:
                copy.writestr(member, archive.read(member))
    return shown.getvalue()


def _xls_errors(data: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    import xlrd

    page = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True).sheet_by_name(title)
    for row in range(page.nrows):
        for column, each in enumerate(page.row(row)):
            if each.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code[each.value]


def _rows(page: Any) -> Iterator[tuple[int, Any]]:
    page.reset_dimensions()  # some programs declare a size that is far too small or too large
    return enumerate(page.iter_rows(), 1)


def _text(each: Any) -> str:
    return cell(each.value, each.number_format)


def _first_filled(row: tuple[int, Any], formulas: tuple[int, Any]) -> tuple[int, list[str]]:
    """A formula of the type `str` was worked out, and gave empty text."""
    pairs = zip(row[1], formulas[1], strict=True)
    return row[0], [
        _text(formula if own.value is None and own.data_type == "n" else own) for own, formula in pairs
    ]
