"""Compiling on all cores."""

import os
import subprocess
import sys

import pytest

KERNELS = """
import os, pathlib
from numba.core import event
from decomp.engine.jit import kernel

@kernel
def one(): return 1

@kernel
def two(): return 2

class Witness(event.Listener):
    def on_start(self, compiling):
        pathlib.Path(f"{compiling.data['dispatcher'].__name__}.{os.getpid()}").touch()
    def on_end(self, _): ...

event.register("numba:compile", Witness())
def first(): assert one() == 1
def second(): assert two() == 2
"""
RUN = """
import os, sys, example
from decomp.api import kernels
kernels.available_cores = lambda: 2
sys.executable = sys.argv[1]
kernels.load_kernels([example.first, example.second])
print(os.getpid())
"""


@pytest.mark.parametrize("helper", [sys.executable, "no such program"])
def test_a_second_process_compiles_its_share_or_else_the_first_does(helper, tmp_path):
    (tmp_path / "example.py").write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", RUN, helper], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stderr == "First run: compiling the kernels, once.\n"
    (one,), (two,) = ([path.suffix[1:] for path in tmp_path.glob(f"{name}.*")] for name in ("one", "two"))
    assert one == done.stdout.strip() and (two != one) == (helper == sys.executable)
