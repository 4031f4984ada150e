"""Ctrl-C as a request to stop, which work that must not be lost can put off."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Request(threading.Event):
    def __call__(self, *_: object) -> None:
        self.set()


@contextmanager
def holding_ctrl_c() -> Iterator[threading.Event]:
    """Within this, Ctrl-C only sets the event. Nested uses share one, so that no press is missed."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread():
        yield threading.Event()
    elif isinstance(previous, _Request):
        yield previous
    else:
        request = _Request()
        signal.signal(signal.SIGINT, request)
        try:
            yield request
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler if previous is None else previous)


@contextmanager
def deferring_ctrl_c() -> Iterator[None]:
    """Within this, Ctrl-C waits. Afterwards it has its usual effect."""
    with holding_ctrl_c() as request:
        yield
    if request.is_set():
        signal.raise_signal(signal.SIGINT)
