"""A block model as the methods see it."""

import math
import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, decimal_units, groups, owners, power_of_two_scale
from decomp.engine.blocks import BlockPricer, BlockSolver, ScipBlock, best_in_box
from decomp.engine.clock import Clock
from decomp.engine.problem import Clustering, Compact, Cut, Problem, Settings, View
from decomp.engine.program import Program
from decomp.engine.record import Record
from decomp.engine.scip import ScipModel
from decomp.engine.simplex import Simplex
from decomp.engine.split import split
from decomp.errors import InputError, InputWarning
from decomp.generic.detect import Detection, detect
from decomp.generic.layout import Layout, families, lay_out
from decomp.generic.model import BlockModel, Structure
from decomp.generic.solvers import OwnPricer, solver_for

START_ROWS = 15_000  # beyond this, the linear relaxation costs more than its duals save


class GenericProblem(Problem):
    def __init__(self, model: BlockModel, record: Record, settings: Settings) -> None:
        super().__init__(record, settings)
        self.model, self.program = model, model.program
        self.structure, self.sense = model.structure, model.sense
        self.detection: Detection | None = None
        self.explicit = model.structure is None or model.structure.explicit
        self.unbounded = False
        record.offset, record.tolerance = self.program.offset, 1e-6
        record.granularity = _granularity(self.program)

    def offer(self, x: Array) -> None:
        x = self.program.rounded(x[: self.program.n_variables])
        self.record.clock.spend(1e-4)
        if self.program.value(x) > self.record.objective and self.program.is_feasible(x):
            self.record.offer(self.program.value(x), x)

    def _offer_relaxed(self, x: Array) -> None:
        """Rounding is safe only where the constraints can tell whether it went wrong."""
        if self.explicit or not len(self._layout.program.fractional(x)):
            self.offer(x)

    def simple_bound(self) -> float:
        program = self.program
        return program.offset + float(best_in_box(program.objective, program.lower, program.upper).sum())

    def settle(self) -> bool:
        program, record, clock = self.program, self.record, self.record.clock
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            record.prove(-math.inf)
        elif self.simple_bound() == math.inf and _has_no_optimum(program, clock):
            # With rational data, an integer program with an unbounded relaxation is unbounded if feasible.
            outcome = ScipModel(replace(program, objective=0 * program.objective), clock).solve(clock)
            if outcome.status == "infeasible":
                record.prove(-math.inf)
            self.unbounded = bool(outcome.solutions) and self.explicit
        return self.unbounded or record.closed

    def last_solution(self) -> None:
        """SCIP's heuristics on the compact model, whose bound is not this method's to report."""
        record = self.record
        if self.explicit and not record.done:
            record.enter("search")
            model = ScipModel(self.program, record.clock, seed=self.settings.seed)
            outcome = model.solve(record.clock, nodes=20, above=record.cutoff - record.offset)
            for x in outcome.solutions:
                self.offer(x)
            if outcome.status == "infeasible" and record.solution is None:
                record.prove(-math.inf)

    def compact(self, formulation: str = "strong") -> Compact:
        if not self.explicit:
            raise InputError(
                "a block is known only to its pricer, so there is no compact model for lp or mip"
            )
        return Compact(program=self.program, offer=self.offer, incumbent=lambda: self.record.solution)

    def partition(self, clustering: Clustering | None) -> None:
        clustering, settings, program = clustering or Clustering(), self.settings, self.program
        if self.structure is None:
            self.detection = detect(program, settings.clusters, clustering.partitioner, settings.seed)
            row_block = self.detection.row_block
            if not self.detection.useful:
                note = f"no useful structure was found in {self.model.name}"
                warnings.warn(f"{note} (best score {self.detection.score:.2f})", InputWarning, stacklevel=2)
                if not self.detection.score:
                    row_block = np.where(np.diff(program.matrix.indptr) > 0, 0, -1)
            self.structure = Structure.of_rows(row_block)
        layout = self._layout
        coupling = np.flatnonzero(layout.row_block < 0)
        # In the graph of rows and variables, a master row sides with the block that has most of it.
        rows = layout.program.matrix[coupling]
        entries = np.ones(rows.nnz), (owners(rows.indptr), layout.block_of[rows.indices])
        kept = (
            csr_array(entries, shape=(len(coupling), len(layout.given))).max(axis=1).sum() if rows.nnz else 0
        )
        self.cut = Cut(int((layout.given >= 0).sum()), rows.nnz - int(kept), len(coupling))

    @cached_property
    def _layout(self) -> Layout:
        assert self.structure is not None
        return lay_out(self.program, self.structure)

    def finest(self) -> View:
        return self._view

    @property
    def priced_in_scip(self) -> bool:
        pricer = self._view.decomposition.pricer
        return isinstance(pricer, BlockPricer) and any(
            isinstance(solver, ScipBlock) for solver in pricer.solvers
        )

    def clustered(self) -> View:
        return self._view

    @cached_property
    def _view(self) -> View:
        assert self.structure is not None
        layout, names, record = self._layout, self.model.variable_names, self.record
        pricers = [self.structure.pricers[k] if k >= 0 else None for k in layout.given]
        variables = groups(layout.block_of, len(pricers))

        def solver(block: int, part: Program) -> BlockSolver:
            if pricer := pricers[block]:
                return OwnPricer(pricer, part, tuple(names[v] for v in layout.original[variables[block]]))
            return solver_for(part, self.settings.seed)

        decomposition = split(
            layout.program,
            layout.block_of,
            layout.row_block,
            solver,
            workers=self.settings.workers,
            price_scale=_price_scale(layout.program),
            priority=_switches(layout),
            family=families(layout, list(map(id, pricers))),
        )
        copies = zip(layout.original[len(names) :], layout.given[layout.block_of[len(names) :]], strict=True)
        rows = [*self.model.constraint_names, *(f"copy {names[v]} {block + 1}" for v, block in copies)]
        return View(
            decomposition=decomposition,
            names=[rows[row] for row in np.flatnonzero(layout.row_block < 0)],
            offer=self._offer_relaxed,
            incumbent=lambda: None if record.solution is None else record.solution[layout.original],
        )

    def rough_start(self) -> None:
        """The duals of the linear relaxation, at which the blocks' bound is already as good as its own."""
        program = self._layout.program
        if program.n_rows <= START_ROWS:
            scale = power_of_two_scale(program.objective, 1e3)
            simplex = Simplex(program.row_lower, program.row_upper)
            columns, costs = program.matrix.tocsc(), scale * program.objective
            simplex.add(columns.indptr, columns.indices, columns.data, costs, program.lower, program.upper)
            if simplex.solve(self.record.clock, dual=True):
                self.remember(self._view, simplex.duals()[self._layout.row_block < 0] / scale)


def _has_no_optimum(program: Program, clock: Clock) -> bool:
    return ScipModel(program, clock, relax=True).solve(clock).status in ("infeasible", "unbounded")


def _granularity(program: Program) -> float:
    units = None if program.objective[~program.integer].any() else decimal_units(program.objective)
    return units[1] / units[0] if units and units[1] / units[0] >= 1e-4 else 0.0


def _price_scale(program: Program) -> Array:
    """A typical cost over a typical coefficient of the row."""
    costs = np.abs(program.objective[program.objective != 0])
    length = np.diff(program.matrix.indptr)
    sizes = np.where(length > 0, abs(program.matrix).sum(axis=1) / np.maximum(length, 1), 1.0)
    return (costs.mean() if len(costs) else 1.0) / sizes


def _switches(layout: Layout) -> Array:
    """Variables that stand alone against the others in a row of their block, as y in Σ w x ≤ C y."""
    matrix = layout.program.matrix
    row = owners(matrix.indptr)
    side = 2 * row + (matrix.data > 0)
    alone = (np.bincount(side)[side] == 1) & (np.diff(matrix.indptr)[row] > 3) & (layout.row_block[row] >= 0)
    return np.bincount(matrix.indices[alone], minlength=matrix.shape[1]) > 0
