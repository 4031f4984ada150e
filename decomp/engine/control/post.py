"""Work on another core that exchanges letters with this one."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from decomp.engine.control.clock import Clock

LOOK = 0.05  # seconds between looks at the clock
FORKS = sys.platform == "linux"  # elsewhere a forked process cannot rely on the system's libraries


class _Last(NamedTuple):
    """The writer has ended, perhaps by a failure."""

    failure: BaseException | None = None


class Mailbox:
    """Sending never waits."""

    def __init__(self, send: Callable[[Any], object], inbox: SimpleQueue[Any]) -> None:
        self.send, self._inbox, self.closed = send, inbox, False

    def receive(self, clock: Clock, wait: bool = True) -> Any:
        """None if the time runs out or the writer has ended. What it failed with is raised here."""
        while not self.closed:
            try:
                letter = self._inbox.get(wait, LOOK)
            except Empty:
                if clock.expired or not wait:
                    break
                continue
            if not isinstance(letter, _Last):
                return letter
            self.closed = True
            if letter.failure:
                raise letter.failure
        return None


Work = Callable[[Mailbox], object]


def _serve(work: Work, mailbox: Mailbox) -> None:
    try:
        work(mailbox)
        mailbox.send(_Last())
    except BaseException as failure:
        mailbox.send(_Last(failure))


@contextmanager
def in_thread(work: Work) -> Iterator[Mailbox]:
    """The work must end once its mailbox is closed."""
    here, there = SimpleQueue[Any](), SimpleQueue[Any]()
    thread = threading.Thread(target=_serve, args=(work, Mailbox(here.put, there)), daemon=True)
    thread.start()
    try:
        yield Mailbox(there.put, here)
    finally:
        there.put(_Last())
        thread.join()


def _over(connection: Connection) -> Mailbox:
    inbox = SimpleQueue[Any]()

    def read() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(connection.recv())
        inbox.put(_Last())

    def send(letter: Any) -> None:
        with suppress(OSError):
            connection.send(letter)

    threading.Thread(target=read, daemon=True).start()
    return Mailbox(send, inbox)


@contextmanager
def in_process(work: Work) -> Iterator[Mailbox]:
    """A fork, which has all that this process has, and a GIL of its own."""
    here, there = Pipe()
    with warnings.catch_warnings(action="ignore"):
        child = os.fork()
    if not child:
        try:
            here.close()
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            _serve(work, _over(there))
        finally:
            os._exit(0)
    there.close()
    try:
        yield _over(here)
    finally:
        os.kill(child, signal.SIGKILL)
        threading.Thread(target=os.waitpid, args=(child, 0), daemon=True).start()
