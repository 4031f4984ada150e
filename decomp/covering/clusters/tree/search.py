"""The best-bound search of one cluster."""

import heapq
import math
from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from decomp.arrays import Array, power_of_two_scale
from decomp.covering.clusters.tree.branching import DistrictBrancher, with_rows
from decomp.covering.clusters.tree.kernels import Fillings, Subproblem, rounded
from decomp.covering.clusters.tree.program import NodeProgram
from decomp.covering.instance.packed import Packed
from decomp.engine.parameters import ClusterParameters
from decomp.engine.solvers.simplex import COST_SIZE

KEPT = 4  # solutions
PLUNGE_NODES = 20  # that a plunge is likely to take: the first waits until they are its share


class ClusterTree:
    """Prices some sites, none of which must open, under the rows of the `root`.

    The root's columns and basis and the pseudo-costs are kept from one set of prices to the next.

    Attributes:
        bound: Proved, at any moment.
        best: The value of the best solution. That is an assignment: a site is open if it serves anyone.
    """

    def __init__(self, packed: Packed, root: Subproblem, parameters: ClusterParameters) -> None:
        self.packed, self.parameters, self._limits = packed, parameters, root
        self._program, self._brancher = NodeProgram(packed), DistrictBrancher(packed, parameters)
        none, shortfalls = np.zeros(0, np.int64), np.full(len(packed.weight), 2, np.int8)
        self._root = root, Fillings(none, np.zeros(1, np.int64), none.astype(np.int32), 0, shortfalls)

    def start(self, profit: Array, price: Array, worth: Array, bound: float, precision: float) -> None:
        """Begin again, at prices that are not negative. `bound` is known, from points of this `worth`."""
        self._scale = scale = power_of_two_scale(np.append(profit, price), COST_SIZE)
        self._profit, self._price, self._precision = profit * scale, price * scale, precision
        self.bound, self.best, self._solutions = bound, 0.0, {0.0: np.full(len(profit), -1)}
        self._program.failed, self.steps = False, self._search(worth * scale)

    @property
    def finished(self) -> bool:
        return self.bound <= self.best + self._precision

    def offer(self, assignment: Array) -> None:
        served = assignment >= 0
        opened = np.bincount(assignment[served], minlength=len(self._price)) > 0
        self._keep(float(self._profit @ served - self._price @ opened), assignment)

    def _keep(self, scaled_value: float, assignment: Array) -> None:
        self.best, self._solutions[scaled_value] = max(self.best, scaled_value / self._scale), assignment
        if len(self._solutions) > KEPT:
            del self._solutions[min(self._solutions)]

    def ranked(self) -> list[Array]:
        """The best few solutions."""
        return [self._solutions[value] for value in sorted(self._solutions, reverse=True)]

    def _search(self, worth: Array) -> Iterator[float]:
        """Yields the work of each step. It ends when it has finished, or can get no further.

        A plunge follows the better child until a node is pruned, as solutions are found deep in the tree.
        """
        program, parameters, order = self._program, self.parameters, count()
        waiting, closed = [(-self.bound, -next(order), *self._root)], 0.0
        credit = PLUNGE_NODES * (parameters.plunge_share - 1)
        following: tuple[float, int, Subproblem, Fillings] | None = None
        while not self.finished and self.bound > closed and len(waiting) <= parameters.tree_nodes:
            credit += parameters.plunge_share - (plunging := following is not None)
            (negated, number, node, fillings), following = following or heapq.heappop(waiting), None
            program.load(node, fillings, self._profit, self._price)
            if not number and not len(fillings.site):
                program.seed(worth)
            bound, node, fillings, weights = yield from self._solve(-negated, node)
            if program.failed:
                return
            self._root, children = self._root if number else (node, fillings), []
            if bound > self.best + self._precision:
                children = [(-bound, number, node, fillings)]  # if it is no longer the best, it waits
                if plunging or not waiting or bound >= -waiting[0][0]:
                    gap = (bound - self.best) * self._scale
                    branches = self._brancher.children(program, node, fillings, weights, gap)
                    children = [(-bound, -next(order), *each) for each in branches]
            closed = closed if children else max(closed, bound)
            if len(children) == 2 and (plunging or credit > 0):
                following = children.pop()
            for child in children:
                heapq.heappush(waiting, child)
            self.bound = max(self.best, closed, *(-each[0] for each in (following, *waiting[:1]) if each))
            yield program.work()

    def _solve(
        self, bound: float, node: Subproblem
    ) -> Generator[float, None, tuple[float, Subproblem, Fillings, Array]]:
        """Generate columns until the bound prunes the node or tails off, and round the solution.

        A site gets a row y ≤ 1 only once the solution opens it more than that.
        """
        program, tailing_off = self._program, self.parameters.tailing_off
        while True:
            left = 0.0
            for proved, value in program.generate():
                bound = min(bound, proved / self._scale)
                yield program.work()
                left = bound - value / self._scale
                if bound <= self.best + self._precision or left <= tailing_off * (bound - self.best):
                    break
            else:
                left = -math.inf
            fillings, weights = program.solution()
            self._keep(*rounded(self.packed, fillings, self._profit, self._price, self._limits))
            y = np.bincount(fillings.site[: len(weights)], weights, len(self._price))
            if bound <= self.best + self._precision or program.failed:
                break
            if len(over := np.flatnonzero(y > 1 + 1e-6)):
                node = with_rows(node, 1.0 * (over[:, None] == np.arange(len(y))), -math.inf, 1.0)
            elif left <= tailing_off * (bound - self.best):
                break
            program.load(node, fillings, self._profit, self._price)
        return bound, node, fillings, weights
