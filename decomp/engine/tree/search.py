"""Branch-and-price: best-bound search with plunges and dives."""

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.colgen import ColumnGeneration
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Bounds
from decomp.engine.tree.branching import Branch, Brancher
from decomp.engine.tree.dive import dive
from decomp.engine.tree.nodes import NodeSolver

DIVE_SHARE = 0.1  # of the work on nodes: dives find solutions, but move no bound
TAILING = 0.03  # of the gap: when a node's bound can fall no more than this, branching gains more
PLUNGE = 0.2  # of the gap: how far below the best bound a child may be, and still come next
STALLED = 1e-4  # a bound this far, relatively, above a converged master shows that precision has run out
UNRESOLVED = "a part of the search could be neither solved nor ruled out, so its bound stands"


@dataclass(frozen=True, eq=False)
class Node:
    bound: float
    changes: tuple[Bounds, ...]
    centre: Array
    seeds: Columns = field(default_factory=Columns.none)
    branch: Branch | None = None


class Tree:
    """Iterate over it to search. It may be paused or dropped at any step: the record's bound stays valid."""

    def __init__(self, solver: NodeSolver, root: Node, seed: int, max_nodes: float = math.inf) -> None:
        self.solver, self.record = solver, solver.record
        self.brancher = Brancher(solver.decomposition)
        self.root, self.nodes, self.max_nodes = root, 0, max_nodes
        self._rng = np.random.default_rng(seed)
        self._order = count()
        self._open: list[tuple[float, int, Node]] = []
        self._unresolved = -math.inf  # the best bound among nodes that could be neither pruned nor split
        self._searching = self._diving = 0.0
        self._push(root)

    def __iter__(self) -> Iterator[None]:
        """Take the best node, bound it, and prune it or branch. The best bound left open is the tree's."""
        node: Node | None = None
        while not self.record.done and (node or self._open) and self.nodes < self.max_nodes:
            node = node or heapq.heappop(self._open)[2]
            children = [] if self.record.prunes(node.bound) else (yield from self._process(node))
            node = children.pop(0) if children and self._worth_plunging(children[0]) else None
            for child in children:
                self._push(child)
            self.record.prove_for_better(
                max(self._best_open(), self._unresolved, node.bound if node else -math.inf)
            )
            yield

    def _process(self, node: Node) -> Generator[None, None, list[Node]]:
        """The node's children. It has none if it is pruned, or if its bound is set aside as unresolved."""
        if not self.solver.restrict(node.changes):
            return []
        generation, bound = yield from self._bound(node)
        branches = self._branches(generation, bound) if self._is_open(bound) else []
        if not branches and self._is_open(bound):
            bound, branches = yield from self._rescue(generation, bound)
        if self.record.prunes(bound):
            return []
        if not branches:
            self._set_aside(bound)
            return []
        changes = node.changes + self._fixings(generation)
        yield from self._dive(generation, changes)
        seeds = generation.solution.columns if generation.solution else node.seeds
        return [Node(bound, (*changes, each.bounds), generation.centre, seeds, each) for each in branches]

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._order), node))

    def _best_open(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    def _worth_plunging(self, child: Node) -> bool:
        """A child starts from its parent's basis, so stay with it while its bound is among the best."""
        best = self.record.rounded(self._best_open())
        return best - child.bound <= PLUNGE * (best - self.record.objective) or not self._open

    def _bound(self, node: Node) -> Generator[None, None, tuple[ColumnGeneration, float]]:
        """Generate columns at the node, and learn from how far its bound fell."""
        self.record.iteration = self.nodes = self.nodes + 1
        self.solver.seed(node.seeds)
        generation = yield from self._charged(
            self.solver.generate(node.centre, tailing=TAILING * (self.nodes > 1), known_bound=node.bound)
        )
        bound = min(node.bound, generation.bound)
        if self.nodes == 1:
            self.root = Node(bound, (), generation.centre)
        if node.branch:
            self.brancher.learn(node.branch, node.bound - max(bound, self.record.objective))
        return generation, bound

    def _is_open(self, bound: float) -> bool:
        return not self.record.prunes(bound) and not self.record.clock.expired

    def _set_aside(self, bound: float) -> None:
        self._unresolved = max(self._unresolved, bound)
        if not self.record.clock.expired:
            self.record.doubt(UNRESOLVED)

    def _dive(self, generation: ColumnGeneration, changes: tuple[Bounds, ...]) -> Iterator[None]:
        if generation.solution and self._diving <= DIVE_SHARE * self._searching:
            yield from self._charged(dive(self.solver, changes, generation.centre, self._rng), diving=True)

    def _branches(self, generation: ColumnGeneration, bound: float) -> list[Branch]:
        """Children that cut off the master's solution; none if it is whole, or cannot be relied on."""
        solver, solution = self.solver, generation.solution
        if solution is None:
            return []
        x = solver.classes.solution(solution)
        solver.view.offer(x)
        # Without a bound near the master's value, no branching on its solution would lead to a proof.
        stalled = not solution.feasible or (
            generation.converged and bound - solution.value > STALLED * max(abs(solution.value), 1e-9)
        )
        return (
            [] if stalled and solver.view.resolve else self.brancher.on_fraction(x, solver.classes, solution)
        )

    def _rescue(
        self, generation: ColumnGeneration, bound: float
    ) -> Generator[None, None, tuple[float, list[Branch]]]:
        """For a node that is neither pruned nor fractional: its point was rejected, or its bound is loose."""
        solver, solution = self.solver, generation.solution
        if solver.view.resolve:
            return min(bound, (yield from solver.view.resolve(solver.lower, solver.upper))), []
        x = solver.classes.solution(solution) if solution else np.clip(0.0, solver.lower, solver.upper)
        return bound, self.brancher.on_anything(x, solver.lower, solver.upper, solver.classes)

    def _fixings(self, generation: ColumnGeneration) -> tuple[Bounds, ...]:
        """Reduced-cost fixing: rule out what would cost more than the gap to the incumbent."""
        slack = generation.bound - self.record.cutoff
        if not math.isfinite(slack):
            return ()
        pricer = self.solver.decomposition.pricer
        fixings = pricer.fixings(generation.centre, generation.scope, slack, self.record.clock)
        return (fixings,) if fixings else ()

    def _charged(
        self, steps: Iterator[None], diving: bool = False
    ) -> Generator[None, None, ColumnGeneration]:
        """Pass the steps through, adding up their own work but not what is done between them."""
        clock = self.record.clock
        while True:
            before = clock.work
            try:
                next(steps)
            except StopIteration as end:
                return end.value
            finally:
                if diving:
                    self._diving += clock.work - before
                else:
                    self._searching += clock.work - before
            yield
