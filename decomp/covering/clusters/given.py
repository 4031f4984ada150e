"""A cluster of the paper's decomposition as a block, priced by a `ClusterSolver` where that can be done."""

import numpy as np

from decomp.arrays import Array, gather
from decomp.covering.bounds.model import Model
from decomp.covering.clusters.pricing import ClusterSolver
from decomp.covering.clusters.widening import ClusterSettings
from decomp.covering.instance.packed import Packed, pack
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.blocks import BlockResult, BlockSolver, PausingSolver
from decomp.engine.run import Run

QUICK_WORK = 0.01  # a cluster that took less is not worth a thread, unless it lives on another machine


class GivenCluster(PausingSolver):
    """The block of the `model` that has these `variables`. Under branching, `restricted` solves it instead.

    In the paper's relaxation nothing keeps a cluster from serving a point on a seam twice. So for the solver
    each variable of such a point is a point of its own.
    """

    def __init__(
        self,
        full: Packed,
        settings: ClusterSettings,
        run: Run,
        model: Model,
        variables: Array,
        inner_multipliers: Array,
        restricted: BlockSolver,
    ) -> None:
        """`inner_multipliers` are those of the `once` rows, with NaN for each that is relaxed."""
        self._sites = sites = np.count_nonzero(model.point[variables] < 0)
        pairs = gather(full.start, variables[:sites])[0]
        point, variable = full.point[pairs], np.searchsorted(variables, model.of_pair[pairs])
        on_seam = np.isnan(inner_multipliers[point])
        _, first, own = np.unique(
            np.where(on_seam, -1 - variable, point), return_index=True, return_inverse=True
        )
        site = np.searchsorted(variables[:sites], full.site[pairs])
        order, own_sites = np.lexsort((own, site)), variables[:sites]
        limits = full.limits.of(own_sites)._replace(p=0)
        self.packed = pack(
            full.weight[point[first]],
            full.capacity[own_sites],
            full.existing[own_sites],
            site[order],
            own[order],
            limits,
        )
        self._of_pair, self._of_point, self._on_seam = variable[order], variable[first], variable[on_seam]
        self._variables, self._restricted = variables, run.workers.place(restricted)
        self._state, self._points, self._site_of = run.state, point[order], full.site[pairs][order]
        multipliers = np.nan_to_num(inner_multipliers[point[first]])
        self._solver = run.workers.place(ClusterSolver(self.packed, multipliers, settings))
        self._last: list[Array] = []

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        packed, sites, open_above = self.packed, self._sites, upper.copy()
        open_above[self._on_seam] = 1.0  # a dive bans those, which is as if they earned nothing
        if lower.sum() > packed.existing.sum() or not open_above.all():
            return self._restricted.solve(objective, lower, upper, clock, exact)
        profit, price = (objective * upper)[self._of_point], -objective[:sites]
        known = [*self._last, self._incumbent()]
        result = self._solver.solve(profit, price.clip(0), known, self.effort, clock)
        self.slow = result.work > QUICK_WORK or not isinstance(self._solver, ClusterSolver)
        self._last = [each for each in result.solutions if not (each % 1).any()]
        points = [self._in_block(each, price < 0) for each in self._last]
        bound = result.bound - price.clip(max=0).sum()
        return BlockResult(points, bound, result.finished, paused=not result.finished)

    def _incumbent(self) -> Array:
        """Its part of the best plan, in the solver's variables."""
        plan = self._state.solution
        y = np.isin(self._variables[: self._sites], plan.sites)
        return np.append(y, plan.assignment[self._points] == self._site_of).astype(float)

    def _in_block(self, solution: Array, paid_to_open: Array) -> Array:
        x = np.zeros(len(self._variables))
        x[: self._sites] = np.maximum(solution[: self._sites], paid_to_open)
        x[self._of_pair[solution[self._sites :] > 0]] = 1.0
        return x
