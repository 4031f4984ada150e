"""What helps the methods on any model: a warm start, heuristics, and the strategies of `auto`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np

from decomp.arrays import power_of_two_scale
from decomp.engine.control.portfolio import Strategy
from decomp.engine.dual.step_rules import Steps
from decomp.engine.phases import compact_steps, descend
from decomp.engine.problem import Unaided
from decomp.engine.searching import TreeSearch, searching
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.solvers.simplex import COST_SIZE, Simplex
from decomp.generic.assignment.prices import first_prices
from decomp.generic.blocks.layout import one_of_each
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.remainder import remainder_steps

START_ROWS = 15_000  # beyond this, the linear relaxation costs more than its duals save
START_ROW_LENGTH = 30_000  # beyond this, one pivot may take seconds, and cannot be interrupted
START_SHARE = 0.25  # of the time limit, after which it is given up
FIRST_STEPS = Steps(patience=10, min_factor=1e-3, exact_below=0.0)
FEWEST_STEPS, STEPS_A_ROW = 60, 0.4  # the master does the rest, at a cost that grows with its rows
FIRST_SOLUTION = 0.2  # nominal seconds that the local search may take to find one, before any bound
LAST_NODES = 20  # enough for SCIP's root heuristics and a plunge

# The tree's share is 1, and a delay is in nominal seconds of the strategy that goes first.
HEAD_START = 2.0  # in which that one proves an easy model
DEAR_TREE_SHARE = 0.2  # against the compact model's 1: a node that prices in SCIP costs many of SCIP's own
COMPACT_DELAY = 0.5  # where the tree goes first but has no local search, so that SCIP's heuristics are needed
REMAINDER_SHARE = 0.05  # of an assignment, on which SCIP is seldom the quicker
CONFLICTS_SHARE, CONFLICTS_DELAY = (
    0.5,
    0.03,
)  # its propagation settles a few colours long before the tree does


class ModelStart:
    """Multipliers at which the blocks' bound is already about as good as the linear relaxation's."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.relaxations = relaxations

    def rough(self) -> None:
        self._linear()
        if not self.relaxations.run.multipliers and self.relaxations.blocks.assignment:
            self.warm()

    def _linear(self) -> None:
        """That relaxation's duals."""
        run, layout, view = self.relaxations.run, self.relaxations.layout, self.relaxations.finest()
        clock = run.record.clock
        program, rows = one_of_each(layout, view.decomposition.family)
        if program.n_rows <= START_ROWS and np.diff(program.matrix.indptr).max(initial=0) <= START_ROW_LENGTH:
            scale = power_of_two_scale(program.objective, COST_SIZE)
            simplex = Simplex(program.row_lower, program.row_upper)
            columns, costs = program.matrix.tocsc(), scale * program.objective
            simplex.add(columns.indptr, columns.indices, columns.data, costs, program.lower, program.upper)
            if simplex.solve(clock, dual=True, max_work=START_SHARE * clock.limit):
                run.remember(view, simplex.duals()[layout.row_block[rows] < 0] / scale)

    def warm(self, *, thorough: bool = False) -> None:
        """For an assignment a few steps follow. Its relaxation may take longer than the tree's root, with
        rows such as x ≤ y, and then a guess does as well.
        """
        run, view, assignment = (
            self.relaxations.run,
            self.relaxations.finest(),
            self.relaxations.blocks.assignment,
        )
        decomposition = view.decomposition
        lean = self.relaxations.program.n_rows <= decomposition.master.n_rows + decomposition.n_blocks
        if not assignment or (lean and decomposition.family is None):
            self._linear()
        if assignment and not run.multipliers:
            guess = first_prices(assignment, decomposition, view.incumbent(), run.record.clock)
            run.remember(view, guess.multipliers)
            run.record.prove(guess.bound)
        if assignment and decomposition.family is None:
            descend(
                run,
                view,
                FIRST_STEPS,
                max_iterations=max(FEWEST_STEPS, STEPS_A_ROW * decomposition.master.n_rows),
            )


class ModelHeuristics(Unaided):
    """The local search, where there is one; and at the end SCIP's heuristics, whose bound is not reported."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.relaxations = relaxations

    def first(self, search: bool) -> None:
        if search and self.relaxations.begin_search():
            record = self.relaxations.record
            record.enter("search")
            for _ in self.relaxations.run.search:
                if record.solution is not None or record.clock.work > FIRST_SOLUTION or record.done:
                    break

    def last(self) -> None:
        referee, record = self.relaxations.referee, self.relaxations.record
        if referee.model.explicit and not record.done:
            record.enter("search")
            model = ScipModel(referee.program, record.clock, seed=referee.seed)
            solved = model.solve(record.clock, nodes=LAST_NODES, above=record.threshold - record.offset)
            for x in solved.solutions:
                referee.offer(x)
            if solved.status == "infeasible" and record.solution is None:
                referee.any_solution()


class ModelPortfolio:
    """The one with the cheaper steps goes first: the tree if no block needs SCIP, else the compact model."""

    on_blocks = True

    def __init__(self, start: ModelStart) -> None:
        self.start, self.relaxations = start, start.relaxations

    @contextmanager
    def strategies(self) -> Iterator[list[Strategy]]:
        relaxations, compact = self.relaxations, []
        if relaxations.model.explicit:
            compact = [Strategy("compact", compact_steps(relaxations.run, relaxations.compact("strong")))]
        if relaxations.detection and not relaxations.detection.useful:
            yield compact
            return
        with searching(relaxations.run, relaxations.finest()) as search:
            ours, blocks = search.strategies(), relaxations.blocks
            ours[0].steps = chain(self._warming(), ours[0].steps)
            if blocks.priced_in_scip or blocks.delicate:
                yield [*map(_after_compact, [*ours, search.restricted_master()]), *compact]
            elif blocks.assignment:
                yield [*ours, self._remainder(search, bool(len(blocks.assignment.rival)))]
            else:
                yield [
                    *ours,
                    search.restricted_master(),
                    *(replace(each, turn=COMPACT_DELAY) for each in compact),
                ]

    def _warming(self) -> Iterator[None]:
        if not self.relaxations.run.multipliers:
            self.start.warm()
        yield

    def _remainder(self, search: TreeSearch, conflicts: bool) -> Strategy:
        share, delay = (CONFLICTS_SHARE, CONFLICTS_DELAY) if conflicts else (REMAINDER_SHARE, HEAD_START)
        steps, cores = remainder_steps(self.relaxations, search.tree), self.relaxations.run.settings.workers
        return Strategy(
            "compact", steps, share * cores, turn=delay / cores
        )  # the tree has the other cores too


def _after_compact(strategy: Strategy) -> Strategy:
    return replace(
        strategy, share=DEAR_TREE_SHARE * strategy.share, turn=HEAD_START + strategy.turn / DEAR_TREE_SHARE
    )
