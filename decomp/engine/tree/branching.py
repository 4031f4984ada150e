"""Choosing a branch: by pseudo-costs first, and among the best of those by strong branching on the master."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Work
from decomp.engine.dual.master import MasterSolution
from decomp.engine.structure.scope import Decision
from decomp.engine.tree.candidates import Candidates, Split
from decomp.engine.tree.nodes import NodeSolver

MEMORY = 0.25  # the least weight of a new loss in a pseudo-cost, since losses change with depth
LEAST_RATE = 1e-3  # of the usual loss, so that a side that lost nothing does not hide the other
UP_FIRST = 0.3  # a larger fraction is rounded up first: opening or assigning settles more than forbidding
PROBING_SHARE = 0.4  # of the work on the nodes' bounds, for the master to try candidates
FEWEST_PROBED, MOST_PROBED, PIVOTS = 3, 20, 25  # candidates at a node, and pivots for each side of one
LEVELS_WORK = 2e-5  # nominal seconds a candidate
CHOOSING = Work(5e-4, 1e-6)  # by candidates

Lesson = tuple[int, bool, float]  # a candidate, the way that it moved, and the loss for each unit


class Branch(NamedTuple):
    """One child: its decisions, and how far they move which candidate, up or down."""

    decisions: tuple[Decision, ...]
    key: int
    up: bool
    distance: float


class Brancher:
    """Learns how much a unit's move of each candidate lowers the bound, and picks the best product."""

    def __init__(self, solver: NodeSolver) -> None:
        self.solver, self.candidates = solver, Candidates(solver.decomposition)
        self._rates: tuple[dict[int, float], ...] = {}, {}  # down, and up
        self.last_loss = math.inf  # that the master showed for the gentler side of the last branch
        self._probe_work = 1e-9  # for one candidate, at the last node
        self.unsent: dict[object, list[Lesson]] = {}  # for each other tree, until it has been told
        self._total, self._count = [1e-9, 1e-9], [1, 1]

    def learn(self, key: int, up: bool, distance: float, loss: float) -> None:
        if math.isfinite(loss) and distance > 1e-6:
            self.hear([(key, up, max(loss, 0.0) / distance)])

    def hear(self, lessons: Sequence[Lesson], source: object = None) -> None:
        """Its own, or those of another tree, the `source`."""
        for other, unsent in self.unsent.items():
            unsent += lessons if other is not source else ()
        for key, up, rate in lessons:
            rates = self._rates[up]
            rates[key] = rates.get(key, rate) * (1 - MEMORY) + MEMORY * rate
            self._total[up] += rate
            self._count[up] += 1

    def _scores(self, keys: Array, part: Array) -> Array:
        score = part * (1 - part)
        for rates, total, count in zip(self._rates, self._total, self._count, strict=True):
            usual = total / count
            score = score * (np.array([rates.get(key, usual) for key in keys.tolist()]) + LEAST_RATE * usual)
        return score

    def on_fraction(self, solution: MasterSolution, node_work: float) -> list[Branch]:
        """Two children that cut off the solution, the more promising first; none if it is whole.

        The more `node_work` a node has taken so far, the more a good choice is worth.
        """
        solver, candidates = self.solver, self.candidates
        keys, values = candidates.fractional(solution, solver.total(solution), solver.classes)
        solver.record.clock.spend(CHOOSING.of(len(keys)))
        if not len(keys):
            return self._on_twin(solution)
        count = min(max(round(PROBING_SHARE * node_work / self._probe_work), FEWEST_PROBED), MOST_PROBED)
        best = np.argsort(-self._scores(keys, values % 1), kind="stable")[:count]
        k = best[self._strongest(keys[best], values[best] % 1, solution) if solver.master.dense else 0]
        return _children(candidates.split(int(keys[k]), values[k]), int(keys[k]), values[k] % 1)

    def _strongest(self, keys: Array, part: Array, solution: MasterSolution) -> int:
        """No columns are generated for these trials, so their losses only rank the candidates."""
        if len(keys) == 1:
            return 0
        master, record = self.solver.master, self.solver.record
        columns, gap = master.columns, min(solution.value - self.solver.cutoff, abs(solution.value) + 1)
        levels = np.array([self.candidates.levels(key, columns) for key in keys.tolist()])
        began = record.clock.work
        losses = master.probe(levels, PIVOTS, max(gap, 1e-9) * 2, record.clock)
        self._probe_work = (record.clock.work - began) / len(keys) + LEVELS_WORK
        for key, distance, (down, up) in zip(keys.tolist(), part.tolist(), losses.tolist(), strict=True):
            self.learn(key, False, distance, down)
            self.learn(key, True, 1 - distance, up)
        best = int(np.argmax((losses + 1e-4 * max(gap, 1e-9)).prod(axis=1)))
        self.last_loss = float(losses[best].min())
        return best

    def _on_twin(self, solution: MasterSolution) -> list[Branch]:
        solver = self.solver
        if solver.decomposition.multiplicity is not None:
            return []
        x = solver.point(solution)
        variables = self.candidates.most_urgent(solver.decomposition.master.fractional(x))
        if not len(variables):
            return []
        v = int(variables[np.argmax(self._scores(variables, x[variables] % 1))])
        return _children(self.candidates.split_class(v, x[v], solver.classes, solution), v, x[v] % 1)

    def on_anything(self, solution: MasterSolution | None) -> list[Branch]:
        """Two children on any variable that is still free: for when rounding error hides the fraction."""
        solver = self.solver
        lower, upper = solver.lower, solver.upper
        free = self.candidates.most_urgent(
            np.flatnonzero(solver.decomposition.master.integer & (lower < upper))
        )
        if not len(free):
            return []
        x = solver.point(solution) if solution else np.clip(0.0, lower, upper)
        v = int(free[np.argmax(x[free] - lower[free] > 0.5)])
        value = min(max(round(x[v]), lower[v] + 1), upper[v]) - 0.5
        children = _children(self.candidates.split_class(v, value, solver.classes, None), v, 0.5)
        return [branch._replace(distance=0.0) for branch in children]


def _children(split: Split, key: int, part: float) -> list[Branch]:
    children = [Branch(split.up, key, True, 1 - part), Branch(split.down, key, False, part)]
    return children if part > UP_FIRST else children[::-1]
