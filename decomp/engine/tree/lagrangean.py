"""Branch-and-bound on Lagrangean bounds (Geoffrion, 1974), over the 0-1 variables that have a priority.

A node takes a few subgradient steps from its parent's multipliers, and solves no linear program. That pays
where columns are long and the master is slow, and where little gap is left once those variables are fixed.
"""

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Reformulation

HALVINGS = 4  # of the step factor, at a node
LEAF_GROWTH, LEAF_VISITS = 4, 3  # a node with nothing left to branch on is solved again, with more steps


@dataclass(order=True)
class LagrangeanNode:
    """The best bound comes first. `lower` and `upper` are those of the variables that are branched on."""

    minus_bound: float
    number: int
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)
    multipliers: Array = field(compare=False)
    visits: int = 0


class LagrangeanTree:
    """Iterate over it for the steps of the search. It ends once its best node cannot be split."""

    def __init__(self, run: Run, reformulation: Reformulation) -> None:
        self.run, self.state, self.reformulation = run, run.state, reformulation
        self.decomposition = decomposition = reformulation.decomposition
        assert decomposition.priority is not None
        self.variables = np.flatnonzero(decomposition.priority)
        self._priority, self._numbers = decomposition.priority[self.variables], count()

    def __iter__(self) -> Iterator[None]:
        state, master = self.state, self.decomposition.master
        nodes = [
            self._node(math.inf, master.lower, master.upper, self.run.multipliers_for(self.reformulation))
        ]
        while nodes and nodes[0].visits <= LEAF_VISITS and not state.done:
            for child in (yield from self._solve(heapq.heappop(nodes))):
                heapq.heappush(nodes, child)
            state.clock.statistics.totals["nodes"] += 1
            state.prove_for_better(-nodes[0].minus_bound if nodes else -math.inf)
            yield

    def _node(self, bound: float, lower: Array, upper: Array, multipliers: Array) -> LagrangeanNode:
        lower, upper = lower[self.variables].astype(np.int8), upper[self.variables].astype(np.int8)
        return LagrangeanNode(-bound, next(self._numbers), lower, upper, multipliers)

    def _solve(self, node: LagrangeanNode) -> Generator[None, None, list[LagrangeanNode]]:
        """Bound the node, and return what takes its place."""
        state, decomposition, root = self.state, self.decomposition, self.decomposition.unrestricted
        lower, upper = root.lower.copy(), root.upper.copy()
        lower[self.variables], upper[self.variables] = node.lower, node.upper
        restrictions = replace(root, lower=lower.copy(), upper=upper.copy(), is_root=False)
        schedule = self._schedule(node.visits)
        steps = Subgradient(
            decomposition, node.multipliers, state, schedule, self.run.parameters.steps, restrictions
        )
        mean = np.zeros(len(lower))  # of the blocks' recent solutions
        for step, priced in enumerate(steps, 1):
            if state.prunes(priced.bound):
                return []
            mean += (decomposition.solution(priced) - mean) / min(step, schedule.patience)
            yield
        self.reformulation.offer(mean)
        best, slack = steps.best, steps.best.bound - state.cutoff
        if state.prunes(bound := min(best.bound, -node.minus_bound)):
            return []
        if slack < math.inf and (
            fixings := decomposition.pricer.fixings(best.multipliers, restrictions, slack, state.clock)
        ):
            fixings.tighten(lower, upper)
        return self._branch(
            self._node(bound, lower, upper, best.multipliers), mean[self.variables], node.visits
        )

    def _schedule(self, visits: int) -> StepSchedule:
        parameters, longer = self.run.parameters.tree, LEAF_GROWTH**visits
        factor, patience = (
            parameters.lagrangean_factor / longer,
            longer * parameters.lagrangean_steps / HALVINGS,
        )
        return StepSchedule(
            rule="adaptive", factor=factor, min_factor=factor / 2**HALVINGS, patience=math.ceil(patience)
        )

    def _branch(self, node: LagrangeanNode, mean: Array, visits: int) -> list[LagrangeanNode]:
        """On the most fractional variable; or, if none is, on one that is 1."""
        free = np.flatnonzero(node.lower < node.upper)
        if not len(free):
            return [replace(node, visits=visits + 1)]
        score = np.minimum(1.5 * mean, 1 - mean) * self._priority + 1e-3 * mean
        chosen, lower, upper = free[np.argmax(score[free])], node.lower.copy(), node.upper.copy()
        lower[chosen], upper[chosen] = 1, 0
        return [replace(node, lower=lower), replace(node, upper=upper, number=next(self._numbers))]
