"""What the docs tell people to run."""

import re
import runpy
import shlex
import shutil
from dataclasses import asdict

import pytest
from conftest import ROOT
from oracles import compact_scip

from decomp.methods import METHODS


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


def tutorial():
    return [shlex.split(block.replace("\\\n", " "))[3:] for block in blocks("tutorial.md", "sh")]


def test_the_tutorial(cli):
    shutil.copytree(ROOT / "instances", cli.folder / "instances")
    best, checked, ten, today, growth, county, median = (cli(*words).stdout for words in tutorial())
    assert "no fewer centres can serve 85%" in best
    assert "Simulated" in best
    assert "no fewer centres than 9" in checked
    assert "4 of 10 would break the promise" in ten
    assert "at 4 centres" in today
    cli.out = cli.folder / "outputs/growth"
    served = [float(row["objective"]) for row in cli.table("summary.csv")]
    assert served == sorted(served)
    assert len(served) == 3
    assert "summary.html" in growth
    for told in (
        "(64.1%) at 5 centres, though 3",
        "(78.6%) at 6",
        "each keeps the promise",
        "South West: 45.5%",
    ):
        assert told in county
    assert "no plan has a shorter mean trip" in median and "worse off" in median
    always = {row["site"] for row in cli.table("chosen_sites.csv") if row["runs"] == "3"}
    assert always >= {"Lot_3", "Lot_12", "Lot_20", "Lot_33"}


def test_the_tutorial_from_a_geopackage_and_a_spreadsheet(cli):
    import geopandas
    import pandas

    homes = pandas.read_csv(ROOT / "instances/town.csv")
    places = geopandas.points_from_xy(homes.pop("lon"), homes.pop("lat"), crs=4326).to_crs(31983)
    geopandas.GeoDataFrame(homes, geometry=places).to_file(cli.folder / "homes.gpkg")
    pandas.read_csv(ROOT / "instances/town_sites.csv").to_excel(cli.folder / "lots.xlsx")
    summary = cli("instance=homes.gpkg", "sites=lots.xlsx", *tutorial()[0][2:]).stdout
    assert "at 9 centres" in summary
    assert "Jasmine Road" in summary


def test_the_page_on_paths(capsys):
    exec(blocks("paths.md", "python")[0], {})
    assert sorted(float(line.split()[0]) for line in capsys.readouterr().out.splitlines()) == [6, 13]


def test_the_python_page(capsys):
    exec(blocks("python.md", "python")[0], {})
    assert "45 people" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("path", "slack"), [("tests/released/cutting_stock.py", 0), ("docs/examples/label_placement.py", 2)]
)
def test_the_first_releases_examples_agree_with_scip(path, slack, capsys):
    script = runpy.run_path(str(ROOT / path), run_name="__main__")
    objective, bound = map(
        float, re.search(r"objective (\d+), bound (\d+)", capsys.readouterr().out).groups()
    )
    _, optimum = compact_scip(script["build"]()[0])
    assert objective <= round(optimum) <= bound <= objective + slack


def test_the_page_on_columns_shows_the_examples_as_they_are():
    examples = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs/examples").glob("*.py"))
    lines = {line.strip() for line in examples.splitlines()}
    shown = [line.strip() for block in blocks("columns.md", "python") for line in block.splitlines()]
    assert shown
    assert [line for line in shown if line not in lines and line != "..."] == []


def test_the_page_on_two_stages_ends_in_a_proof(capsys):
    [shown], [printed] = blocks("two_stage.md", "python"), blocks("two_stage.md", "text")
    script = {}
    exec(shown, script)
    assert capsys.readouterr().out == printed
    assert script["pyo"].value(script["model"].cost) == pytest.approx(script["result"].objective)


def test_the_bundled_instances_are_what_their_generator_makes():
    for name, rows in runpy.run_path(str(ROOT / "instances/generate.py"))["tables"]().items():
        assert (ROOT / "instances" / name).read_text().splitlines() == [
            ",".join(map(str, row)) for row in rows
        ]


@pytest.mark.parametrize("kind", METHODS.values())
def test_the_defaults_in_conf_are_those_of_the_methods(kind):
    from hydra import compose, initialize_config_dir

    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        assert compose("config", [f"method={kind.name}"]).method == {"name": kind.name, **asdict(kind())}


@pytest.mark.parametrize("script", sorted(path.stem for path in (ROOT / "benchmarks").glob("*.py")))
def test_each_benchmark_finds_what_it_imports(script, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    assert runpy.run_path(str(ROOT / "benchmarks" / f"{script}.py"))["__doc__"]
