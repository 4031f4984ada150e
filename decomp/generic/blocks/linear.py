"""A model's linear relaxation, solved once: for a bound, for first multipliers and to guide the searches."""

import math
from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.scheduler import Task
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsLP
from decomp.engine.solvers.linear import NOISE, dual_bound
from decomp.engine.structure.restrictions import Bounds
from decomp.generic.blocks.layout import BlockLayout, one_of_each


class LinearRelaxation:
    """Its `steps` solve it, with identical blocks aggregated if that halves it.

    Attributes:
        x: Its solution once that is known, in the layout's variables.
        reduced_costs: Theirs.
        duals: Those of the layout's rows, if no blocks were aggregated.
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
        self._program, self.aggregated = layout.program, identical_to is not None
        self.steps = self.task.charged(self._solve(layout, identical_to, run), run.state.clock)
        run.own(self)

    def _solve(self, layout: BlockLayout, identical_to: Array | None, run: Run) -> Iterator[None]:
        program, rows, column = one_of_each(layout, identical_to)
        lp = HighsLP(program)
        if (yield from lp.solve_in_steps(run.state.clock)):
            x, duals = np.clip(lp.primal(), program.lower, program.upper), lp.duals()
            self.x, self.duals, self.multipliers = x[column], duals, duals[layout.row_block[rows] < 0]
            self.reduced_costs = (program.objective - duals @ program.matrix)[column]
            self.bound = dual_bound(program, duals, x) + program.offset
            run.state.prove(self.bound)
        self.ended = True

    def fixings(self, cutoff: float) -> Bounds:
        """Reduced cost fixing: bounds on the integer variables that every solution above `cutoff` keeps."""
        program, slack = self._program, max(self.bound - cutoff, 0.0)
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
