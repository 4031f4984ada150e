"""The strategies of `auto` on a model whose blocks are not all knapsacks."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from decomp.engine.benders.search import BendersSearch
from decomp.engine.benders.stages import two_stages
from decomp.engine.branch_and_price import tree_search
from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.scheduler import IDLE, Task, take_turns
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.phases import solve_compact
from decomp.engine.solvers.scip import PRESOLVING, ScipModel
from decomp.engine.structure.formulations import CompactModel
from decomp.engine.tree.search import Tree
from decomp.generic.reduced_model import reduced_model
from decomp.generic.search.clusters import VariableClusters
from decomp.generic.search.primal import PrimalSearch
from decomp.generic.search.unsplit import solve_unsplit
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
        leading, trailing = self.parameters.leading_share, self.parameters.trailing_share
        unsplit = solve_unsplit(self.program, self.run, self.offer)
        self._tasks = {
            task.phase: task
            for task in (
                Task("diagram", unsplit, leading, delay=4e-6 * self.program.matrix.nnz, timer="pricing"),
                Task("benders", self._benders(), 2 * leading),
                Task("linear", self._linear(), timer="compact"),
                self.search.task,
                Task("tree", self._tree()),
                Task("lagclus", self._clusters(), trailing, turn=0.2),
                Task("compact", self._compact(), timer="compact"),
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
            self.search.follow(self.linear.x, self.linear.reduced_costs)

    def _after_linear(self) -> Iterator[object]:
        while not self.linear.ended:
            yield IDLE

    def _compact(self) -> Iterator[object]:
        """SCIP, on what reduced costs leave of the model. It starts again whenever that has halved.

        It solves the linear relaxation anew and cannot pause in that, so it waits while that would be dear.
        """
        state, linear = self.state, self.linear
        yield from self._after_linear()
        steps, size, seen, model = None, math.inf, None, self.relaxations.compact()
        with ExitStack() as running:
            while True:
                if seen != (seen := state.objective):
                    smaller = reduced_model(self.relaxations, [linear.fixings(state.cutoff)])
                    if smaller is None:
                        state.prove_for_better(-math.inf)
                        return
                    model = smaller if smaller.program.matrix.nnz < 0.5 * self.program.matrix.nnz else model
                entries = model.program.matrix.nnz
                first_lp = linear.task.work * entries / max(self.program.matrix.nnz, 1)
                if entries < 0.5 * size and first_lp < max(0.3, state.clock.work / 12):
                    running.close()
                    steps, size = self._guiding(model), entries
                    running.enter_context(closing[Any](steps))
                if (step := next(steps, StopIteration) if steps else IDLE) is StopIteration:
                    return
                yield step

    def _guiding(self, compact: CompactModel) -> Generator[None, None, None]:
        """SCIP's steps. The search follows its LP solutions, which the cuts have made better than ours."""
        models, due, rounded = list[ScipModel](), 0.0, False
        yield from self._tasks["compact"].saving_up(PRESOLVING * compact.program.matrix.nnz)

        def tune(model: ScipModel) -> None:
            model.leave_heuristics()
            model.count_cuts()
            models.append(model)

        with closing[Any](solve_compact(self.run, compact, tune, in_root=True)) as steps:
            for _ in steps:
                if models and models[0].work > due and (x := models[0].relaxed()) is not None:
                    due, branched = 1.3 * models[0].work, models[0].nodes > 1
                    self.search.follow(compact.restored(x), rounding=branched > rounded)
                    rounded = branched
                yield

    def _clusters(self) -> Iterator[object]:
        """On a model too small for several clusters, they would only repeat the compact model's work."""
        yield from self._after_linear()
        while self.state.solution is None:
            yield IDLE
        if self.linear.bound < math.inf and not self.linear.aggregated:
            clusters = VariableClusters(self.relaxations)
            if clusters.sizes().sum() >= self.parameters.least_clusters * self.run.parameters.clustering.size:
                rounds = ClusterRounds(clusters, self.run, self.run.workers.count)
                yield from self._while_ahead("lagclus", rounds, self.parameters.cluster_share, lambda: True)

    def _tree(self) -> Iterator[object]:
        """Branch-and-price. It leads if kernels price the blocks and the master is small."""
        if not self.useful:
            return
        finest, blocks, task = self.relaxations.finest(), self.relaxations.blocks, self._tasks["tree"]
        decomposition = finest.decomposition
        task.share = (
            self.parameters.trailing_share if blocks.priced_in_scip else self.parameters.leading_share
        )
        if blocks.priced_in_scip:
            yield from self._after_linear()
            yield from task.saving_up(blocks.round_work)
        elif self.state.solution is None:
            start = self.run.multipliers_for(finest)
            priced = decomposition.evaluate(start, decomposition.unrestricted, self.state.clock)
            self.search.round(decomposition.solution(priced))
        yield None
        if self.linear.x is not None:
            self.run.keep_multipliers(finest, self.linear.multipliers)
        elif blocks.compiled and decomposition.master.n_rows > self.parameters.large_master:
            yield from self._volume()
            task.reshare(self.parameters.trailing_share)
        search = self.stack.enter_context(tree_search(self.start.heuristics, finest))
        strategies = search.strategies() + [search.integer_master()] * blocks.priced_in_scip
        turns, guides = (
            take_turns(strategies, self.state, self.run.parameters.scheduler),
            blocks.identical_to is None,
        )
        for step in self._while_ahead("tree", turns, task.share, lambda: self._outdone(search.tree)):
            if guides and (root := search.tree.root_solution):
                self.search.follow(root.columns.combine(root.weights, decomposition.master.n_variables))
                guides = False
            yield step

    def _outdone(self, tree: Tree) -> bool:
        """Whether it has solved its root, and is left behind by more than the linear relaxation."""
        return tree.root_multipliers is not None and self.state.bound_phase != "linear"

    def _volume(self) -> Iterator[None]:
        """The volume algorithm, which needs no LP: a bound, multipliers, and an average solution to round."""
        finest, state, run = self.relaxations.finest(), self.state, self.run
        decomposition, master = finest.decomposition, finest.decomposition.master
        schedule, average = StepSchedule(min_factor=1e-3), np.zeros(master.n_variables)
        steps = Subgradient(decomposition, run.multipliers_for(finest), state, schedule, run.parameters.steps)
        for count, priced in enumerate(steps, 1):
            state.prove(priced.bound)
            state.iteration += 1
            average += (0.01 if count > 1 else 1.0) * (decomposition.solution(priced) - average)
            state.clock.spend(1e-8 * len(average))
            yield
        run.keep_multipliers(finest, multipliers := steps.best.multipliers)
        average = np.where(np.abs(average - np.round(average)) < 0.005, np.round(average), average)
        self.search.follow(average, master.objective - multipliers @ master.matrix, average=True)
