"""What this installation has: its own folders, and cores."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def packaged(folder: str) -> Path:
    """A top-level folder of the checkout, which an installed package holds inside itself."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def no_collecting() -> Iterator[None]:
    """For a compiler or a reader, which makes millions of objects, with little garbage among them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
