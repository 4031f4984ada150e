"""Loading the kernels that a run will need. The first time that compiles them, on all cores."""

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from decomp.console import say
from decomp.engine.jit import UNCACHED
from decomp.errors import InputWarning
from decomp.installation import available_cores, no_collecting
from decomp.kind import Precompiler

_LOADED: set[Precompiler] = set()


class _Helpers(event.Listener):
    """Once this process has to compile, others fill the cache for the precompilers that are `waiting`."""

    def __init__(self, waiting: list[Precompiler], stack: ExitStack) -> None:
        self.waiting, self.stack = waiting, stack
        self.processes: list[subprocess.Popen[bytes]] = []
        self.handed: list[Precompiler] = []
        self._began = False

    def on_start(self, _: Any) -> None:
        if self._began:
            return
        self._began = True
        say("First run: compiling the kernels, once.", error=True)
        self.stack.enter_context(no_collecting())
        hands = 0 if UNCACHED else min(available_cores(), len(self.waiting) + 1)
        for hand in [self.waiting[k::hands] for k in range(hands - 1)]:
            with suppress(OSError):
                self.processes.append(self.stack.enter_context(_precompiling(hand)))
                self.handed += hand
        self.waiting.sort(key=self.handed.__contains__)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _precompiling(precompilers: Sequence[Precompiler]) -> Iterator["subprocess.Popen[bytes]"]:
    """In a new process. If that fails, this one compiles them itself, so nobody reads what it says."""
    calls = (f"import {each.__module__} as module; module.{each.__name__}()" for each in precompilers)
    code = "; ".join(["import gc, os; gc.disable()", *calls, "os._exit(0)"])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    silent = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable or "", "-P", "-c", code], env=environment, stdin=silent, stdout=silent, stderr=silent
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def load_kernels(precompilers: Sequence[Precompiler]) -> None:
    waiting = [each for each in precompilers if each not in _LOADED]
    if not waiting:
        return
    with ExitStack() as stack:
        helpers = _Helpers(waiting, stack)
        stack.enter_context(event.install_listener("numba:compile", helpers))
        while waiting:
            precompiler = waiting.pop(0)
            if precompiler in helpers.handed:
                for process in helpers.processes:
                    process.wait()
            precompiler()
            _LOADED.add(precompiler)
    if UNCACHED:
        note = "the compiled kernels could not be stored, so every run will compile them again"
        warnings.warn(
            f"{note}: set NUMBA_CACHE_DIR to a folder that may be written", InputWarning, stacklevel=3
        )
