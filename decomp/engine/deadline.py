"""Calling a solver that may overstay: it runs in a thread of its own, which can be left behind."""

import threading
from collections.abc import Callable

from decomp.engine.clock import Clock

GRACE_SECONDS = 0.4
THREAD_NAME = "decomp solver"


def finishes(
    solve: Callable[[], object], clock: Clock, interrupt: Callable[[], object] = lambda: None
) -> bool:
    """Whether `solve`, which must release the GIL, came back in time and without an error."""
    finished = threading.Event()
    failures: list[Exception] = []

    def run() -> None:
        try:
            solve()
        except Exception as failure:  # solvers give up on numerical trouble; then nothing is proved
            failures.append(failure)
        finally:
            finished.set()

    threading.Thread(target=run, name=THREAD_NAME, daemon=True).start()
    while not finished.wait(0.05):
        if clock.expired:
            interrupt()
            return finished.wait(GRACE_SECONDS) and not failures
    return not failures


def any_left_behind() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
