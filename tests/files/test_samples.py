"""Small files shaped like those of QGIS, ArcGIS, routers and census offices, each with its right value."""

import csv
import io
import re
import warnings
from pathlib import Path

import pytest

import decomp

SAMPLES = Path(__file__).with_name("samples")
# The radius, the people that one centre can serve, and any further keywords.
RIGHT = {
    "arcgis_rank": (10, 100, {}),
    "arcgis_traveltime": (10, 150, {}),
    "cenpop_ids": (3000, 3830, {}),
    "chain_names": (500, 100, {}),
    "float_ids": (10, 150, {}),
    "format_csvzip": (500, 150, {}),
    "format_gpkg": (500, 150, {}),
    "format_parquet": (500, 150, {}),
    "format_polygons": (500, 150, {}),
    "format_shp": (500, 150, {}),
    "format_wkt": (500, 150, {}),
    "format_xls": (500, 150, {}),
    "from_to_swapped": (10, 100, {}),
    "gazetteer": (3000, 3830, {}),
    "grand_total": (10, 150, {}),
    "ibge_X": (500, 150, {"columns": {"demand": "v0001"}}),
    "no_population": (100, 2, {"columns": {"demand": "none"}}),
    "objectid_rows": (10, 100, {}),
    "pair_unreachable": (10, 150, {}),
    "qgis_no_self_pairs": (500, 1050, {}),
    "shortlist": (10, 150, {}),
    "time_or_km": (10, 100, {"columns": {"distance": "drive_minutes"}}),
    "web_mercator": (500, 180, {}),
    "xy_degrees": (30000, 2300, {}),
    "format_kml": (500, 150, {}),
    "formula_blank": (500, 150, {"queue": decomp.Capacity(200)}),
    "hxl_row": (500, 150, {}),
    "lat_lon_one_cell": (500, 150, {}),
    "ods_na": (500, 150, {}),
    "parquet_native_crs": (500, 150, {}),
    "shp_1252_no_cpg": (10, 150, {}),
    "shp_utf8_no_cpg": (500, 150, {}),
    "sites_from_distances": (10, 150, {}),
    # These are right only with the keywords that settle them.
    "degrees_as_metres": (500, 150, {"crs": "EPSG:4326"}),
    "existing_unused": (500, 130, {"p": 2, "columns": {"existing": "existing"}}),
    "half_matrix": (10, 180, {"symmetric": True}),
    "km_for_metres": (5000, 150, {"radius": 5}),
    "no_route_zero": (10, 150, {"no_route": 0}),
    "status_unused": (500, 130, {"p": 2, "columns": {"existing": "status"}}),
    "two_populations": (500, 150, {"columns": {"demand": "pop_tot"}}),
}
DOUBTS = {
    "degrees_as_metres": "look like degrees, not like .*UTM.* crs=EPSG:4326",
    "existing_unused": "'existing' was not used; give columns.existing=existing",
    "half_matrix": "one way only.* symmetric=true",
    "km_for_metres": "everything reach everything, since the longest distance is 18.4; give radius=",
    "long_table": "a row for each 'year'.* columns.id=",
    "no_route_zero": "far apart: C to S1 and C to S2; .* no_route=0",
    "status_unused": "'status' was not used; give columns.existing=status",
    "two_populations": "'pop_65' was taken for the demand.* columns.demand=pop_tot",
    "zero_zero": "rows 4 and 6: at 0, 0",
}
# What is rightly said of the others.
WARNED = "grand_total ibge_X xy_degrees ods_na formula_blank format_wkt from_to_swapped"


def sample(name, settled=True, folder=None, **keywords):
    """The instance, and what was warned of."""
    folder, (radius, _, own) = folder or SAMPLES / name, RIGHT.get(name, (500, 0, {}))
    files = {
        option: next(iter([*folder.glob(f"{stem}.shp"), *folder.glob(f"{stem}.*")]), None)
        for option, stem in (("source", "points"), ("sites", "sites"), ("distances", "od"))
    }
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = decomp.load(**files, **{"p": 1, "radius": radius} | (own if settled else {}) | keywords)
    return instance, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_value(name, tmp_path):
    result = decomp.solve(sample(name)[0])
    assert (result.status, result.objective) == ("optimal", RIGHT[name][1])
    result.save(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        assert decomp.verify(tmp_path).holds


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("cenpop_ids", "01001020100"),
        ("gazetteer", "01001020100"),
        ("ibge_X", "355030801000001"),
        ("shp_utf8_no_cpg", "São Brás"),
        ("shp_1252_no_cpg", "Le Cœur"),
        ("format_kml", "A"),
    ],
)
def test_ids_are_whole(name, first):
    assert sample(name)[0].point_ids[0] == first


@pytest.mark.parametrize(
    ("name", "warning"),
    [("ibge_X", "withheld"), ("grand_total", "a total"), ("xy_degrees", "taken for degrees")],
)
def test_what_was_assumed_is_said(name, warning):
    assert warning in sample(name)[1]


def test_minutes_beside_kilometres_are_refused():
    with pytest.raises(decomp.InputError, match=r"choose with columns\.distance="):
        sample("time_or_km", columns={})


def test_the_summary_says_how_the_tables_were_joined():
    summary = decomp.solve(sample("shortlist")[0]).summary()
    assert "rows matched, 1 other site passed over" in summary


@pytest.mark.parametrize("name", DOUBTS)
def test_an_implausible_reading_is_warned_of_with_what_settles_it(name):
    assert re.search(DOUBTS[name], sample(name, settled=False)[1])


@pytest.mark.parametrize("name", [name for name in RIGHT if name not in WARNED.split()])
def test_a_clean_or_settled_file_gets_no_warning(name):
    assert re.sub(r"radius=\d+ lets no point reach another", "", sample(name)[1]) == ""


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no_coordinates", "row 4, column 'lon': the cell is empty; likewise row 6"),
        ("nodata", "row 4, column 'population': -99999 is below 0; likewise row 6"),
        ("ods_error_distance", "row 3, column 'minutes': '#DIV/0!' is not a number"),
    ],
)
def test_every_bad_row_is_named(name, message):
    with pytest.raises(decomp.InputError, match=message):
        sample(name)


@pytest.mark.parametrize("name", ["points.fgb", "points.dbf"])
@pytest.mark.parametrize("start", [b"", b"fgb\3fgb\1"])
def test_a_disguised_file_does_not_make_gdal_read_another(tmp_path, name, start):
    (tmp_path / "other.csv").write_bytes((SAMPLES / "vrt_disguised/other.csv").read_bytes())
    (tmp_path / name).write_bytes(start + (SAMPLES / "vrt_disguised" / name).read_bytes())
    with pytest.raises(decomp.InputError, match="does not start as one"):
        decomp.load(tmp_path / name, p=1, radius=500)


def test_rows_with_no_other_id_go_by_their_objectid():
    instance = sample("objectid_existing")[0]
    assert instance.site_ids == ("2", "1")
    assert decomp.score(instance, centres=[1]).objective == 30
    assert sample("objectid_existing", columns={"row_id": "none"})[0].site_ids == ("1", "2")


IN_CSV = [name for name in RIGHT | DOUBTS if all(p.suffix == ".csv" for p in (SAMPLES / name).iterdir())]


@pytest.mark.parametrize("name", IN_CSV)
@pytest.mark.parametrize(
    ("separator", "encoding", "case"),
    [(";", "cp1252", str.upper), ("\t", "utf-16", str.title), ("|", "utf-8-sig", str.lower)],
)
def test_another_separator_encoding_and_case_change_nothing(tmp_path, name, separator, encoding, case):
    for path in (SAMPLES / name).iterdir():
        text, saved = path.read_text(encoding="utf-8-sig"), io.StringIO()
        rows = list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))
        titles = 1 + rows[1][0].startswith("#")
        rows[:titles] = [[case(cell) if len(cell) > 2 else cell for cell in row] for row in rows[:titles]]
        csv.writer(saved, delimiter=separator).writerows(rows)
        (tmp_path / path.name).write_bytes(saved.getvalue().encode(encoding))
    for settled in (True, False)[: 1 + (name in DOUBTS)]:
        (clean, said), (other, said_too) = (sample(name, settled, folder) for folder in (None, tmp_path))
        assert other.fingerprint() == clean.fingerprint()
        assert said.count("; ") == said_too.replace("cp1252; ", "").count("; ")
