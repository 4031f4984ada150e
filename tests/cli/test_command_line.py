import json
from importlib import metadata

import pytest

HOMES = "id,x,y,people\n001,0,0,50\n<script>alert(1)</script>,1,0,40\n=1+1,0,1,30\n"
HOMES += "far,50,50,20\nhuge,1,1,500\nlost,99,0,1\n"
SITES = "id,x,y\n007,0,0\n=A1,50,50\n"
PLANNER = ("instance=homes.csv", "sites=lots.csv", "p=1", "radius=2", "queue=capacity", "queue.capacity=80")


@pytest.fixture
def planner(cli):
    (cli.folder / "homes.csv").write_text(HOMES)
    (cli.folder / "lots.csv").write_text(SITES)
    return cli


def test_a_run_writes_its_files_and_explains_the_plan(planner):
    said = planner(*PLANNER, "existing=[007]").stdout
    result = planner.result()
    assert {
        "format_version": 1,
        "status": "optimal",
        "objective": 80,
        "bound": 80,
        "gap": 0,
        "capacity": 80,
    }.items() <= result.items()
    assert (result["open_sites"], result["assignment"]) == (["007"], {"001": "007", "=1+1": "007"})
    assert "80 people (12.5%)" in said
    assert "demand = people" in said
    assert {row["point"]: row["reason"] for row in planner.table("assignment.csv")} == {
        "001": "",
        "<script>alert(1)</script>": "centres full",
        "'=1+1": "",
        "far": "no open centre in reach",
        "huge": "larger than any centre",
        "lost": "no candidate in reach",
    }
    assert list(planner.table("trace.csv")[0]) == ["seconds", "phase", "iteration", "objective", "bound"]
    assert planner.table("sites.csv")[0]["utilisation"] == "1"
    kinds = [
        feature["properties"]["kind"]
        for feature in json.loads((planner.out / "plan.geojson").read_text())["features"]
    ]
    assert [kinds.count(kind) for kind in ("centre", "served", "unserved", "trip")] == [1, 2, 4, 1]
    assert "<script>alert" not in (planner.out / "report.html").read_text(encoding="utf-8")

    for plan in ("out/assignment.csv", "out"):
        assert "80 people" in planner(*PLANNER, f"plan={plan}", "hydra.run.dir=scored").stdout
    assert "20 people" in planner(*PLANNER, "centres=[=A1]", "hydra.run.dir=scored").stdout
    (planner.folder / "mine.csv").write_text("point,site\nhuge,007")
    assert "over its capacity of 80" in planner(*PLANNER, "plan=mine.csv", code=2).stderr


def test_output_never_overwrites_an_input(planner):
    (planner.folder / "sites.csv").write_text(SITES)
    assert "overwrite" in planner(*PLANNER, "sites=sites.csv", "hydra.run.dir=.", code=2).stderr
    assert (planner.folder / "sites.csv").read_text() == SITES


@pytest.mark.parametrize("name", ["São José (1) [a=b], it's ${x}.csv", "1_2"])
def test_names_work_as_typed(cli, name):
    (cli.folder / name).write_text(HOMES)
    cli(f"instance={name}", "p=1", "radius=2", "hydra.run.dir=saída 1")
    assert json.loads((cli.folder / "saída 1/result.json").read_text(encoding="utf-8"))["instance"] == name


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("instance=nowhere.csv p=1 radius=1", "nowhere.csv: there is no such file"),
        ("instance=five p=6", "p=6 is more than the 5"),
        ("queue.probability=85", "queue.probability must be strictly between 0 and 1"),
        ("queue.max_minutes=5", "shortest time possible"),
        ("instance=five queue=time", "also needs queue.probability"),
        ("queue.capacity=5", "it needs queue=capacity"),
        ("method=lagclos", "did you mean 'lagclus'"),
        ("method=lp method.smoothing=0.5", "option of colgen and branch_price"),
        ("method=colgen method.smoothing=2", "method.smoothing must be between"),
        ("radios=5", "did you mean 'radius'"),
        ("time_limit=soon", "time_limit must be a number"),
        ("instance=five existing=[1,2,3]", "more than p=2"),
        ("instance=five existing=[9]", "'9' is not the id of a site"),
        ("instance=five method=colgen partition=part.csv", "misses site 5"),
        ("p=2,3", "put -m first"),
    ],
)
@pytest.mark.sampled
def test_bad_input_exits_2_with_one_message(cli, words, message):
    (cli.folder / "part.csv").write_text("site,cluster\n1,a\n2,a\n3,b\n4,b\n")
    said = cli(*words.split(), code=2).stderr
    assert message in said
    assert said.count("\n") == 1


def test_help_needs_no_instance(cli):
    assert "queue.max_minutes" in cli("--help").stdout


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
@pytest.mark.sampled
def test_a_sweep_has_a_row_a_job_failed_ones_too(cli, launcher):
    words = "-m", f"hydra/launcher={launcher}", "method=lp,colgen", "instance=five,=missing_1.csv", "p=1,2"
    said = cli(*words, "method.formulation=paper", code=2).stdout
    rows = cli.table("summary.csv")
    assert [row["status"] for row in rows].count("failed") == 4
    assert [(row["instance"], row["p"], row["objective"]) for row in rows[4:7]] == [
        ("five", "1", "70"),
        ("five", "2", "130"),
        ("'=missing_1.csv", "1", ""),
    ]
    assert rows[1]["method_bound"] == "150"
    assert "no such file" in rows[2]["cause"]
    assert "Means by method" in said
    assert r"=missing\_1.csv" in (cli.out / "summary.tex").read_text()
    assert "People served against p" in (cli.out / "summary.html").read_text(encoding="utf-8")


def test_the_log_and_the_history_have_a_row_an_iteration(cli):
    said = cli("method=colgen", "clusters=10", "method.max_iterations=4", "log=true").stdout.splitlines()
    rows, result = cli.table("iterations.csv"), cli.result()
    own = [row for row in rows if row["phase"] == "colgen"]
    assert [row["iteration"] for row in own] == list("01234")
    assert [line.split()[1] for line in said if line.startswith("colgen")] == list("01234")
    assert float(own[-1]["best_bound"]) == result["method_bound"] <= result["start_bound"]
    assert float(rows[-6]["best_bound"]) == result["start_bound"] and rows[-6]["step"] and not own[1]["step"]
    assert float(own[-1]["master_value"]) <= result["method_bound"]
    assert (
        sum(float(row["pricing_seconds"]) for row in rows) <= result["statistics"]["pricing_seconds"] + 0.01
    )
    assert result["statistics"]["columns"] >= sum(int(row["columns_added"]) for row in own[:-1]) > 0
    assert any(line.startswith("heuristics") for line in said)


def test_the_version(cli):
    assert cli("--version").stdout == f"decomp {metadata.version('decomp')}\n"


def test_a_parameter_can_be_swept_and_is_reported(cli):
    cli("-m", "instance=five", "method=colgen", "method.master.boxstep_width=0.02,0.5")
    assert [row["method.master.boxstep_width"] for row in cli.table("summary.csv")] == ["0.02", "0.5"]
    cli.out /= "1"
    changed = {name: value for name, value in cli.result()["settings"].items() if name.count(".") == 2}
    assert changed == {"method.master.boxstep_width": 0.5}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("method.tree.dive_shar=1", "did you mean 'dive_share'"),
        ("method.tree.plunge=2", "method.tree.plunge must be between 0 and 1"),
        ("method.tree=3", "is a group of parameters"),
    ],
)
@pytest.mark.sampled
def test_a_bad_parameter_is_named(cli, option, message):
    assert message in cli("instance=five", option, code=2).stderr
