"""Where solvers live and work: in this process's threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Threads:
    """SCIP and the kernels release the GIL, so threads overlap."""

    local = True  # else the process has connections, which must not be forked

    def __init__(self, count: int) -> None:
        self.count = self._threads = count

    def keep(self, solver: Item) -> Item:
        """The solver, or a stand-in for it if it is to live elsewhere. Only `solve` may be called on that."""
        return solver

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Items are begun in their order, so the longest should come first."""
        if self._threads == 1 or len(items) < 2:
            return [work(item) for item in items]
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(work, items))

    def close(self) -> None:
        """After the run."""
