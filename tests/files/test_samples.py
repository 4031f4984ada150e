"""Small files shaped like those of QGIS, ArcGIS, routers and census offices, each with its right value."""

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
}


def sample(name, **keywords):
    """The instance, and what was warned of."""
    folder, (radius, _, own) = SAMPLES / name, RIGHT[name]
    points = folder / "points.shp" if name == "format_shp" else next(folder.glob("points.*"))
    others = {"sites": folder / "sites.csv", "distances": folder / "od.csv"}
    others = {option: path for option, path in others.items() if path.exists()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = decomp.load(points, p=1, radius=radius, **others, **own | keywords)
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
    [("cenpop_ids", "01001020100"), ("gazetteer", "01001020100"), ("ibge_X", "355030801000001")],
)
def test_census_ids_are_whole(name, first):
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
