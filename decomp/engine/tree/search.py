"""The tree of branch-cut-and-price (Barnhart et al., 1998): best-bound search with plunging and dives."""

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.dual.master import Basis, MasterSolution
from decomp.engine.tree.branching import Branch, Brancher
from decomp.engine.tree.cutting import CutRounds, Decisions
from decomp.engine.tree.dive import dive, last_resort
from decomp.engine.tree.integer_master import solve_enumerated
from decomp.engine.tree.nodes import NodeSolver

UNRESOLVED = "a part of the search could be neither solved nor ruled out, so its bound stands"
FAR = 1e4  # times a bound


@dataclass(frozen=True, eq=False)
class Node:
    """An open node.

    Attributes:
        bound: Its parent's dual bound.
        decisions: The branches, fixings and cuts on the way from the root.
        multipliers: Its parent's. Without a basis, they are for the decomposition's own rows alone.
        basis: Its parent's.
        branch: The last of its branches.
        floor: Its aspiration level: solutions that are worth no more are some other node's to find.
        aspiration: For a root, how far under its bound the last such level was.
    """

    bound: float
    decisions: Decisions
    multipliers: Array
    basis: Basis | None = None
    branch: Branch | None = None
    floor: float = -math.inf
    aspiration: float | None = None


class Tree:
    """Set its root, and iterate over it to search. It may be left at any step: the bound stays valid.

    Attributes:
        nodes: How many have been solved.
        proves: False for a tree that searches only a neighbourhood, and so bounds nothing.
        elsewhere: The best bound among the nodes of other workers that share this search.
        root_multipliers: Once they are known.
        latest: Where there are subset-row cuts: the last round's column generation, decisions and basis.
    """

    def __init__(
        self, solver: NodeSolver, seed: int, max_nodes: float = math.inf, *, proves: bool = True
    ) -> None:
        self.solver, self.state, self.parameters = solver, solver.state, solver.parameters.tree
        self.brancher, self.elsewhere = Brancher(solver), -math.inf
        self.nodes, self.max_nodes, self.proves, self.ended = 0, max_nodes, proves, False
        self.root: Node | None = None
        self.root_multipliers: Array | None = None
        self.root_solution: MasterSolution | None = None  # before any cuts
        self._rng, self._order = np.random.default_rng(seed), count()
        self._open: list[tuple[float, int, Node]] = []
        self._next: Node | None = None  # the node in hand
        self._unresolved = -math.inf  # the best bound among nodes that could be neither pruned nor split
        # A tree without the root starts in debt, since the first dive is another worker's.
        self._bounding, self._dives = Task(), Task(share=self.parameters.dive_share, work=0.05)
        self._diving = False
        self.latest: tuple[ColumnGeneration, Decisions, Basis] | None = None

    def set_root(self, root: Node) -> None:
        aspires = self.proves and self.solver.reformulation.fixes_well and self.parameters.aspiration
        self.root = self._next = replace(root, aspiration=0.0 if aspires else None)
        self._dives.work = 0.0

    def __iter__(self) -> Iterator[object]:
        """Take the best node, bound it, and prune it or branch. The best bound left open is the tree's."""
        state, plunging = self.state, False
        while not state.done and self.nodes < self.max_nodes:
            if not self._next and not self._open:
                if state.prunes(self.elsewhere):
                    break
                yield IDLE
                continue
            node = self._next = self._next or self.pop()
            children = [] if state.prunes(node.bound) else (yield from self._process(node, plunging))
            plunging = bool(children and self._worth_plunging(children[0]))
            self._next = children[0] if plunging else None
            for child in children[plunging:]:
                self.push(child)
            if self.proves:
                state.prove_for_better(max(self.bound, self.elsewhere))
            yield None
            if children and self._dives.owed(self._bounding.work) > 0 and not state.done:
                yield from self._dives.charged(self._dive(children[0]), state.clock)
                plunging = False
        self.ended = True

    def _process(self, node: Node, plunging: bool) -> Generator[None, None, list[Node]]:
        """Solve a node, and return its children: none if it is pruned, or is set aside as unresolved."""
        solver = self.solver
        solver.floor = node.floor
        # Strong branching with pricing leaves the master at some other child.
        has_basis = plunging and not solver.decomposition.by_labelling
        if not solver.restrict(node.decisions, None if has_basis else node.basis):
            return []
        generation, bound, decisions = yield from self._bounding.charged(self._bound(node), self.state.clock)
        if self._is_open(bound) and solver.decomposition.pricer.few_columns(solver.restrictions):
            bound = self._over_all_columns(generation, bound)
        ranked = self._branches(generation) if self._is_open(bound) else []
        branches = ranked[0] if ranked else []
        if not branches and self._is_open(bound):
            bound, branches = yield from self._without_branch(generation, bound, decisions)
        if bound <= solver.cutoff or not branches:
            self._set_aside(bound)
            return []
        parent = Node(bound, decisions, generation.stability_centre, solver.master.basis())
        rest = [] if node.aspiration is None else self._aspire(parent, generation.bound, node.aspiration)
        decisions += self._reduced_cost_fixings(generation)
        if len(ranked) > 1 and self.proves and parent.basis:
            branches = yield from self.brancher.by_pricing(ranked, generation, decisions, parent.basis)
        return [
            replace(parent, decisions=decisions + each.decisions, branch=each, floor=solver.floor)
            for each in branches
        ] + rest

    def __len__(self) -> int:
        """The number of open nodes."""
        return len(self._open)

    @property
    def busy(self) -> bool:
        return self._next is not None or self._diving

    @property
    def best_open(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    @property
    def bound(self) -> float:
        """The dual bound over this tree's own nodes."""
        return max(self.best_open, self._unresolved, self._next.bound if self._next else -math.inf)

    def push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._order), node))

    def pop(self) -> Node:
        return heapq.heappop(self._open)[2]

    def _worth_plunging(self, child: Node) -> bool:
        """A child starts from its parent's basis, so stay with it while its bound is among the best."""
        best = self.state.rounded(self.best_open)
        # Without a solution the gap has no end, and a plunge would stay in a subtree that has none either.
        gap = min(best - max(self.state.objective, child.floor), FAR * (abs(best) + 1))
        return not self._open or best - child.bound <= self.parameters.plunge * gap

    def _bound(self, node: Node) -> Generator[None, None, tuple[ColumnGeneration, float, Decisions]]:
        """Generate columns at the node, update the pseudo-costs by how far its bound fell, and add cuts."""
        solver, parameters, is_root = self.solver, self.parameters, node is self.root and self.proves
        self.nodes += 1
        self.state.clock.statistics.totals["nodes"] += self.proves
        self.state.iteration = self.nodes if self.proves else self.state.iteration
        if node.basis and (solver.decomposition.identical_to is not None or not solver.master.dense):
            solver.add_columns(node.basis.columns)
        start = solver.restrictions.rows.carried(node.multipliers, node.basis.added if node.basis else ())
        tailing_off = 0.0 if is_root else parameters.tailing_off
        generation = yield from solver.generate(start, tailing_off=tailing_off, known_bound=node.bound)
        bound = min(node.bound, generation.bound)
        if is_root:
            self.root, self.root_solution = Node(bound, (), generation.stability_centre), generation.solution
        if self.root_multipliers is None:
            self.root_multipliers = generation.multipliers[: len(solver.decomposition.rows)]
        if branch := node.branch:
            loss = node.bound - max(bound, self.state.objective, node.floor)
            self.brancher.pseudo_costs.observe(branch.key, branch.up, branch.distance, loss)
        rounds = CutRounds(solver, generation, bound, node.decisions, self._after_round)
        yield from rounds.run(is_root)
        return rounds.generation, rounds.bound, rounds.decisions

    def _after_round(self, generation: ColumnGeneration, bound: float, decisions: Decisions) -> None:
        """Rounds of cuts may go on for long, so the node in hand reports after each."""
        if self.proves and self.solver.decomposition.packing is not None:
            self.state.prove_for_better(max(bound, self.best_open, self._unresolved, self.elsewhere))
            self.latest = generation, decisions, self.solver.master.basis()

    def _over_all_columns(self, generation: ColumnGeneration, bound: float) -> float:
        """The node's bound, after SCIP has had all the columns that matter, if the pricer can list them."""
        solver = self.solver
        columns = solver.decomposition.pricer.all_columns(
            generation.multipliers, solver.restrictions, generation.bound - solver.cutoff, self.state.clock
        )
        if columns is None:
            return bound
        with self.state.clock.statistics.timing("compact"):
            return min(bound, solve_enumerated(solver, columns, solver.parameters.cuts.enumerated_nodes))

    def _is_open(self, bound: float) -> bool:
        return bound > self.solver.cutoff and not self.state.clock.expired

    def _set_aside(self, bound: float) -> None:
        """Drop a node. Unless its bound prunes it, that stays in the tree's."""
        if bound > self.solver.cutoff:
            self._unresolved = max(self._unresolved, bound)
            if self.proves and not self.state.clock.expired:
                self.state.add_caveat(UNRESOLVED)

    def _branches(self, generation: ColumnGeneration) -> list[list[Branch]]:
        """Ways to cut off the master's solution, the best first; none if it is integral or unreliable."""
        solver, solution = self.solver, generation.solution
        if solution is None:
            return []
        solver.offer(solution)
        # A bound so far above a converged master shows that precision has run out: no branch leads to a
        # proof.
        loose = generation.bound - solution.value > 1e-4 * max(abs(solution.value), 1e-9)
        stalled = not solution.feasible or (generation.converged and loose)
        if solver.is_hopeless(generation) or (stalled and solver.reformulation.solve_within):
            return []
        return self.brancher.ranked(solution, self._bounding.work / self.nodes)

    def _without_branch(
        self, generation: ColumnGeneration, bound: float, decisions: Decisions
    ) -> Generator[None, None, tuple[float, list[Branch]]]:
        """Settle an open node that has nothing fractional: by dives, by another solver, or by any branch."""
        solver = self.solver
        solution = generation.solution
        solve_within = self.solver.reformulation.solve_within
        if solver.decomposition.multiplicity is not None:
            bound = self._over_all_columns(generation, bound) if self.proves else bound
            if self._is_open(bound) and solution and solution.feasible and not solver.is_hopeless(generation):
                yield from last_resort(solver, decisions, generation, self._rng, patient=self.proves)
        elif self.proves and solve_within:
            return min(bound, (yield from solve_within(solver.lower, solver.upper))), []
        elif self.proves:
            return bound, self.brancher.on_anything(solution)
        return bound, []

    def _aspire(self, root: Node, own_bound: float, last: float) -> list[Node]:
        """Aspiration search: suppose that the optimum is near the bound, so that reduced costs fix far more.

        The root's children get that level as their floor. The node that is returned stands for all solutions
        under it, and in its turn sets a level twice as far down. One that is halfway to the incumbent would
        fix little more than the incumbent does, and is not set.
        """
        state = self.state
        one_step = own_bound - state.rounded(root.bound) + state.granularity
        depth = max(2 * last, self.parameters.aspiration * self.brancher.last_loss, one_step)
        floor = state.rounded(own_bound - depth)
        if not (0 < 2 * depth < own_bound - state.objective < math.inf and floor < root.bound):
            return []
        self.solver.floor = floor
        return [replace(root, bound=floor, aspiration=depth)]

    def _reduced_cost_fixings(self, generation: ColumnGeneration) -> Decisions:
        """Rule out the values of variables that would lower the Lagrangean bound to the cutoff."""
        slack, pricer = generation.bound - self.solver.cutoff, self.solver.decomposition.pricer
        if not 0 <= slack < math.inf:
            return ()
        fixings = pricer.fixings(generation.multipliers, generation.restrictions, slack, self.state.clock)
        return (fixings,) if fixings else ()

    def _dive(self, child: Node) -> Iterator[None]:
        """Dive from the child's parent. The first dive takes any better solution, even under the floor.

        The floor's fixings may leave no solution at all. So while none is near, it dives from the root too.
        """
        assert child.branch is not None
        self.solver.floor, self._diving = child.floor if self._dives.work else -math.inf, True
        parent = child.decisions[: -len(child.branch.decisions)]
        yield from dive(self.solver, parent, child.multipliers, self._rng)
        far = child.bound - self.state.objective > self.parameters.wide_gap * abs(child.bound)
        if far and child.floor > -math.inf:
            self.solver.floor = -math.inf
            without_cuts = child.multipliers[: len(self.solver.decomposition.rows)]
            yield from dive(self.solver, (), without_cuts, self._rng)
        self._diving = False
