"""What this installation has: its own folders, and cores."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def packaged(folder: str) -> Path:
    """A top-level folder of the checkout, which an installed package holds inside itself."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def available_cores() -> int:
    """The cores that this process may use, within its affinity and its container's CPU quota."""
    from joblib import cpu_count

    return int(cpu_count())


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
