"""SCIP on the compact model, with fixings by reduced cost, and with cuts from the blocks."""

import math
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.phases import solve_compact
from decomp.engine.solvers.conditioning import ill_conditioning
from decomp.engine.solvers.linear import NOISE
from decomp.engine.solvers.scip import PRESOLVING, ScipModel
from decomp.engine.structure.formulations import CompactModel
from decomp.generic.reduced_model import reduced_model
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.primal import PrimalSearch


def block_cuts(relaxations: ModelRelaxations, multipliers: Array) -> tuple[csr_array, Array]:
    """Price the blocks, and say of each that (c − Aᵀλ)·x is at most its best (Chen et al., 2024).

    The cuts are in the model's own variables. All that the round has left unproved is allowed to every block.
    """
    decomposition = relaxations.blocks.decomposition
    master, original = decomposition.master, relaxations.layout.original
    multipliers = multipliers.clip(*decomposition.rows.multiplier_range)
    priced = decomposition.pricer.price(
        multipliers, decomposition.unrestricted, relaxations.state.clock, exact=True
    )
    profits, x = master.objective - multipliers @ master.matrix, decomposition.solution(priced)
    profits[np.abs(profits) <= NOISE * (np.abs(multipliers) @ master.magnitudes)] = 0.0
    values, sizes = (np.bincount(decomposition.block_of, each) for each in (profits * x, np.abs(profits * x)))
    complete = math.isfinite(priced.bound) and priced.weights.sum() == decomposition.n_blocks
    blocks = np.flatnonzero(decomposition.has_columns & complete)
    shape = decomposition.n_blocks, relaxations.program.n_variables
    sides = values + max(priced.bound - values.sum(), 0.0) + 1e-6 * sizes
    used = np.flatnonzero(profits)
    return csr_array((profits[used], (decomposition.block_of[used], original[used])), shape)[blocks], sides[
        blocks
    ]


class CompactSearch:
    """SCIP starts again whenever reduced costs have halved the model, or its LP breaks some `waiting_cuts`.

    The `search` follows its LP solutions, which its own cuts have made better than the linear relaxation's.
    """

    def __init__(self, relaxations: ModelRelaxations, search: PrimalSearch) -> None:
        self.relaxations, self.search, self.program = relaxations, search, relaxations.program
        self.run, self.state = relaxations.run, relaxations.state
        self.task = Task("compact", self._steps(), timer="compact", slow_progress=0.05)
        self.waiting_cuts: tuple[csr_array, Array] | None = None
        self._progressed = 0.0  # its work when it last lowered the bound

    @property
    def stalled(self) -> bool:
        """Whether it has worked for a nominal second, and three times as long as before, in vain."""
        return self.task.work > 1 + 4 * self._progressed

    def _steps(self) -> Generator[object, None, None]:
        """SCIP solves the linear relaxation anew and cannot pause in that, so it waits while that is dear.

        It does not begin if too little time would be left after that.
        """
        state, linear, clock = self.state, self.relaxations.linear, self.state.clock
        while not linear.ended:
            yield IDLE
        steps, size, seen, whole = None, math.inf, None, self.program
        model = self.relaxations.compact()
        with ExitStack() as running:
            while True:
                if whole is not self.program:
                    whole, size, seen = self.program, math.inf, None
                    model = replace(self.relaxations.compact(), program=whole)
                if seen != (seen := state.objective):
                    smaller = reduced_model(self.relaxations, [linear.fixings(state.cutoff)], whole)
                    if smaller is None:
                        state.prove_for_better(-math.inf)
                        return
                    model = smaller if smaller.program.matrix.nnz < 0.5 * whole.matrix.nnz else model
                entries = model.program.matrix.nnz
                first_lp = linear.task.work * entries / max(whole.matrix.nnz, 1)
                affordable = min(clock.work, (clock.limit - clock.work) / 2) / 12
                if entries < 0.5 * size and first_lp < max(0.3, affordable):
                    running.close()
                    steps, size = running.enter_context(closing(self._solve(model))), entries
                before = state.rounded(state.raw_bound)
                if (step := next(steps, StopIteration) if steps else IDLE) is StopIteration:
                    return
                if state.rounded(state.raw_bound) < before - 1e-9 * abs(before):
                    self._progressed = self.task.work
                yield step

    def _solve(self, compact: CompactModel) -> Generator[None, None, None]:
        models, due, rounded = list[ScipModel](), 0.0, False

        def tune(model: ScipModel) -> None:
            model.leave_heuristics()
            model.count_cuts()
            if not model.favour_parity():
                model.use_steepest_edge()
            models.append(model)

        yield from self.task.saving_up(PRESOLVING * compact.program.matrix.nnz)
        with closing[Any](solve_compact(self.run, compact, tune, in_root=True)) as steps:
            for _ in steps:
                if models and models[0].work > due and (x := models[0].relaxed()) is not None:
                    due, branched, x = 1.3 * models[0].work, models[0].nodes > 1, compact.restored(x)
                    self.search.follow(x, rounding=branched and not rounded)
                    if rounded := branched:
                        self._add_broken_cuts(x)
                yield

    def _add_broken_cuts(self, x: Array) -> None:
        """They are worth a restart if the tree has the bound: with them, SCIP's own will be as good."""
        if (cuts := self.waiting_cuts) and self.state.bound_phase == "tree" and (cuts[0] @ x > cuts[1]).any():
            stronger, self.waiting_cuts = self.program.with_limits(*cuts), None
            self.program = self.program if ill_conditioning(stronger) else stronger
