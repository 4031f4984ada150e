"""Branch-and-Benders-cut: the integer L-shaped method (Laporte and Louveaux, 1993).

The master has the first stage x, and for each block an estimate θ of its value, which the cuts bound from
above. The blocks are solved as integer programs only at an integral x that their linear relaxations cannot
cut off (Angulo et al., 2016).
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from decomp.arrays import Array
from decomp.engine.benders.neighbours import estimates_at, neighbours
from decomp.engine.benders.stages import Cuts, Recourse, SecondStage
from decomp.engine.control.scheduler import Task
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsLP
from decomp.engine.solvers.linear import dual_bound, relax
from decomp.engine.structure.program import Program


class BendersSearch:
    """Iterate over it to search. It reports its bounds to the run, and gives its solutions to `offer`."""

    def __init__(
        self, program: Program, block_of: Array, row_block: Array, run: Run, offer: Callable[[Array], object]
    ) -> None:
        self.state, self.offer, self.parameters = run.state, offer, run.parameters.model
        self.second = SecondStage(program, block_of, row_block, run.seed)
        self.first = replace(
            program.part(np.flatnonzero(row_block < 0), self.second.first), offset=program.offset
        )
        self._open: list[tuple[float, int, Array, Array]] = []
        self.nodes = 0
        self._settled = -math.inf  # the best bound among the nodes that have left the tree
        self._candidates: list[tuple[float, int, Array]] = []
        self._recourse: dict[bytes, tuple[Recourse, int]] = {}  # with the nodes for its next search
        self._heuristic = Task(share=run.parameters.heuristics.search_share)
        self._local, self._rng = (
            Task(share=self.parameters.benders_local_share),
            np.random.default_rng(run.seed),
        )
        self._separated = set[bytes]()  # each integral x that has its cuts
        self._centre: tuple[float, Array] | None = None  # of those, the best by its linear relaxation
        self._order, self._lp = count(), HighsLP(self._first_master())

    def _first_master(self) -> Program:
        first, blocks = self.first, self.second.n_blocks
        self.master = Program(
            objective=np.append(first.objective, np.ones(blocks)),
            matrix=csr_array(hstack([first.matrix, csr_array((first.n_rows, blocks))], format="csr")),
            row_lower=first.row_lower,
            row_upper=first.row_upper,
            lower=np.append(first.lower, np.full(blocks, -np.inf)),
            upper=np.append(first.upper, np.full(blocks, np.inf)),
            integer=np.append(first.integer, np.zeros(blocks, bool)),
        )
        return self.master

    def __iter__(self) -> Iterator[None]:
        """Take the best node, bound it, and branch on the first stage. A leaf has its blocks solved."""
        state, first = self.state, self.first
        yield from self._root()
        self._push(math.inf, first.lower, first.upper)
        while self._open and not state.done:
            bound, _, lower, upper = heapq.heappop(self._open)
            bound, x = yield from self._bound(-bound, lower, upper)
            free = first.integer & (lower < upper)
            if x is None or state.prunes(bound):
                self._settled = max(self._settled, bound)
            elif free.any():
                self._branch(bound, lower, upper, x)
            elif self._open and bound < -self._open[0][0]:  # it may yet be pruned, which costs far less
                self._push(bound, lower, upper)
            else:
                own, final = yield from self._evaluate(x)
                if final:
                    self._settled = max(self._settled, min(bound, own))
                else:
                    self._push(min(bound, own), lower, upper)
            yield from self._local.charged(self._search_locally(), state.clock)
            yield from self._heuristic.charged(self._look_for_solutions(), state.clock)
            state.clock.statistics.totals["nodes"] += 1
            self.nodes += 1
            self._prove(-math.inf)
            yield

    def _push(self, bound: float, lower: Array, upper: Array) -> None:
        heapq.heappush(self._open, (-bound, -next(self._order), lower, upper))

    def _prove(self, in_hand: float) -> None:
        best_open = -self._open[0][0] if self._open else -math.inf
        self.state.prove_for_better(max(in_hand, self._settled, best_open))

    def _branch(self, bound: float, lower: Array, upper: Array, x: Array) -> None:
        """On the most fractional variable; if there is none, on one that is above its lower bound."""
        scores = 1e-9 * (x - lower) + np.abs(x - np.round(x))
        v = int(np.argmax(np.where(self.first.integer & (lower < upper), scores, -1)))
        below, above = upper.copy(), lower.copy()
        below[v] = min(math.floor(x[v] + 1e-6), upper[v] - 1)
        above[v] = below[v] + 1
        self._push(bound, lower, below)
        self._push(bound, above, upper)

    def _root(self) -> Iterator[None]:
        """Cut between the master's x and a point inside, which follows it (Ben-Ameur and Neto, 2007)."""
        first, second = self.first, self.second
        every = np.ones(second.n_blocks, bool)
        self._add(second.cuts(second.program, np.zeros(second.program.n_rows)), True, every)
        inside = np.nan_to_num((first.lower + first.upper) / 2, posinf=0, neginf=0).clip(
            first.lower, first.upper
        )
        self._separate(inside, inside, np.full(second.n_blocks, np.inf))
        for _ in range(self.parameters.benders_rounds):
            bound, point = self._solve_master(first.lower, first.upper)
            if point is None or self.state.prunes(bound):
                return
            self._prove(bound)
            x, estimates = np.split(point, [first.n_variables])
            inside = (inside + x) / 2
            added, value = self._separate(inside, x, estimates)
            yield
            if not added or bound - value <= 0.002 * abs(bound):
                return

    def _solve_master(self, lower: Array, upper: Array) -> tuple[float, Array | None]:
        """A bound for x within these bounds, and the master's solution if it has one."""
        clock, master, size = self.state.clock, self.master, self.first.n_variables
        self._lp.set_bounds(np.arange(size), lower, upper)
        node = master.within(np.append(lower, master.lower[size:]), np.append(upper, master.upper[size:]))
        if not self._lp.solve(clock):
            empty = self._lp.infeasible and not clock.expired and relax(node, clock).bound == -math.inf
            return -math.inf if empty else math.inf, None
        point = self._lp.primal().clip(node.lower, node.upper)
        clock.spend(5e-4 + 3e-8 * node.matrix.nnz)
        return self._safe_bound(node, point) + self.first.offset, point

    def _bound(
        self, bound: float, lower: Array, upper: Array
    ) -> Generator[None, None, tuple[float, Array | None]]:
        """Solve the master within these bounds, with cuts at each integral x that is new."""
        state, first = self.state, self.first
        while not state.prunes(bound):
            own, point = self._solve_master(lower, upper)
            bound = min(bound, own)
            if point is None or state.prunes(bound):
                break
            x, estimates = np.split(point, [first.n_variables])
            if len(first.fractional(x)) or (x := first.rounded(x) + 0.0).tobytes() in self._separated:
                return bound, x
            self._add_candidate(x, estimates)
            yield
        return bound, None

    def _add_candidate(self, x: Array, estimates: Array) -> None:
        """Cut at an integral x, and keep it for a search of the blocks."""
        self._separated.add(x.tobytes())
        value = self._separate(x, x, estimates)[1]
        heapq.heappush(self._candidates, (-value, next(self._order), x))
        if value > (self._centre[0] if self._centre else -math.inf):
            self._centre = value, x

    def _safe_bound(self, node: Program, point: Array) -> float:
        """From the master's duals, scaled so that those of each θ add up to exactly 1."""
        duals, size = self._lp.duals(), self.first.n_variables
        estimates = node.matrix[:, size:]
        duals = np.where(np.diff(estimates.indptr) > 0, duals.clip(0), duals)
        totals = estimates @ (duals @ estimates)
        return dual_bound(node, duals / np.where(totals > 0, totals, 1.0), point)

    def _separate(self, at: Array, x: Array, estimates: Array) -> tuple[int, float]:
        """Add the cuts from the point `at` that x and its estimates break.

        Returns their number, and the value of the linear relaxation at that point, or −inf.
        """
        if not (found := self.second.linear_cuts(at, self.state.clock)):
            return 0, -math.inf
        cuts, feasible = found
        values = cuts.at(x)
        broken = values < estimates - 1e-9 * (1 + np.abs(values)) if feasible else values < -1e-9
        value = self.first.value(at) + cuts.at(at).sum() if feasible else -math.inf
        return self._add(cuts, feasible, broken), value

    def _add(self, cuts: Cuts, optimality: bool, chosen: Array) -> int:
        """Add θ − slopes·x ≤ constant for the chosen blocks, or the same without θ."""
        rows, master = np.flatnonzero(chosen & np.isfinite(cuts.constant)), self.master
        matrix = csr_array(hstack([-cuts.slopes, eye_array(len(chosen)) * optimality], format="csr"))[rows]
        matrix.eliminate_zeros()
        self._lp.add_rows(matrix, np.full(len(rows), -np.inf), cuts.constant[rows])
        self.master = master.with_limits(matrix, cuts.constant[rows])
        return len(rows)

    def _search_locally(self) -> Iterator[None]:
        """While it is owed work, cut at that neighbour of the centre which the cuts rate highest.

        The tree goes where they promise most, which is where they know least.
        """
        state, clock = self.state, self.state.clock
        while self._centre and state.solution is not None and self._local.owed(clock.work) > 0:
            value, x = self._centre
            points = neighbours(self.first, x, self._rng)
            points = points[[point.tobytes() not in self._separated for point in points]]
            rated = estimates_at(self.master, points) + self.first.offset
            clock.spend(1e-3 + 3e-8 * self.master.n_rows * len(points))
            if not (rated > max(value, state.cutoff)).any():
                return
            self._add_candidate(points[rated.argmax()], np.full(self.second.n_blocks, np.inf))
            yield

    def _look_for_solutions(self) -> Iterator[None]:
        """While it is owed work, try the integral x whose linear relaxation is the best."""
        state, candidates = self.state, self._candidates
        while (
            candidates and not state.prunes(-candidates[0][0]) and self._heuristic.owed(state.clock.work) > 0
        ):
            x = heapq.heappop(candidates)[2]
            if x.tobytes() not in self._recourse:
                yield from self._evaluate(x)

    def _evaluate(self, x: Array) -> Generator[None, None, tuple[float, bool]]:
        """Fix the first stage, and search the blocks: each time with more nodes than the last.

        Returns a bound for this x, and whether more search would be in vain.
        """
        state, own = self.state, self.first.value(x)
        recourse, nodes = self._recourse.get(x.tobytes()) or (self.second.recourse(x, state.clock), 1)
        if recourse is None:
            return math.inf, True
        self._recourse[x.tobytes()] = recourse, 20 * nodes
        yield from self.second.solve(recourse, state.cutoff - own, nodes, state.clock)
        if own + recourse.values.sum() > state.objective:
            self.offer(recourse.point)
        return own + math.fsum(recourse.bounds), not recourse.unsolved.any() or nodes > 1e9
