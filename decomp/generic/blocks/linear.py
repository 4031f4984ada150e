"""A model's linear relaxation, solved once: for a bound, for first multipliers and to guide the searches."""

import math
from collections.abc import Generator, Iterator

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.scheduler import Task
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsLP
from decomp.engine.solvers.linear import NOISE, dual_bound
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Bounds
from decomp.generic.blocks.layout import BlockLayout, one_of_each
from decomp.generic.blocks.probing import probing_cuts


class LinearRelaxation:
    """Its `steps` solve it, with identical blocks aggregated if that halves it.

    Attributes:
        program: The layout's, and after `cut` the cuts too.
        lp: The solver that has it, once the steps have begun.
        x: Its solution once that is known, in the layout's variables.
        reduced_costs: Theirs.
        duals: Those of its rows, if no blocks were aggregated.
        multipliers: Those of the coupling rows.
        bound: Its value, made safe; inf until that is known.
        task: Has the work that the steps took.
        aggregated: Whether blocks were.
        ended: Whether the steps have run out, with or without a solution.
    """

    def __init__(self, layout: BlockLayout, identical_to: Array | None, run: Run) -> None:
        self.x: Array | None = None
        self.reduced_costs = self.duals = self.multipliers = np.zeros(0)
        self.ended, self.task, self.bound = False, Task(), math.inf
        if (
            identical_to is not None
            and (identical_to == np.arange(len(identical_to)))[layout.block_of].mean() > 0.5
        ):
            identical_to = None
        self.program, self.aggregated = layout.program, identical_to is not None
        self._layout, self._run = layout, run
        self.steps = self.task.charged(self._solve(identical_to), run.state.clock)
        run.own(self)

    def _solve(self, identical_to: Array | None) -> Iterator[None]:
        program, rows, column = one_of_each(self._layout, identical_to)
        self.lp, self._coupling = HighsLP(program), np.flatnonzero(self._layout.row_block[rows] < 0)
        if (yield from self.lp.solve_in_steps(self._run.state.clock)):
            self._read(program, column)
        self.ended = True

    def _read(self, program: Program, column: Array) -> None:
        """Take the LP's solution. `column` has the program's variable for each of the layout's."""
        x, duals = np.clip(self.lp.primal(), program.lower, program.upper), self.lp.duals()
        self.x, self.duals, self.multipliers = x[column], duals, duals[self._coupling]
        self.reduced_costs = (program.objective - duals @ program.matrix)[column]
        self.bound = dual_bound(program, duals, x) + program.offset
        self._run.state.prove(self.bound)

    def cut(self) -> Generator[None, None, tuple[csr_array, Array] | None]:
        """After the `steps`: add rounds of cuts from probing, while each lowers the bound by enough.

        Returns all the cuts in the model's own variables, if there are any.
        """
        state, layout, gain = self._run.state, self._layout, math.inf
        least = self._run.parameters.model.probing_gain * abs(self.bound - layout.program.offset)
        while self.x is not None and not self.aggregated and gain > least:
            in_blocks = ~np.isin(np.arange(self.program.n_rows), self._coupling)
            matrix, upper = probing_cuts(self.program, in_blocks, self.x, state.clock)
            if not len(upper):
                break
            self.lp.add_rows(matrix, np.full(len(upper), -np.inf), upper)
            if not (yield from self.lp.solve_in_steps(state.clock)):
                break
            self.program, before = self.program.with_limits(matrix, upper), self.bound
            self._read(self.program, np.arange(self.program.n_variables))
            gain = before - self.bound
            yield
        cuts = self.program.with_rows(np.arange(layout.program.n_rows, self.program.n_rows))
        entries = cuts.matrix.data, layout.original[cuts.matrix.indices], cuts.matrix.indptr
        shape = cuts.n_rows, layout.original.max(initial=0) + 1
        return (csr_array(entries, shape), cuts.row_upper) if cuts.n_rows else None

    def fixings(self, cutoff: float) -> Bounds:
        """Reduced cost fixing: bounds on the integer variables that every solution above `cutoff` keeps."""
        program, slack = self.program, max(self.bound - cutoff, 0.0)
        if self.aggregated or not slack < math.inf:
            return Bounds(np.zeros(0, int), np.zeros(0), np.zeros(0))
        sides = np.where(self.duals > 0, program.row_upper, program.row_lower)
        duals = self.duals * np.isfinite(sides)  # as they went into the bound
        profits = program.objective - duals @ program.matrix
        losses = np.abs(profits) - NOISE * (np.abs(program.objective) + np.abs(duals) @ program.magnitudes)
        dear = np.flatnonzero(program.integer & (losses > 0))
        reach, rising = np.floor(slack / losses[dear] + 1e-9), profits[dear] > 0
        return Bounds(
            dear,
            np.where(rising, program.upper[dear] - reach, -np.inf),
            np.where(rising, np.inf, program.lower[dear] + reach),
        )
