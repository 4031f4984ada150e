"""The strategies of `auto` on a model whose blocks are not all knapsacks."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.benders.search import BendersSearch
from decomp.engine.benders.stages import two_stages
from decomp.engine.branch_and_price import tree_search
from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.scheduler import IDLE, Task, take_turns
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.phases import solve_compact
from decomp.engine.solvers.scip import ScipModel
from decomp.generic.reduced_model import reduced_model
from decomp.generic.search.clusters import VariableClusters
from decomp.generic.search.first import best_rounding, first_solution
from decomp.generic.search.improvement import NeighbourhoodSearch
from decomp.generic.search.unsplit import solve_unsplit
from decomp.generic.strategies import ModelStart


class Relaxed(NamedTuple):
    """A fractional solution to round. One that is an `average` of the blocks' solutions is nearly sparse."""

    x: Array
    reduced_costs: Array
    average: bool = False


class GeneralPortfolio:
    """Each strategy is a generator of steps. The compact model's share is 1, and the others go by that.

    `useful` says whether the blocks are worth pricing. The `stack` closes what the strategies leave open.
    """

    def __init__(self, start: ModelStart, stack: ExitStack, useful: bool) -> None:
        self.start, self.stack, self.useful = start, stack, useful
        self.relaxations, self.run, self.state = start.relaxations, start.run, start.run.state
        self.program, self.linear = self.relaxations.program, self.relaxations.linear
        self.offer, self.parameters = self.relaxations.checker.offer, self.run.parameters.model
        self._to_round: list[Relaxed] = []
        self._tree_task = Task("tree", self._tree())

    def tasks(self) -> list[Task]:
        parameters, unsplit = self.parameters, solve_unsplit(self.program, self.run, self.offer)
        tasks = [
            Task("diagram", unsplit, parameters.leading_share, timer="pricing"),
            Task("benders", self._benders(), 4 * parameters.leading_share),
            Task("linear", self._linear(), timer="compact"),
            Task("search", self._search(), parameters.search_share, timer="heuristics"),
            self._tree_task,
            Task("lagclus", self._clusters(), parameters.trailing_share),
            Task("compact", self._compact(), timer="compact"),
        ]
        for task in tasks:  # a solver that is paused in its thread must be let go
            self.stack.enter_context(closing[Any](task.steps))
        return tasks

    def _benders(self) -> Iterator[None]:
        """If fixing a small part of the variables makes the blocks fall apart."""
        assert self.relaxations.structure
        row_block = self.relaxations.structure.row_block
        block_of = two_stages(self.program, row_block)
        if block_of is not None and (block_of < 0).mean() < self.parameters.first_stage:
            yield from BendersSearch(self.program, block_of, row_block, self.run, self.offer)

    def _linear(self) -> Iterator[None]:
        yield from self.linear.steps
        if self.linear.x is not None:
            self._to_round.append(Relaxed(self.linear.x, self.linear.reduced_costs))

    def _after_linear(self) -> Iterator[object]:
        while not self.linear.ended:
            yield IDLE

    def _search(self) -> Iterator[object]:
        """Round each new relaxed solution. Then search for a first solution, or around the best."""
        program, count, nodes = self.program, self.program.n_variables, 1
        search = NeighbourhoodSearch(program, self.run, self.offer)
        self.relaxations.checker.offer_relaxed(np.clip(0.0, program.lower, program.upper))
        improving = iter(search)
        while True:
            step = None
            if self._to_round:
                x, reduced_costs, average = self._to_round.pop(0)
                search.rankings.relaxed, search.rankings.reduced_costs = x[:count], reduced_costs[:count]
                self._offer_any(best_rounding(program, x[:count], self.run, core=average))
            elif self.state.solution is None and self.linear.ended and nodes < 1000:
                self._offer_any(first_solution(program, self.run, nodes))
                nodes *= 8
            else:
                step = next(improving, IDLE)
            yield step

    def _offer_any(self, x: Array | None) -> None:
        if x is not None:
            self.offer(x)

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
                    steps, size = solve_compact(self.run, model, _beside_search, in_root=True), entries
                    running.enter_context(closing[Any](steps))
                if (step := next(steps, StopIteration) if steps else IDLE) is StopIteration:
                    return
                yield step

    def _clusters(self) -> Iterator[object]:
        yield from self._after_linear()
        if self.linear.bound < math.inf and self.relaxations.blocks.identical_to is None:
            while self.state.solution is None:
                yield IDLE
            yield from ClusterRounds(VariableClusters(self.relaxations), self.run)

    def _tree(self) -> Iterator[object]:
        """Branch-and-price. It leads if kernels price the blocks and the master is small."""
        if not self.useful:
            return
        finest, blocks, task = self.relaxations.finest(), self.relaxations.blocks, self._tree_task
        yield None
        task.share = (
            self.parameters.trailing_share if blocks.priced_in_scip else self.parameters.leading_share
        )
        if blocks.priced_in_scip:
            yield from self._after_linear()
        if self.linear.x is not None:
            self.run.keep_multipliers(finest, self.linear.multipliers)
        elif blocks.compiled and finest.decomposition.master.n_rows > self.parameters.large_master:
            yield from self._volume()
            task.share, task.credit = self.parameters.trailing_share, task.work
        search = self.stack.enter_context(tree_search(self.start.heuristics, finest))
        strategies = [*search.strategies(), search.integer_master()]
        yield from take_turns(strategies, self.state, self.run.parameters.scheduler)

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
        self._to_round.append(Relaxed(average, master.objective - multipliers @ master.matrix, True))


def _beside_search(model: ScipModel) -> None:
    model.leave_heuristics()
    model.count_cuts()
