"""The master's relaxation under some decisions: what dives and the tree both solve."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.control.clock import Work
from decomp.engine.control.record import Record
from decomp.engine.dual.colgen import SMOOTHING, ColumnGeneration
from decomp.engine.dual.master import Basis, Master, MasterSolution
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.program import INTEGRALITY
from decomp.engine.structure.scope import Bounds, Decision, Pair, Scope, Taken
from decomp.engine.structure.views import View
from decomp.engine.tree.propagation import propagate
from decomp.engine.tree.symmetry import Classes

RESTRICTING = Work(2e-4, 1e-8)  # by variables


class NodeSolver:
    """Applies decisions to the master, and generates columns under them.

    Solutions that are worth only the `floor` are some other node's to find.
    """

    def __init__(self, view: View, record: Record, smoothing: float = SMOOTHING) -> None:
        self.view, self.decomposition, self.record = view, view.decomposition, record
        self.master = Master(view.decomposition)
        self.smoothing = smoothing
        self.floor = -math.inf
        self.centre: Array | None = None  # the best multipliers for the whole problem, before any cuts
        self.lower, self.upper = view.decomposition.master.lower, view.decomposition.master.upper
        self._bounds: list[Bounds] | None = None  # those behind `lower`, `upper` and `classes`
        self.restrict([])

    @property
    def scope(self) -> Scope:
        return self.master.scope

    @property
    def cutoff(self) -> float:
        return self.record.cutoff_for(max(self.floor, self.record.objective))

    def restrict(self, decisions: Sequence[Decision], basis: Basis | None = None) -> bool:
        """Go to the problem under these decisions; false if they contradict each other."""
        added = [each for each in decisions if isinstance(each, Row)]
        rows = self.decomposition.rows.extended(added, like=self.scope.rows)
        bounds = [each for each in decisions if isinstance(each, Bounds)]
        if (rows.lower > rows.upper).any() or not self._tighten(bounds):
            return False
        pairs = np.array([each for each in decisions if isinstance(each, Pair)], np.int64).reshape(-1, 3)
        whole = len(decisions) == sum(each.cut for each in added)
        scope = Scope(self.lower, self.upper, self.classes.copies, rows, whole, pairs)
        if taken := [each for each in decisions if isinstance(each, Taken)]:
            scope = self._remainder(scope, taken)
            if scope.copies.min() < 0:
                return False
        self.master.restrict(scope, self.record.clock, basis)
        return True

    def _tighten(self, bounds: list[Bounds]) -> bool:
        program, before = self.decomposition.master, self._bounds
        extends = before is not None and len(before) <= len(bounds) and all(map(_same, before, bounds))
        if before is not None and extends and len(before) == len(bounds):
            return True
        lower, upper = (self.lower, self.upper) if extends else (program.lower, program.upper)
        lower, upper = lower.copy(), upper.copy()
        for change in bounds[len(before or ()) * extends :]:
            change.tighten(lower, upper)
        if bounds and self.decomposition.multiplicity is None:
            propagate(program, lower, upper)
        self.record.clock.spend(RESTRICTING.of(program.n_variables))
        if (lower > upper).any():
            return False
        self._bounds, self.lower, self.upper = bounds, lower, upper
        self.classes = Classes(self.decomposition, lower, upper)
        return True

    def _remainder(self, scope: Scope, taken: list[Taken]) -> Scope:
        """What is left to do once those columns are in. Rows that they have filled take no more."""
        program, rows = self.decomposition.master, scope.rows
        columns = self.classes.led(Columns.join([each.columns for each in taken]))
        counts = np.concatenate([each.counts for each in taken])
        activity, worth = rows.activity(columns, counts), float(columns.dot(program.objective) @ counts)
        rows = replace(
            rows, lower=rows.lower - activity, upper=rows.upper - activity, offset=rows.offset + worth
        )
        full = (rows.upper[: program.n_rows] < 1e-9) & (program.row_upper > 0)
        upper = scope.upper
        if full.any():
            upper = np.where((full @ program.matrix > 0) & (scope.lower <= 0), 0.0, upper)
        if self.decomposition.proper:
            asking = (program.row_lower > 0)[owners(program.matrix.indptr)]
            lacking = np.ceil(rows.lower.clip(0) - 1e-9)[owners(program.matrix.indptr)] / program.matrix.data
            upper = upper.copy()
            np.minimum.at(upper, program.matrix.indices[asking], lacking[asking])
        copies = scope.copies - np.bincount(columns.block, counts, len(scope.copies))
        return Scope(scope.lower, upper, copies, rows, pairs=scope.pairs, taken=Taken(columns, counts))

    def seed(self, columns: Columns) -> None:
        self.master.add(self.classes.spread(columns))

    def incumbent(self) -> Taken | None:
        if self.view.chosen:
            return self.view.chosen()
        if (x := self.view.incumbent()) is None:
            return None
        count = self.decomposition.n_blocks
        return Taken(Columns.split(x, self.decomposition.block_of, count), np.ones(count))

    def seed_incumbent(self) -> None:
        if best := self.incumbent():
            self.seed(best.columns)

    def point(self, solution: MasterSolution) -> Array:
        """In the original variables, with each class's columns shared out among its blocks."""
        return self.classes.share_out(*self._with_taken(solution))

    def total(self, solution: MasterSolution) -> Array:
        """Likewise, with a class's columns all in the block that leads it."""
        columns, weights = self._with_taken(solution)
        return columns.combine(weights, self.decomposition.master.n_variables)

    def _with_taken(self, solution: MasterSolution) -> Taken:
        if taken := self.scope.taken:
            return Taken(
                Columns.join([taken.columns, solution.columns]), np.append(taken.counts, solution.weights)
            )
        return Taken(solution.columns, solution.weights)

    def is_whole(self, solution: MasterSolution) -> bool:
        if self.decomposition.by_columns:
            return bool(np.abs(solution.weights - np.round(solution.weights)).max(initial=0) <= INTEGRALITY)
        return not len(self.decomposition.master.fractional(self.point(solution)))

    def offer(self, solution: MasterSolution) -> None:
        """A problem may make a solution of a fractional point, but not of fractions of identical blocks."""
        if not self.decomposition.by_columns or self.is_whole(solution):
            offer_columns(self.view, self.classes, self._with_taken(solution))

    def is_hopeless(self, generation: ColumnGeneration) -> bool:
        """Whether no better solution will be found here, though heuristic pricing may not prove that."""
        solution = generation.solution
        spent = generation.converged and solution is not None and solution.value <= self.cutoff
        return spent or generation.bound <= self.cutoff

    def generate(
        self, centre: Array, *, tailing: float, known_bound: float = math.inf, exact: bool = True
    ) -> Generator[None, None, ColumnGeneration]:
        """Generate columns until the bound prunes the node or has little left to give.

        Little is less than one step of the objective, or the share `tailing` of the gap to the
        incumbent. With no `tailing` the generation runs to its end.
        A whole solution is always followed to the end, because there is nothing to branch on.
        """
        record = self.record
        generation = ColumnGeneration(
            self.master, centre, record.clock, smoothing=self.smoothing, exact=exact
        )
        for _ in generation:
            if generation.scope.whole:
                record.prove_for_better(generation.bound)
                self.centre = self.centre if generation.scope.rows.added else generation.multipliers
            yield
            bound, solution = min(generation.bound, known_bound), generation.solution
            if bound <= self.cutoff or record.clock.expired:
                break
            if not tailing or solution is None or not solution.feasible or solution.value <= self.cutoff:
                continue
            gap = bound - max(self.floor, record.objective)
            gap = gap if math.isfinite(gap) else 0.0
            settled = record.rounded(bound) <= record.rounded(solution.value)
            if (settled or bound - solution.value <= tailing * gap) and not self.is_whole(solution):
                break
        return generation


def offer_columns(view: View, classes: Classes, chosen: Taken) -> None:
    if view.choose:
        view.choose(chosen)
    else:
        view.offer(classes.share_out(*chosen))


def _same(one: object, other: object) -> bool:
    return one is other
