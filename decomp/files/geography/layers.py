"""Formats with fields and shapes: GeoJSON, Parquet and data frames. A shape becomes two columns."""

import io
import json
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError, InputWarning
from decomp.files.disk import refuse_too_large
from decomp.files.geography.geometry import DEGREES, inner_points, is_geographic, known_system, to_degrees
from decomp.files.tables.headers import FRAME_INDEX, Spelling, has_role
from decomp.files.tables.sheets import Number, Sheet, of_columns, refuse_too_many

Fields = list[tuple[Any, Sequence[Any]]]


def shape_columns(name: str, xy: Array, declared: Any, spelling: Spelling) -> tuple[Fields, str | None]:
    """The columns of some shapes, and their system unless they are degrees."""
    crs = known_system(declared)
    if declared and not crs and not spelling.crs:
        note = f"{name}: its coordinate system is unknown, so radius is in its own unit; name one with crs="
        warnings.warn(note, InputWarning, stacklevel=2)
    if crs and spelling.crs and not is_geographic(crs) and not (np.abs(xy) > [360, 90]).any():
        given = known_system(spelling.crs)
        crs = given if given and is_geographic(given) else crs  # degrees, whatever the file says
    if crs and is_geographic(crs):
        if not (spelling.crs and (np.abs(xy) > [360, 90]).any()):
            lon, lat = np.where(np.abs(xy) <= [360, 90], to_degrees(xy, crs), xy).T.tolist()
            return [("geometry lon", lon), ("geometry lat", lat)], None
        crs = None  # they are not the degrees that the file says, and the user knows what they are
    return [("geometry x", xy[:, 0].tolist()), ("geometry y", xy[:, 1].tolist())], crs


def as_layer(name: str, fields: Fields, crs: str | None) -> Sheet:
    return replace(of_columns(name, fields), layer=True, crs=crs)


def from_geojson(name: str, content: Any, spelling: Spelling) -> Sheet:
    """Parsed as plain JSON, since GDAL would retype the ids, and follow a link to a coordinate system."""
    features = content.get("features") if isinstance(content, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{name} is not a GeoJSON FeatureCollection")
    rows, places = [], []
    for number, feature in enumerate(features, 1):
        try:
            places.append(_place(feature.get("geometry")))
            own = {"feature id": feature["id"]} if "id" in feature else {}
            rows.append({**own, **(feature.get("properties") or {})})
        except Exception:  # shapely raises many kinds
            raise InputError(f"{name}, feature {number} is not a feature with a valid geometry") from None
    return from_features(name, rows, np.array(places).reshape(-1, 2), _declared(content.get("crs")), spelling)


def from_features(
    name: str, features: Sequence[dict[str, Any]], xy: Array, declared: str, spelling: Spelling
) -> Sheet:
    """From each feature's fields, and its place in the `declared` system."""
    header = list({key: None for feature in features for key in feature})
    refuse_too_many(name, len(features), len(features) * len(header))
    axes, crs = shape_columns(name, xy, declared, spelling)
    fields: Fields = [(key, [feature.get(key) for feature in features]) for key in header]
    return as_layer(name, axes + fields, crs)


def _place(geometry: Any) -> Sequence[float]:
    if geometry is None:
        return np.nan, np.nan
    if geometry["type"] == "Point":
        return float(geometry["coordinates"][0]), float(geometry["coordinates"][1])
    from shapely.geometry import shape

    return inner_points([shape(_with_floats(geometry))])[0].tolist()


def _with_floats(part: Any) -> Any:
    if isinstance(part, dict):
        return {key: _with_floats(value) for key, value in part.items()}
    if isinstance(part, list):
        return list(map(_with_floats, part))
    return float(part) if isinstance(part, Number) else part


def _declared(member: Any) -> str:
    """GeoJSON's `crs`, in any of its old forms."""
    said = member.get("properties") if isinstance(member, dict) else None
    text = str(
        said.get("name") or f"EPSG:{said.get('code')}" if isinstance(said, dict) else member or "CRS84"
    )
    return DEGREES if "CRS84" in text else text


def from_parquet(name: str, data: bytes, spelling: Spelling) -> Sheet:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    refuse_too_many(name, about.num_rows, about.num_rows * about.num_columns)
    sizes = [about.row_group(k).total_byte_size for k in range(about.num_row_groups)]
    refuse_too_large(name, sum(sizes), "unpacks")
    batches, size = [], 0
    for batch in file.iter_batches(1000):  # a value that is stored once may stand in every row
        batches.append(batch)
        refuse_too_large(name, size := size + batch.nbytes, "unpacks")
    columns = {
        "index" if key == "__index_level_0__" else key: [v for b in batches for v in b.column(k).to_pylist()]
        for k, key in enumerate(file.schema_arrow.names)
    }
    geo = json.loads((about.metadata or {}).get(b"geo", b"{}"))
    blobs = [key for key, values in columns.items() if values and isinstance(values[0], bytes)]
    native = _native_systems(file)
    main = geo.get("primary_column") or next(
        iter([*native, *(k for k in blobs if has_role(k, ("shape",)))]), None
    )
    if main is None:
        return as_layer(name, list(columns.items()), None)
    declared = geo["columns"][main].get("crs", DEGREES) if geo else native.get(main)
    axes, crs = shape_columns(name, _stored_shapes(columns.pop(main)), declared, spelling)
    return as_layer(name, [(key, values) for key, values in columns.items() if key not in blobs] + axes, crs)


def _native_systems(file: Any) -> dict[str, Any]:
    """The coordinate system of each column that has Parquet's own GEOMETRY or GEOGRAPHY type."""
    systems = {}
    for column in file.schema:
        kind = json.loads(column.logical_type.to_json())
        if kind["Type"] in ("Geometry", "Geography"):
            crs = kind.get("crs") or DEGREES
            if isinstance(crs, str) and crs.startswith("projjson:"):  # a key of the file's metadata
                crs = file.metadata.metadata[crs.removeprefix("projjson:").encode()].decode()
            systems[column.name] = crs.replace("srid:", "EPSG:") if isinstance(crs, str) else crs
    return systems


def _stored_shapes(values: list[Any]) -> Array:
    """WKB, or GeoArrow's points."""
    if any(isinstance(value, dict) for value in values):
        return np.array([(value["x"], value["y"]) if value else (np.nan, np.nan) for value in values])
    if any(isinstance(value, list) for value in values):
        raise ValueError("its polygons are stored as GeoArrow; save them as WKB")
    import shapely

    return inner_points(shapely.from_wkb(values, on_invalid="ignore"))


def from_frame(frame: Any, spelling: Spelling) -> Sheet:
    """A GeoDataFrame's shapes count unless it has other coordinates."""
    name = "the data frame"
    refuse_too_many(name, len(frame), frame.size)
    header, cells = list(frame.columns), frame.astype(object).where(frame.notna(), None).to_numpy()
    fields: Fields = list(zip(header, cells.T.tolist(), strict=True))
    index, crs = frame.index, None
    if index.nlevels > 1 and all(index.names):
        fields = [
            (key, list(index.get_level_values(key))) for key in index.names if key not in header
        ] + fields
    labelled = index.name or index.dtype.kind not in "iu" or not any(isinstance(h, str) for h in header)
    if labelled and index.name not in header:
        fields.insert(0, (index.name or "index", list(index)))
    elif not labelled:
        fields.append((FRAME_INDEX, list(index)))
    shapes: Any = getattr(frame, "geometry", None)
    if hasattr(shapes, "crs"):
        xy = inner_points(shapes.to_numpy())
        fields = [(key, values) for key, values in fields if key != shapes.name]
        own = [values for key, values in fields if has_role(str(key), ("x", "lon"))]
        if not own or xy[:, 0].tolist() in own:
            axes, crs = shape_columns(name, xy, shapes.crs, spelling)
            fields += axes
    return replace(of_columns(name, fields), crs=crs)
