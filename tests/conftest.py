import csv
import json
import os
import runpy
import subprocess
import sys
import textwrap
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import decomp
from decomp.engine.control.clock import Clock

pytest_plugins = ["browser", "by_hand"]
ROOT = Path(__file__).resolve().parent.parent
QUICK_PARTS = 6  # `make test` takes one part in so many of a property's seeds


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="all cases and seeds, instead of a sample")


def parts(config, n):
    """Into how many parts some cases are split, of which one is run."""
    return 1 if config.getoption("--every-case") else n


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("seeds"):
        seeds, *always = marker.args
        metafunc.parametrize("seed", [*seeds[: len(seeds) // parts(metafunc.config, QUICK_PARTS)], *always])


def pytest_collection_modifyitems(config, items):
    """Leave the `slow` tests to the soak, and two in three of the cases of a `sampled` one."""
    seen, kept, left_out = Counter(), [], []
    for item in items:
        if item.get_closest_marker("slow"):
            runs = config.getoption("--every-case")
        elif item.get_closest_marker("sampled"):
            runs = seen[item.originalname] % parts(config, 3) == 0
            seen[item.originalname] += 1
        else:
            runs = True
        (kept if runs else left_out).append(item)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


@pytest.fixture
def sample(request):
    """Every n-th of some cases."""
    return lambda cases, n: cases[:: parts(request.config, n)]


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


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    """No test may need a quick machine, so only a time limit of 0 ever runs out."""
    monkeypatch.setattr(Clock, "remaining", property(lambda c: 0.0 if c.interrupted or not c.limit else 1e6))


@pytest.fixture
def five():
    return decomp.load("five")


@pytest.fixture
def region():
    """A small generated country, with queues that bind in its towns."""
    homes, people, sites = runpy.run_path(str(ROOT / "instances/generate.py"))["country"](1600, seed=2)
    places = np.vstack([sites, homes[::8]])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    demand = people[: len(places)] * 7
    return decomp.Instance.from_matrix(
        distances, demand=demand, p=30, radius=500, queue=decomp.Capacity(3000)
    )


class Command:
    """Runs the command line in a folder of its own, with the output in `out`."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def words(self, *words):
        kind = "sweep" if "-m" in words else "run"
        if words[:1] not in (("summarise",), ("verify",)):
            words += (f"hydra.{kind}.dir=out",) * all(".dir=" not in word for word in words)
            words += ("time_limit=3600",) * all("time_limit=" not in word for word in words)
        return [sys.executable, "-m", "decomp", *words]

    def patched(self, prelude, *words, **streams):
        """Run the command after some code that makes a thing happen at a chosen point in it."""
        start = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        code = f"{start}{textwrap.dedent(prelude)}\nfrom decomp.__main__ import main\nmain()"
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, "-c", code, *self.words(*words)[3:]]
        return subprocess.run(command, cwd=self.folder, text=True, **streams)

    def __call__(self, *words, code=0):
        done = subprocess.run(self.words(*words), cwd=self.folder, capture_output=True, text=True)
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
