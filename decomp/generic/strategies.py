"""What helps the methods on any model: a warm start, a last heuristic, and the strategies of `auto`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from decomp.arrays import power_of_two_scale
from decomp.engine.control.portfolio import Strategy
from decomp.engine.phases import compact_steps, tree_steps
from decomp.engine.problem import Unaided
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.solvers.simplex import COST_SIZE, Simplex
from decomp.generic.blocks.layout import one_of_each
from decomp.generic.relaxations import ModelRelaxations

START_ROWS = 15_000  # beyond this, the linear relaxation costs more than its duals save
START_ROW_LENGTH = 30_000  # beyond this, one pivot may take seconds, and cannot be interrupted
START_SHARE = 0.25  # of the time limit, after which it is given up
LAST_NODES = 20  # enough for SCIP's root heuristics and a plunge
HEAD_START = 2.0  # nominal seconds for the strategy that goes first, in which it proves an easy model
DEAR_TREE_SHARE = 0.2  # against the compact model's 1: a node that prices in SCIP costs many of SCIP's own


class LinearStart:
    """The duals of the linear relaxation, at which the blocks' bound is already as good as its own."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.relaxations = relaxations

    def rough(self) -> None:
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
        self.rough()


class LastHeuristic(Unaided):
    """SCIP's heuristics on the compact model, whose bound is not the method's to report."""

    def __init__(self, relaxations: ModelRelaxations) -> None:
        self.relaxations = relaxations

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

    def __init__(self, start: LinearStart) -> None:
        self.start, self.relaxations = start, start.relaxations

    @contextmanager
    def strategies(self) -> Iterator[list[Strategy]]:
        relaxations, run = self.relaxations, self.relaxations.run
        strategies, tree_first = [], False
        if relaxations.detection is None or relaxations.detection.useful:
            if not run.multipliers:
                self.start.rough()
            tree_first = not relaxations.priced_in_scip() and not relaxations.referee.delicacy
            share, turn = (1.0, 0.0) if tree_first else (DEAR_TREE_SHARE, HEAD_START)
            strategies.append(Strategy("tree", tree_steps(run, relaxations.finest()), share, turn=turn))
        if relaxations.model.explicit:
            steps = compact_steps(run, relaxations.compact("strong"))
            strategies.append(Strategy("compact", steps, turn=HEAD_START * tree_first))
        yield strategies
