"""Other files of the kinds that give a confident wrong plan, and clean ones that look a little like them."""

import math
import re
import warnings

import pytest
from conftest import ROOT

import decomp

HOMES = "id,lat,lon,population\nA,-1.3,36.8,100\nB,-1.3036,36.8,50\nC,-1.6,37.1,30"
BARE = "id,population\nA,100\nB,50\nC,30"
PLOTS = "id,lat,lon,{}\nS1,-1.301,36.8,{}\nS2,-1.6,37.101,{}"
QUEUE = decomp.QueueLength(max_length=2, probability=0.95, service_rate=96, visit_rate=0.5)


def read(tmp_path, points=HOMES, **options):
    """The instance, and its warnings. Options that hold a table are written as files."""
    for option, text in {"source": points, **options}.items():
        if "\n" in str(text):
            options[option] = tmp_path / f"{option}.csv"
            options[option].write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = decomp.load(**{"p": 1, "radius": 10 if "distances" in options else 500} | options)
    return instance, [str(each.message) for each in caught]


def with_column(title, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip(HOMES.split("\n"), (title, *cells), strict=True))


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        ({"points": with_column("TotPop", 900, 400, 300)}, "columns.demand=TotPop"),
        ({"points": with_column("Total", 900, 400, 300)}, "columns.demand=Total"),
        ({"points": with_column("residents all", 900, 400, 300)}, "columns.demand=residents all"),
        (
            {
                "points": "ano,code,pop\n2010,7,1\n2020,7,2\n2010,8,3\n2020,8,4",
                "distances": "from,to,km\n1,2,9\n2,1,9\n3,4,20\n4,3,20",
            },
            "a row for each 'ano'",
        ),
        ({"points": "name,sex,x,y,pop\na,f,0,0,1\na,m,0,0,2\nb,f,400,0,3\nb,m,400,0,4"}, "several rows"),
        ({"points": "x,y,pop\n400100,9850000,1\n400300,9850000,2\n0,0,3"}, "row 4: at 0, 0"),
        ({"sites": "id,lat,lon\nS1,-1.301,36.8\nS2,0,0"}, "sites.csv, row 3: at 0, 0"),
        ({"sites": PLOTS.format("Already exists?", 1, 0)}, r"columns.existing=Already exists\?"),
        ({"sites": PLOTS.format("type", "Existing", "Proposed")}, "columns.existing=type"),
        (
            {"sites": PLOTS.format("max_capacity", 90, 9), "queue": decomp.Capacity(120)},
            "columns.capacity=max_",
        ),
        ({"sites": PLOTS.format("number of servers", 2, 1), "queue": QUEUE}, "columns.servers=number"),
        ({"sites": PLOTS.format("Status", "Operational", "Under construction")}, "columns.existing=Status"),
        (
            {"sites": PLOTS.format("price,running_cost", "5,1", "7,2"), "budget": 9},
            "columns.cost=running_cost",
        ),
        ({"points": "x,y,weight,pop_tot\n0,0,9,1\n400,0,9,2"}, "columns.demand=pop_tot"),
        ({"distances": "from,to,km\nA,S,1\nB,S,4\nC,S,99999", "radius": 5000}, "longest distance is 4;"),
        ({"radius": 500_000}, "everything reach everything"),
        ({"distances": "from,to,seconds\nA,S,8\nB,S,480\nC,S,900"}, "far below 480"),
        ({"distances": "from,to,minutes\nA,S,5\nB,S,4\nC,S,0\nA,T,32\nB,T,31\nC,T,0"}, "C to S and C to T"),
        ({"distances": "id,A,B,C\nA,0,2,0\nB,2,0,70\nC,75,70,0"}, "far apart: A to C;"),
        ({"points": BARE, "distances": "id,A,B,C\nA,0,0,0\nB,8,0,0\nC,45,22,0"}, "no_route=0"),
        ({"points": BARE, "distances": "from,to,km\nA,B,8\nA,C,15\nB,C,7"}, "symmetric=true"),
        ({"points": BARE, "sites": BARE, "distances": ",A,B,C\nA,0,8,15\nB,,0,7\nC,,,0"}, "symmetric=true"),
        (
            {"points": "id,pop\n1,5\n2,6\n3,7", "distances": "from,to,km\n1,1,4\n2,1,5\n3,1,12"},
            "only 1 of the 3",
        ),
        ({"points": 'id,gps,pop\nA,"-1.3, 36.8",1\nB,"-1.3036, 36.8",1'}, "columns.lon=gps turns it round"),
    ],
)
def test_a_doubt(tmp_path, files, doubt):
    (said,) = read(tmp_path, **files)[1]
    assert re.search(doubt, said)


@pytest.mark.parametrize(
    "files",
    [
        {"points": with_column("pop_over_65", 12, 6, 20)},
        {"points": with_column("pop_density", 900, 400, 300)},
        {"points": with_column("year", 2019, 2020, 2020)},
        {"points": with_column("status", "urban", "rural", "rural")},
        {"points": with_column("TotPop", 900, 400, 300), "columns": {"demand": "population"}},
        {"points": "id,x,y,pop\nflat 1,0,0,1\nflat 2,0,0,2\nflat 3,400,0,3\nflat 4,400,0,4"},
        {"points": "id,name,x,y,date,pop\n1,a,0,0,May,1\n2,a,0,0,May,2\n3,b,400,0,Jun,3\n4,b,400,0,Jun,4"},
        {"points": "lat,lon,pop\n0,0,1\n0,0.002,2\n0.1,0.1,3"},
        {"sites": PLOTS.format("existing", "no", "no")},
        {"sites": PLOTS.format("existing", "yes", "no"), "existing": ["S2"]},
        {"sites": PLOTS.format("existing", "yes", "no"), "columns": {"existing": "none"}},
        {"sites": PLOTS.format("max_capacity", 90, 9)},
        {"radius": math.inf},
        {"distances": "id,A,B,C\nA,0,0,70\nB,0,0,70\nC,75,70,0"},
        {"points": BARE, "distances": "id,A,B,C\nA,0,0,70\nB,0,0,71\nC,75,70,0"},
        {"points": BARE, "distances": "from,to,km\nA,B,8\nA,C,15\nB,C,7", "symmetric": False},
    ],
)
def test_no_doubt(tmp_path, files):
    assert read(tmp_path, **files)[1] == []


@pytest.mark.parametrize(
    "distances",
    [
        "point,site,minutes\nA,S1,5\nB,S1,8\nC,S2,4\nC,S1,25",
        "minutes,clinic,home\n5,S1,A\n8,S1,B\n4,S2,C",
        "u,v,w\nA,S1,5\nB,S1,8\nC,S2,4",
        "A,S1,5\nB,S1,8\nC,S2,4",
        "id,S1,S2\nA,5,20\nB,8,\nC,25,4",
        "Minutes by car\n\n,name,S1,S2\nA,Ashby,5,20\nB,Brook,8,\nC,Croft,25,4",
        ",A,B,C\nS1,5,8,25\nS2,20,,4",
        "id,S1,S2\nA,5,-1\nB,8,-1\nC,-1,4",
    ],
)
def test_the_distances_may_name_the_sites(tmp_path, distances):
    instance, said = read(tmp_path, distances=distances, no_route=-1)
    result = decomp.solve(instance)
    assert (instance.site_ids, result.open_sites, result.objective, said) == (("S1", "S2"), ["S1"], 150, [])
    result.save(tmp_path / "out")
    assert decomp.verify(tmp_path / "out").holds


@pytest.mark.parametrize(
    "distances",
    [
        "u,v,mode,km\nA,B,car,8\nB,A,car,8\nC,A,car,40\nA,C,car,40",
        ",id,A,B,C\n0,A,0,8,40\n1,B,8,0,40\n2,C,40,40,0",
        ",A,B,C\n1,0,8,40\n2,8,0,40\n3,40,40,0",
    ],
)
def test_the_sites_stay_the_points_where_they_can(tmp_path, distances):
    assert read(tmp_path, distances=distances, symmetric=False)[0].site_ids == ("A", "B", "C")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"distances": "from,to,km\nA,B,1\nB,A,1\nA,Cc,1"}, "'Cc' is not the id of a site"),
        ({"distances": "id,S1,S2\nA,5,-1\nB,x,8\nC,-1,4"}, "row 2, column 'S2'.*no_route=-1.*rows 3 and 4"),
        (
            {"distances": "id,S1,S2\nA,#DIV/0!,9\nB,4,8\nC,7,4"},
            "row 2, column 'S1': '#DIV/0!' is not a number",
        ),
        ({"symmetric": True}, "no distances="),
        (
            {"points": "x,y,pop\n" + "0,0,many\n" * 30},
            "row 2.*likewise rows 3, 4, 5, 6, 7, 8, 9, 10 and 21 more",
        ),
        ({"points": "lat,lon,pop\n1,,5\n1,2,5\n,3,5"}, "row 2, column 'lon'.*likewise row 4"),
        ({"points": 'id,"lat, lon",pop\nA,"1, 2",1\nB,"1, 3",1\nC,?,1'}, "row 4.*not two coordinates"),
    ],
)
def test_a_refusal(tmp_path, files, message):
    with pytest.raises(decomp.InputError, match=message):
        read(tmp_path, **files)


@pytest.mark.parametrize(
    ("title", "cell", "columns"),
    [
        ("lat, lon", "-1.25, 36.8", {}),
        ("LatLng", "(-1.25,36.8)", {}),
        ("Coordinates (lon, lat)", "36.8 -1.25", {}),
        ("Latitude/Longitude", "-1,25; 36,8", {}),
        ("gps", "-1.25 36.8 1650.0 4.5", {"lat": "gps"}),
        ("where", "36.8,-1.25", {"lon": "where"}),
    ],
)
def test_both_coordinates_in_one_cell(tmp_path, title, cell, columns):
    instance, said = read(tmp_path, f'id,"{title}",pop\nA,"{cell}",1', columns=columns)
    assert (instance.points.xy.tolist(), said) == ([[36.8, -1.25]], [])


@pytest.mark.parametrize("header", ["Enquête 2024\nlieu,nord,est,habitants,enfants\n", ""])
def test_hxl_tags_name_the_columns_that_titles_do_not(tmp_path, header):
    tags = "#loc +name,#geo+lat,#geo +lon,#population+total,#population+children\n"
    instance, said = read(tmp_path, header + tags + "A,-1.3,36.8,100,40\nB,-1.3036,36.8,50,20")
    assert (instance.point_ids, instance.demand.tolist(), said) == (("A", "B"), [100, 50], [])
    assert instance.points.xy[0].tolist() == [36.8, -1.3]


def test_the_bundled_files_get_no_warning():
    files = {"source": ROOT / "instances/town.csv", "sites": ROOT / "instances/town_sites.csv"}
    with warnings.catch_warnings(action="error"):
        for options in (
            {"source": "five"},
            {"source": "town"},
            {**files, "p": 4, "radius": 700, "queue": QUEUE},
        ):
            decomp.load(**options)


def test_other_peoples_clean_files_get_no_warning(data):
    hampshire, stroke = data / "health/hampshire", data / "health/stroke_south_west"
    tracts, streets, stores = sorted((data / "stores").glob("*.csv"))
    cases = [
        {"source": data / "regions/Hungary.csv", "radius": 10_000},
        {"source": data / "sjc/SJC324.txt", "radius": 150},
        {"source": tracts, "sites": stores, "distances": streets, "radius": 5000},
        {"source": hampshire / "sh_demand.csv", "distances": hampshire / "clinic_car_travel_time.csv"},
        {
            "source": stroke / "points.csv",
            "sites": stroke / "sites.csv",
            "distances": stroke / "matrix.csv",
            "columns": {"demand": "admissions"},
        },
    ]
    with warnings.catch_warnings(action="error"):
        for options in cases:
            decomp.load(**{"p": 4, "radius": 25} | options)
