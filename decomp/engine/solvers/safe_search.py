"""A numerically safe branch-and-bound, for programs on which SCIP's tolerances may give a wrong answer.

Each node is tightened with the incumbent's value. If it is then well-conditioned, SCIP solves it. Otherwise
its bound is a safe one from the linear relaxation, and it is split.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.solvers.conditioning import ill_conditioning, reduced, tightened
from decomp.engine.solvers.linear import Relaxation, polished, relax
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program

HEURISTIC_NODES = 200  # for SCIP on an ill-conditioned program, where only its solutions count
PLAIN_ENTRIES, PLAIN_CHOICES = 30, 8  # coefficients, and 0-1 variables or their like


class _Node(NamedTuple):
    bound: float
    lower: Array
    upper: Array
    depth: int = 0


class SafeSearch:
    """Iterate over it to search. `bound` holds at any moment, for solutions better than the incumbent.

    `offer` takes an integral point, and must polish and check it.
    """

    def __init__(
        self, program: Program, state: OptimisationState, offer: Callable[[Array], object], seed: int
    ) -> None:
        self.program, self.state, self.offer, self.seed = program, state, offer, seed
        self.nodes = 0
        self._open: list[tuple[float, int, _Node]] = []
        self._order = count()
        self._unresolved = -math.inf  # the best bound among nodes that could be neither pruned nor split
        self._current = -math.inf  # the bound of the node in hand
        self._push(_Node(math.inf, program.lower, program.upper))

    @property
    def bound(self) -> float:
        return max(self._unresolved, self._current, -self._open[0][0] if self._open else -math.inf)

    def __iter__(self) -> Iterator[None]:
        state = self.state
        while self._open and not state.clock.expired and not state.prunes(self._open[0][2].bound):
            node = heapq.heappop(self._open)[2]
            self._current = node.bound
            for child in (yield from self._process(node)):
                self._push(child)
            self._current = -math.inf
            self.nodes += 1
            yield

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._order), node))

    def _process(self, node: _Node) -> Generator[None, None, list[_Node]]:
        state, original = self.state, self.program.within(node.lower, node.upper)
        program, bound, precision = original, node.bound, state.precision
        # A better solution tightens the root again, and the first one does so most.
        # Each pass of tightening and solving gives less than the last.
        for _ in range(0 if _is_plain(original) else 1 if node.depth else 4):
            cutoff, tighter = state.cutoff, tightened(original, state.cutoff)
            state.clock.spend(2e-3 + 1e-6 * original.matrix.nnz)
            if tighter is None:
                return []
            program = tighter
            bound = min(bound, (yield from self._ask_scip(program)))
            if state.prunes(bound) or state.cutoff == cutoff:
                break
        if state.prunes(bound):
            return []
        # Only the integer variables keep their new bounds, so that no rounding error builds up in the others.
        lower = np.where(program.integer, program.lower, node.lower)
        upper = np.where(program.integer, program.upper, node.upper)
        is_free = program.integer & (lower < upper)
        relaxation = relax(
            program if is_free.any() else original.within(lower, upper), state.clock, precision
        )
        bound, x = min(bound, relaxation.bound + program.offset), relaxation.x
        if x is not None and not state.prunes(bound) and not len(program.fractional(x)):
            self.offer(x)
        if state.prunes(bound):
            return []
        if not is_free.any() or state.clock.expired:
            self._unresolved = max(self._unresolved, bound)
            return []
        x = np.clip(0.0 if x is None else x, lower, upper)
        v = _most_harmful(program, x, is_free)
        below, above = upper.copy(), lower.copy()
        below[v] = min(math.floor(x[v]), upper[v] - 1)
        above[v] = below[v] + 1
        return [_Node(bound, lower, below, node.depth + 1), _Node(bound, above, upper, node.depth + 1)]

    def _ask_scip(self, program: Program) -> Generator[None, None, float]:
        """Offer SCIP's solutions, and return its bound if that can be believed."""
        state, (inner, free) = self.state, reduced(program)
        believed, bound = ill_conditioning(inner) is None, math.inf
        if not inner.integer.any() or not (believed or self.nodes & (self.nodes - 1) == 0):
            return bound
        model = ScipModel(inner, state.clock, seed=self.seed)
        model.favour_precision()
        for outcome in model.slices(state.clock, lambda: state.objective_limit - inner.offset):
            for values in outcome.solutions:
                x = program.lower.copy()
                x[free] = values
                self.offer(x)
            if believed:
                bound = self._current = min(self._current, outcome.bound + inner.offset)
            elif model.nodes >= HEURISTIC_NODES:
                break
            yield
        return bound


def find_solution(program: Program, clock: Clock, seed: int, steps: float) -> Relaxation:
    """Any solution, or the bound −inf if there is none, or neither if the steps or the time ran out."""
    program, state = replace(program, objective=0 * program.objective, offset=0.0), OptimisationState(clock)
    lenient = program.lenient()

    def offer(point: Array) -> None:
        for rows in (program, lenient):
            x = polished(rows, point, clock)
            if x is not None and program.is_feasible(x):
                state.offer(0.0, x)

    search = SafeSearch(lenient, state, offer, seed)
    for step, _ in enumerate(search):
        if step >= steps or state.solution is not None:
            break
    return Relaxation(max(search.bound, state.objective), state.solution)


def _is_plain(program: Program) -> bool:
    """Whether the program is so small that exact relaxations alone are the quickest way."""
    choices = np.log2(1 + (program.upper - program.lower)[program.integer].clip(0)).sum()
    return bool(program.matrix.nnz <= PLAIN_ENTRIES and choices <= PLAIN_CHOICES)


def _most_harmful(program: Program, x: Array, is_free: Array) -> int:
    """The variable whose fraction, and failing that whose size, matters most to its rows and the costs."""
    matrix = program.matrix
    lever = np.abs(program.objective) / program.smallest_cost
    np.maximum.at(lever, matrix.indices, np.abs(matrix.data) / program.row_extremes[0][owners(matrix.indptr)])
    fraction, width = np.abs(x - np.round(x)), (program.upper - program.lower).clip(1, 1e6)
    score = np.where(fraction > 1e-13, 1 + fraction * (1 + lever), (1 - 1 / (2 + lever)) / width)
    return int(np.argmax(np.where(is_free, score, -1)))
