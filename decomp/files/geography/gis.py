"""The formats that GDAL reads. It tells them by their content, and some of its others name further files."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from decomp.errors import InputError
from decomp.files.disk import decode, read_bytes
from decomp.files.geography.geometry import inner_points
from decomp.files.geography.layers import Fields, as_layer, shape_columns
from decomp.files.tables.headers import Spelling
from decomp.files.tables.sheets import Sheet, refuse_too_many
from decomp.files.tables.workbooks import parts

# Each file's driver, and how it starts. That includes a zero byte, at which GDAL stops looking for the
# text of another format.
FORMATS = {
    ".shp": ("ESRI Shapefile", rb"\0\0\x27\x0a"),
    ".dbf": ("ESRI Shapefile", rb"[\3\4\5\x30\x31\x83\x8b\xf5].{6}\0"),
    ".gpkg": ("GPKG", rb"SQLite format 3\0"),
    ".fgb": ("FlatGeobuf", rb"fgb\x03fgb.{4}\0"),
    ".gdb": ("OpenFileGDB", b""),
}


def from_gis(name: str, path: Path, wanted: str | None, spelling: Spelling) -> Iterator[Sheet]:
    """Each layer of a file, which must be of the format that its name claims."""
    import pyogrio.raw
    import shapely

    suffix = path.suffix.lower()
    driver, start = FORMATS[suffix]
    if start and not re.match(start, read_bytes(path), re.DOTALL):
        raise ValueError("it does not start as one")
    for part in (".dbf", ".shx") if suffix == ".shp" else ():
        if not _beside(path, part):
            raise InputError(f"{name}: its {part} file is missing; a shapefile's parts must stay together")
    encoding = spelling.encoding if driver == "ESRI Shapefile" else None
    undeclared = driver == "ESRI Shapefile" and not encoding and _names_no_encoding(path)

    with _plainly_named(path.absolute()) as path:
        with warnings.catch_warnings(action="ignore"):
            titles = [title for title, _ in pyogrio.list_layers(path) if title != "layer_styles"]
        for title, own in parts(name, titles, wanted, "layer"):
            options: dict[str, Any] = {"layer": title, "encoding": "ISO-8859-1" if undeclared else encoding}
            with warnings.catch_warnings(action="ignore"):
                about = pyogrio.read_info(path, force_feature_count=True, **options)
                if about["driver"] != driver:
                    raise ValueError(f"it is of the format {about['driver']}")
                refuse_too_many(own, about["features"], about["features"] * len(about["fields"]))
                meta, fids, shapes, values = pyogrio.raw.read(
                    path, return_fids=True, datetime_as_string=True, force_2d=True, **options
                )
            fields: Fields = [(key, each.tolist()) for key, each in zip(meta["fields"], values, strict=True)]
            fields = _decoded(own, fields) if undeclared else fields
            if (key := about.get("fid_column") or "FID") not in meta["fields"]:
                fields.append((key, fids.tolist()))
            axes: Fields = []
            crs = None
            if shapes is not None:
                xy = inner_points(shapely.from_wkb(shapes, on_invalid="ignore"))
                axes, crs = shape_columns(own, xy, meta["crs"], spelling)
            yield replace(as_layer(own, fields + axes, crs), rivals=True)


def _beside(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.exists, (path.with_suffix(suffix), path.with_suffix(suffix.upper()))), None)


def _names_no_encoding(path: Path) -> bool:
    with (_beside(path, ".dbf") or path).open("rb") as table:
        # The language byte says nothing, or only "ANSI".
        return table.read(30)[29:] in (b"\0", b"\x57") and not _beside(path, ".cpg")


def _decoded(name: str, fields: Fields) -> Fields:
    """Text that was read a byte a letter, as UTF-8 or else as Windows's Western code page."""
    cells = (cell for title, values in fields for cell in (title, *values) if isinstance(cell, str))
    raw = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    text = decode(name, "\x1f".join(raw).encode("latin-1"), "cp1252")
    texts = dict(zip(raw, text.split("\x1f"), strict=False))
    return [
        (
            texts.get(title, title),
            [texts.get(cell, cell) if isinstance(cell, str) else cell for cell in values],
        )
        for title, values in fields
    ]


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """The path, or that of a copy if pyogrio, which takes a path for a URL, would cut it at a ! or a ;."""
    from pyogrio.util import vsi_path

    if vsi_path(str(path)) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for part in path.parent.iterdir():
            if part == path or (part.stem == path.stem and part.is_file()):
                (shutil.copytree if part.is_dir() else shutil.copyfile)(
                    part, Path(folder, f"layer{part.suffix}")
                )
        yield Path(folder, f"layer{path.suffix}")
