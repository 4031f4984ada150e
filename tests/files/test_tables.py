"""Files as people save them."""

import json
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import decomp
from decomp.files import disk
from decomp.files.tables import sheets

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")

IDS = ("007", "São João", "=1+1")
ROWS = [["007", -23.2, -45.9, 1200], ["São João", -23.201, -45.905, 85], ["=1+1", -23.25, -45.95, 31000]]
CLEAN = "id,lat,lon,population\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
BRAZILIAN = (
    CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("id;lat;lon;population", "Código;Latitude;Longitude;População")
)
SAVED = {
    "clean": CLEAN.encode(),
    "marked": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "dos": CLEAN.encode("cp850"),
    "brazilian": BRAZILIAN.encode("cp1252"),
    "thousands": BRAZILIAN.replace("1200", "1.200").replace("31000", "31.000").encode(),
    "quoted thousands": CLEAN.replace("1200", '"1,200"').replace("31000", '"31,000"').encode(),
    "spanish": CLEAN.replace(
        "id,lat,lon,population", " Nombre , LATITUD , Longitud , Población total"
    ).encode(),
    "title": (
        "Census, 2022,,\n,,,\n\n" + CLEAN.replace("\n", "\n\n", 2) + "\nSource: the council\n"
    ).encode(),
    "declared": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "total": (CLEAN + "Total,,,32285\n").encode(),
}


def load(tmp_path, content, name="points.csv", **options):
    path = tmp_path / name
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return decomp.load(path, **{"p": 1, "radius": 800} | options)


def assert_is_the_sample(instance):
    assert instance.point_ids == IDS
    assert instance.demand.tolist() == [1200, 85, 31000]
    assert instance.points.xy.tolist() == [[row[2], row[1]] for row in ROWS]
    assert len(instance.reach) == 5


@pytest.mark.parametrize("way", SAVED)
def test_text_files(tmp_path, way):
    assert_is_the_sample(load(tmp_path, SAVED[way]))


def test_a_workbook_with_a_cover_sheet_and_a_formatted_id(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    page = book.create_sheet("Homes")
    for row in (["Homes"], [], ["ID", "Lat", "Long", "People"], [7, *ROWS[0][1:]], *ROWS[1:]):
        page.append(row)
    page["A4"].number_format = "000"
    book.save(tmp_path / "points.xlsx")
    assert_is_the_sample(load(tmp_path, None, "points.xlsx"))
    assert_is_the_sample(load(tmp_path, None, "points.xlsx#Homes"))


def test_an_error_in_an_xls_cell_is_not_an_empty_one(tmp_path):
    book = xlwt.Workbook()
    page = book.add_sheet("plots")
    for number, row in enumerate([("id", "x", "y", "pop", "capacity"), ("a", 0, 0, 5)], 2):
        for column, value in enumerate(row, 1):
            page.write(number, column, value)
    page.row(3).set_cell_error(5, "#DIV/0!")
    book.save(tmp_path / "a.xls")
    with pytest.raises(decomp.InputError, match="row 4, column 'capacity': '#DIV/0!' is not a number"):
        load(tmp_path, None, "a.xls")


def test_geojson_and_data_frames(tmp_path):
    features = [
        {"id": name, "geometry": {"type": "Point", "coordinates": [lon, lat]}, "properties": {"pop": people}}
        for name, lat, lon, people in ROWS
    ]
    assert_is_the_sample(load(tmp_path, json.dumps({"features": features}), "points.geojson"))
    frame = pd.DataFrame(ROWS, columns=["id", "lat", "lon", "demand"])
    assert_is_the_sample(decomp.load(frame, p=1, radius=800))
    assert_is_the_sample(decomp.load(frame.set_index("id"), p=1, radius=800))


@pytest.mark.parametrize(("heading", "radius"), [("2 1.5\n", 1.5), ("2\t9999\tp\tS\r\n", None), ("", None)])
def test_the_literature_text_format(tmp_path, heading, radius):
    instance = load(tmp_path, heading + "1.250 2 30\t\r\n3 4 40", "points.txt", radius=None if radius else 9)
    assert (instance.point_ids, instance.radius) == (("1", "2"), radius or 9)
    assert instance.points.xy.tolist() == [[1.25, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,y,pop\na,0,0,5\na,1,1,6", "row 3, column 'id': the id 'a' is repeated from row 2"),
        ("id,x,y,pop\na,0,0,5\n\nb,1,1,many", "row 4, column 'pop': 'many' is not a number"),
        ("id,x,y,pop\na,0,0,nan", "row 2, column 'pop': 'nan' is not a number"),
        ("id,x,y,pop\na,0,,5", "row 2, column 'y': the cell is empty"),
        ("id,x,y,pop\na,0,0,-5", "row 2, column 'pop': -5 is below 0"),
        ("id,x,y,pop\na,0,0,5,5", "row 2: 5 cells under 4 headers"),
        ("id,lat,lon,pop\na,-122.4,37.7,5", "row 2, column 'lat'.*swapped"),
        ("id;x;y;pop\na;0;0;1.234\nb;1;1;20", "row 2, column 'pop': 1.234 is ambiguous.*decimal=point"),
        ("id,x,y,pop\na,0.5,0,1.234\nb,1,1,20", "1.234 is ambiguous"),
        ("id;x;y;pop\na;0,5;0;1\nb;1.5;1;20", "row 3, column 'x': '1.5' is not a number"),
        ("x,y,pop2010,pop2020\n0,0,1,2", "'pop2010' and 'pop2020'.*columns.demand="),
        ("x,y,lat,lon,pop\n500,700,1,2,3", "both x and y and latitude"),
        ("x,y,size\n0,0,1", "no demand column.*columns.demand="),
        ("id,pop\na,1", "no coordinates"),
        ("id,x,y,pop\n", "no rows"),
        ("\n\n", "is empty"),
        ("id,x,y,pop\nJoão Açúcar,0,0,1\n".encode() + b"\xe9,0,0,1", "line 3: a character is not UTF-8"),
        (bytes(range(256)), "points.csv"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, content, message):
    with pytest.raises(decomp.InputError, match=message):
        load(tmp_path, content)


@pytest.mark.parametrize(("decimal", "people"), [("point", 1.234), ("comma", 1234)])
def test_the_decimal_option_settles_an_ambiguous_number(tmp_path, decimal, people):
    assert load(tmp_path, "id;x;y;pop\na;0;0;1.234", decimal=decimal).demand[0] == people


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "MAX_BYTES", 10_000)
    monkeypatch.setattr(sheets, "MAX_ROWS", 3)
    with zipfile.ZipFile(tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    for content, name, message in (
        (None, "huge.xlsx", "unpacks larger"),
        (" " * 10_001, "a.csv", "is larger"),
        (CLEAN, "b.csv", "3 rows"),
    ):
        with pytest.raises(decomp.InputError, match=message):
            load(tmp_path, content, name)


def reach_of(instance):
    pairs = zip(instance.reach.point, instance.reach.site, instance.reach.distance, strict=True)
    return {(instance.point_ids[i], instance.site_ids[j]): distance for i, j, distance in pairs}


def with_distances(tmp_path, distances, sites="id\nS\nT", points="id,pop\n01,5\n02,6\n03,7"):
    (tmp_path / "d.csv").write_text(distances)
    (tmp_path / "s.csv").write_text(sites or "")
    return load(tmp_path, points, radius=5, distances=tmp_path / "d.csv", sites=sites and tmp_path / "s.csv")


@pytest.mark.parametrize(
    "distances",
    [
        "from,to,minutes\n01,S,1.5\n02,T,5\n03,S,9",
        "Street distances\n\nlength;origin;destination;people\n1,5;S;01;5\n5;T;02;6",
        ",from,to,distance\n,01,S,1.5\n,02,T,5",
        "a,b,c\nS,01,1.5\nT,02,5\nT,02,5",
        "01,S,1.5\n02,T,5",
        "point,S,T\n01,1.5,\n02,7,5\n03,9,inf",
        "s,t,point,remarks\n1.5,,01,new\n7,5,02,",
        "from,to,km\n01,S,1.5\n02,T,5\nTotal,,6.5",
        ",01,02,03\nS,1.5,7,9\nT,,5,",
        "T,S\n01,,1.5\n02,5,7",
        "from,to,distance\n1,S,1.5\n2.0,T,5",
        "from,to,distance\n01,S,1.5\n02,T,5\n02,S,\n03,S,NA\n03,T,NULL",
        ",S,T,U\n01,1.5,,3\n02,,5,1",
        "fid,InputID,TargetID,Distance\n1,01,S,1.5\n2,02,T,5\n3,02,U,1",
    ],
)
def test_distances_as_pairs_or_a_matrix(tmp_path, distances):
    assert reach_of(with_distances(tmp_path, distances)) == {("01", "S"): 1.5, ("02", "T"): 5}


@pytest.mark.parametrize(
    "distances", ["to,from,distance\n2,1,3\n1,2,8", ",1,2\n1,,3\n2,8,", "site,point,d\n2,1,3"]
)
def test_one_way_distances_between_points_run_from_point_to_site(tmp_path, distances):
    instance = with_distances(tmp_path, distances, None, "id,pop\n1,5\n2,6")
    assert reach_of(instance) == {("1", "2"): 3, ("1", "1"): 0, ("2", "2"): 0}


@pytest.mark.parametrize(
    ("distances", "sites", "message"),
    [
        (
            "from,to,distance\n09,S,1\n02,T,5",
            "id\nS\nT",
            "row 2, column 'from': '09' is not the id of a point",
        ),
        ("from,to,distance\n01,S,1\n01,S,2", "id\nS\nT", "row 3.*another distance in row 2"),
        ("from,to,distance\n01,S,1\n02,S,far", "id\nS\nT", "row 3, column 'distance': 'far' is not a number"),
        ("from,to,distance\n01,S,-1", "id\nS\nT", "below 0"),
        (",S,U\n01,1,2", "id\nS\nT", "column 3: 'U' is not the id of a site"),
        ("a,b,distance\n01,02,1\n02,01,9", None, "columns.point="),
    ],
)
def test_bad_distances_name_the_cause(tmp_path, distances, sites, message):
    with pytest.raises(decomp.InputError, match=message):
        with_distances(tmp_path, distances, sites)


@pytest.mark.parametrize("sites", ["name\nHigh Street\nOld Mill Road", ",id\n0,High Street\n1,Old Mill Road"])
def test_sites_that_have_only_names(tmp_path, sites):
    instance = with_distances(tmp_path, "from,to,km\n01,High Street,1\n02,Old Mill Road,2", sites)
    assert reach_of(instance) == {("01", "High Street"): 1, ("02", "Old Mill Road"): 2}


@pytest.mark.parametrize(
    ("points", "sites", "distances", "own"),
    [
        ("id,pop\nA,5\nB,6", "id\nB", "from,to,km\nA,B,1", 1),
        ("id,pop\n1,5\n2,6", "id\n1\n2", "from,to,km\n1,2,1", 0),
        ("id,x,y,pop\n1,0,0,5\n2,9,9,6", "id,x,y\n1,4,4\n2,9,9", "from,to,km\n1,2,1", 1),
    ],
    ids=["one name", "each counts its rows", "one place"],
)
def test_a_site_serves_its_own_point_only_if_it_is_that_place(tmp_path, points, sites, distances, own):
    assert list(reach_of(with_distances(tmp_path, distances, sites, points)).values()).count(0) == own


def test_ids_that_fit_two_columns_are_refused(tmp_path):
    points = "pop,zone_code,tract_code\n5,11,12\n6,12,11"
    with pytest.raises(decomp.InputError, match=r"'zone_code' and 'tract_code'.*columns.id="):
        with_distances(tmp_path, "from,to,km\n11,S,1\n12,T,2", points=points)


def test_sites_have_their_own_servers_and_rates(tmp_path):
    (tmp_path / "s.csv").write_text(
        "name,x,y,servers,service rate,capacity\nA,0,0,,,\nB,0,0,2,,\nC,0,0,,192,\nD,0,0,2,,50"
    )
    queue = decomp.QueueLength(max_length=2, probability=0.95, service_rate=96, visit_rate=0.01)
    instance = load(tmp_path, "x,y,pop\n0,0,99999", sites=tmp_path / "s.csv", queue=queue)
    assert instance.capacity.tolist() == [4539, 9982, 9079, 50]


def test_a_one_way_street_network():
    streets = nx.DiGraph([("a", "b", {"length": 2}), ("b", "c", {"length": 2}), ("c", "a", {"length": 9})])
    instance = decomp.Instance.from_network(
        streets, demand={"a": 1, "b": 2, "c": 4}, sites=["a", "c"], p=1, radius=4
    )
    assert reach_of(instance) == {("a", "a"): 0, ("a", "c"): 4, ("b", "c"): 2, ("c", "c"): 0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 2}, "looks like kilometres"),
        ({"radius": 60}, "no point reach another"),
        ({"queue": decomp.Capacity(1e6)}, "never bind"),
    ],
)
def test_likely_mistakes_are_warned_of(tmp_path, options, message):
    with pytest.warns(decomp.InputWarning, match=message):
        load(tmp_path, CLEAN, **options)


def test_reach_is_inclusive():
    points = np.array([[0, 0], [0.3, 0.4], [0.6, 0.8001]])
    assert len(decomp.Instance.from_coordinates(points, demand=[1, 1, 1], p=1, radius=0.5).reach) == 5
