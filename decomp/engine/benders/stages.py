"""A program in two stages: once the first stage's variables are fixed, its blocks fall apart."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups, owners
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.highs import HighsLP
from decomp.engine.solvers.linear import NOISE, rounding_room
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.partition import renumber
from decomp.engine.structure.program import ROUNDING, Program, best_within_bounds

BATCH_ENTRIES = 1500  # small blocks share an LP up to this size, since each solve has its overhead


class Cuts(NamedTuple):
    """For each block a bound `constant` + `slopes`·x on its value, for any x of the first stage."""

    constant: Array
    slopes: csr_array

    def at(self, x: Array) -> Array:
        return self.constant + self.slopes @ x


class Recourse(NamedTuple):
    """What is known of the blocks for one first stage.

    Attributes:
        point: That first stage, with each block's best solution so far.
        bounds: On each block's value.
        values: Of those solutions; −inf for a block that has none yet.
        unsolved: The blocks for which more search may tell more.
    """

    point: Array
    bounds: Array
    values: Array
    unsolved: Array


class SecondStage:
    """The blocks, for a given first stage. A variable of the first stage has the block −1.

    Attributes:
        first: The first stage's variables.
        relaxed: The solution of the blocks' latest linear relaxation.
    """

    def __init__(self, program: Program, block_of: Array, row_block: Array, seed: int) -> None:
        self.first, self.block_of, self.seed = np.flatnonzero(block_of < 0), block_of, seed
        self.row_block, self.n_blocks = row_block[row_block >= 0], int(row_block.max()) + 1
        own = program.with_rows(np.flatnonzero(row_block >= 0))
        self.program = replace(own, objective=own.objective * (block_of >= 0), offset=0.0)
        self.relaxed, self._linking = np.zeros(program.n_variables), self.program.matrix[:, self.first]
        entries = np.bincount(self.row_block, np.diff(own.matrix.indptr))
        batch = renumber((np.cumsum(entries) - entries) // BATCH_ENTRIES)[self.row_block]
        self._batches, self._models = [], dict[int, ScipModel]()
        for rows in groups(batch, batch.max() + 1):
            variables = np.union1d(self.first, own.matrix[rows].indices)
            self._batches.append((rows, variables, HighsLP(self.program.part(rows, variables))))

    def linear_cuts(self, x: Array, clock: Clock) -> tuple[Cuts, bool] | None:
        """Solve the blocks' linear relaxations at x. None if that fails.

        If they have a solution, the result is their optimality cuts and true. Otherwise it is feasibility
        cuts, which no x with a solution takes below 0, and false.
        """
        duals = np.zeros(self.program.n_rows)
        for rows, variables, lp in self._batches:
            lp.set_bounds(np.searchsorted(variables, self.first), x, x)
            if not lp.solve(clock):
                ray = None if clock.expired else lp.farkas()
                return None if ray is None else (self._feasibility_cuts(rows, ray, x), False)
            self.relaxed[variables], duals[rows] = lp.primal(), lp.duals()
        clock.spend(5e-4 + 4e-8 * self.program.matrix.nnz)
        return self.cuts(self.program, duals), True

    def _feasibility_cuts(self, rows: Array, ray: Array, x: Array) -> Cuts:
        program, duals = self.program, np.zeros(self.program.n_rows)
        costless = replace(program.widened(rounding_room(program)), objective=0 * program.objective)
        duals[rows] = ray / np.abs(ray).max()
        return min((self.cuts(costless, sign * duals) for sign in (1, -1)), key=lambda cuts: cuts.at(x).min())

    def cuts(self, program: Program, duals: Array) -> Cuts:
        """Each block's Lagrangean bound with all its rows relaxed, which holds for any duals at all."""
        sides = np.where(duals > 0, program.row_upper, program.row_lower)
        duals, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (duals, sides))
        profits = program.objective - duals @ program.matrix
        sizes = np.abs(program.objective) + np.abs(duals) @ self.program.magnitudes
        endless = np.isinf(np.where(profits > 0, program.upper, program.lower))
        profits[endless & (np.abs(profits) <= NOISE * sizes)] = 0.0
        best, own = best_within_bounds(profits, program.lower, program.upper), self.block_of >= 0
        constant = sum(
            np.bincount(blocks, terms + 100 * ROUNDING * np.abs(terms), self.n_blocks)
            for blocks, terms in ((self.row_block, duals * sides), (self.block_of[own], best[own]))
        )
        by_block = csr_array((-duals, (self.row_block, np.arange(len(duals)))), (self.n_blocks, len(duals)))
        return Cuts(np.asarray(constant), csr_array(by_block @ self._linking))

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array]]:
        """Each block's rows; and its variables, with those of the first stage that it has."""
        rows, own = groups(self.row_block, self.n_blocks), groups(self.block_of, self.n_blocks)
        return [
            (each, np.union1d(more, self.program.matrix[each].indices))
            for each, more in zip(rows, own, strict=True)
        ]

    def recourse(self, x: Array, clock: Clock) -> Recourse | None:
        """What the linear relaxations tell of an integral x. None unless they have a solution."""
        if not (found := self.linear_cuts(x, clock)) or not found[1]:
            return None
        unsolved = (
            np.bincount(self.block_of[self.program.fractional(self.relaxed)], minlength=self.n_blocks) > 0
        )
        return Recourse(
            self.relaxed.copy(), found[0].at(x), np.where(unsolved, -np.inf, found[0].at(x)), unsolved
        )

    def solve(self, recourse: Recourse, enough: float, nodes: int, clock: Clock) -> Iterator[None]:
        """Search so many nodes of each unsolved block, until the sum of their bounds is down to `enough`."""
        program, (point, bounds, values, unsolved) = self.program, recourse
        limits = (np.where(self.block_of < 0, point, each) for each in (program.lower, program.upper))
        program = program.within(*limits)
        for block in np.flatnonzero(unsolved).tolist():
            rows, variables = self._blocks[block]
            if block not in self._models:
                self._models[block] = ScipModel(self.program.part(rows, variables), clock, seed=self.seed)
                self._models[block].favour_branching()
            model = self._models[block]
            model.set_bounds(program.lower[variables], program.upper[variables])
            solved = model.solve(clock, nodes=nodes)
            bounds[block], unsolved[block] = min(bounds[block], solved.bound), solved.status == "stopped"
            for x in solved.solutions:
                if (value := program.objective[variables] @ x) > values[block]:
                    values[block], point[variables] = value, x
            if bounds.sum() <= enough:
                return
            yield


def two_stages(program: Program, row_block: Array) -> Array | None:
    """Each variable's block, or −1 for the first stage; None unless the program has such stages.

    The first stage has the linking variables, which must be bounded integers, and all that the master's rows
    hold.
    """
    matrix, count = program.matrix, program.n_variables
    block = row_block[owners(matrix.indptr)]
    least, most = np.full(count, len(row_block)), np.full(count, -1)
    np.minimum.at(least, matrix.indices, block)
    np.maximum.at(most, matrix.indices, block)
    linking = least < most
    choices = program.integer & np.isfinite(program.upper - program.lower)
    if not linking.any() or not choices[linking].all():
        return None
    return np.where(least == most, most, -1)
