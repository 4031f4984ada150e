"""Calling a solver that may overstay: it runs in a thread of its own, which can be left behind."""

import threading
from collections.abc import Callable

from decomp.engine.control.clock import Clock

LOOK_SECONDS, GRACE_LOOKS = 0.05, 8
THREAD_NAME = "decomp solver"


def finishes(
    solve: Callable[[], object], clock: Clock, interrupt: Callable[[], object] = lambda: None
) -> bool:
    """Whether `solve`, which must release the GIL, came back in time. What it raises is raised here.

    Once the time is up it is interrupted at every look, since a solver does not listen at all moments.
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
    while not finished.wait(LOOK_SECONDS):
        if clock.expired:
            if late == GRACE_LOOKS:
                return False
            late += 1
            interrupt()
    thread.join()
    if failures:
        raise failures[0]
    return True


def any_left_behind() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
