"""What helps the methods on any model: a warm start, and heuristics."""

import numpy as np

from decomp.arrays import power_of_two_scale
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.phases import AfterStep, run_subgradient
from decomp.engine.problem import Heuristics, WarmStart
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.solvers.simplex import COST_SIZE, Simplex
from decomp.generic.blocks.layout import one_of_each
from decomp.generic.relaxations import ModelRelaxations

START_ROWS = 15_000  # beyond this, the linear relaxation costs more than its duals save
START_ROW_LENGTH = 30_000  # beyond this, one pivot may take seconds, and cannot be interrupted


class ModelStart(WarmStart):
    """Multipliers at which the blocks' bound is already about as good as the linear relaxation's."""

    def __init__(self, relaxations: ModelRelaxations, heuristics: Heuristics) -> None:
        self.relaxations, self.heuristics, self.run = relaxations, heuristics, relaxations.run

    def for_finest(self) -> None:
        self._linear_duals()
        if not self.run.multipliers and self.relaxations.blocks.assignment:
            self.for_clusters()

    def for_clusters(self, *, thorough: bool = False) -> None:
        self.solve(self.heuristics.keep_up)

    def _linear_duals(self) -> None:
        """Solve the linear relaxation, with identical blocks aggregated, in a quarter of the time limit."""
        layout, finest, clock = self.relaxations.layout, self.relaxations.finest(), self.run.state.clock
        program, rows, _ = one_of_each(layout, finest.decomposition.identical_to)
        if program.n_rows <= START_ROWS and np.diff(program.matrix.indptr).max(initial=0) <= START_ROW_LENGTH:
            scale = power_of_two_scale(program.objective, COST_SIZE)
            simplex = Simplex.of(program, scale * program.objective)
            if simplex.solve(clock, dual=True, max_work=clock.limit / 4):
                self.run.keep_multipliers(finest, simplex.duals()[layout.row_block[rows] < 0] / scale)

    def solve(self, after_step: AfterStep) -> None:
        """Take the linear relaxation's duals, and for an assignment a few subgradient steps from there.

        With rows such as x ≤ y an assignment's relaxation may take longer than the tree's root. Then the
        steps start from zero.
        """
        run, finest, assignment = self.run, self.relaxations.finest(), self.relaxations.blocks.assignment
        decomposition, rows = finest.decomposition, finest.decomposition.master.n_rows
        lean = self.relaxations.program.n_rows <= rows + decomposition.n_blocks
        if not assignment or lean:
            self._linear_duals()
        if assignment and decomposition.identical_to is None:
            schedule = StepSchedule(patience=10, min_factor=1e-3, exact_below=0.0)
            # The master does the rest, at a cost that grows with its rows.
            run_subgradient(run, finest, schedule, after_step, max_iterations=max(60, 0.4 * rows))


class ModelHeuristics(Heuristics):
    """The local search, where there is one; and at the end SCIP's heuristics, whose bound is not reported."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        super().__init__(relaxations.run)
        self.relaxations, self.state = relaxations, relaxations.state

    def first_solution(self, search: bool) -> None:
        """The local search gets up to 0.2 nominal seconds for it.

        Whether there is one depends on the blocks.
        """
        state = self.state
        if search and self.relaxations.structure and self.relaxations.local_search:
            self.search = self.relaxations.search()
            state.enter("search")
            for _ in self.search.steps:
                if state.solution is not None or state.clock.work > 0.2 or state.done:
                    break

    def after_bound(self) -> None:
        """Twenty nodes are enough for SCIP's root heuristics and a plunge."""
        checker, state = self.relaxations.checker, self.state
        if checker.model.explicit and not state.done:
            state.enter("search")
            model = ScipModel(checker.program, state.clock, seed=checker.seed)
            solved = model.solve(state.clock, nodes=20, above=state.objective_limit - state.offset)
            for x in solved.solutions:
                checker.offer(x)
            if solved.status == "infeasible" and state.solution is None:
                checker.any_solution()
