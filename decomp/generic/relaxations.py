"""A model's relaxations: its compact form, and its blocks."""

import warnings
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property
from string import digits

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.control.scheduler import Task
from decomp.engine.problem import Heuristics
from decomp.engine.run import Run
from decomp.engine.solvers.safe_search import SafeSearch
from decomp.engine.structure.formulations import (
    Clustering,
    CompactModel,
    Partition,
    PartitionSummary,
    Reformulation,
)
from decomp.engine.structure.program import Program
from decomp.errors import InputError, InputWarning
from decomp.generic.assignment.search import LocalSearch
from decomp.generic.blocks.candidates import Named
from decomp.generic.blocks.detect import Detection, detections
from decomp.generic.blocks.layout import BlockLayout, lay_out
from decomp.generic.blocks.linear import LinearRelaxation
from decomp.generic.blocks.pricers import UserPricer
from decomp.generic.checker import ModelChecker
from decomp.generic.decompose import Blocks
from decomp.generic.model import BlockModel, Structure


class ModelRelaxations:
    """The relaxations of one model. The `checker` has the program that they are made from."""

    def __init__(self, model: BlockModel, run: Run, clusters: int | None = None) -> None:
        self.model, self.run, self.state, self.clusters = model, run, run.state, clusters
        self.checker = ModelChecker(model, run, self._priced_parts, self._assume_less)
        self.structure = model.structure
        self.detection: Detection | None = None
        self._merge_pricers = True
        run.own(self)

    @property
    def program(self) -> Program:
        return self.checker.program

    def _priced_parts(self, x: Array) -> Iterator[tuple[UserPricer, Array]]:
        if self.model.has_pricers:
            x = x[self.layout.original]
            for solver, variables in zip(
                self.blocks.solvers, self.blocks.decomposition.variables, strict=True
            ):
                if isinstance(solver, UserPricer):
                    yield solver, x[variables]

    def _assume_less(self) -> None:
        """Have the blocks built again from the checker's program, with no two users' pricers taken as one."""
        self._merge_pricers = False
        self._take(self.structure)

    def compact(self) -> CompactModel:
        if not self.model.explicit:
            raise InputError(
                "a block is known only to its pricer, so there is no compact model for lp or mip"
            )
        return CompactModel(
            program=self.program,
            offer=self.checker.offer,
            ill_conditioned=bool(self.checker.ill_conditioning),
            exact=not self.model.has_pricers,
        )

    def detect(self, partitioner: str) -> list[Detection]:
        """The candidates for a model without blocks, best first. The first becomes its structure.

        The best of each kind has a trial, if its score is near the highest: the first whose blocks all get
        kernels wins, since those price hundreds of times as fast as SCIP. If none does, the score decides.
        """
        named = Named(self.program.normalised()[0], self.model.variable_names, self.model.constraint_names)
        found, clock = detections(named, self.clusters, partitioner, self.run.seed), self.state.clock
        parameters, began, first = self.run.parameters.model, clock.work, None
        rivals = {each.source.rstrip(digits): each for each in reversed(found) if each.useful}.values()
        for candidate in (each for each in found if any(each is rival for rival in rivals)):
            if (
                candidate.score < parameters.trial_score * found[0].score
                or clock.work - began > parameters.trial_work
            ):
                break
            self._take(Structure.of_rows(candidate.row_block))
            if self.blocks.compiled:
                return [candidate, *(each for each in found if each is not candidate)]
            clock.spend(3e-6 * self.program.matrix.nnz)
            first = first or (self.structure, self.layout, self.blocks)
        if first:
            self.structure, self.layout, self.blocks = first
        else:
            one_block = np.where(np.diff(self.program.matrix.indptr) > 0, 0, -1)
            self._take(Structure.of_rows(found[0].row_block if found[0].score else one_block))
        return found

    def _take(self, structure: Structure | None) -> None:
        self.structure = structure
        for stale in ("_reformulation", "layout", "blocks", "local_search", "linear"):
            vars(self).pop(stale, None)

    def partition(self, clustering: Clustering | None) -> Partition:
        clustering = clustering or Clustering()
        if self.structure is None:
            self.detection = self.detect(clustering.partitioner)[0]
            if not self.detection.useful:
                note = f"no useful structure was found in {self.model.name}"
                warnings.warn(f"{note} (best score {self.detection.score:.2f})", InputWarning, stacklevel=2)
        layout = self.layout
        coupling = np.flatnonzero(layout.row_block < 0)
        # In the graph of rows and variables, a master row sides with the block that has most of it.
        rows = layout.program.matrix[coupling]
        entries = np.ones(rows.nnz), (owners(rows.indptr), layout.block_of[rows.indices])
        kept = (
            csr_array(entries, shape=(len(coupling), len(layout.given))).max(axis=1).sum() if rows.nnz else 0
        )
        return Partition(
            PartitionSummary(int((layout.given >= 0).sum()), rows.nnz - int(kept), len(coupling)), self.finest
        )

    @cached_property
    def layout(self) -> BlockLayout:
        assert self.structure is not None
        return lay_out(self.program, self.structure)

    def finest(self) -> Reformulation:
        return self._reformulation

    @cached_property
    def blocks(self) -> Blocks:
        assert self.structure is not None
        return Blocks(
            self.model,
            self.layout,
            self.structure,
            self.run,
            bool(self.checker.ill_conditioning),
            self._merge_pricers,
        )

    @cached_property
    def linear(self) -> LinearRelaxation:
        return LinearRelaxation(self.layout, self.blocks.identical_to, self.run)

    @cached_property
    def local_search(self) -> LocalSearch | None:
        assignment, seed = self.blocks.assignment, self.run.seed
        return assignment and LocalSearch(assignment, self.state, self.checker.offer_relaxed, seed)

    def _coupling_names(self) -> list[str]:
        layout, names = self.layout, self.model.variable_names
        copies = zip(layout.original[len(names) :], layout.given[layout.block_of[len(names) :]], strict=True)
        rows = [*self.model.constraint_names, *(f"copy {names[v]} {block + 1}" for v, block in copies)]
        return [rows[row] for row in np.flatnonzero(layout.row_block < 0)]

    def keep_linear_duals(self) -> None:
        """As the run's multipliers, unless it has some."""
        values = self.linear.multipliers / self.layout.row_factor[self.layout.row_block < 0]
        if not self.run.multipliers:
            self.run.multipliers.update(zip(self._coupling_names(), values.tolist(), strict=True))

    @cached_property
    def _reformulation(self) -> Reformulation:
        layout, state = self.layout, self.state
        return Reformulation(
            decomposition=self.blocks.decomposition,
            names=self._coupling_names(),
            row_factor=layout.row_factor[layout.row_block < 0],
            offer=self._offer,
            incumbent=lambda: None if state.solution is None else state.solution[layout.original],
            solve_within=None if self.model.has_pricers else self._solve_within,
            separate=self.blocks.separator,
            fixes_well=self.blocks.compiled and self.blocks.identical_to is None,
            for_worker=self._for_worker if self.blocks.compiled else None,
        )

    def _for_worker(self, run: Run) -> tuple[Reformulation, Heuristics]:
        other = ModelRelaxations(replace(self.model, structure=self.structure), run)
        other.layout = self.layout
        return other.finest(), Heuristics(run, other.search())

    def search(self) -> Task:
        """The local search, if there is one. It soon does what it can, so its share is small."""
        steps = iter(self.local_search or ()) if self.structure else iter(())
        share = 0.4 * self.run.parameters.heuristics.search_share
        return Task("search", steps, share, credit=0.02, timer="heuristics")

    def _offer(self, x: Array) -> None:
        """A point that breaks an assignment's master is left to the local search, which repairs it."""
        master = self.blocks.decomposition.master
        if self.local_search:
            self.local_search.hint(x)
            activity = master.matrix @ np.round(x)
            if (activity < master.row_lower - 0.5).any() or (activity > master.row_upper + 0.5).any():
                return
        self.checker.offer_relaxed(x)

    def _solve_within(self, lower: Array, upper: Array) -> Generator[None, None, float]:
        original, program = self.layout.original, self.program
        low, high = program.lower.copy(), program.upper.copy()
        np.maximum.at(low, original, lower)
        np.minimum.at(high, original, upper)
        search = SafeSearch(program.within(low, high), self.state, self.checker.offer, self.run.seed)
        for _ in search:
            if (low == program.lower).all() and (high == program.upper).all():
                self.state.prove_for_better(search.bound)
            yield
        return search.bound
