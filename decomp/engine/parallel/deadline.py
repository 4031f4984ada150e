"""Calling a solver that may overstay the deadline: it runs in a thread that can be left behind."""

import threading
from collections.abc import Callable, Generator
from queue import Empty, SimpleQueue

from decomp.engine.control.clock import POLL_SECONDS, Clock

THREAD_NAME = "decomp solver"
STEP = 0.05  # nominal seconds of a long solve, after which others may work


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


def in_steps(solve: Callable[[Callable[[], bool]], object], clock: Clock) -> Generator[None, None, bool]:
    """The same for a solver with a callback, from which it calls the function that it is given.

    Each such call ends a step, and returns when the next one is asked for: with false if the solver is to
    stop. So the solver and its caller never work at the same time.
    """
    go_on, reports = SimpleQueue[bool](), SimpleQueue[BaseException | bool]()
    closed = False

    def pause() -> bool:
        reports.put(False)
        return not closed and go_on.get()

    def run() -> None:
        try:
            solve(pause)
            reports.put(True)
        except BaseException as failure:
            reports.put(failure)

    thread = threading.Thread(target=run, name=THREAD_NAME, daemon=True)
    thread.start()
    try:
        while not clock.expired:
            try:
                report = reports.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if isinstance(report, BaseException):
                raise report
            if report:
                return True
            yield
            go_on.put(True)
        return False
    finally:
        closed = True
        go_on.put(False)
        thread.join(8 * POLL_SECONDS)


def any_left_behind() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
