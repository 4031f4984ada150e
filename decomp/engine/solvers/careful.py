"""Branch and bound for programs on which SCIP's word is not enough.

Each node is tightened with the incumbent's value. If it is then no longer delicate, SCIP solves it.
Otherwise its bound comes from a linear relaxation that is confirmed, and it is split.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.control.clock import Clock, Work
from decomp.engine.control.record import Record
from decomp.engine.solvers.linear import Relaxation, polished, relax
from decomp.engine.solvers.precision import core, delicacy, tightened
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program

HEURISTIC_NODES = 200  # for SCIP on a delicate program, where only its solutions count
ROOT_PASSES = 4  # of tightening and solving, each of which gains less than the last
TIGHTENING = Work(2e-3, 1e-6)  # by coefficients
PLAIN_ENTRIES, PLAIN_CHOICES = 30, 8  # coefficients, and 0-1 variables or their like


class _Node(NamedTuple):
    bound: float
    lower: Array
    upper: Array
    depth: int = 0


class CarefulSearch:
    """Iterate over it to search. `bound` holds at any moment, for solutions better than the record's.

    `offer` takes a point with whole values where they belong, and must polish and check it.
    """

    def __init__(self, program: Program, record: Record, offer: Callable[[Array], object], seed: int) -> None:
        self.program, self.record, self.offer, self.seed = program, record, offer, seed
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
        record = self.record
        while self._open and not record.clock.expired and not record.prunes(self._open[0][2].bound):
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
        record, original = self.record, self.program.within(node.lower, node.upper)
        program, bound, precision = original, node.bound, record.precision
        # A better solution tightens the root again, and the first one does so most.
        for _ in range(0 if _is_plain(original) else 1 if node.depth else ROOT_PASSES):
            cutoff, tighter = record.cutoff, tightened(original, record.cutoff)
            record.clock.spend(TIGHTENING.of(original.matrix.nnz))
            if tighter is None:
                return []
            program = tighter
            bound = min(bound, (yield from self._ask_scip(program)))
            if record.prunes(bound) or record.cutoff == cutoff:
                break
        if record.prunes(bound):
            return []
        # Only the whole variables keep their new bounds, so that no rounding error builds up in the others.
        lower = np.where(program.integer, program.lower, node.lower)
        upper = np.where(program.integer, program.upper, node.upper)
        is_free = program.integer & (lower < upper)
        relaxation = relax(
            program if is_free.any() else original.within(lower, upper), record.clock, precision
        )
        bound, x = min(bound, relaxation.bound + program.offset), relaxation.x
        if x is not None and not record.prunes(bound) and not len(program.fractional(x)):
            self.offer(x)
        if record.prunes(bound):
            return []
        if not is_free.any() or record.clock.expired:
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
        record, (inner, free) = self.record, core(program)
        believed, bound = delicacy(inner) is None, math.inf
        if not inner.integer.any() or not (believed or self.nodes & (self.nodes - 1) == 0):
            return bound
        model = ScipModel(inner, record.clock, seed=self.seed)
        model.favour_precision()
        for outcome in model.slices(record.clock, lambda: record.threshold - inner.offset):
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
    program, record = replace(program, objective=0 * program.objective, offset=0.0), Record(clock)
    lenient = program.lenient()

    def offer(point: Array) -> None:
        for rows in (program, lenient):
            x = polished(rows, point, clock)
            if x is not None and program.is_feasible(x):
                record.offer(0.0, x)

    search = CarefulSearch(lenient, record, offer, seed)
    for step, _ in enumerate(search):
        if step >= steps or record.solution is not None:
            break
    return Relaxation(max(search.bound, record.objective), record.solution)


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
