"""The master's relaxation under changed bounds: what dives and the tree both solve."""

import math
from collections.abc import Generator, Sequence

from decomp.arrays import Array
from decomp.engine.control.clock import Work
from decomp.engine.control.record import Record
from decomp.engine.dual.colgen import SMOOTHING, ColumnGeneration
from decomp.engine.dual.master import Master
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Bounds, Scope
from decomp.engine.structure.views import View
from decomp.engine.tree.propagation import propagate
from decomp.engine.tree.symmetry import Classes

RESTRICTING = Work(3e-4, 2e-8)  # by variables


class NodeSolver:
    """Applies bounds to the master, and generates columns under them."""

    def __init__(self, view: View, record: Record, smoothing: float = SMOOTHING) -> None:
        self.view, self.decomposition, self.record = view, view.decomposition, record
        self.master = Master(view.decomposition)
        self.smoothing = smoothing
        self.restrict([])

    def restrict(self, changes: Sequence[Bounds]) -> bool:
        """Go to the program's own bounds tightened by these changes; false if they contradict."""
        program = self.decomposition.master
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        for change in changes:
            change.tighten(self.lower, self.upper)
        if changes:
            propagate(program, self.lower, self.upper)
        if (self.lower > self.upper).any():
            return False
        self.classes = Classes(self.decomposition, self.lower, self.upper)
        self.master.restrict(Scope(self.lower, self.upper, self.classes.copies, whole=not changes))
        self.record.clock.spend(RESTRICTING.of(program.n_variables))
        return True

    def seed(self, columns: Columns) -> None:
        self.master.add(self.classes.spread(columns, self.lower, self.upper))

    def seed_incumbent(self) -> None:
        x = self.view.incumbent()
        if x is not None:
            self.seed(Columns.split(x, self.decomposition.block_of, self.decomposition.n_blocks))

    def generate(
        self, centre: Array, *, tailing: float, known_bound: float = math.inf
    ) -> Generator[None, None, ColumnGeneration]:
        """Generate columns until the bound prunes the node or has little left to give.

        Little is less than one step of the objective, or the share `tailing` of the gap to the
        incumbent. With no `tailing` the generation runs to its end.
        A whole solution is always followed to the end, because there is nothing to branch on.
        """
        record = self.record
        generation = ColumnGeneration(self.master, centre, record.clock, smoothing=self.smoothing)
        for _ in generation:
            if generation.scope.whole:
                record.prove_for_better(generation.bound)
            yield
            bound, solution = min(generation.bound, known_bound), generation.solution
            if record.prunes(bound) or record.clock.expired:
                break
            if not tailing or solution is None or not solution.feasible or record.prunes(solution.value):
                continue
            gap = bound - record.objective if math.isfinite(record.objective) else 0.0
            settled = record.rounded(bound) <= record.rounded(solution.value)
            if (settled or bound - solution.value <= tailing * gap) and len(
                self.decomposition.master.fractional(self.classes.solution(solution))
            ):
                break
        return generation
