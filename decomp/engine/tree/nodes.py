"""Solving the master at one node: what the tree and the dives both do."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from itertools import islice
from operator import is_

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.dual.master import Basis, Master, MasterSolution
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.formulations import Reformulation
from decomp.engine.structure.program import INTEGRALITY
from decomp.engine.structure.restrictions import Bounds, Decision, FixedColumns, Pair, Reduction, Restrictions
from decomp.engine.tree.aggregation import Aggregation
from decomp.engine.tree.propagation import propagate


class NodeSolver:
    """Applies a node's decisions to the master, and generates columns under them.

    Attributes:
        floor: The node's aspiration level: solutions that are worth no more are some other node's to find.
        root_multipliers: The best multipliers without any restriction or cut, so far.
        lower: The variables' bounds at the node, with `upper`.
        aggregation: The blocks that are identical within those bounds.
    """

    def __init__(self, reformulation: Reformulation, run: Run) -> None:
        self.reformulation, self.decomposition, self.run = reformulation, reformulation.decomposition, run
        self.state, self.parameters, self.floor = run.state, run.parameters, -math.inf
        self.master = Master(reformulation.decomposition, run.parameters.master)
        self.root_multipliers: Array | None = None
        self.lower = reformulation.decomposition.master.lower
        self.upper = reformulation.decomposition.master.upper
        self._bounds: list[Bounds] | None = None  # those behind `lower`, `upper` and `aggregation`
        self.restrict([])

    @property
    def restrictions(self) -> Restrictions:
        return self.master.restrictions

    @property
    def cutoff(self) -> float:
        return self.state.cutoff_for(max(self.floor, self.state.objective))

    def restrict(self, decisions: Sequence[Decision], basis: Basis | None = None) -> bool:
        """Go to the node with these decisions. Returns false if they contradict each other."""
        added = [each for each in decisions if isinstance(each, Row)]
        rows = self.decomposition.rows.extended(added, like=self.restrictions.rows)
        bounds = [each for each in decisions if isinstance(each, Bounds)]
        if (rows.lower > rows.upper).any() or not self._tighten(bounds):
            return False
        pairs = np.array([each for each in decisions if isinstance(each, Pair)], np.int64).reshape(-1, 3)
        is_root = len(decisions) == sum(each.cut for each in added)
        restrictions = Restrictions(self.lower, self.upper, self.aggregation.copies, rows, is_root, pairs)
        if reductions := [each for each in decisions if isinstance(each, Reduction)]:
            restrictions = replace(restrictions, left=reductions[-1].left)
        if fixed := [each for each in decisions if isinstance(each, FixedColumns)]:
            restrictions = self._residual(restrictions, fixed)
            if restrictions.copies.min() < 0:
                return False
        self.master.restrict(restrictions, self.state.clock, basis)
        return True

    def _tighten(self, bounds: list[Bounds]) -> bool:
        """Apply and propagate these bounds, going on from the last node's if it was an ancestor."""
        program, before = self.decomposition.master, self._bounds
        extends = before is not None and len(before) <= len(bounds) and all(map(is_, before, bounds))
        if before is not None and extends and len(before) == len(bounds):
            return True
        lower, upper = (self.lower, self.upper) if extends else (program.lower, program.upper)
        lower, upper = lower.copy(), upper.copy()
        for change in bounds[len(before or ()) * extends :]:
            change.tighten(lower, upper)
        if bounds and self.decomposition.multiplicity is None:
            propagate(program, lower, upper)
        self.state.clock.spend(2e-4 + 1e-8 * program.n_variables)
        if (lower > upper).any():
            return False
        self._bounds, self.lower, self.upper = bounds, lower, upper
        self.aggregation = Aggregation(self.decomposition, lower, upper)
        return True

    def _residual(self, restrictions: Restrictions, fixed: list[FixedColumns]) -> Restrictions:
        """The residual problem once a dive has fixed these columns. Rows that they fill take no more."""
        program, rows = self.decomposition.master, restrictions.rows
        columns = self.aggregation.aggregated(Columns.join([each.columns for each in fixed]))
        counts = np.concatenate([each.counts for each in fixed])
        activity, worth = rows.activity(columns, counts), float(columns.dot(program.objective) @ counts)
        rows = replace(
            rows, lower=rows.lower - activity, upper=rows.upper - activity, offset=rows.offset + worth
        )
        full = (rows.upper[: program.n_rows] < 1e-9) & (program.row_upper > 0)
        upper = restrictions.upper
        if full.any():
            upper = np.where((full @ program.matrix > 0) & (restrictions.lower <= 0), 0.0, upper)
        if self.decomposition.proper:
            asking = (program.row_lower > 0)[owners(program.matrix.indptr)]
            lacking = np.ceil(rows.lower.clip(0) - 1e-9)[owners(program.matrix.indptr)] / program.matrix.data
            upper = upper.copy()
            np.minimum.at(upper, program.matrix.indices[asking], lacking[asking])
        copies = restrictions.copies - np.bincount(columns.block, counts, len(restrictions.copies))
        return Restrictions(
            restrictions.lower,
            upper,
            copies,
            rows,
            pairs=restrictions.pairs,
            fixed=FixedColumns(columns, counts),
            left=restrictions.left,
        )

    def add_columns(self, columns: Columns) -> None:
        """Give the master these columns, in every block that they fit."""
        self.master.add(self.aggregation.spread(columns))

    def incumbent(self) -> FixedColumns | None:
        """The best solution as columns, if there is one."""
        if self.reformulation.incumbent_columns:
            return self.reformulation.incumbent_columns()
        if (x := self.reformulation.incumbent()) is None:
            return None
        count = self.decomposition.n_blocks
        return FixedColumns(Columns.split(x, self.decomposition.block_of, count), np.ones(count))

    def add_incumbent(self) -> None:
        if best := self.incumbent():
            self.add_columns(best.columns)

    def point(self, solution: MasterSolution) -> Array:
        """The solution in the original variables, disaggregated over identical blocks."""
        return self.aggregation.disaggregate(*self._with_fixed(solution))

    def total(self, solution: MasterSolution) -> Array:
        """The solution in the original variables, with identical blocks summed in their representative."""
        columns, weights = self._with_fixed(solution)
        return columns.combine(weights, self.decomposition.master.n_variables)

    def _with_fixed(self, solution: MasterSolution) -> FixedColumns:
        if fixed := self.restrictions.fixed:
            return FixedColumns(
                Columns.join([fixed.columns, solution.columns]), np.append(fixed.counts, solution.weights)
            )
        return FixedColumns(solution.columns, solution.weights)

    def is_integral(self, solution: MasterSolution) -> bool:
        if self.decomposition.by_columns:
            weights = solution.weights
            if self.decomposition.continuous is not None:
                weights = weights[self.decomposition.is_whole(solution.columns)]
            return bool(np.abs(weights - np.round(weights)).max(initial=0) <= INTEGRALITY)
        return not len(self.decomposition.master.fractional(self.point(solution)))

    def offer(self, solution: MasterSolution) -> None:
        """Offer the master's solution to the problem, which may round it unless blocks are aggregated."""
        if not self.decomposition.by_columns or self.is_integral(solution):
            offer_columns(self.reformulation, self.aggregation, self._with_fixed(solution))

    def is_hopeless(self, generation: ColumnGeneration) -> bool:
        """Whether no better solution will be found here, though heuristic pricing may not prove that."""
        solution = generation.solution
        spent = generation.converged and solution is not None and solution.value <= self.cutoff
        return spent or generation.bound <= self.cutoff

    def generate(
        self, start: Array, *, tailing_off: float, known_bound: float = math.inf, exact: bool = True
    ) -> Generator[None, None, ColumnGeneration]:
        """Generate columns from the multipliers `start`, until the bound prunes the node or tails off.

        It has tailed off if it can fall by less than one step of the objective, or than the fraction
        `tailing_off` of the gap. With 0 it runs to its end, as it does for an integral solution, which leaves
        no branch.
        """
        state = self.state
        generation = ColumnGeneration(self.master, start, state.clock, self.parameters, exact=exact)
        recorded = self.floor == -math.inf and exact
        for _ in generation:
            if generation.restrictions.is_root:
                state.prove_for_better(generation.bound)
                self.root_multipliers = (
                    self.root_multipliers if generation.restrictions.rows.added else generation.multipliers
                )
                if recorded:
                    state.iteration = generation.iterations
                    generation.record(state)
            yield
            bound, solution = min(generation.bound, known_bound), generation.solution
            if bound <= self.cutoff or state.clock.expired:
                break
            if not tailing_off or solution is None or not solution.feasible or solution.value <= self.cutoff:
                continue
            gap = bound - max(self.floor, state.objective)
            gap = gap if math.isfinite(gap) else 0.0
            settled = state.rounded(bound) <= state.rounded(solution.value)
            if (settled or bound - solution.value <= tailing_off * gap) and not self.is_integral(solution):
                break
        return generation

    def estimate(self, start: Array, iterations: int) -> Generator[None, None, float]:
        """The master's value after so many rounds of heuristic pricing, without a boxstep."""
        parameters = replace(self.parameters, stabilisation="wentges")
        generation = ColumnGeneration(self.master, start, self.state.clock, parameters, exact=False)
        yield from islice(generation, iterations + 1)
        return generation.solution.value if generation.solution else -math.inf


def offer_columns(reformulation: Reformulation, aggregation: Aggregation, chosen: FixedColumns) -> None:
    if reformulation.offer_columns:
        reformulation.offer_columns(chosen)
    else:
        reformulation.offer(aggregation.disaggregate(*chosen))
