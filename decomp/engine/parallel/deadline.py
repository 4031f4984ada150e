"""Calling a solver that may overstay the deadline: it runs in a thread that can be left behind."""

import threading
from collections.abc import Callable

from decomp.engine.control.clock import POLL_SECONDS, Clock

THREAD_NAME = "decomp solver"


def finishes(
    solve: Callable[[], object], clock: Clock, interrupt: Callable[[], object] = lambda: None
) -> bool:
    """Call `solve`, which must release the GIL, and return whether it came back in time.

    Once the time is up it is interrupted at eight looks in a row, since a solver does not listen at all
    moments. What it raises is raised here.
    """
    finished = threading.Event()
    failures: list[BaseException] = []

    def run() -> None:
        try:
            solve()
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    thread = threading.Thread(target=run, name=THREAD_NAME, daemon=True)
    thread.start()
    late = 0
    while not finished.wait(POLL_SECONDS):
        if clock.expired:
            if late == 8:
                return False
            late += 1
            interrupt()
    thread.join()
    if failures:
        raise failures[0]
    return True


def any_left_behind() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
