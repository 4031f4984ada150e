"""Writing to a terminal or a pipe, which may be gone."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator

from decomp.errors import InputWarning


def printable(text: str) -> str:
    """Users' text with no control character that a terminal would act on."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def say(text: str, *, error: bool = False) -> None:
    """Print a line. If nobody reads it any more, the run goes on in silence."""
    stream = sys.stderr if error else sys.stdout
    try:
        print(printable(text), file=stream, flush=True)
    except OSError:
        with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # what is left in the buffer must go somewhere


@contextlib.contextmanager
def plain_warnings(prefix: str = "") -> Iterator[None]:
    with warnings.catch_warnings(action="default", category=InputWarning):
        warnings.showwarning = lambda message, *_: say(f"warning: {prefix}{message}", error=True)  # type: ignore[assignment]
        yield
