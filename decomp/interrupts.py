"""Ctrl-C and SIGTERM as requests to stop, which work that must not be lost can put off."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


class StopRequest(threading.Event):
    """A signal handler that only notes that it was called, and for which signal."""

    signal: int = signal.SIGINT

    def __call__(self, number: int, _: object) -> None:
        self.signal = max(self.signal, number)  # SIGTERM must end the process, whatever follows it
        self.set()


@contextmanager
def holding_signals(*numbers: int) -> Iterator[StopRequest]:
    """Within this, these signals only set the event. Nested uses share one, so that none is missed."""
    outer = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread():
        yield StopRequest()
        return
    request = outer if isinstance(outer, StopRequest) else StopRequest()
    with ExitStack() as handlers:
        for number in numbers:
            previous = signal.signal(number, request)
            usual = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
            handlers.callback(signal.signal, number, usual if previous is None else previous)
        yield request


@contextmanager
def deferring_signals() -> Iterator[None]:
    """Within this, Ctrl-C and SIGTERM wait. Afterwards they have their usual effect."""
    with holding_signals(*STOP_SIGNALS) as request:
        yield
    if request.is_set():
        signal.raise_signal(request.signal)
