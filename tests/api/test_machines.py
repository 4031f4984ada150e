"""What a run leaves behind in memory and in the cache of kernels, and how many cores it takes."""

import builtins
import gc
import io
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT
from differential.assignments import draw_assignment
from differential.columns import Listed

import decomp
from decomp.installation import available_cores, no_collecting

INSTANCES = {
    "kernels": lambda rng: draw_assignment(rng, "agents").for_decomp(),
    "scip": lambda rng: draw_assignment(rng, "two rows").for_decomp(),
    "columns": lambda rng: Listed(rng, "both").for_decomp(rng, None),
    "clinics": lambda rng: decomp.load("five"),
    "target": lambda rng: decomp.load("five", target=0.8),
}


@pytest.mark.filterwarnings("ignore::decomp.InputWarning")
@pytest.mark.parametrize("name", INSTANCES)
def test_a_finished_run_leaves_nothing_of_its_own_to_the_collector(name):
    instance, methods = INSTANCES[name](np.random.default_rng(3)), ["auto", "colgen", "branch_price"]
    decomp.solve(instance)  # which may compile
    gc.collect()
    with no_collecting():
        for method in methods + ["mip"] * (name != "columns"):
            decomp.solve(instance, method, workers=2)
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        gc.set_debug(0)
    left = {type(each).__name__ for each in gc.garbage if type(each).__module__.startswith("decomp.")}
    gc.garbage.clear()
    assert not left


@pytest.mark.skipif(sys.platform != "linux", reason="needs control groups")
def test_a_containers_quota_limits_the_cores(monkeypatch):
    quota, exists, usual = "/sys/fs/cgroup/cpu.max", os.path.exists, open
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or exists(path))
    monkeypatch.setattr(
        builtins,
        "open",
        lambda path, *a, **k: io.StringIO("250000 100000") if path == quota else usual(path, *a, **k),
    )
    assert available_cores() == 3


CALLER = (
    "from decomp.engine.jit import kernel\nfrom decomp.inner import part\n@kernel\ndef outer(): return part()"
)
CALLEE = "from decomp.engine.jit import part_kernel\n@part_kernel\ndef part(): return {}"
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def full(*_): raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = full
"""


def test_no_kernel_of_an_older_version_is_loaded(tmp_path):
    """The upgrade changes only the file of a kernel that is called, and the disk is full just then."""
    shutil.copytree(ROOT / "decomp", tmp_path / "decomp", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "decomp/outer.py").write_text(CALLER)

    def answer(version, prelude=""):
        (tmp_path / "decomp/inner.py").write_text(CALLEE.format(version))
        code = f"{prelude}\nfrom decomp.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [answer(1), answer(2, FULL_DISK), answer(2), answer(2)] == [
        ["1", "0"],
        ["2", "0"],
        ["2", "0"],
        ["2", "1"],
    ]
