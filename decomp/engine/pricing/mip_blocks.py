"""Pricing a block that has no special shape: in SCIP, as an LP, or by the numerically safe search."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from decomp.arrays import Array, power_of_two_scale
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.pricing.blocks import BlockResult
from decomp.engine.solvers.conditioning import ill_conditioning
from decomp.engine.solvers.linear import dual_bound, improving_ray, polished
from decomp.engine.solvers.safe_search import SafeSearch
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.solvers.simplex import COST_SIZE, Simplex
from decomp.engine.structure.program import Program, best_within_bounds

HEURISTIC_NODES = 20  # enough for a good column, where no bound is needed
ATTEMPTS = 2  # after an error in SCIP's LP solver, a new model with another seed seldom meets it again
SAFE_STEPS = 2000  # after which a block's bound is taken as it stands
SCIP_ERROR = 1e-12  # of the largest cost: smaller costs are lost on SCIP


class ScipBlock:
    """Prices a block in SCIP. The model is kept, and starts from the last solution."""

    slow = True

    def __init__(self, program: Program, seed: int) -> None:
        self.program, self.seed = program, seed
        self._model: ScipModel | None = None
        self._last: Array | None = None

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        if (lower == upper).all():
            holds = self.program.is_feasible(lower)
            return BlockResult([lower], float(objective @ lower)) if holds else BlockResult([], -math.inf)
        ray = improving_ray(replace(self.program, objective=objective, lower=lower, upper=upper), clock)
        result = self._solve(objective * (ray is None), lower, upper, clock, exact)
        if ray is not None and result.bound > -math.inf:
            return BlockResult(result.points, math.inf, bool(result.points), ray)
        return replace(
            result, bound=min(result.bound, float(best_within_bounds(objective, lower, upper).sum()))
        )

    def _solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        """Solve for an objective that has no improving ray."""
        for attempt in range(ATTEMPTS):
            if self._model is None or self._model.failed:
                self._model = ScipModel(self.program, clock, seed=self.seed + attempt)
                self._model.favour_speed()
            model = self._model
            model.set_bounds(lower, upper)
            model.set_objective(objective)
            if self._last is not None:
                model.suggest(self._last)
            before = model.work
            outcome = model.solve(clock, nodes=-1 if exact else HEURISTIC_NODES, keep=3)
            clock.spend(1.5 * (model.work - before))  # its presolving and cuts take longer than its pivots
            if not model.failed:
                break
        points = [x for x in outcome.solutions if self.program.is_feasible(x)] or outcome.solutions
        self._last = points[0] if points else self._last
        # A solve that was stopped proves its dual bound, never the value of its best solution.
        bound = outcome.bound + SCIP_ERROR * np.abs(objective).max()
        return BlockResult(points, bound, outcome.status != "stopped")


class LinearBlock(ScipBlock):
    """Prices a small block of continuous variables by an LP that keeps its basis.

    SCIP steps in if it fails.
    """

    _simplex: Simplex | None = None
    _bounds_key = b""  # the bounds that the LP was built with

    def _solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        program, scale = self.program, power_of_two_scale(objective, COST_SIZE)
        key = lower.tobytes() + upper.tobytes()
        if self._simplex is None or self._bounds_key != key:
            self._simplex, self._bounds_key = Simplex.of(program.within(lower, upper), objective), key
        self._simplex.set_costs(scale * objective)
        clock.spend(3e-4 + 1e-6 * program.matrix.nnz)
        if self._simplex.solve(clock, dual=False):
            x = np.clip(self._simplex.primal(), lower, upper)
            priced = replace(program, objective=objective, lower=lower, upper=upper)
            bound = dual_bound(priced, self._simplex.duals() / scale, x)
            error = SCIP_ERROR * np.abs(objective).max() * (1 + np.abs(x).sum())
            if bound - objective @ x <= error and program.is_feasible(x, 1e-9):
                return BlockResult([x], bound)
        return super()._solve(objective, lower, upper, clock, exact)


class SafeBlock(ScipBlock):
    """Prices a block of an ill-conditioned model: in SCIP only at prices that leave it well-conditioned."""

    def _solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        program = replace(self.program, objective=objective, lower=lower, upper=upper)
        if not ill_conditioning(program):
            return super()._solve(objective, lower, upper, clock, exact)
        state = OptimisationState(clock, tolerance=1e-9 * program.smallest_cost, relative_tolerance=1e-11)

        def offer(point: Array) -> None:
            x = polished(program, point, clock, state.precision)
            if x is not None and program.is_feasible(x, 1e-9):
                state.offer(program.value(x), x)

        search = SafeSearch(program, state, offer, self.seed)
        steps = sum(1 for _ in islice(search, SAFE_STEPS if exact else HEURISTIC_NODES))
        points = [] if state.solution is None else [state.solution]
        finished = steps < (SAFE_STEPS if exact else HEURISTIC_NODES) and not clock.expired
        return BlockResult(points, max(search.bound, state.cutoff), finished)
