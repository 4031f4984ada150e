"""GIS formats and coordinate systems."""

import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import decomp
from decomp.files import disk

# A and B are 400 m apart, and C is 5 km away, in Oslo.
LON, LAT = [10.75, 10.75, 10.84], [59.91, 59.9136, 59.91]
PLACES = gpd.GeoDataFrame(
    {"id": ["007", "B", "C"], "population": [100, 50, 120]}, geometry=gpd.points_from_xy(LON, LAT), crs=4326
)


def written(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".zip":
        frame.to_file(path.with_name("inner.shp"))
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in path.parent.glob("inner.*"):
                archive.write(part, f"data/{part.name}")
    else:
        frame.to_file(path, driver={".kml": "KML", ".gdb": "OpenFileGDB"}.get(path.suffix))
    return path


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".parquet", ".zip", ".fgb", ".kml", None])
@pytest.mark.parametrize("system", [4326, 25832, 3857], ids=["degrees", "utm", "mercator"])
def test_the_radius_is_metres_on_the_ground_and_the_plan_is_in_wgs_84(tmp_path, suffix, system):
    frame = PLACES.to_crs(system)
    source = written(frame, tmp_path / f"places{suffix}") if suffix else frame
    result = decomp.solve(decomp.load(source, p=1, radius=420))
    assert (result.objective, set(result.assignment)) == (150, {"007", "B"})
    assert result.longest_distance == pytest.approx(401, abs=2)
    result.save(tmp_path / "out")
    features = json.loads((tmp_path / "out/plan.geojson").read_text())["features"]
    (left_out,) = (
        each["geometry"]["coordinates"] for each in features if each["properties"]["kind"] == "unserved"
    )
    assert left_out == pytest.approx([LON[2], LAT[2]], abs=1e-7)


def test_feet_are_not_metres():
    frame = gpd.GeoDataFrame(
        {"pop": [1, 2]}, geometry=gpd.points_from_xy([1e6, 1e6 + 1000], [2e5, 2e5]), crs=2263
    )
    assert decomp.load(frame, p=1, radius=310).reach.distance.max() == pytest.approx(304.8, abs=1)


def test_points_and_sites_may_be_in_different_systems():
    instance = decomp.load(PLACES.to_crs(25832), sites=PLACES.iloc[1:].to_crs(3857), p=1, radius=420)
    assert decomp.solve(instance).objective == 150


def test_crs_names_the_system_of_plain_x_and_y(tmp_path):
    frame = PLACES.to_crs(3857)
    pd.DataFrame({"x": frame.geometry.x, "y": frame.geometry.y, "pop": frame.population}).to_csv(
        tmp_path / "a.csv"
    )
    result = decomp.solve(decomp.load(tmp_path / "a.csv", p=1, radius=420, crs="EPSG:3857"))
    result.save(tmp_path / "out")
    assert (result.objective, decomp.verify(tmp_path / "out").holds) == (150, True)
    with pytest.raises(decomp.InputError, match="crs=Oslo is not a coordinate system"):
        decomp.load(tmp_path / "a.csv", p=1, radius=420, crs="Oslo")


def test_a_polygon_stands_at_a_point_inside_it():
    ring = shapely.box(0, 0, 900, 900) - shapely.box(100, 100, 800, 800)
    frame = gpd.GeoDataFrame({"pop": [1, 1]}, geometry=[ring, shapely.box(0, 0, 10, 20)])
    xy = decomp.load(frame, p=1, radius=100).points.xy
    assert ring.contains(shapely.Point(xy[0]))
    assert xy[1].tolist() == [5, 10]


def test_layers_are_told_apart_or_named(tmp_path):
    path = tmp_path / "town.gpkg"
    PLACES.to_file(path, layer="homes")
    PLACES.drop(columns="population").iloc[2:].to_file(path, layer="plots")
    assert decomp.solve(decomp.load(path, sites=f"{path}#plots", p=1, radius=420)).objective == 120
    PLACES.to_file(path, layer="homes_2030")
    with pytest.raises(decomp.InputError, match=r"several tables.*#homes.*#homes_2030"):
        decomp.load(path, p=1, radius=420)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".parquet", ".zip", ".ods", ".xls"])
def test_a_damaged_file_is_bad_input(tmp_path, suffix):
    path = tmp_path / f"places{suffix}"
    whole = b"PK\3\4" * 50 if suffix in (".ods", ".xls") else written(PLACES, path).read_bytes()
    path.write_bytes(whole[: min(len(whole) // 2, 5000)])
    with pytest.raises(decomp.InputError, match=path.name):
        decomp.load(path, p=1, radius=420)


@pytest.mark.parametrize("name", ["a.zip", "a.ods", "a.parquet"])
def test_what_an_archive_unpacks_to_is_bounded(tmp_path, monkeypatch, name):
    monkeypatch.setattr(disk, "MAX_BYTES", 50_000)
    if name == "a.parquet":
        pd.DataFrame({"id": [f"{k}{'x' * 900}" for k in range(200)]}).to_parquet(
            tmp_path / name, compression="zstd"
        )
    else:
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("content.xml" if name == "a.ods" else "a.csv", "0," * 100_000)
    with pytest.raises(decomp.InputError, match="unpacks larger"):
        decomp.load(tmp_path / name, p=1, radius=1)


def test_a_plane_in_metres_keeps_its_own_coordinates():
    frame = PLACES.to_crs(25832)
    assert np.array_equal(decomp.load(frame, p=1, radius=420).points.xy, frame.get_coordinates())


@pytest.mark.parametrize("name", ["final!/a.shp", "a;v2.shp", "what?/a!b.gpkg", "a;b.fgb", "a!.gdb"])
def test_any_sign_may_stand_in_a_path(tmp_path, name):
    (tmp_path / "plain").mkdir()
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    written(PLACES.astype({"population": "int32"}), tmp_path / f"plain/a{path.suffix}")
    for part in (tmp_path / "plain").iterdir():
        part.rename(path.with_suffix(part.suffix))
    assert decomp.solve(decomp.load(path, p=1, radius=420)).objective == 150


def test_a_database_that_is_no_geopackage_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.executescript("create table homes(x, y, pop); insert into homes values (0, 0, 5)")
    with pytest.raises(decomp.InputError, match=r"not a \.gpkg file"):
        decomp.load(tmp_path / "a.gpkg", p=1, radius=420)


def test_proj_stays_off_the_network_and_is_left_as_it_was(monkeypatch):
    frame, online, usual = PLACES.to_crs(3857), [], pyproj.Transformer.from_crs

    def from_crs(*systems, **options):
        online.append(pyproj.network.is_network_enabled())
        assert not online[-1]
        return usual(*systems, **options)

    monkeypatch.setattr(pyproj.Transformer, "from_crs", from_crs)
    pyproj.network.set_network_enabled(True)
    try:
        decomp.load(frame, p=1, radius=420)
        assert online and pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(False)


def placemark(name, shape, people=None):
    data = f'<ExtendedData><Data name="Population"><value>{people}</value></Data></ExtendedData>'
    return f"<Placemark><name>{name}</name>{data * bool(people)}{shape}</Placemark>"


POINT = "<Point><coordinates>\n  {}, {},0\n</coordinates></Point>"
SQUARE = "10.749,59.9126 10.751,59.9126 10.751,59.9146 10.749,59.9146 10.749,59.9126"
RING = f"<LinearRing><coordinates>{SQUARE}</coordinates></LinearRing>"
AREA = f"<Polygon><outerBoundaryIs>{RING}</outerBoundaryIs></Polygon>"
WEST = placemark("Tøyen", POINT.format(LON[0], LAT[0]), 100) + placemark("B", AREA, 50)
EAST = placemark("C", POINT.format(LON[2], LAT[2]), 120)


def kml(**folders):
    inner = "".join(f"<Folder><name>{name}</name>{marks}</Folder>" for name, marks in folders.items())
    start = '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{start}<Document>{inner}</Document></kml>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_kml_folders_with_the_same_fields_are_one_table(tmp_path, encoding):
    (tmp_path / "a.KML").write_text(kml(west=WEST, east=EAST), encoding=encoding)
    result = decomp.solve(decomp.load(tmp_path / "a.KML", p=1, radius=420))
    assert (result.instance.point_ids, result.objective) == (("Tøyen", "B", "C"), 150)


def test_a_kmz_with_homes_and_plots(tmp_path):
    path = tmp_path / "map.kmz"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "doc.kml", kml(plots=placemark("S", POINT.format(LON[2], LAT[2])), homes=WEST + EAST)
        )
        archive.writestr("images/pin.png", "")
    assert decomp.solve(decomp.load(path, sites=f"{path}#plots", p=1, radius=420)).objective == 120


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<kml><NetworkLink><Link><href>other.kml</href></Link></NetworkLink></kml>", "no placemarks"),
        ('<!DOCTYPE kml [<!ENTITY e SYSTEM "other.kml">]><kml>&e;</kml>', "not a KML file"),
        (kml(west=WEST)[:-30], "not a KML file"),
        (kml(west=WEST + placemark("D", "", 5)), "row 3.*empty"),
    ],
)
def test_bad_kml_names_the_cause(tmp_path, text, message):
    (tmp_path / "other.kml").write_text(kml(west=WEST), encoding="utf-8")
    (tmp_path / "a.kml").write_text(text, encoding="utf-8")
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(tmp_path / "a.kml", p=1, radius=420)
