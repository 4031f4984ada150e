"""A model and its blocks, as the engine's views."""

import warnings
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.run import Run
from decomp.engine.solvers.careful import CarefulSearch
from decomp.engine.structure.program import Program
from decomp.engine.structure.views import Clustering, Compact, Cut, Partition, View
from decomp.errors import InputError, InputWarning
from decomp.generic.assignment.search import LocalSearch
from decomp.generic.blocks.detect import Detection, detect
from decomp.generic.blocks.layout import Layout, lay_out
from decomp.generic.blocks.pricers import OwnPricer
from decomp.generic.decompose import Blocks
from decomp.generic.model import BlockModel, Structure
from decomp.generic.referee import ModelReferee

SEARCH_SHARE, FIRST_SEARCH = (
    0.1,
    0.02,
)  # of the run, and nominal seconds: the local search soon does what it can


class ModelRelaxations:
    """The `referee` has the program that they are made from, and checks what they offer."""

    def __init__(self, model: BlockModel, run: Run) -> None:
        self.model, self.run, self.record, self.settings = model, run, run.record, run.settings
        self.referee = ModelReferee(model, run, self._priced_parts, self._assume_less)
        self.structure = model.structure
        self.detection: Detection | None = None
        self._merge_pricers = True
        run.own(self)

    @property
    def program(self) -> Program:
        return self.referee.program

    def _priced_parts(self, x: Array) -> Iterator[tuple[OwnPricer, Array]]:
        if self.model.has_pricers:
            x = x[self.layout.original]
            for solver, variables in zip(
                self.blocks.solvers, self.blocks.decomposition.variables, strict=True
            ):
                if isinstance(solver, OwnPricer):
                    yield solver, x[variables]

    def _assume_less(self) -> None:
        """Build the view again, from the referee's program, with no two users' pricers taken as one."""
        self._merge_pricers = False
        for stale in ("_view", "layout", "blocks", "local_search"):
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

    @cached_property
    def blocks(self) -> Blocks:
        assert self.structure is not None
        return Blocks(
            self.model,
            self.layout,
            self.structure,
            self.run,
            bool(self.referee.delicacy),
            self._merge_pricers,
        )

    @cached_property
    def local_search(self) -> LocalSearch | None:
        assignment, seed = self.blocks.assignment, self.settings.seed
        return assignment and LocalSearch(assignment, self.record, self.referee.offer_relaxed, seed)

    @cached_property
    def _view(self) -> View:
        layout, names, record = self.layout, self.model.variable_names, self.record
        copies = zip(layout.original[len(names) :], layout.given[layout.block_of[len(names) :]], strict=True)
        rows = [*self.model.constraint_names, *(f"copy {names[v]} {block + 1}" for v, block in copies)]
        return View(
            decomposition=self.blocks.decomposition,
            names=[rows[row] for row in np.flatnonzero(layout.row_block < 0)],
            row_factor=layout.row_factor[layout.row_block < 0],
            offer=self._offer,
            incumbent=lambda: None if record.solution is None else record.solution[layout.original],
            resolve=None if self.model.has_pricers else self._resolve,
            separate=self.blocks.separator,
            guesses=self.blocks.compiled and self.blocks.family is None,
            again=self._again if self.blocks.compiled else None,
        )

    def _again(self, run: Run) -> View:
        other = ModelRelaxations(replace(self.model, structure=self.structure), run)
        other.layout = self.layout
        other.begin_search()
        return other.finest()

    def begin_search(self) -> bool:
        """Let the local search work beside the bounds, if there is one."""
        run, search = self.run, self.structure and self.local_search
        if search:
            run.search, run.search_share, run.head_start = iter(search), SEARCH_SHARE, FIRST_SEARCH
        return bool(search)

    def _offer(self, x: Array) -> None:
        """A point that breaks an assignment's master is left to the local search, which repairs it."""
        master = self.blocks.decomposition.master
        if self.local_search:
            self.local_search.hint(x)
            activity = master.matrix @ np.round(x)
            if (activity < master.row_lower - 0.5).any() or (activity > master.row_upper + 0.5).any():
                return
        self.referee.offer_relaxed(x)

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
