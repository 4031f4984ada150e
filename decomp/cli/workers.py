"""The processes of a sweep under the joblib launcher, which kills them all if one dies or the sweep stops."""

import multiprocessing
import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from decomp.errors import InputError
from decomp.interrupts import STOP_SIGNALS
from decomp.report.jobs import read_jobs


def start_workers(options: dict[str, Any]) -> None:
    """Start joblib's pool now, with processes that heed a signal only while they solve."""
    from joblib import Parallel, delayed

    options = {key: int(value) if str(value).isdecimal() else value for key, value in options.items()}
    handlers = [signal.signal(number, signal.SIG_IGN) for number in STOP_SIGNALS]
    try:
        Parallel(**options | {"backend": "loky"})([delayed(int)()])
    finally:
        for number, handler in zip(STOP_SIGNALS, handlers, strict=True):
            signal.signal(number, handler)


def stop_workers(folder: Path) -> None:
    """Ask them to stop until every job that has begun has saved its result."""
    deadline = time.monotonic() + 8.0  # seconds: Docker kills after ten
    with suppress(InputError, ProcessLookupError):  # no job has begun, or a process has ended
        while (workers := multiprocessing.active_children()) and time.monotonic() < deadline:
            if all(job.state != "unfinished" for job in read_jobs(folder)):
                return
            for worker in workers:
                os.kill(worker.pid or 0, signal.SIGINT)
            time.sleep(0.1)
