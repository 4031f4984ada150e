import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import decomp

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of other people's data, which is not part of the project."""
    if not os.environ.get("DECOMP_DATA"):
        pytest.skip("needs the literature's data: set DECOMP_DATA")
    folder = Path(os.environ["DECOMP_DATA"]).resolve()
    os.environ["DECOMP_DATA"] = str(folder)  # for commands that run in other folders
    return folder


@pytest.fixture(scope="session")
def reference(data):
    def rows(name):
        path = data.parent / "reference" / name
        if not path.exists():
            pytest.skip(f"needs {name} in a folder `reference` beside DECOMP_DATA")
        return list(csv.DictReader(path.read_text().splitlines()))

    return rows


@pytest.fixture
def five():
    return decomp.load("five")


class Command:
    """Runs the command line in a folder of its own, with the output in `out`."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def words(self, *words):
        kind = "sweep" if "-m" in words else "run"
        placed = words[:1] == ("summarise",) or any(".dir=" in word for word in words)
        return [sys.executable, "-m", "decomp", *words, *[f"hydra.{kind}.dir=out"] * (not placed)]

    def __call__(self, *words, code=0):
        done = subprocess.run(
            self.words(*words), cwd=self.folder, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == code, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    def result(self):
        return json.loads((self.out / "result.json").read_text(encoding="utf-8"))

    def table(self, name):
        return list(csv.DictReader((self.out / name).read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)
