"""Pricing the blocks: in batches where a kernel can, and else one by one, in threads."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import ClusterParameters
from decomp.engine.solvers.linear import NOISE
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Priced, Pricer
from decomp.engine.structure.program import ROUNDING, Program
from decomp.engine.structure.restrictions import Bounds, Restrictions

Ceilings = Callable[[Array, Clock], Array]


@dataclass(frozen=True, eq=False)
class BlockResult:
    """One block's solutions, best first; a proved bound; and an improving ray if it is unbounded.

    One that has `paused` is not exact yet, but would go on if it were given the same problem again.
    """

    points: Sequence[Array]
    bound: float
    exact: bool = True
    ray: Array | None = None
    paused: bool = False


class BlockSolver(Protocol):
    """Maximises an objective over one block, within bounds. One that is `slow` is worth a thread."""

    slow: bool

    def solve(
        self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool
    ) -> BlockResult: ...


class BatchSolver(Protocol):
    """Solves many blocks exactly in one call. Its arrays are over all the variables.

    Attributes:
        covers: Which blocks it can solve.
        keeps_pairs: Whether it may still be used under Ryan–Foster decisions.
    """

    covers: Array
    keeps_pairs: bool

    def solve(
        self, blocks: Array, objective: Array, lower: Array, upper: Array, clock: Clock
    ) -> Columns | None:
        """Each block's best point, and a ray for each that is unbounded; None if one has no solution."""

    def narrow(
        self, blocks: Array, objective: Array, slack: float, lower: Array, upper: Array, clock: Clock
    ) -> None:
        """Tighten the bounds in place, but keep each solution within `slack` of its block's best."""


class PausingSolver:
    """A `BlockSolver` that pauses after `effort` nominal seconds, so that it cannot hold up the others."""

    slow, effort, least_effort = True, 0.0, 0.02


class BlockPricer(Pricer):
    """Gives each block its part of c − Aᵀλ. A block whose problem has not changed is not solved again.

    Identical blocks share one solver, and so are solved once while their problems are the same.
    """

    def __init__(
        self,
        master: Program,
        block_of: Array,
        solvers: Sequence[BlockSolver],
        workers: Workers,
        ceilings: Ceilings | None = None,
        with_pairs: Callable[[int, Array], BlockSolver] | None = None,
        round_share: float = ClusterParameters.round_share,
        batches: Sequence[BatchSolver] = (),
    ) -> None:
        """Take a solver for each block, which is used unless one of the `batches` covers the block.

        `ceilings` gives another bound for each block at given multipliers, which is used where it is better.
        `with_pairs` makes a solver for a block that keeps some Ryan–Foster decisions.
        The blocks that pause get `round_share` of the run's work so far in a round, or in an exact round four
        times that.
        """
        self._round_share, self._solved, self.batches = round_share, 0, batches
        self._slow = {id(solver) for solver in solvers if solver.slow}
        self._pausing = [solver for solver in solvers if isinstance(solver, PausingSolver)]
        self.with_pairs, self._pairs, self._paired = with_pairs, b"", dict[int, BlockSolver]()
        self.master, self.solvers, self.workers, self.ceilings = master, solvers, workers, ceilings
        self._variables = groups(block_of, len(solvers))
        self._unbounded = np.isinf(master.lower) | np.isinf(master.upper)
        self._memory: dict[tuple[int, bytes], BlockResult] = {}  # the last round, by solver and problem

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        objective, sizes, noise = self._objective(multipliers, restrictions, costs)
        copies, parts = restrictions.copies.copy(), []
        for batch, blocks in self._batches(restrictions, copies > 0):
            columns = batch.solve(blocks, objective, restrictions.lower, restrictions.upper, clock)
            if columns is None:
                return Priced(multipliers, Columns.none(), np.zeros(0), -math.inf)
            weights = np.where(columns.ray, 1.0, copies[columns.block])
            bound = math.inf if columns.ray.any() else math.fsum((weights * columns.dot(objective)).tolist())
            parts.append(Priced(multipliers, columns, weights, bound, solved=len(blocks)))
            copies[blocks] = 0
        if copies.any() or not parts:
            parts.append(
                self._one_by_one(copies, multipliers, objective, noise, restrictions, clock, exact, costs)
            )
        columns = Columns.join([part.columns for part in parts]) if len(parts) > 1 else parts[0].columns
        weights, bounds = np.concatenate([part.weights for part in parts]), [part.bound for part in parts]
        error = ROUNDING * float(weights @ replace(columns, value=np.abs(columns.value)).dot(sizes))
        bound = -math.inf if -math.inf in bounds else sum(bounds) + error
        solved = sum(part.solved or 0 for part in parts)
        return replace(parts[-1], columns=columns, weights=weights, bound=bound, solved=solved)

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        """For the blocks of the batches, unless they stand for several."""
        if not (batches := self._batches(restrictions, restrictions.copies == 1)):
            return None
        objective, sizes, _ = self._objective(multipliers, restrictions, costs=True)
        lower, upper = restrictions.lower.copy(), restrictions.upper.copy()
        slack += 1e-11 * (slack + sizes.sum())
        for batch, blocks in batches:
            batch.narrow(blocks, objective, slack, lower, upper, clock)
        changed = np.flatnonzero((lower > restrictions.lower) | (upper < restrictions.upper))
        return Bounds(changed.astype(np.int32), lower[changed], upper[changed]) if len(changed) else None

    def _objective(
        self, multipliers: Array, restrictions: Restrictions, costs: bool
    ) -> tuple[Array, Array, Array]:
        """c − Aᵀλ, the sum of its terms' sizes, and how much of it may be an error in the multipliers."""
        own, rows = self.master.objective * costs, restrictions.rows
        objective = rows.reduced_profits(own, multipliers, restrictions.live)
        sizes = rows.magnitudes.reduced_profits(np.abs(own), -np.abs(multipliers), restrictions.live)
        # What is left of two equal terms must not pass for an endless profit, nor a true cost for such a
        # rest.
        noise = NOISE * sizes
        if costs:
            noise = np.minimum(noise, 100 * NOISE * np.maximum(np.abs(own), self.master.smallest_cost))
        objective[self._unbounded & (np.abs(objective) <= noise)] = 0.0
        return objective, sizes, noise

    def _batches(self, restrictions: Restrictions, wanted: Array) -> list[tuple[BatchSolver, Array]]:
        """Each batch that can be used here, with its blocks among the `wanted` ones."""
        usable = (batch for batch in self.batches if batch.keeps_pairs or not len(restrictions.pairs))
        return [(batch, blocks) for batch in usable if len(blocks := np.flatnonzero(batch.covers & wanted))]

    def _one_by_one(
        self,
        copies: Array,
        multipliers: Array,
        objective: Array,
        noise: Array,
        restrictions: Restrictions,
        clock: Clock,
        exact: bool,
        costs: bool,
    ) -> Priced:
        """Price the blocks that have `copies`, each by its own solver."""
        blocks = sorted(np.flatnonzero(copies).tolist(), key=lambda block: -len(self._variables[block]))
        hard = max(1, sum(result.paused for result in self._memory.values()))
        for solver in self._pausing:
            solver.effort = solver.least_effort + (4 if exact else 1) * self._round_share * clock.work / hard
        results = self._solve_all(blocks, objective, noise, restrictions, clock, exact)
        bounds = np.array([result.bound for result in results])
        finished, paused = all(each.exact for each in results), any(each.paused for each in results)
        if self.ceilings and costs and not finished:
            bounds = np.minimum(bounds, self.ceilings(multipliers, clock)[blocks])
        bound = -math.inf if (bounds == -np.inf).any() else math.fsum(bounds * copies[blocks])
        columns, weights = self._columns(blocks, results, copies)
        return Priced(multipliers, columns, weights, bound, finished, paused=paused, solved=self._solved)

    def _solve_all(
        self,
        blocks: list[int],
        objective: Array,
        noise: Array,
        restrictions: Restrictions,
        clock: Clock,
        exact: bool,
    ) -> list[BlockResult]:
        keys, memory = [], {}
        if restrictions.pairs.tobytes() != self._pairs:
            self._pairs, self._paired, self._memory = restrictions.pairs.tobytes(), {}, {}
        waiting: dict[int, dict[bytes, int]] = defaultdict(dict)  # a solver takes its problems in turn
        for block in blocks:
            problem = (
                values[self._variables[block]]
                for values in (objective, restrictions.lower, restrictions.upper)
            )
            keys.append(key := (id(self.solvers[block]), b"".join(part.tobytes() for part in problem)))
            known = self._memory.get(key)
            if known and (known.exact or not exact):
                memory[key] = known
            else:
                waiting[key[0]][key[1]] = block
        clock.spend(5e-5 * len(blocks))
        self._solved = sum(map(len, waiting.values()))

        def work(solvers: list[int]) -> None:
            for solver in solvers:
                for problem, block in waiting[solver].items():
                    given = objective, noise, restrictions.lower, restrictions.upper
                    parts = (each[self._variables[block]] for each in given)
                    own = self._solver(block, restrictions)
                    memory[solver, problem] = _solve(own, *parts, clock=clock, exact=exact)

        # The quick ones would only fight over the GIL.
        self.workers.map(work, [[solver] for solver in waiting if solver in self._slow])
        work([solver for solver in waiting if solver not in self._slow])
        self._memory = memory
        return [memory[key] for key in keys]

    def _solver(self, block: int, restrictions: Restrictions) -> BlockSolver:
        own = self.solvers[block]
        if not len(restrictions.pairs):
            return own
        if id(own) not in self._paired:
            assert self.with_pairs is not None
            self._paired[id(own)] = self.with_pairs(block, restrictions.pairs)
        return self._paired[id(own)]

    def _columns(self, blocks: list[int], results: list[BlockResult], copies: Array) -> tuple[Columns, Array]:
        owner, rays, values, weights = [], [], [], []
        for block, result in zip(blocks, results, strict=True):
            for rank, vector in enumerate([*result.points, *([] if result.ray is None else [result.ray])]):
                owner.append(block)
                rays.append(rank == len(result.points))
                values.append(vector)
                weights.append(1.0 if rays[-1] else copies[block] * (rank == 0))
        return Columns.of(owner, rays, [self._variables[block] for block in owner], values), np.array(weights)


def _solve(
    solver: BlockSolver,
    objective: Array,
    noise: Array,
    lower: Array,
    upper: Array,
    *,
    clock: Clock,
    exact: bool,
) -> BlockResult:
    """Solve a block.

    A ray whose profit is within the `noise` of the costs is levelled, and it is solved again.
    """
    for _ in range(4):  # after levelling so many faint rays, the block counts as unbounded
        if clock.expired:
            return BlockResult([], math.inf, False)
        result = solver.solve(objective, lower, upper, clock, exact)
        ray = result.ray
        if ray is None or objective @ ray > noise @ np.abs(ray):
            break
        slope = objective @ ray + 4 * ROUNDING * np.abs(objective) @ np.abs(ray)
        objective = objective - slope * noise * np.sign(ray) / (noise @ np.abs(ray))
    return result
