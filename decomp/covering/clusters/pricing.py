"""Pricing one cluster in stages: by its own tree, and in SCIP if that leaves it open."""

import math
from collections.abc import Sequence

import numpy as np

from decomp.arrays import Array
from decomp.covering.clusters.prices import ClusterPrices, Price
from decomp.covering.clusters.tree.solver import TreeSolver
from decomp.covering.clusters.widening import ClusterResult, ClusterSettings, CoreSolver
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock


class ClusterSolver:
    """Prices one cluster. `multipliers` are those of the points that only it reaches, and else 0."""

    def __init__(self, packed: Packed, multipliers: Array, settings: ClusterSettings) -> None:
        self.packed, self.multipliers, self.settings = packed, multipliers, settings
        self._scip, self._key = CoreSolver(packed, multipliers, settings), b""
        self._tree: TreeSolver | None = None

    def solve(
        self, profit: Array, price: Price, known: Sequence[Array], work: float, clock: Clock
    ) -> ClusterResult:
        """Go on for about `work` nominal seconds. At new prices, start from the best `known` solution."""
        packed, settings, own = self.packed, self.settings, clock.branch()
        earning = np.append(np.ones(len(packed.capacity)), profit[packed.point] > 0)
        known = [each * earning for each in known]
        if not settings.parameters.tree_nodes:
            return self._scip.solve(profit, price, known, work, clock)
        if self._tree is None:
            first = ClusterPrices.at(packed, profit, price, self.multipliers, own, settings.most)
            self._tree = TreeSolver(first, settings.precision, settings.parameters)
            own.spend(2e-3 + 1e-6 * len(packed.site))
        tree, prices = self._tree, self._tree.first._replace(profit=profit.clip(0), price=price)
        least = np.append(packed.existing, np.zeros(len(packed.site)))
        best = max([least, *(each for each in known if not (each % 1).any())], key=prices.value)
        if (key := np.append(profit, price).tobytes()) != self._key:
            tree.start(profit, price, best)
            self._key, self._searching = key, True
        else:
            tree.offer(best)
        own.spend(3e-4)
        while self._searching and own.work < work and not own.expired:
            self._searching = (step := next(tree.steps, math.inf)) < math.inf
            own.spend(step if self._searching else 0.0)
        clock.add(own)
        result = ClusterResult(tree.bound, tree.solutions(), tree.finished, own.work)
        if self._searching or tree.finished:
            return result
        solved = self._scip.solve(profit, price, [*known, result.solutions[0]], work - own.work, clock)
        solutions = solved.solutions + result.solutions[:1] * bool((solved.solutions[0] % 1).any())
        return ClusterResult(
            min(solved.bound, result.bound), solutions, solved.finished, solved.work + own.work, solved.paused
        )
