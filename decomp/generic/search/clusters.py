"""Any model as clusters, at the duals of its linear relaxation.

There a solution's value is the relaxation's bound less its *losses*: each variable's reduced cost times its
distance from its best bound, and each row's dual times its slack. Every loss belongs to one block. So the
least losses of clusters that share no block add up, and lower the bound.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from decomp.arrays import Array, owners
from decomp.engine.clusters.model import ClusterBound, PartialSolution
from decomp.engine.solvers.linear import NOISE, dual_bound
from decomp.engine.solvers.scip import ScipModel
from decomp.generic.relaxations import ModelRelaxations


class VariableClusters:
    """A `ClusterModel` whose blocks are the variables. A row belongs to its most fractional one."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.run, self.state, self.offer = relaxations.run, relaxations.state, relaxations.checker.offer
        program, linear, self._original = (
            relaxations.linear.program,
            relaxations.linear,
            relaxations.layout.original,
        )
        assert linear.x is not None
        self.program, matrix, x = program, program.matrix, linear.x
        sides = np.where(linear.duals > 0, program.row_upper, program.row_lower)
        self._duals, self._sides = (np.where(np.isfinite(sides), each, 0.0) for each in (linear.duals, sides))
        self.bound = dual_bound(program, self._duals, x) + program.offset
        self._profits = program.objective - self._duals @ matrix
        corner = np.where(self._profits > 0, program.upper, program.lower)
        self._profits[np.isinf(corner)] = 0.0  # mere noise, since the bound is finite
        self._corner = np.where(np.isinf(corner), 0.0, corner)
        self._fraction = np.abs(x - np.round(x)) * program.integer
        row = owners(matrix.indptr)
        self._owner = np.zeros(program.n_rows, np.int64)
        order = np.argsort(self._fraction[matrix.indices], kind="stable")
        self._owner[row[order]] = matrix.indices[order]
        short = np.diff(matrix.indptr) <= self.run.parameters.model.longest_tie
        self.incidence = csr_array((program.magnitudes > 0).T * (short * 1.0))
        self.incidence.eliminate_zeros()
        stake = np.abs(self._duals) * program.row_extremes[1]
        self.unit = float(np.median(stake[stake > 0])) / 4 if stake.any() else 1.0
        fractional = np.minimum(self._fraction @ self.incidence, 1.0)
        self.row_weights = (stake / self.unit + 0.1) * (fractional + 0.01)

    def sizes(self) -> Array:
        return 0.025 + self._fraction

    def losses(self) -> Array:
        x = self.state.solution[self._original]
        in_rows = self._duals * (self._sides - self.program.matrix @ x)
        return (self._profits * (self._corner - x) + np.bincount(self._owner, in_rows, len(x))).clip(0)

    def active(self) -> Array:
        return np.flatnonzero(self.state.solution[self._original])

    def price(self, blocks: Array, work: float) -> ClusterBound:
        """The least loss of these variables and their rows. Every short row that they are in binds them."""
        program, clock, inside = (
            self.program,
            self.state.clock.branch(),
            np.zeros(self.program.n_variables, bool),
        )
        inside[blocks] = True
        rows = np.unique(self.incidence[blocks].indices)
        variables = np.union1d(blocks, program.matrix[rows].indices)
        part, duals = program.part(rows, variables), self._duals[rows] * inside[self._owner[rows]]
        profits = self._profits[variables] * inside[variables]
        objective = profits + duals @ part.matrix
        most = math.fsum(profits * self._corner[variables]) + math.fsum(duals * self._sides[rows])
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
        values = (solved.solutions or [best])[0][inside[variables]]
        improvement = most - solved.bound - 1e-9 * abs(most) if math.isfinite(solved.bound) else 0.0
        return ClusterBound(
            improvement, solved.status != "stopped", clock.work, PartialSolution(blocks, values)
        )

    def solve_unsplit(self, work: float) -> tuple[float, bool]:
        return math.inf, False

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        """Take each connected group of a part's changes that keeps the rows and gains."""
        program, x = self.program, self.state.solution[self._original]
        for blocks, values in parts:
            changed = np.abs(values - x[blocks]) > 1e-9
            variables, change = blocks[changed], (values - x[blocks])[changed]
            if not len(variables):
                continue
            ties = self.incidence[variables]
            count, group = connected_components(ties @ ties.T)
            for k in np.flatnonzero(np.bincount(group, change * program.objective[variables], count) > 1e-9):
                point = x.copy()
                point[variables[group == k]] += change[group == k]
                x = point if program.keeps_rows(point) else x
        self.offer(x)
