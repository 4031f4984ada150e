"""A model and its blocks, as the engine's views."""

import warnings
from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups, owners
from decomp.engine.pricing.blocks import BlockSolver
from decomp.engine.pricing.split import split
from decomp.engine.run import Run
from decomp.engine.solvers.careful import CarefulSearch
from decomp.engine.structure.program import Program
from decomp.engine.structure.views import Clustering, Compact, Cut, Partition, View
from decomp.errors import InputError, InputWarning
from decomp.generic.blocks.detect import Detection, detect
from decomp.generic.blocks.layout import Layout, families, lay_out
from decomp.generic.blocks.pricers import OwnPricer
from decomp.generic.blocks.solvers import solver_for
from decomp.generic.model import BlockModel, Structure
from decomp.generic.referee import ModelReferee


class ModelRelaxations:
    """The `referee` has the program that they are made from, and checks what they offer."""

    def __init__(self, model: BlockModel, run: Run) -> None:
        self.model, self.run, self.record, self.settings = model, run, run.record, run.settings
        self.referee = ModelReferee(model, run, self._priced_parts, self._assume_less)
        self.structure = model.structure
        self.detection: Detection | None = None
        self._merge_pricers = True
        self._solvers: dict[int, BlockSolver] = {}  # by the first block of each family

    @property
    def program(self) -> Program:
        return self.referee.program

    def _priced_parts(self, x: Array) -> Iterator[tuple[OwnPricer, Array]]:
        if self.model.has_pricers:
            decomposition, x = self._view.decomposition, x[self.layout.original]
            for block, variables in enumerate(decomposition.variables):
                solver = self._solvers[block if decomposition.family is None else decomposition.family[block]]
                if isinstance(solver, OwnPricer):
                    yield solver, x[variables]

    def _assume_less(self) -> None:
        """Build the view again, from the referee's program, with no two users' pricers taken as one."""
        self._merge_pricers, self._solvers = False, {}
        for stale in ("_view", "layout"):
            vars(self).pop(stale, None)

    def compact(self, formulation: str) -> Compact:
        if not self.model.explicit:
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

    def partition(self, clustering: Clustering | None) -> Partition:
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
        layout = self.layout
        coupling = np.flatnonzero(layout.row_block < 0)
        # In the graph of rows and variables, a master row sides with the block that has most of it.
        rows = layout.program.matrix[coupling]
        entries = np.ones(rows.nnz), (owners(rows.indptr), layout.block_of[rows.indices])
        kept = (
            csr_array(entries, shape=(len(coupling), len(layout.given))).max(axis=1).sum() if rows.nnz else 0
        )
        return Partition(
            Cut(int((layout.given >= 0).sum()), rows.nnz - int(kept), len(coupling)), self.finest
        )

    @cached_property
    def layout(self) -> Layout:
        assert self.structure is not None
        return lay_out(self.program, self.structure)

    def finest(self) -> View:
        return self._view

    def priced_in_scip(self) -> bool:
        self.finest()  # which makes the solvers
        return any(solver.slow for solver in self._solvers.values())

    @cached_property
    def _view(self) -> View:
        assert self.structure is not None
        layout, names, record = self.layout, self.model.variable_names, self.record
        pricers = [self.structure.pricers[k] if k >= 0 else None for k in layout.given]
        variables = groups(layout.block_of, len(pricers))
        kinds = [id(f) if self._merge_pricers or not f else -block for block, f in enumerate(pricers)]
        family = families(layout, kinds)

        def solver(block: int, part: Program) -> BlockSolver:
            chosen = solver_for(part, self.settings.seed, bool(self.referee.delicacy))
            if function := pricers[block]:
                members = [block] if family is None else np.flatnonzero(family == block).tolist()
                named = [tuple(names[v] for v in layout.original[variables[member]]) for member in members]
                chosen = OwnPricer(function, part, named, chosen if part.n_rows else None)
            self._solvers[block] = chosen
            return chosen

        decomposition = split(
            layout.program,
            layout.block_of,
            layout.row_block,
            solver,
            workers=self.run.workers,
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
        original, program = self.layout.original, self.program
        low, high = program.lower.copy(), program.upper.copy()
        np.maximum.at(low, original, lower)
        np.minimum.at(high, original, upper)
        search = CarefulSearch(program.within(low, high), self.record, self.referee.offer, self.settings.seed)
        for _ in search:
            if (low == program.lower).all() and (high == program.upper).all():
                self.record.prove_for_better(search.bound)
            yield
        return search.bound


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
