"""What users wrote for a release, and stored with it. That release itself wrote tests/stored."""

import json
import runpy
import shutil

import pytest
from conftest import ROOT

import decomp

FIRST, SECOND = ROOT / "tests/stored/1", ROOT / "tests/stored/1-994bb96"
PROGRAM = str(ROOT / "tests/released/crews_and_clinics.py")


def test_the_files_of_4dbdf39_still_open(cli):
    assert "serve 130 people" in cli("verify", str(FIRST)).stdout
    assert "130 people" in cli("instance=five", f"plan={FIRST}").stdout
    cli("instance=five", "method=lagclus", f"partition={FIRST}", f"multipliers={FIRST}")
    assert (cli.result()["iterations"], cli.result()["status"]) == (1, "optimal")
    cli("--config-path", str(FIRST))
    assert (cli.result()["method"], cli.result()["objective"]) == ("lagclus", 130)


def test_a_program_for_994bb96_still_runs(capsys):
    runpy.run_path(PROGRAM, run_name="__main__")
    assert capsys.readouterr().out == "all as released\n"


@pytest.mark.parametrize(
    ("run", "confirmed"),
    [
        ("target", "no fewer centres than 2"),
        ("budget", "90"),
        ("existing", "90"),
        ("model", "objective is 2"),
    ],
)
def test_the_results_and_configs_of_994bb96_still_open(cli, run, confirmed):
    """The sites have only an OBJECTID, and that release called them by their rows' numbers."""
    verdict = decomp.verify(SECOND / run)
    assert verdict.holds and confirmed in str(verdict)
    shutil.copytree(SECOND, cli.folder, dirs_exist_ok=True)
    cli("--config-path", str(SECOND / run))
    stored = json.loads((SECOND / run / "result.json").read_text())
    assert all(cli.result()[key] == stored[key] for key in ("status", "objective", "fingerprint"))


def test_a_plan_a_partition_and_multipliers_of_994bb96_still_fit(cli):
    shutil.copytree(SECOND, cli.folder, dirs_exist_ok=True)
    problem = "instance=homes.csv", "sites=plots.csv", "radius=1.5", "queue=capacity", "queue.capacity=70"
    cli(*problem, "plan=budget")
    assert cli.result()["objective"] == 90
    cli(*problem, "p=2", "existing=[1]", "method=lagclus", "partition=existing", "multipliers=existing")
    assert cli.result()["status"] == "optimal"


def test_the_multipliers_of_users_columns_of_994bb96_still_fit():
    model, stored = runpy.run_path(PROGRAM)["crews"](), decomp.load_multipliers(SECOND / "columns")
    result = decomp.solve(model, decomp.LagClus(max_iterations=1), multipliers=stored)
    assert result.method_bound == pytest.approx(40)  # each job pays for half a crew of two


@pytest.mark.parametrize("run", ["target", "model"])
@pytest.mark.parametrize("beside", [True, False])
def test_a_run_that_was_saved_on_windows_is_verified_elsewhere(tmp_path, run, beside):
    """Its inputs are where they were, seen from its folder, or were put into that."""
    folder = shutil.copytree(SECOND / run, tmp_path / "outputs" / run)
    result = json.loads((folder / "result.json").read_text())
    (tmp_path / "data").mkdir()
    for entry in result["origin"].values():
        if isinstance(entry, dict) and "paths" in entry:
            name = entry["paths"][0].removeprefix("../")
            shutil.copy(SECOND / name, tmp_path / "data" if beside else folder)
            entry["paths"] = [rf"..\..\data\{name}", rf"C:\study\data\{name}"]
    (folder / "result.json").write_text(json.dumps(result))
    assert decomp.verify(folder).holds


def test_a_run_of_994bb96_that_garbled_a_shapefiles_ids_is_still_verified(tmp_path):
    points = ROOT / "tests/files/samples/shp_utf8_no_cpg/points.shp"
    decomp.solve(decomp.load(points, p=1, radius=500, encoding="ISO-8859-1")).save(tmp_path)
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert "ConceiÃ§Ã£o" in result["assignment"]
    result["origin"] |= {"columns": {}, "encoding": None}
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert decomp.verify(tmp_path).holds
