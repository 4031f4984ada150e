"""Any model as clusters: of its variables at the linear relaxation's duals, or of its blocks at multipliers.

There a solution's value is the relaxation's bound less its *losses*: what each block falls short of its best
at those prices, and each row's multiplier times its slack. Every loss belongs to one block. So the least
losses of clusters that share no block add up, and lower the bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.clusters.model import ClusterBound, PartialSolution
from decomp.engine.solvers.linear import NOISE, dual_bound
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.neighbourhoods import recombined


class Relaxed(NamedTuple):
    """A Lagrangean relaxation of a program in the layout's variables, at fixed multipliers.

    Attributes:
        block_of: Each variable's block.
        kept: The rows that are in a block. Their `multipliers` are 0.
        best: A solution of every block, which is optimal there as far as is known.
        bound: The Lagrangean bound.
        doubt: How far each variable is from settled, from 0 to 1/2.
        sizes: What each block is expected to add to the difficulty of a cluster.
    """

    program: Program
    block_of: Array
    kept: Array
    multipliers: Array
    best: Array
    bound: float
    doubt: Array
    sizes: Array


def variables_relaxed(relaxations: ModelRelaxations) -> Relaxed:
    """Each variable is a block, and all rows are relaxed at the duals of the linear relaxation."""
    program, x, duals = relaxations.linear.program, relaxations.linear.x, relaxations.linear.duals
    assert x is not None
    duals = duals * np.isfinite(np.where(duals > 0, program.row_upper, program.row_lower))
    best = np.where(program.objective > duals @ program.matrix, program.upper, program.lower)
    bound, doubt = dual_bound(program, duals, x) + program.offset, np.abs(x - np.round(x)) * program.integer
    none = np.zeros(program.n_rows, bool)
    return Relaxed(program, np.arange(len(x)), none, duals, best, bound, doubt, 0.025 + doubt)


def blocks_relaxed(relaxations: ModelRelaxations) -> Relaxed | None:
    """The blocks at the run's multipliers, unless pricing them gives no bound or no solution of one."""
    layout, finest, run = relaxations.layout, relaxations.finest(), relaxations.run
    program, decomposition, kept = layout.program, finest.decomposition, layout.row_block >= 0
    priced = decomposition.evaluate(run.multipliers_for(finest), decomposition.unrestricted, run.state.clock)
    best, multipliers = decomposition.solution(priced), np.zeros(program.n_rows)
    if not (math.isfinite(priced.bound) and program.with_rows(np.flatnonzero(kept)).is_feasible(best, 1e-9)):
        return None
    multipliers[~kept] = priced.multipliers
    doubt = 0.5 * program.integer * (best != run.state.solution[layout.original])
    counts = np.bincount(layout.block_of)  # and their mean, as a variable meets them
    sizes = counts / (counts @ counts / counts.sum()) * run.parameters.clustering.size
    sizes /= run.parameters.model.cluster_blocks
    return Relaxed(program, layout.block_of, kept, multipliers, best, priced.bound, doubt, sizes)


class ModelClusters:
    """A `ClusterModel`. A relaxed row's loss belongs to the block of its most doubtful variable."""

    def __init__(self, relaxations: ModelRelaxations, relaxed: Relaxed) -> None:
        self.run, self.state, self.offer = relaxations.run, relaxations.state, relaxations.checker.offer
        self.relaxed, self.bound, self._original = relaxed, relaxed.bound, relaxations.layout.original
        self.program = program = relaxed.program
        matrix, block_of, duals = program.matrix, relaxed.block_of, relaxed.multipliers
        self._sides = np.where(duals > 0, program.row_upper, np.where(duals < 0, program.row_lower, 0.0))
        # Where a variable's best value is endless its profit is mere noise, since the bound is finite.
        self._profits = (program.objective - duals @ matrix) * np.isfinite(relaxed.best)
        self._best = np.nan_to_num(relaxed.best, posinf=0.0, neginf=0.0)
        row, order = owners(matrix.indptr), np.argsort(relaxed.doubt[matrix.indices], kind="stable")
        self._owner = np.zeros(program.n_rows, np.int64)
        self._owner[row[order]] = block_of[matrix.indices[order]]
        shape = len(relaxed.sizes), program.n_rows
        ties = (np.diff(matrix.indptr) <= self.run.parameters.model.longest_tie) & ~relaxed.kept
        entries = csr_array((ties[row] * 1.0, (block_of[matrix.indices], row)), shape)
        self.incidence = csr_array((entries > 0) * 1.0)
        stake = np.abs(duals) * program.row_extremes[1]
        self.unit = float(np.median(stake[stake > 0])) / 4 if stake.any() else 1.0
        doubtful = np.minimum((program.magnitudes > 0) @ relaxed.doubt, 1.0)
        self.row_weights = (stake / self.unit + 0.1) * (doubtful + 0.01)

    def sizes(self) -> Array:
        return self.relaxed.sizes

    def losses(self) -> Array:
        x, count = self.state.solution[self._original], len(self.relaxed.sizes)
        in_rows = self.relaxed.multipliers * (self._sides - self.program.matrix @ x)
        in_blocks = np.bincount(self.relaxed.block_of, self._profits * (self._best - x), count)
        return (in_blocks + np.bincount(self._owner, in_rows, count)).clip(0)

    def active(self) -> Array:
        return np.unique(self.relaxed.block_of[self.state.solution[self._original] != 0])

    def price(self, blocks: Array, work: float) -> ClusterBound:
        """The least loss of these blocks and their rows. Every short row that they are in binds them."""
        program, relaxed, clock = self.program, self.relaxed, self.state.clock.branch()
        inside, owned = np.isin(relaxed.block_of, blocks), np.isin(self._owner, blocks)
        rows = np.union1d(self.incidence[blocks].indices, np.flatnonzero(relaxed.kept & owned))
        variables = np.union1d(np.flatnonzero(inside), program.matrix[rows].indices)
        part, duals = program.part(rows, variables), (relaxed.multipliers * owned)[rows]
        profits = (self._profits * inside)[variables]
        objective = profits + duals @ part.matrix
        most = math.fsum(profits * self._best[variables]) + math.fsum(duals * self._sides[rows])
        objective[np.abs(objective) <= NOISE * (np.abs(duals) @ part.magnitudes)] = 0.0
        model = ScipModel(part, clock, seed=self.run.seed)
        model.set_objective(objective)
        if not model.favour_parity():
            model.favour_speed()
        model.count_cuts()
        model.suggest(best := self.state.solution[self._original][variables])
        slices = model.slices(clock, lambda: -math.inf)
        solved = next(slices)
        while clock.work <= work and (later := next(slices, None)):
            solved = later
        self.state.clock.add(clock)
        solution = PartialSolution(blocks, (solved.solutions or [best])[0][inside[variables]])
        improvement = most - solved.bound - 1e-9 * abs(most) if math.isfinite(solved.bound) else 0.0
        return ClusterBound(improvement, solved.status != "stopped", clock.work, solution)

    def solve_unsplit(self, work: float) -> tuple[float, bool]:
        return math.inf, False

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        x = self.state.solution[self._original]
        for blocks, values in parts:
            point = x.copy()
            point[np.isin(self.relaxed.block_of, blocks)] = values
            x = recombined(self.program, x, point)
        self.offer(x)
