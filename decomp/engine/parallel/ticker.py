"""A function that is called at intervals, on a thread that makes way for a fork."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import ClassVar


class Ticker:
    """While it is entered, `tick` is called every so many `seconds`."""

    _running: ClassVar[list["Ticker"]] = []

    def __init__(self, tick: Callable[[], object], seconds: float) -> None:
        self._tick, self._seconds = tick, seconds

    def __enter__(self) -> None:
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        self._running.append(self)

    def __exit__(self, *_: object) -> None:
        self._running.remove(self)
        self._stop.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stop.wait(self._seconds):
            self._tick()

    @classmethod
    @contextmanager
    def all_stopped(cls) -> Iterator[None]:
        """Within this, no ticker has a thread."""
        with ExitStack() as restarts:
            for ticker in list(cls._running):
                ticker.__exit__()
                restarts.callback(ticker.__enter__)
            yield
