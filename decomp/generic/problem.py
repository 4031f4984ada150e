"""A block model as the methods see it."""

import math
import warnings
from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, decimal_units, groups, owners, power_of_two_scale
from decomp.engine.control.record import Record
from decomp.engine.pricing.blocks import BlockPricer, BlockSolver
from decomp.engine.pricing.split import split
from decomp.engine.problem import Clustering, Compact, Cut, Problem, Settings, View
from decomp.engine.solvers.careful import CarefulSearch
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.solvers.simplex import Simplex
from decomp.engine.structure.program import Program, best_in_box
from decomp.errors import InputError, InputWarning
from decomp.generic.blocks.detect import Detection, detect
from decomp.generic.blocks.layout import Layout, families, lay_out, one_of_each
from decomp.generic.blocks.pricers import OwnPricer
from decomp.generic.blocks.solvers import solver_for
from decomp.generic.model import BlockModel, Structure
from decomp.generic.referee import Referee

START_ROWS = 15_000  # beyond this, the linear relaxation costs more than its duals save
START_ROW_LENGTH = 30_000  # beyond this, one pivot may take seconds, and cannot be interrupted
START_SHARE = 0.25  # of the time limit, after which it is given up


class GenericProblem(Problem):
    def __init__(self, model: BlockModel, record: Record, settings: Settings) -> None:
        super().__init__(record, settings)
        self.model, self.referee = model, Referee(model, record, settings.seed, self._priced_parts)
        self.structure, self.sense = model.structure, model.sense
        self.detection: Detection | None = None
        self.explicit, self.unbounded, self._merge_pricers = model.explicit, False, True
        record.offset, record.tolerance = self.program.offset, min(1e-6, 1e-3 * self.program.smallest_cost)
        record.granularity, record.ceiling = _granularity(self.program), self.simple_bound()

    @property
    def program(self) -> Program:
        return self.referee.program

    def _priced_parts(self, x: Array) -> Iterator[tuple[OwnPricer, Array]]:
        if self.model.has_pricers:
            decomposition, x = self._view.decomposition, x[self._layout.original]
            for solver, variables in zip(self._solvers, decomposition.variables, strict=True):
                if isinstance(solver, OwnPricer):
                    yield solver, x[variables]

    def simple_bound(self) -> float:
        program = self.program
        return program.offset + float(best_in_box(program.objective, program.lower, program.upper).sum())

    def settle(self) -> bool:
        program, record = self.program, self.record
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            record.prove(-math.inf)
        else:
            self.unbounded = self.referee.is_unbounded()
        return self.unbounded or record.closed

    def last_solution(self) -> None:
        """SCIP's heuristics on the compact model, whose bound is not this method's to report."""
        record = self.record
        if self.explicit and not record.done:
            record.enter("search")
            model = ScipModel(self.program, record.clock, seed=self.settings.seed)
            outcome = model.solve(record.clock, nodes=20, above=record.threshold - record.offset)
            for x in outcome.solutions:
                self.referee.offer(x)
            if outcome.status == "infeasible" and record.solution is None:
                self.referee.any_solution()

    def start_again(self) -> None:
        self._merge_pricers = False
        for stale in ("_view", "_layout"):
            vars(self).pop(stale, None)

    def conclude(self) -> None:
        self.referee.conclude()

    def compact(self, formulation: str = "strong") -> Compact:
        if not self.explicit:
            raise InputError(
                "a block is known only to its pricer, so there is no compact model for lp or mip"
            )
        return Compact(
            program=self.program,
            offer=self.referee.offer,
            incumbent=lambda: self.record.solution,
            delicate=bool(self.referee.delicacy),
            exact=not self.model.has_pricers,
        )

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
    def _solvers(self) -> Sequence[BlockSolver]:
        pricer = self._view.decomposition.pricer
        assert isinstance(pricer, BlockPricer)
        return pricer.solvers

    @property
    def priced_in_scip(self) -> bool:
        return any(solver.slow for solver in self._solvers)

    def clustered(self) -> View:
        return self._view

    @cached_property
    def _view(self) -> View:
        assert self.structure is not None
        layout, names, record = self._layout, self.model.variable_names, self.record
        pricers = [self.structure.pricers[k] if k >= 0 else None for k in layout.given]
        variables = groups(layout.block_of, len(pricers))
        kinds = [id(f) if self._merge_pricers or not f else -block for block, f in enumerate(pricers)]
        family = families(layout, kinds)

        def solver(block: int, part: Program) -> BlockSolver:
            by_rows = solver_for(part, self.settings.seed, bool(self.referee.delicacy))
            if not (function := pricers[block]):
                return by_rows
            members = [block] if family is None else np.flatnonzero(family == block).tolist()
            named = [tuple(names[v] for v in layout.original[variables[member]]) for member in members]
            return OwnPricer(function, part, named, by_rows if part.n_rows else None)

        decomposition = split(
            layout.program,
            layout.block_of,
            layout.row_block,
            solver,
            workers=self.settings.workers,
            price_scale=_price_scale(layout.program),
            priority=_switches(layout),
            family=family,
        )
        copies = zip(layout.original[len(names) :], layout.given[layout.block_of[len(names) :]], strict=True)
        rows = [*self.model.constraint_names, *(f"copy {names[v]} {block + 1}" for v, block in copies)]
        return View(
            decomposition=decomposition,
            names=[rows[row] for row in np.flatnonzero(layout.row_block < 0)],
            offer=self.referee.offer_relaxed,
            incumbent=lambda: None if record.solution is None else record.solution[layout.original],
            resolve=None if self.model.has_pricers else self._resolve,
        )

    def _resolve(self, lower: Array, upper: Array) -> Generator[None, None, float]:
        original, program = self._layout.original, self.program
        low, high = program.lower.copy(), program.upper.copy()
        np.maximum.at(low, original, lower)
        np.minimum.at(high, original, upper)
        search = CarefulSearch(program.within(low, high), self.record, self.referee.offer, self.settings.seed)
        for _ in search:
            if (low == program.lower).all() and (high == program.upper).all():
                self.record.prove_for_better(search.bound)
            yield
        return search.bound

    def rough_start(self) -> None:
        """The duals of the linear relaxation, at which the blocks' bound is already as good as its own."""
        layout, clock = self._layout, self.record.clock
        program, rows = one_of_each(layout, self._view.decomposition.family)
        if program.n_rows <= START_ROWS and np.diff(program.matrix.indptr).max(initial=0) <= START_ROW_LENGTH:
            scale = power_of_two_scale(program.objective, 1e3)
            simplex = Simplex(program.row_lower, program.row_upper)
            columns, costs = program.matrix.tocsc(), scale * program.objective
            simplex.add(columns.indptr, columns.indices, columns.data, costs, program.lower, program.upper)
            if simplex.solve(clock, dual=True, max_work=START_SHARE * clock.limit):
                self.remember(self._view, simplex.duals()[layout.row_block[rows] < 0] / scale)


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
