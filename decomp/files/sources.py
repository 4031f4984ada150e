"""Telling a table's format by its first bytes and its name, and unpacking archives within the limit."""

import io
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from decomp.errors import InputError, hint
from decomp.files.disk import decode, gunzipped, parse_json, read_bytes, refuse_too_large
from decomp.files.geography import gis, kml, layers
from decomp.files.tables import workbooks
from decomp.files.tables.delimited import from_text
from decomp.files.tables.headers import Spelling
from decomp.files.tables.sheets import Number, Sheet, refuse_too_many, split_sheet_name

WORKBOOKS = ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"
TABLES = (
    ".shp",
    ".gpkg",
    ".fgb",
    ".gdb",
    ".geojson",
    ".kml",
    ".parquet",
    ".geoparquet",
    ".csv",
    ".tsv",
    *WORKBOOKS,
)
LESSER_TABLES = ".dbf", ".json", ".txt", ".dat"  # in an archive with others, these are its notes and parts
MOST_MEMBERS = 5000


def read_sheets(source: Any, spelling: Spelling) -> Iterator[Sheet]:
    """A file's one table, or each of its sheets or layers in turn."""
    if hasattr(source, "columns"):
        yield layers.from_frame(source, spelling)
    else:
        path, part = split_sheet_name(source)
        yield from _from_file(str(path), path, part, spelling, packed=False)


def _from_file(name: str, path: Path, part: str | None, spelling: Spelling, packed: bool) -> Iterator[Sheet]:
    suffix = path.suffix.lower()
    if suffix in gis.FORMATS and (suffix != ".gdb" or (path / "gdb").exists()):
        with _reading(name, "a geodatabase" if suffix == ".gdb" else f"a {suffix} file"):
            yield from gis.from_gis(name, path, part, spelling)
        return
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        data, suffix = gunzipped(name, data), Path(path.stem).suffix.lower()
    if data.startswith(b"PK\3\4") or suffix in (".xlsx", ".xlsm", ".zip", ".kmz"):
        with _reading(name, "a zip file" if suffix in (".zip", ".kmz") else "a workbook"):
            yield from _from_zip(name, data, part, spelling, packed)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        with _reading(name, "an xls workbook"):
            yield from workbooks.from_other_workbook(name, data, part)
    elif data.startswith(b"PAR1") and (data.endswith(b"PAR1") or "parquet" in suffix):
        with _reading(name, "a Parquet file"):
            yield layers.from_parquet(name, data, spelling)
    elif suffix == ".kml":
        with _reading(name, "a KML file"):
            yield from kml.from_kml(name, decode(name, data, spelling.encoding), part, spelling)
    elif suffix in (".geojson", ".json"):
        text = decode(name, data, spelling.encoding)
        yield layers.from_geojson(
            name, parse_json(name, text, parse_float=Number, parse_int=Number), spelling
        )
    else:
        refuse_too_many(name, max(data.count(b"\n"), data.count(b"\r")), 0)
        yield from_text(name, decode(name, data, spelling.encoding))


@contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    """The libraries let through whatever their own parsers raise, and calamine's panic is no Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, Warning):
        raise
    except BaseException as error:
        raise InputError(f"{name} is not {kind} that can be read: {error}") from None


def _from_zip(name: str, data: bytes, part: str | None, spelling: Spelling, packed: bool) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        refuse_too_large(name, sum(entry.file_size for entry in archive.infolist()), "unpacks")
        members = archive.namelist()
        if "xl/workbook.bin" in members or {"content.xml", "mimetype"} <= {*members}:
            yield from workbooks.from_other_workbook(name, data, part)
        elif "[Content_Types].xml" in members:
            yield from workbooks.from_xlsx(name, data, part)
        elif packed or len(members) > MOST_MEMBERS:
            raise InputError(f"{name} is an archive in an archive, or has over {MOST_MEMBERS:,} files")
        else:
            yield from _from_archive(name, archive, part, spelling)


def _from_archive(
    name: str, archive: zipfile.ZipFile, part: str | None, spelling: Spelling
) -> Iterator[Sheet]:
    """`data.zip#homes.gpkg#blocks` names a layer of a file in it."""
    tables, (wanted, _, layer) = _tables_in(archive), (part or "").partition("#")
    if len(tables) == 1 and tables[0].lower().endswith(".kml") and wanted != tables[0]:  # a KMZ's folder
        wanted, layer = "", part or ""
    if wanted:
        known = [PurePosixPath(member) for member in (*tables, *archive.namelist())]
        tables = [str(each) for each in known if wanted in (str(each), each.name, each.stem)][:1]
        if not tables:
            raise InputError(f"{name} has no file named {wanted!r}{hint(wanted, archive.namelist())}")
    if not tables:
        raise InputError(f"{name} holds no table, only {', '.join(archive.namelist()[:5]) or 'nothing'}")
    with tempfile.TemporaryDirectory() as folder:
        archive.extractall(folder)  # which drops any part of a name that would lead out of the folder
        for member in tables:
            path = Path(folder, *(each for each in member.split("/") if each not in ("", ".", "..")))
            for sheet in _from_file(f"{name}#{member}", path, layer or None, spelling, packed=True):
                yield replace(sheet, rivals=sheet.rivals or len(tables) > 1)


def _tables_in(archive: zipfile.ZipFile) -> list[str]:
    paths = [PurePosixPath(member.removesuffix("/gdb")) for member in archive.namelist()]
    paths = [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
    for suffixes in (TABLES, LESSER_TABLES):
        if found := sorted({str(path) for path in paths if path.suffix.lower() in suffixes}):
            return found
    return []
