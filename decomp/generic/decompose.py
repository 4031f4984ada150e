"""A model's blocks as the engine's decomposition: who prices each, and what the tree may branch on."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups, owners, starts
from decomp.engine.pricing.blocks import BatchSolver, BlockPricer, BlockSolver
from decomp.engine.pricing.continuous_knapsacks import ContinuousKnapsackSolver
from decomp.engine.pricing.diagrams.layers import suitable_blocks
from decomp.engine.pricing.diagrams.solver import diagram_solver
from decomp.engine.pricing.extreme_points import ExtremePointSolver
from decomp.engine.pricing.grouping import grouped
from decomp.engine.pricing.master_variables import VariableSolver
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.pricing.split import split
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.generic.assignment.cuts import opening_sums, total_capacity
from decomp.generic.assignment.shape import Assignment, find_assignment
from decomp.generic.blocks.items import aggregated_sums, find_items, keeping_pairs
from decomp.generic.blocks.layout import BlockLayout, identical_blocks
from decomp.generic.blocks.pricers import UserPricer
from decomp.generic.blocks.solvers import solver_for
from decomp.generic.cuts import Separator
from decomp.generic.model import BlockModel, Structure
from decomp.generic.packing.pricer import PackingPricer
from decomp.generic.packing.shape import find_packing


class Blocks:
    """Chooses each block's pricer, and what the tree may branch on.

    An `ill_conditioned` model gets no shortcut. With `merge`, blocks may count as identical though users
    price them.
    """

    def __init__(
        self,
        model: BlockModel,
        layout: BlockLayout,
        structure: Structure,
        run: Run,
        ill_conditioned: bool,
        merge: bool,
    ) -> None:
        self.model, self.layout, self.run, self.ill_conditioned = model, layout, run, ill_conditioned
        run.own(self)
        self._functions = [structure.pricers[k] if k >= 0 else None for k in layout.given]
        count = len(self._functions)
        self._variables, self._rows = groups(layout.block_of, count), groups(layout.row_block, count)
        self.identical_to = identical_blocks(
            layout, [id(f) if merge or not f else -b for b, f in enumerate(self._functions)]
        )
        self._groups = self._group_count()
        self.identical_to = None if self._groups else self.identical_to
        eligible = np.array([not (f or ill_conditioned) for f in self._functions])
        self.packing = find_packing(layout, eligible)
        self._own = self._master_variables()
        if len(self._own):
            eligible[layout.block_of[self._own]] = False
            self.packing = find_packing(layout, eligible)

    def _group_count(self) -> int:
        """How many groups the master takes the blocks in; 0 unless they far outnumber the coupling rows."""
        layout, parameters = self.layout, self.run.parameters.model
        given = np.flatnonzero(layout.given >= 0)
        distinct = len(given if self.identical_to is None else np.unique(self.identical_to[given]))
        count = max(parameters.block_groups, int((layout.row_block < 0).sum()))
        return count * (parameters.block_groups > 0 and distinct >= parameters.group_size * count)

    @cached_property
    def _plain(self) -> Decomposition:
        """With no shape recognised. It is made when first asked for, since the diagrams take time."""
        layout = self.layout
        return split(
            layout.program,
            layout.block_of,
            layout.row_block,
            self._solver,
            workers=self.run.workers,
            price_scale=_price_scale(layout.program),
            priority=_switches(layout),
            identical_to=self.identical_to,
            with_pairs=self._with_pairs,
            batches=self._batch_solvers(),
            seldom=self.packing.packs & (self._groups > 0),
            master_variables=self._own,
            many_nodes=not self.ill_conditioned,
        )

    @cached_property
    def _shaped(self) -> Decomposition:
        return self._plain if self.ill_conditioned else self._with_shapes(self._plain)

    @cached_property
    def decomposition(self) -> Decomposition:
        if self.ill_conditioned:
            return self._shaped
        single = replace(self._shaped, sums=self._sums())
        return (
            grouped(single, self._groups)
            if self._groups and self.compiled and not self.assignment
            else single
        )

    @property
    def solvers(self) -> Sequence[BlockSolver]:
        assert isinstance(self._plain.pricer, BlockPricer)
        return self._plain.pricer.solvers

    @cached_property
    def assignment(self) -> Assignment | None:
        return find_assignment(self._shaped, self.packing) if self.packing.packs.all() else None

    @cached_property
    def separator(self) -> Separator | None:
        alike = self.identical_to is not None
        implied = total_capacity(self.assignment) if self.assignment and not alike else ()
        return None if self.ill_conditioned else Separator(self._shaped.master, alike, implied) or None

    @cached_property
    def _in_scip(self) -> Array:
        return np.array([solver.slow for solver in self.solvers]) & ~self.packing.packs

    @property
    def priced_in_scip(self) -> bool:
        return bool(self._in_scip.any())

    @property
    def round_work(self) -> float:
        """A guess at the work of pricing those blocks once."""
        row_block, lengths = self.layout.row_block, np.diff(self.layout.program.matrix.indptr)
        return float(
            3e-3 * self._in_scip.sum() + 3e-5 * lengths[(row_block >= 0) & self._in_scip[row_block]].sum()
        )

    @property
    def compiled(self) -> bool:
        """Whether kernels price every block, so that cores do more for the tree than for the pricing."""
        return not (self.priced_in_scip or self.ill_conditioned or self.model.has_pricers)

    def _master_variables(self) -> Array:
        """The variables in no block, but for 0-1 ones that an assignment or a pair of items may need."""
        layout, program = self.layout, self.layout.program
        alone = (layout.given[layout.block_of] < 0) & np.isfinite(program.lower) & (not self.ill_conditioned)
        if self.identical_to is not None or self.packing.packs.all():
            alone &= ~program.integer | (program.upper - program.lower > 1)
        return np.flatnonzero(alone)

    def _batch_solvers(self) -> list[BatchSolver]:
        """For the master's variables, continuous knapsacks, tiny mixed blocks, and those with diagrams."""
        layout = self.layout
        solvers: list[BatchSolver] = [VariableSolver(layout.program.integer, layout.block_of, self._own)]
        eligible = ~self.packing.packs & np.array([not (f or self.ill_conditioned) for f in self._functions])
        if eligible.any():
            blocks, most = (
                (layout.program, layout.block_of, layout.row_block),
                self.run.parameters.model.vertex_systems,
            )
            solvers.append(knapsacks := ContinuousKnapsackSolver(*blocks, eligible))
            solvers.append(
                ExtremePointSolver(*blocks, eligible & ~knapsacks.covers, most, self.run.state.clock)
            )
            solvers += filter(None, [self._diagrams(eligible)])
        return solvers

    def _diagrams(self, eligible: Array) -> BatchSolver | None:
        layout, states = self.layout, self.run.parameters.model.diagram_states
        blocks = layout.program, layout.block_of, layout.row_block
        suitable = eligible & suitable_blocks(*blocks) & (states > 0)
        own = np.arange(len(suitable))
        source = np.where(suitable, own if self.identical_to is None else self.identical_to, -1)
        # One row makes a knapsack, whose own algorithm is the quicker unless the diagram is tiny.
        knapsack = np.array([len(rows) == 1 for rows in self._rows])
        most = np.where(knapsack, min(states, 2000), states // max(suitable.sum() // 2, 16))
        return diagram_solver(*blocks, source, most, self.run.state.clock)

    def _solver(self, block: int, part: Program) -> BlockSolver:
        seed, names = self.run.seed, self.model.variable_names
        hard_packing = self.packing.packs[block] and part.n_rows
        chosen = ScipBlock(part, seed) if hard_packing else solver_for(part, seed, self.ill_conditioned)
        if function := self._functions[block]:
            members = (
                [block] if self.identical_to is None else np.flatnonzero(self.identical_to == block).tolist()
            )
            named = [tuple(names[v] for v in self.layout.original[self._variables[each]]) for each in members]
            chosen = UserPricer(function, part, named, chosen if part.n_rows else None)
        return chosen

    def _with_pairs(self, block: int, pairs: Array) -> BlockSolver:
        assert self.decomposition.item_of is not None
        variables = self._variables[block]
        if (item_of := self.decomposition.item_of[variables]).max() < 0:
            return self.solvers[block]
        part = self.layout.program.part(self._rows[block], variables)
        return ScipBlock(keeping_pairs(part, item_of, pairs), self.run.seed)

    def _with_shapes(self, plain: Decomposition) -> Decomposition:
        packing, master = self.packing, plain.master
        is_switch, is_item = (
            np.isin(np.arange(master.n_variables), v) for v in (packing.switch, packing.variable)
        )
        item_of = find_items(master, plain.block_of, is_switch, is_item)
        paired = self.identical_to is not None and (item_of >= 0).any() and not self.model.has_pricers
        shaped = replace(plain, item_of=item_of, paired=bool(paired))
        if not packing.packs.any():
            return shaped
        return replace(
            shaped,
            pricer=PackingPricer(packing, master, item_of, plain.pricer),
            first_columns=Columns.empty(np.flatnonzero(packing.switch >= 0)),
            priority=_switches(self.layout) | is_switch,
        )

    def _sums(self) -> csr_array:
        decomposition, sums = self._shaped, []
        assert decomposition.item_of is not None
        if self.identical_to is not None:
            kin = (blocks for blocks in groups(self.identical_to, len(self.identical_to)) if len(blocks) > 1)
            tables = [np.array([self._variables[block] for block in blocks]) for blocks in kin]
            sums = aggregated_sums(decomposition.master, tables, decomposition.item_of)
        elif self.assignment:
            sums = opening_sums(self.assignment)
        variables = np.concatenate([np.zeros(0, int), *sums])
        entries = np.ones(len(variables)), variables, starts([len(each) for each in sums])
        return csr_array(entries, (len(sums), decomposition.master.n_variables))


def _price_scale(program: Program) -> Array:
    """A typical cost over a typical coefficient of the row."""
    costs = np.abs(program.objective[program.objective != 0])
    length = np.diff(program.matrix.indptr)
    sizes = np.where(length > 0, abs(program.matrix).sum(axis=1) / np.maximum(length, 1), 1.0)
    return (costs.mean() if len(costs) else 1.0) / sizes


def _switches(layout: BlockLayout) -> Array:
    """Variables that stand alone against the others in a row of their block, as y in Σ w x ≤ C y."""
    matrix = layout.program.matrix
    row = owners(matrix.indptr)
    side = 2 * row + (matrix.data > 0)
    alone = (np.bincount(side)[side] == 1) & (np.diff(matrix.indptr)[row] > 3) & (layout.row_block[row] >= 0)
    return np.bincount(matrix.indices[alone], minlength=matrix.shape[1]) > 0
