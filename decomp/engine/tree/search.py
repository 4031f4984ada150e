"""Branch, cut and price: best-bound search with plunges and dives."""

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.portfolio import PASS
from decomp.engine.dual.colgen import ColumnGeneration
from decomp.engine.dual.master import Basis
from decomp.engine.tree.branching import Branch, Brancher
from decomp.engine.tree.cutting import Decisions, cut
from decomp.engine.tree.dive import dive, last_resort
from decomp.engine.tree.nodes import NodeSolver

DIVE_SHARE = 0.1  # of the work on nodes: dives find solutions, but move no bound
BORROWED_DIVE = (
    0.05  # nominal seconds that count as dived where the root, and so the first dive, is another's
)
TAILING = 0.03  # of the gap: when a node's bound can fall no more than this, branching gains more
PLUNGE = 0.2  # of the gap: how far below the best bound a child may be, and still come next
STALLED = 1e-4  # a bound this far, relatively, above a converged master shows that precision has run out
ROOT_ROUNDS, NODE_ROUNDS = 30, 1  # of cuts
FIRST_GUESS, GUESS_GROWTH = 4.0, 2.0  # times the loss of the root's branch, and times the last guess
LAST_GUESS = 0.5  # of the gap: a larger guess would fix little more than the incumbent does
UNRESOLVED = "a part of the search could be neither solved nor ruled out, so its bound stands"


@dataclass(frozen=True, eq=False)
class Node:
    """`centre` and `basis` are its parent's. Without a basis the centre is for the program's own rows.

    It answers only for the solutions above its `floor`. One that stands for all the rest has the last
    `guess`.
    """

    bound: float
    decisions: Decisions
    centre: Array
    basis: Basis | None = None
    branch: Branch | None = None
    floor: float = -math.inf
    guess: float | None = None


class Tree:
    """Plant it, and iterate over it to search. It may be left at any step: the bound stays valid.

    Several trees may share a search. Then `elsewhere` is the best bound among the others' nodes. One that
    searches only a neighbourhood `proves` nothing. `centre` has the root's multipliers, once they are known.
    """

    def __init__(
        self, solver: NodeSolver, seed: int, max_nodes: float = math.inf, *, proves: bool = True
    ) -> None:
        self.solver, self.record, self.brancher = solver, solver.record, Brancher(solver)
        self.nodes, self.max_nodes, self.proves, self.ended = 0, max_nodes, proves, False
        self.root: Node | None = None
        self.centre: Array | None = None
        self.elsewhere = -math.inf
        self._rng, self._order = np.random.default_rng(seed), count()
        self._open: list[tuple[float, int, Node]] = []
        self._next: Node | None = None  # the node in hand
        self._unresolved = -math.inf  # the best bound among nodes that could be neither pruned nor split
        self._work, self._diving = {"nodes": 0.0, "dives": BORROWED_DIVE}, False

    def plant(self, root: Node) -> None:
        guesses = self.proves and self.solver.view.guesses
        self.root = self._next = replace(root, guess=0.0 if guesses else None)
        self._work["dives"] = 0.0

    def __iter__(self) -> Iterator[object]:
        """Take the best node, bound it, and prune it or branch. The best bound left open is the tree's."""
        record, plunging = self.record, False
        while not record.done and self.nodes < self.max_nodes:
            if not self._next and not self._open:
                if record.prunes(self.elsewhere):
                    break
                yield PASS
                continue
            node = self._next = self._next or self.pop()
            children = [] if record.prunes(node.bound) else (yield from self._process(node, plunging))
            plunging = bool(children and self._worth_plunging(children[0]))
            self._next = children[0] if plunging else None
            for child in children[plunging:]:
                self.push(child)
            if self.proves:
                record.prove_for_better(max(self.bound, self.elsewhere))
            yield None
            if children and self._work["dives"] <= DIVE_SHARE * self._work["nodes"] and not record.done:
                yield from self._charged(self._dive(children[0]), "dives")
                plunging = False
        self.ended = True

    def _process(self, node: Node, plunging: bool) -> Generator[None, None, list[Node]]:
        """The node's children. It has none if it is pruned, or if its bound is set aside as unresolved."""
        solver = self.solver
        solver.floor = node.floor
        if not solver.restrict(node.decisions, None if plunging else node.basis):
            return []
        generation, bound, decisions = yield from self._charged(self._bound(node), "nodes")
        branches = self._branches(generation) if self._is_open(bound) else []
        if not branches and self._is_open(bound):
            bound, branches = yield from self._rescue(generation, bound, decisions)
        if bound <= solver.cutoff:
            return []
        if not branches:
            self._set_aside(bound)
            return []
        parent = Node(bound, decisions, generation.centre, solver.master.basis())
        rest = [] if node.guess is None else self._guess(parent, generation.bound, node.guess)
        decisions += self._fixings(generation)
        return [
            *(
                replace(parent, decisions=decisions + each.decisions, branch=each, floor=solver.floor)
                for each in branches
            ),
            *rest,
        ]

    def __len__(self) -> int:
        """The open nodes."""
        return len(self._open)

    @property
    def busy(self) -> bool:
        return self._next is not None or self._diving

    @property
    def best_open(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    @property
    def bound(self) -> float:
        """Over this tree's own nodes."""
        return max(self.best_open, self._unresolved, self._next.bound if self._next else -math.inf)

    def push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._order), node))

    def pop(self) -> Node:
        return heapq.heappop(self._open)[2]

    def _worth_plunging(self, child: Node) -> bool:
        """A child starts from its parent's basis, so stay with it while its bound is among the best."""
        best = self.record.rounded(self.best_open)
        return (
            best - child.bound <= PLUNGE * (best - max(self.record.objective, child.floor)) or not self._open
        )

    def _bound(self, node: Node) -> Generator[None, None, tuple[ColumnGeneration, float, Decisions]]:
        """Generate columns at the node and learn from how far its bound fell; then add cuts."""
        solver, is_root = self.solver, node is self.root and self.proves
        self.nodes += 1
        self.record.iteration = self.nodes if self.proves else self.record.iteration
        if node.basis and (solver.decomposition.family is not None or not solver.master.dense):
            solver.seed(node.basis.columns)
        centre = solver.scope.rows.carried(node.centre, node.basis.added if node.basis else ())
        generation = yield from solver.generate(
            centre, tailing=TAILING * (not is_root), known_bound=node.bound
        )
        bound = min(node.bound, generation.bound)
        if is_root:
            self.root = Node(bound, (), generation.centre)
        if self.centre is None:
            self.centre = generation.multipliers[: len(solver.decomposition.rows)]
        if branch := node.branch:
            loss = node.bound - max(bound, self.record.objective, node.floor)
            self.brancher.learn(branch.key, branch.up, branch.distance, loss)
        rounds = ROOT_ROUNDS if is_root else NODE_ROUNDS
        return (yield from cut(solver, generation, bound, node.decisions, rounds, TAILING))

    def _is_open(self, bound: float) -> bool:
        return bound > self.solver.cutoff and not self.record.clock.expired

    def _set_aside(self, bound: float) -> None:
        self._unresolved = max(self._unresolved, bound)
        if self.proves and not self.record.clock.expired:
            self.record.doubt(UNRESOLVED)

    def _branches(self, generation: ColumnGeneration) -> list[Branch]:
        """Children that cut off the master's solution; none if it is whole, or cannot be relied on."""
        solver, solution = self.solver, generation.solution
        if solution is None:
            return []
        solver.offer(solution)
        # Without a bound near the master's value, no branching on its solution would lead to a proof.
        loose = generation.bound - solution.value > STALLED * max(abs(solution.value), 1e-9)
        stalled = not solution.feasible or (generation.converged and loose)
        if solver.is_hopeless(generation) or (stalled and solver.view.resolve):
            return []
        return self.brancher.on_fraction(solution, self._work["nodes"] / self.nodes)

    def _rescue(
        self, generation: ColumnGeneration, bound: float, decisions: Decisions
    ) -> Generator[None, None, tuple[float, list[Branch]]]:
        """For a node with no branch: its point was rejected, its bound is loose, or it has only columns."""
        solver, solution = self.solver, generation.solution
        if solver.decomposition.multiplicity is not None:
            if solution and solution.feasible and not solver.is_hopeless(generation):
                yield from last_resort(solver, decisions, generation, self._rng, patient=self.proves)
        elif self.proves and solver.view.resolve:
            return min(bound, (yield from solver.view.resolve(solver.lower, solver.upper))), []
        elif self.proves:
            return bound, self.brancher.on_anything(solution)
        return bound, []

    def _guess(self, root: Node, own_bound: float, last: float) -> list[Node]:
        """Guess that the optimum is near the bound, which fixes far more than a poor incumbent does.

        The root's children get a floor, and this node, which makes a wider guess in its turn, all that is
        under it.
        """
        record = self.record
        one_step = own_bound - record.rounded(root.bound) + record.granularity
        guess = max(GUESS_GROWTH * last, FIRST_GUESS * self.brancher.last_loss, one_step)
        floor = record.rounded(own_bound - guess)
        if not (0 < guess < LAST_GUESS * (own_bound - record.objective) < math.inf and floor < root.bound):
            return []
        self.solver.floor = floor
        return [replace(root, bound=floor, guess=guess)]

    def _fixings(self, generation: ColumnGeneration) -> Decisions:
        """Reduced-cost fixing: rule out what would cost more than the gap to the incumbent."""
        slack = generation.bound - self.solver.cutoff
        if not 0 <= slack < math.inf:
            return ()
        pricer = self.solver.decomposition.pricer
        fixings = pricer.fixings(generation.multipliers, generation.scope, slack, self.record.clock)
        return (fixings,) if fixings else ()

    def _dive(self, child: Node) -> Iterator[None]:
        """From the child's parent. The first dive takes any better solution, however far under the floor."""
        assert child.branch is not None
        self.solver.floor, self._diving = child.floor if self._work["dives"] else -math.inf, True
        yield from dive(self.solver, child.decisions[: -len(child.branch.decisions)], child.centre, self._rng)
        self._diving = False

    def _charged(self, steps: Iterator[None], account: str) -> Generator[None, None, Any]:
        """Pass the steps through, adding up their own work but not what is done between them."""
        clock = self.record.clock
        while True:
            before = clock.work
            try:
                next(steps)
            except StopIteration as end:
                return end.value
            finally:
                self._work[account] += clock.work - before
            yield
