"""Loading the compiled kernels before a run's clock starts. The first time, that compiles them."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from decomp.console import say
from decomp.engine.control.clock import Clock
from decomp.engine.dual.master import Master
from decomp.engine.jit import UNCACHED
from decomp.engine.tree.propagation import propagate
from decomp.errors import InputWarning
from decomp.kind import Kind


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            say("First run: compiling the kernels, which takes up to a minute, once.", error=True)

    def on_end(self, _: Any) -> None:
        pass


@cache
def load_kernels(kind: Kind) -> None:
    if kind.rehearse is None:
        return
    with event.install_listener("numba:compile", _Announcer()):
        decomposition = kind.rehearse()
        priced = decomposition.evaluate(np.zeros(decomposition.master.n_rows), decomposition.whole, Clock())
        decomposition.activity(priced)
        Master(decomposition).add(priced.columns)
        propagate(decomposition.master, decomposition.master.lower.copy(), decomposition.master.upper.copy())
    if UNCACHED:
        note = "the compiled kernels could not be stored, so every run will compile them again"
        warnings.warn(
            f"{note}: set NUMBA_CACHE_DIR to a folder that may be written", InputWarning, stacklevel=3
        )
