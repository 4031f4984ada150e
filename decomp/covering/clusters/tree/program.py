"""The linear program at a node of a cluster's tree, solved by column generation."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.sites import THOROUGH
from decomp.covering.clusters.tree import kernels
from decomp.covering.clusters.tree.kernels import Duals, Fillings, Items, Subproblem
from decomp.covering.instance.packed import Packed
from decomp.engine.pricing.knapsack import Workspace, workspace
from decomp.engine.solvers.dense.pivoting import FAILED, STOPPED, optimise
from decomp.engine.solvers.dense.strong_branching import strong_branching
from decomp.engine.solvers.dense.tableau import AGE, COLUMNS, STEPS, allocate, invert

FEW_STATES = 5000  # for one knapsack, for as long as that finds columns
SPARE = 1  # further columns that a node keeps for each basic one
MOST_STEPS = 1000  # at one node, after which it must be cycling


class NodeProgram:
    """One tableau, into which each node is loaded in its turn.

    Attributes:
        failed: Whether the simplex method has met numerical trouble.
    """

    def __init__(self, packed: Packed) -> None:
        self.packed, self.failed, n = packed, False, len(packed.weight)
        self._items = Items(
            np.empty(n, np.int32), np.empty(n), np.empty(n, np.int64), np.empty(n, bool), FEW_STATES
        )
        self._duals = Duals(np.empty(n), *np.empty((2, len(packed.capacity))))
        self._space, self._rows, self._calls = workspace(1 << 15), 0, 0

    def load(self, node: Subproblem, start: Fillings, profit: Array, price: Array) -> None:
        packed, self._node, self._prices = self.packed, node, (profit, price)
        rows = len(profit) + 8 * (len(node.uses) // 8 + 1)
        if rows != self._rows:
            columns = (3 + SPARE) * rows + 4 * len(price) + 64
            entries = columns * (rows - len(profit) + 2 + int(np.diff(packed.start).max()))
            self._t, self._site_of = allocate(rows, columns, entries), np.zeros(rows + columns, np.int64)
            self._rows = rows
        kernels.load(self._t, self._site_of, node, start, profit, price)
        invert(self._t)
        self._calls += 4

    def seed(self, worth: Array) -> None:
        """Add the fillings that nearly pay for their sites, if points are worth this much."""
        self._t.duals[:], self._t.duals[: len(worth)] = 0.0, -1.03 * worth
        self._price(FEW_STATES)

    def _price(self, states: int) -> tuple[float, float, int]:
        self._calls += 1
        given = self.packed, self._node, *self._prices, self._duals, self._items._replace(states=states)
        space = self._space if states == FEW_STATES else self._large_space
        return kernels.price_sites(self._t, self._site_of, *given, space)

    @cached_property
    def _large_space(self) -> Workspace:
        return workspace(1 << 19)

    def generate(self) -> Iterator[tuple[float, float]]:
        """Solve and price until no filling is found. Each step gives a bound, and the program's value."""
        t, added = self._t, False
        for _ in range(MOST_STEPS):
            age, before = t.counts[AGE], t.counts[COLUMNS]
            if (status := optimise(t, 20_000_000)) == FAILED:
                break
            if status == STOPPED:
                yield np.inf, -np.inf
                continue
            if added and t.counts[AGE] == age:  # what was found is within the simplex method's tolerance
                return
            bound, value, found = self._price(FEW_STATES)
            if not found and bound > value + 1e-4:
                bound, value, found = self._price(THOROUGH)
            yield bound, value
            if not found:
                return
            if not (added := found == t.counts[COLUMNS] - before):  # the tableau is full
                self.load(self._node, self.solution()[0], *self._prices)
        self.failed = True

    def solution(self) -> tuple[Fillings, Array]:
        """The columns to keep, and the weights of the basic ones, which come first."""
        n = len(self.packed.weight)
        return kernels.read(self._t, self._site_of, n, n + len(self._node.uses), SPARE)

    def strong_branching(self, districts: Array, pivots: int, most_loss: float) -> Array:
        """What rounding the centres in each district down, and up, loses before any new filling is priced."""
        levels = districts.take(self._site_of[2 * self._rows : self._t.counts[COLUMNS]], axis=1)
        self._calls += 6
        return strong_branching(self._t, levels, pivots, most_loss)

    def work(self) -> float:
        """The nominal seconds since it was last asked."""
        work = 3e-5 * self._calls + 1.2e-9 * int(self._t.counts[STEPS])
        self._calls = self._t.counts[STEPS] = 0
        return work
