"""A column model as the methods see it, for one run."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.columns.checker import ColumnChecker, Solution
from decomp.columns.decompose import capacity_cuts, decompose, row_names
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.model import Chosen, ColumnModel
from decomp.columns.pricer import ColumnPricer
from decomp.columns.user_heuristic import UserHeuristic
from decomp.engine.branch_and_price import tree_search
from decomp.engine.control.scheduler import Task
from decomp.engine.problem import FinalResult, Heuristics, Problem
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.formulations import (
    Clustering,
    CompactModel,
    Partition,
    PartitionSummary,
    Reformulation,
)
from decomp.engine.structure.restrictions import FixedColumns
from decomp.engine.tree.search import UNRESOLVED
from decomp.errors import InputError
from decomp.kind import ProblemOptions

NO_BOUND = "no pricer gave a bound for every kind, so nothing is proved"
NO_BRANCH = "the master stayed fractional with nothing to branch on: give the model `quantities` or `pairs`"


class ColumnDetails(NamedTuple):
    solution: Solution
    duals: Mapping[Any, float]


def build_problem(model: ColumnModel, run: Run, options: ProblemOptions) -> Problem:
    run.state.granularity, run.state.relative_tolerance = model.cost_step, 1e-7
    relaxations = ColumnRelaxations(model, run)
    return Problem(
        run=run,
        relaxations=relaxations,
        portfolio=relaxations,
        checker=relaxations.checker,
        finish=relaxations.finish,
        heuristics=relaxations.heuristic,
    )


class ColumnRelaxations:
    """There is one relaxation, and `auto` searches its tree."""

    needs_blocks = True

    def __init__(self, model: ColumnModel, run: Run) -> None:
        self.model, self.run, self.encoding = model, run, ColumnEncoding(model)
        self.checker = ColumnChecker(self.encoding, run.state)
        self.heuristic = UserHeuristic(run, self.checker, self._take)
        run.own(self)

    def compact(self) -> CompactModel:
        raise InputError(
            f"{self.model.name} is known only to its pricers, so there is no compact model for lp or mip"
        )

    def partition(self, clustering: Clustering | None) -> Partition:
        return Partition(PartitionSummary(len(self.model.kinds), 0, len(self.model.rows)), self.finest)

    def finest(self) -> Reformulation:
        return self._reformulation

    @contextmanager
    def strategies(self) -> Iterator[list[Task]]:
        with tree_search(Heuristics(self.run), self._reformulation) as search:
            tree, *heuristics = *search.strategies(), search.integer_master()
            own = [Task("search", search.beside(self.heuristic.steps()))] if self.model.heuristic else []
            yield [tree, *([search.best_columns()] if self.encoding.graphs else heuristics), *own]

    def _take(self, solution: Sequence[Chosen], whose: str) -> None:
        decomposition = self._reformulation.decomposition  # first, since that sets the encoding's unit
        columns = self.encoding.encode_given([column for column, _ in solution], f"a column of {whose}")
        self._offer(solution, columns, decomposition, whose)

    def _offer(
        self, solution: Sequence[Chosen], columns: Columns, decomposition: Decomposition, whose: str
    ) -> None:
        """A solution of the user's, with its encoded `columns`. It must hold."""
        taken = FixedColumns(columns, np.array([times for _, times in solution], float))
        if broken := self.checker.choose(taken, decomposition):
            raise InputError(f"{whose} does not hold: {broken[0]}")

    @cached_property
    def _reformulation(self) -> Reformulation:
        model, decomposition = self.model, decompose(self.encoding, self.run)
        if model.solution is not None:
            assert decomposition.first_columns is not None
            count = len(decomposition.first_columns)
            columns = decomposition.first_columns.take(np.arange(count - len(model.solution), count))
            self._offer(model.solution, columns, decomposition, "the starting solution")
        return self._reformulation_for(self.run, decomposition)

    def _reformulation_for(self, run: Run, decomposition: Decomposition) -> Reformulation:
        """Threads go to the kinds if there are several or one is a graph, and else to the tree."""
        model, checker = self.model, ColumnChecker(self.encoding, run.state)
        capacity = capacity_cuts(self.encoding, run.parameters.paths)

        def for_worker(other: Run) -> tuple[Reformulation, Heuristics]:
            own = decomposition.pricer
            assert isinstance(own, ColumnPricer)
            pricer = ColumnPricer(self.encoding, own.program, own.starting, other)
            return self._reformulation_for(other, replace(decomposition, pricer=pricer)), Heuristics(other)

        def separate(x: Array) -> list[Row]:
            return checker.separate(x) + (capacity.broken(x, run.state.clock) if capacity else [])

        return Reformulation(
            decomposition=decomposition,
            names=row_names(model),
            separate=separate if model.cuts or capacity else None,
            offer_columns=lambda taken: checker.choose(taken, decomposition),
            incumbent_columns=lambda: run.state.solution,
            for_worker=for_worker
            if model.threads and len(model.kinds) == 1 and not self.encoding.graphs
            else None,
            share_memory=True,
        )

    def finish(self, found: FinalResult) -> FinalResult:
        state, model, multipliers = self.run.state, self.model, self.run.multipliers
        pricer = self._reformulation.decomposition.pricer
        assert isinstance(pricer, ColumnPricer)
        if pricer.has_bounded is False:
            state.caveats[:] = [NO_BOUND]
        elif not model.quantities and not model.pairs and len(self.encoding.graphs) < len(model.kinds):
            state.caveats[:] = [NO_BRANCH if caveat == UNRESOLVED else caveat for caveat in state.caveats]
        duals = {
            row: model.sense * multipliers[str(row)] + 0.0 for row in model.rows if str(row) in multipliers
        }
        solution = self.checker.decoded(found.solution) if found.solution else Solution()
        self.run.partition = None  # no graph was cut
        bound = float(f"{found.bound:.15g}") if model.cost_step else found.bound
        return found._replace(bound=bound, details=ColumnDetails(solution, duals))
