"""The strategies of `auto` on a model whose blocks are not all knapsacks."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import repeat
from typing import Any

import numpy as np

from decomp.engine.benders.search import BendersSearch
from decomp.engine.benders.stages import two_stages
from decomp.engine.branch_and_price import tree_search
from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.scheduler import IDLE, Task, take_turns
from decomp.engine.structure.formulations import Reformulation
from decomp.engine.tree.search import Tree
from decomp.generic.search.clusters import ModelClusters, variables_relaxed
from decomp.generic.search.compact import CompactSearch, block_cuts
from decomp.generic.search.diving import fractional_dive
from decomp.generic.search.primal import PrimalSearch
from decomp.generic.search.unsplit import solve_unsplit
from decomp.generic.search.volume import VolumeSearch
from decomp.generic.strategies import ModelStart


class GeneralPortfolio:
    """Each strategy is a generator of steps. The compact model's share is 1, and the others go by that.

    `useful` says whether the blocks are worth pricing. The `stack` closes what the strategies leave open.
    """

    def __init__(self, start: ModelStart, stack: ExitStack, useful: bool) -> None:
        self.start, self.stack, self.useful = start, stack, useful
        self.relaxations, self.run, self.state = start.relaxations, start.run, start.run.state
        self.program, self.linear = self.relaxations.program, self.relaxations.linear
        self.offer, self.parameters = self.relaxations.checker.offer, self.run.parameters.model
        self.search = PrimalSearch(self.relaxations)
        self.compact = CompactSearch(self.relaxations, self.search)
        leading, trailing = self.parameters.leading_share, self.parameters.trailing_share
        self._tasks = {
            task.phase: task
            for task in (
                Task("linear", self._linear(), timer="compact"),
                # Its credit is for the blocks' own diagrams, which cannot pause and may take far longer.
                Task(
                    "diagram",
                    solve_unsplit(self.program, self.run, self.offer),
                    leading,
                    credit=0.4,
                    timer="pricing",
                ),
                Task("benders", self._benders(), 2 * leading),
                self.search.task,
                Task("tree", self._tree()),
                Task("lagclus", self._clusters(), trailing, turn=0.2),
                self.compact.task,
            )
        }

    def tasks(self) -> list[Task]:
        for task in self._tasks.values():  # a solver that is paused in its thread must be let go
            self.stack.enter_context(closing[Any](task.steps))
        return list(self._tasks.values())

    def _while_ahead(
        self, phase: str, steps: Iterable[object], share: float, judged: Callable[[], bool]
    ) -> Iterator[object]:
        """Pass on a task's steps, with this share: once it is `judged`, only while the bound is its own."""
        for step in steps:
            behind = judged() and self.state.bound_phase != phase
            self._tasks[phase].reshare(min(share, self.parameters.trailing_share) if behind else share)
            yield step

    def _benders(self) -> Iterator[object]:
        """If a few variables tie the blocks together, and each ties most or many of them."""
        structure = self.relaxations.structure
        assert structure
        block_of = two_stages(self.program, structure.row_block)
        if block_of is not None and (block_of < 0).mean() < self.parameters.first_stage:
            ties = structure.members(self.program.matrix).sum(axis=0)[block_of < 0]
            if ties.mean() >= min(3, 0.5 * structure.n_blocks):
                search = BendersSearch(self.program, block_of, structure.row_block, self.run, self.offer)
                yield from self._while_ahead(
                    "benders", search, self._tasks["benders"].share, lambda: search.nodes > 0
                )

    def _linear(self) -> Iterator[None]:
        yield from self.linear.steps
        if self.linear.x is not None:
            self.relaxations.keep_linear_duals()
            # The mean of identical blocks is fractional throughout: to round it is to solve the model.
            self.search.follow(self.linear.x, self.linear.reduced_costs, rounding=not self.linear.aggregated)
            yield
            if cuts := (yield from self.linear.task.charged(self.linear.cut(), self.state.clock)):
                self.search.add_cuts(*cuts)
                self.search.follow(self.linear.x, self.linear.reduced_costs)
            yield from self._dive()

    def _dive(self) -> Iterator[None]:
        """If the relaxation is nearly integer."""
        linear, program = self.linear, self.linear.program
        assert linear.x is not None
        few = len(program.fractional(linear.x)) < self.parameters.linear_dive * program.integer.sum()
        if (
            few
            and not linear.aggregated
            and (x := (yield from fractional_dive(program, linear.lp, self.run))) is not None
        ):
            self.offer(x[: self.program.n_variables])

    def _after_linear(self, most_work: float = math.inf) -> Iterator[object]:
        while not self.linear.ended and self.linear.task.work < most_work:
            yield IDLE

    def _clusters(self) -> Iterator[object]:
        """On a model too small for several clusters, they would only repeat the compact model's work."""
        yield from self._after_linear()
        while self.state.solution is None:
            yield IDLE
        if self.linear.bound < math.inf and not self.linear.aggregated:
            clusters = ModelClusters(self.relaxations, variables_relaxed(self.relaxations))
            if clusters.sizes().sum() >= self.parameters.least_clusters * self.run.parameters.clustering.size:
                rounds = ClusterRounds(clusters, self.run, self.run.workers.count)
                yield from self._while_ahead("lagclus", rounds, self.parameters.cluster_share, lambda: True)

    def _tree(self) -> Iterator[object]:
        """Branch-and-price. It leads if kernels price the blocks and the master is small."""
        if not self.useful:
            return
        finest, blocks, task = self.relaxations.finest(), self.relaxations.blocks, self._tasks["tree"]
        decomposition, parameters = finest.decomposition, self.parameters
        leads = not blocks.priced_in_scip and decomposition.master.n_rows <= parameters.large_master
        task.share = parameters.trailing_share if blocks.priced_in_scip else parameters.leading_share
        if blocks.priced_in_scip:
            yield from self._after_linear()
            task.slow_progress = self.search.task.slow_progress
            yield from task.saving_up(blocks.round_work)
        elif not leads:
            yield from self._after_linear(parameters.slow_linear)
            yield from self._volume(finest)
        elif self.state.solution is None:
            start = self.run.multipliers_for(finest)
            priced = decomposition.evaluate(start, decomposition.unrestricted, self.state.clock)
            self.search.round(decomposition.solution(priced))
        yield None
        search = self.stack.enter_context(tree_search(self.start.heuristics, finest))
        strategies = search.strategies() + [search.integer_master()] * blocks.priced_in_scip
        turns = take_turns(strategies, self.state, self.run.parameters.scheduler)
        for _ in zip(turns, self._from_root(search.tree), strict=False):
            task.reshare(self._tree_share(leads, solved=search.tree.root_multipliers is not None))
            yield None

    def _tree_share(self, leads: bool, solved: bool) -> float:
        """Until its root is `solved`, the tree's bound may yet be the best."""
        parameters, holder = self.parameters, self.state.bound_phase
        if leads and (holder in ("tree", "linear") or not solved):
            return parameters.leading_share
        if holder == "tree":
            return 1.0
        return parameters.middle_share if self.compact.stalled and not solved else parameters.trailing_share

    def _from_root(self, tree: Tree) -> Iterator[None]:
        """After each turn: the root gives cuts while it has the bound, and at its end guides the search."""
        blocks, task, due = self.relaxations.blocks, self._tasks["tree"], 0.0
        while True:
            solved, multipliers = tree.root_multipliers is not None, tree.solver.root_multipliers
            ahead = blocks.priced_in_scip and self.state.bound_phase == "tree"
            if ahead and multipliers is not None and (solved or task.work > due):
                self.compact.waiting_cuts = block_cuts(
                    self.relaxations, multipliers[: len(blocks.decomposition.rows)]
                )
                due = 2 * task.work
            if solved:
                break
            yield
        if (root := tree.root_solution) and blocks.identical_to is None:
            self.search.follow(root.columns.combine(root.weights, blocks.decomposition.master.n_variables))
        yield from repeat(None)

    def _volume(self, finest: Reformulation) -> Iterator[None]:
        """It takes over from a linear relaxation that has not ended. The dives go on while they succeed."""
        volume, master, search = VolumeSearch(finest, self.run), finest.decomposition.master, self.search
        parameters, stands_in, failures = self.parameters, not self.linear.ended, 0
        self._tasks["linear" if stands_in else "tree"].reshare(parameters.middle_share)
        due = self.state.clock.work + parameters.slow_linear
        for _ in volume.relax():
            if self.state.solution is None and self.state.clock.work > due:  # a first solution cannot wait
                due = math.inf
                search.round_up(volume.average)
            yield
        if stands_in:
            search.follow(
                volume.average, master.objective - volume.multipliers @ master.matrix, rounding=False
            )
        search.round_up(volume.average)
        while failures < 2:
            before = self.state.objective
            if (average := (yield from volume.dive())) is not None:
                search.round_up(
                    np.maximum(average, parameters.rounding_threshold * volume.average.clip(0, 1))
                )
            failures += self.state.objective == before
