"""Work on another core that exchanges letters with this one."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from decomp.engine.control.clock import Clock
from decomp.engine.control.ticker import Ticker
from decomp.interrupts import STOP_SIGNALS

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
def _in_thread(work: Work) -> Iterator[Mailbox]:
    """The work must end once its mailbox is closed."""
    here, there = SimpleQueue[Any](), SimpleQueue[Any]()
    thread = threading.Thread(target=_serve, args=(work, Mailbox(here.put, there)), daemon=True)
    thread.start()
    try:
        yield Mailbox(there.put, here)
    finally:
        there.put(_Last())
        thread.join()


@contextmanager
def _over(connection: Connection) -> Iterator[Mailbox]:
    """A mailbox on one end of a pipe. To leave it, the other end must have been closed."""
    inbox = SimpleQueue[Any]()

    def read() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(connection.recv())
        inbox.put(_Last())

    def send(letter: Any) -> None:
        with suppress(OSError):
            connection.send(letter)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    yield Mailbox(send, inbox)
    reader.join()


def _fork(work: Work) -> tuple[int, Connection]:
    """A process that has all that this one has, and a GIL of its own; and the pipe to it."""
    here, there = Pipe()
    with warnings.catch_warnings(action="ignore"):  # of the idle threads of libraries, which expect forks
        child = os.fork()
    if not child:
        try:
            here.close()
            for number in STOP_SIGNALS:  # a whole group may get them, and the parent decides
                signal.signal(number, signal.SIG_IGN)
            with _over(there) as mailbox:
                _serve(work, mailbox)
                os._exit(0)
        finally:
            os._exit(1)
    there.close()
    return child, here


@contextmanager
def _in_process(child: int, connection: Connection) -> Iterator[Mailbox]:
    with _over(connection) as mailbox:
        try:
            yield mailbox
        finally:
            with suppress(ProcessLookupError, ChildProcessError):  # where SIGCHLD is ignored, none waits
                if not os.waitpid(child, os.WNOHANG)[0]:
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def start(works: Sequence[Work], stack: ExitStack, *, may_fork: bool) -> list[Mailbox]:
    """Start each work on a core of its own, until the stack is closed, and return their mailboxes.

    They get threads if the system refuses a process, or if any other thread is alive: a lock that it held
    at the fork would stay locked in the child for ever.
    """
    children = []
    with Ticker.all_stopped(), suppress(OSError):
        for work in works if FORKS and may_fork and threading.active_count() == 1 else ():
            children.append(_fork(work))
    started = [*(_in_process(*child) for child in children), *map(_in_thread, works[len(children) :])]
    return [stack.enter_context(each) for each in started]
