"""Pricing blocks one by one, in threads."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.clock import Clock
from decomp.engine.columns import Columns
from decomp.engine.decomposition import Priced, Pricer, Scope
from decomp.engine.program import Program
from decomp.engine.scip import ScipModel

HEURISTIC_NODES = 20
Ceilings = Callable[[Array, Clock], Array]


@dataclass(frozen=True, eq=False)
class BlockResult:
    """Points of a block, best first; a proved bound; and an improving ray if the block is unbounded."""

    points: Sequence[Array]
    bound: float
    exact: bool = True
    ray: Array | None = None


class BlockSolver(Protocol):
    """Maximises an objective over one block, within bounds."""

    def solve(
        self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool
    ) -> BlockResult: ...


class ScipBlock:
    """A block in SCIP. The model is kept, and starts from the last solution."""

    def __init__(self, program: Program, seed: int) -> None:
        self.program, self.seed = program, seed
        self._model: ScipModel | None = None
        self._cone: ScipModel | None = None
        self._last: Array | None = None

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        if self._model is None:
            self._model = ScipModel(self.program, clock, seed=self.seed)
            self._model.favour_speed()
        model = self._model
        model.set_bounds(lower, upper)
        ray = self._improving_ray(objective, lower, upper, clock)
        model.set_objective(objective if ray is None else np.zeros_like(objective))
        if self._last is not None:
            model.suggest(self._last)
        outcome = model.solve(clock, nodes=-1 if exact else HEURISTIC_NODES, keep=3)
        points = [x for x in outcome.solutions if self.program.is_feasible(x)] or outcome.solutions
        self._last = points[0] if points else self._last
        if ray is not None and outcome.status != "infeasible":
            return BlockResult(points, math.inf, bool(points), ray)
        # A solve that was stopped proves its dual bound, never the value of its best solution.
        bound = min(outcome.bound, float(best_in_box(objective, lower, upper).sum()))
        return BlockResult(points, bound, outcome.status != "stopped")

    def _improving_ray(self, objective: Array, lower: Array, upper: Array, clock: Clock) -> Array | None:
        """The best direction of the block's recession cone, if it gains anything."""
        if np.isfinite(best_in_box(objective, lower, upper)).all():
            return None
        if self._cone is None:
            sides = (
                np.where(np.isfinite(side), 0.0, side)
                for side in (self.program.row_lower, self.program.row_upper)
            )
            cone = replace(
                self.program,
                row_lower=next(sides),
                row_upper=next(sides),
                lower=0 * objective,
                upper=0 * objective,
            )
            self._cone = ScipModel(cone, clock, relax=True)
            self._cone.favour_speed()
        self._cone.set_bounds(-np.isinf(lower).astype(float), np.isinf(upper).astype(float))
        self._cone.set_objective(objective)
        for ray in self._cone.solve(clock).solutions:
            if objective @ ray > 1e-9 * np.abs(objective).max():
                return ray
        return None


def best_in_box(objective: Array, lower: Array, upper: Array) -> Array:
    """What each variable can add at most, given its bounds alone."""
    return objective * np.where(objective > 0, upper, np.where(objective < 0, lower, 0.0))


class BlockPricer(Pricer):
    """Gives each block its part of c − Aᵀλ. A block whose problem has not changed is not solved again."""

    def __init__(
        self,
        master: Program,
        block_of: Array,
        solvers: Sequence[BlockSolver],
        workers: int,
        ceilings: Ceilings | None = None,
    ) -> None:
        """`ceilings` gives another bound for each block at given multipliers, used where it is better."""
        self.master, self.solvers, self.workers, self.ceilings = master, solvers, workers, ceilings
        self._variables = groups(block_of, len(solvers))
        self._by_variable = master.matrix.T.tocsr()
        self._magnitudes = abs(self._by_variable)
        self._unbounded = np.isinf(master.lower) | np.isinf(master.upper)
        self._memory: dict[int, tuple[bytes, BlockResult]] = {}

    def price(
        self, multipliers: Array, scope: Scope, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        own = self.master.objective * costs
        objective = own - self._by_variable @ multipliers
        if self._unbounded.any():  # what is left of two equal terms must not pass for an endless gain
            noise = 1e-9 * (np.abs(own) + self._magnitudes @ np.abs(multipliers))
            objective[self._unbounded & (np.abs(objective) <= noise)] = 0.0
        blocks = sorted(np.flatnonzero(scope.copies).tolist(), key=lambda block: -len(self._variables[block]))

        def solve(block: int) -> BlockResult:
            return self._solve(block, objective, scope, clock, exact)

        if self.workers > 1 and sum(isinstance(self.solvers[block], ScipBlock) for block in blocks) > 1:
            with ThreadPoolExecutor(self.workers) as pool:
                results = list(pool.map(solve, blocks))
        else:
            results = [solve(block) for block in blocks]

        bounds = np.array([result.bound for result in results])
        finished = all(result.exact for result in results)
        if self.ceilings and costs and not finished:
            bounds = np.minimum(bounds, self.ceilings(multipliers, clock)[blocks])
        bound = -math.inf if (bounds == -np.inf).any() else float(bounds @ scope.copies[blocks])
        return Priced(multipliers, *self._columns(blocks, results, scope.copies), bound, finished)

    def _solve(self, block: int, objective: Array, scope: Scope, clock: Clock, exact: bool) -> BlockResult:
        variables = self._variables[block]
        problem = objective[variables], scope.lower[variables], scope.upper[variables]
        key = b"".join(part.tobytes() for part in problem)
        clock.spend(5e-5)
        known_key, known = self._memory.get(block, (b"", None))
        if known is not None and key == known_key and (known.exact or not exact):
            return known
        result = (
            BlockResult([], math.inf, False)
            if clock.expired
            else self.solvers[block].solve(*problem, clock, exact)
        )
        self._memory[block] = key, result
        return result

    def _columns(self, blocks: list[int], results: list[BlockResult], copies: Array) -> tuple[Columns, Array]:
        owner, rays, values, weights = [], [], [], []
        for block, result in zip(blocks, results, strict=True):
            for rank, vector in enumerate([*result.points, *([] if result.ray is None else [result.ray])]):
                owner.append(block)
                rays.append(rank == len(result.points))
                values.append(vector)
                weights.append(1.0 if rays[-1] else copies[block] * (rank == 0))
        return Columns.of(owner, rays, [self._variables[block] for block in owner], values), np.array(weights)
