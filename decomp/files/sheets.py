"""CSV, xlsx, GeoJSON and data frames, as plain rows of cells."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from decomp.errors import InputError, hint
from decomp.files.disk import decode, plain, read_bytes, read_json, refuse_too_large

MAX_ROWS = 8_000_000
MAX_CELLS = 40_000_000
SEPARATORS = "\t;|, "


class Number(str):
    """A cell that its file marks as a number, so that a point in it is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not empty, each with its number in the file."""

    name: str
    rows: list[list[str]]
    numbers: list[int]
    separator: str = ""


def split_sheet_name(source: Any) -> tuple[Path, str | None]:
    """`book.xlsx#Homes` names a sheet."""
    path = Path(source).expanduser()
    named = None if path.exists() else re.fullmatch(r"(.*\.xls[xm])#(.+)", str(path), re.IGNORECASE)
    return (Path(named[1]), named[2]) if named else (path, None)


def read_sheets(source: Any, encoding: str | None) -> Iterator[Sheet]:
    """A file's one table, or each sheet of a workbook in turn."""
    if hasattr(source, "columns"):
        yield _from_frame(source)
        return
    path, sheet = split_sheet_name(source)
    data = read_bytes(path)
    if data.startswith(b"PK\3\4") or path.suffix.lower() in (".xlsx", ".xlsm"):
        yield from _from_workbook(path, data, sheet)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel file; save it as xlsx or CSV")
    elif path.suffix.lower() in (".geojson", ".json"):
        yield _from_geojson(path, encoding)
    else:
        _refuse_too_many(path, max(data.count(b"\n"), data.count(b"\r")), 0)
        yield _from_text(path, decode(path, data, encoding))


def _refuse_too_many(name: object, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells: "
            "merge nearby points, or list only the pairs within the radius"
        )


def _collect(name: str, numbered: Iterable[tuple[int, list[str]]], separator: str = "") -> Sheet:
    sheet, cells = Sheet(name, [], [], separator), 0
    for number, row in numbered:
        cells += len(row)
        _refuse_too_many(name, number, cells)
        while row and not row[-1]:
            row.pop()
        if row:
            sheet.rows.append(row)
            sheet.numbers.append(number)
    while sheet.rows and not any(row[0] for row in sheet.rows):  # a table that starts further right
        for row in sheet.rows:
            del row[0]
    return sheet


def _from_text(path: Path, text: str) -> Sheet:
    text = text.rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else max(SEPARATORS, key=lambda s: _evenness(text[:500_000], s))
    if separator == " ":
        text = text.replace("\t", " ")
    reader = _reader(text, separator)
    try:
        return _collect(str(path), ((reader.line_num, list(map(plain, row))) for row in reader), separator)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}; is a quotation mark left open?") from None


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _evenness(text: str, separator: str) -> float:
    """How well this separator cuts the first rows into equally many cells. Spaces are the last resort."""
    try:
        widths = [len(row) for row in islice(_reader(text, separator), 200) if any(row)]
    except csv.Error:
        return 0.0
    even = max((count for width, count in Counter(widths).items() if width > 1), default=0)
    return (even + sum(width > 1 for width in widths)) * (0.4 if separator == " " else 1.0)


def _from_workbook(path: Path, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            refuse_too_large(path, sum(entry.file_size for entry in archive.infolist()), "unpacks")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        titles = [page.title for page in book.worksheets if page.sheet_state == "visible" or wanted]
        if wanted and wanted not in titles:
            raise InputError(f"{path} has no sheet named {wanted!r}{hint(wanted, titles)}")
        for title in [wanted] if wanted else titles:
            name = f"{path}#{title}" if len(titles) > 1 else str(path)
            sheet = _collect(name, _cells(book[title]))
            width = max(map(len, sheet.rows), default=0)
            if any(len(row) < width or "" in row for row in sheet.rows):
                # A formula that was never worked out has no value; its text is better than nothing.
                sheet = _collect(name, map(_first_filled, _cells(book[title]), _cells(formulas[title])))
            yield sheet
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{path} is not an xlsx workbook that can be read: {error}") from None


def _cells(page: Any) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some programs declare a size that is far too small or too large
    for number, row in enumerate(page.iter_rows(), 1):
        yield number, [_cell(cell.value, cell.number_format) for cell in row]


def _first_filled(row: tuple[int, list[str]], other: tuple[int, list[str]]) -> tuple[int, list[str]]:
    return row[0], [cell or fallback for cell, fallback in zip(row[1], other[1], strict=True)]


def _cell(value: Any, style: str | None = None) -> str:
    if isinstance(value, Number):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        if value != value:
            return ""
        whole = float(value).is_integer() and abs(float(value)) < 1e18
        text = str(int(value)) if whole else repr(float(value))  # type: ignore[call-overload]
        if whole and style and re.fullmatch(r"0+", style):  # how a spreadsheet keeps leading zeros
            text = text.zfill(len(style))
        return Number(text)
    return "" if value is None else plain(str(value))


def _from_frame(frame: Any) -> Sheet:
    _refuse_too_many("the data frame", len(frame), frame.size)
    header, rows = list(frame.columns), frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    labelled = (
        frame.index.name or frame.index.dtype.kind not in "iu" or not any(isinstance(h, str) for h in header)
    )
    if labelled and frame.index.name not in header:
        header = [frame.index.name or "index", *header]
        rows = [[label, *row] for label, row in zip(frame.index, rows, strict=True)]
    return _collect(
        "the data frame", ((n, [_cell(value) for value in row]) for n, row in enumerate([header, *rows]))
    )


def _from_geojson(path: Path, encoding: str | None) -> Sheet:
    """A row a feature, numbered from 1. Any declared system other than degrees gives x and y."""
    content = read_json(path, encoding, parse_float=Number, parse_int=Number)
    features = content.get("features") if isinstance(content, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection")
    system = json.dumps(content.get("crs") or "CRS84")
    axes = (
        ["geometry lon", "geometry lat"]
        if re.search(r"CRS84|\b4(326|674|269|258)\b", system)
        else ["geometry x", "geometry y"]
    )
    records = []
    for number, feature in enumerate(features, 1):
        try:
            place = feature["geometry"]["coordinates"]
            if feature["geometry"]["type"] == "MultiPoint":
                (place,) = place
            elif feature["geometry"]["type"] != "Point":
                raise ValueError
            own = {"feature id": feature["id"]} if "id" in feature else {}
            records.append({axes[0]: place[0], axes[1]: place[1], **own, **(feature.get("properties") or {})})
        except (TypeError, LookupError, ValueError):
            raise InputError(
                f"{path}, feature {number}: the geometry must be one point; use centroids"
            ) from None
    header = list({key: None for record in records for key in record})
    _refuse_too_many(path, len(records), len(records) * len(header))
    rows = [header, *([record.get(key) for key in header] for record in records)]
    return _collect(str(path), ((n, [_cell(value) for value in row]) for n, row in enumerate(rows)))
