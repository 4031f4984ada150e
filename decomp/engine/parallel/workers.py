"""The one interface for parallel work."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

from decomp.engine.parallel import channels
from decomp.engine.parallel.channels import Channel, Job
from decomp.engine.parallel.ticker import Ticker

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers:
    """The cores of this machine. SCIP and the kernels release the GIL, so threads overlap.

    Attributes:
        cores: How many of this machine's the run may use.
        count: How many blocks can be priced at once.
    """

    may_fork = channels.FORKS

    def __init__(self, cores: int = 1) -> None:
        self.cores = self.count = self._threads = cores

    def map(self, function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Apply a function to each item, in threads.

        They begin in order, so the longest should come first.
        """
        if self._threads == 1 or len(items) < 2:
            return list(map(function, items))
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(function, items))

    @contextmanager
    def start(self, jobs: Sequence[Job], *, share_memory: bool) -> Iterator[list[Channel]]:
        """Run long jobs beside the caller for as long as the context lasts, and give a channel to each.

        Each gets a forked process, and so a GIL of its own, unless they must `share_memory`. They get threads
        too if the system refuses a process, or if any other thread is alive: a lock that it held at the fork
        would stay locked in the child for ever.
        """
        processes = []
        with Ticker.all_stopped(), suppress(OSError):
            for job in jobs if self.may_fork and not share_memory and threading.active_count() == 1 else ():
                processes.append(channels.fork(job))
        with ExitStack() as stack:
            threads = map(channels.in_thread, jobs[len(processes) :])
            yield [stack.enter_context(each) for each in (*processes, *threads)]

    def place(self, solver: Item) -> Item:
        """The solver of a block, or a proxy for its `solve` if it is to live on another machine."""
        return solver

    def close(self) -> None:
        """End whatever was started for the run."""
