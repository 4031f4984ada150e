"""What helps the methods on any model: a warm start, heuristics, and the strategies of `auto`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np

from decomp.arrays import power_of_two_scale
from decomp.engine.branch_and_price import TreeSearch, tree_search
from decomp.engine.control.scheduler import Task
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.phases import AfterStep, run_subgradient, solve_compact
from decomp.engine.problem import Heuristics, WarmStart
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.solvers.simplex import COST_SIZE, Simplex
from decomp.generic.blocks.layout import one_of_each
from decomp.generic.reduced_model import reduced_model_steps
from decomp.generic.relaxations import ModelRelaxations

START_ROWS = 15_000  # beyond this, the linear relaxation costs more than its duals save
START_ROW_LENGTH = 30_000  # beyond this, one pivot may take seconds, and cannot be interrupted

# Delays, in nominal seconds of the strategy that goes first.
HEAD_START = 2.0  # in which that one proves an easy model
COMPACT_DELAY = 0.5  # where the tree goes first but has no local search, so that SCIP's heuristics are needed
CONFLICTS_DELAY = 0.03  # SCIP's propagation settles a colouring with few colours long before the tree does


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
        program, rows = one_of_each(layout, finest.decomposition.identical_to)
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


class ModelPortfolio:
    """The one with the cheaper steps goes first: the tree if no block needs SCIP, else the compact model."""

    needs_blocks = True

    def __init__(self, start: ModelStart) -> None:
        self.start, self.relaxations = start, start.relaxations

    @contextmanager
    def strategies(self) -> Iterator[list[Task]]:
        relaxations, compact = self.relaxations, []
        if relaxations.model.explicit:
            compact = [
                Task("compact", solve_compact(relaxations.run, relaxations.compact()), timer="compact")
            ]
        if relaxations.detection and not relaxations.detection.useful:
            yield compact
            return
        with tree_search(self.start.heuristics, relaxations.finest()) as search:
            ours, blocks = search.strategies(), relaxations.blocks
            ours[0].steps = chain(self._warm_start(search), ours[0].steps)
            if blocks.priced_in_scip or blocks.ill_conditioned:
                yield [*map(_after_compact, [*ours, search.integer_master()]), *compact]
            elif blocks.assignment:
                yield [*ours, self._reduced_model(search, bool(len(blocks.assignment.rival)))]
            else:
                yield [
                    *ours,
                    search.integer_master(),
                    *(replace(each, delay=COMPACT_DELAY) for each in compact),
                ]

    def _warm_start(self, search: TreeSearch) -> Iterator[None]:
        """Bins or colours that are all alike need none: the first columns give better duals."""
        blocks = self.relaxations.blocks
        if not self.relaxations.run.multipliers and not (
            blocks.assignment and blocks.decomposition.identical_to is not None
        ):
            self.start.solve(search.after_step)
        yield

    def _reduced_model(self, search: TreeSearch, conflicts: bool) -> Task:
        """SCIP is seldom the quicker on an assignment without conflicts. The tree has the other cores too."""
        share, delay = (0.5, CONFLICTS_DELAY) if conflicts else (0.05, HEAD_START)
        cores = self.relaxations.run.workers.cores
        return Task(
            "compact",
            reduced_model_steps(self.relaxations, search.tree),
            share * cores,
            delay / cores,
            timer="compact",
        )


def _after_compact(task: Task) -> Task:
    """A node that prices in SCIP costs many of SCIP's own, so such a tree gets a fifth of its usual share."""
    return replace(task, share=task.share / 5, delay=HEAD_START + 5 * task.delay)
