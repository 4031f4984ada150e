"""Channels for messages to and from a job in another thread or process."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from decomp.engine.control.clock import POLL_SECONDS, Clock
from decomp.interrupts import STOP_SIGNALS

FORKS = sys.platform == "linux"  # elsewhere a forked process cannot rely on the system's libraries


class _Closing(NamedTuple):
    """The last message: the sender has ended, perhaps by a failure."""

    failure: BaseException | None = None


class Channel:
    """One end of a two-way channel. `send` never waits. It is `closed` once the other end has gone."""

    def __init__(self, send: Callable[[Any], object], inbox: SimpleQueue[Any]) -> None:
        self.send, self._inbox, self.closed = send, inbox, False

    def receive(self, clock: Clock, wait: bool = True) -> Any:
        """The next message; None if the time runs out or the sender has ended. Its failure is raised here."""
        while not self.closed:
            try:
                message = self._inbox.get(wait, POLL_SECONDS)
            except Empty:
                if clock.expired or not wait:
                    break
                continue
            if not isinstance(message, _Closing):
                return message
            self.closed = True
            if message.failure:
                raise message.failure
        return None


Job = Callable[[Channel], object]


def _serve(job: Job, channel: Channel) -> None:
    try:
        job(channel)
        channel.send(_Closing())
    except BaseException as failure:
        channel.send(_Closing(failure))


@contextmanager
def in_thread(job: Job) -> Iterator[Channel]:
    """Run a job in a thread. It must end once its channel is closed."""
    here, there = SimpleQueue[Any](), SimpleQueue[Any]()
    thread = threading.Thread(target=_serve, args=(job, Channel(here.put, there)), daemon=True)
    thread.start()
    try:
        yield Channel(there.put, here)
    finally:
        there.put(_Closing())
        thread.join()


def fork(job: Job) -> AbstractContextManager[Channel]:
    """Start a job in a copy of this process, which is killed when the context ends."""
    here, there = Pipe()
    with warnings.catch_warnings(action="ignore"):  # of the idle threads of libraries, which expect forks
        child = os.fork()
    if not child:
        try:
            here.close()
            for number in STOP_SIGNALS:  # a process group may get them, and the parent decides
                signal.signal(number, signal.SIG_IGN)
            _serve(job, _over(there)[0])
            os._exit(0)
        finally:
            os._exit(1)
    there.close()
    return _until_killed(child, here)


def _over(connection: Connection) -> tuple[Channel, threading.Thread]:
    """A channel on one end of a pipe, and the thread that reads the pipe until its other end is closed."""
    inbox = SimpleQueue[Any]()

    def read() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(connection.recv())
        inbox.put(_Closing())

    def send(message: Any) -> None:
        with suppress(OSError):
            connection.send(message)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    return Channel(send, inbox), reader


@contextmanager
def _until_killed(child: int, connection: Connection) -> Iterator[Channel]:
    channel, reader = _over(connection)
    try:
        yield channel
    finally:
        with suppress(ProcessLookupError, ChildProcessError):  # where SIGCHLD is ignored, none waits
            if not os.waitpid(child, os.WNOHANG)[0]:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    reader.join()
