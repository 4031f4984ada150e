"""Choosing a branch: by pseudo-costs first, and among the best of those by strong branching."""

import math
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.master import MasterSolution
from decomp.engine.structure.restrictions import Decision
from decomp.engine.tree.candidates import Candidates, Split
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.pseudo_costs import PseudoCosts


class Branch(NamedTuple):
    """One child: its decisions, and how far they move the candidate with this `key`, `up` or down."""

    decisions: tuple[Decision, ...]
    key: int
    up: bool
    distance: float


class Brancher:
    """Chooses the branches of a node.

    Attributes:
        last_loss: What strong branching last showed for the side of its choice that loses less.
    """

    def __init__(self, solver: NodeSolver) -> None:
        self.solver, self.candidates = solver, Candidates(solver.decomposition)
        self.parameters, self.pseudo_costs = solver.parameters.tree, PseudoCosts()
        self.last_loss, self._trial_work = math.inf, 1e-9  # the second for one candidate, at the last node

    def on_fraction(self, solution: MasterSolution, node_work: float) -> list[Branch]:
        """Two branches that cut off the solution, the more promising first; none if it is integral.

        Strong branching takes about 40% of `node_work`, the mean work on a node's bound.
        """
        solver, candidates = self.solver, self.candidates
        keys, values = candidates.fractional(solution, solver.total(solution), solver.aggregation)
        solver.state.clock.spend(5e-4 + 1e-6 * len(keys))
        if not len(keys):
            return self._on_identical_blocks(solution)
        count = min(
            max(round(0.4 * node_work / self._trial_work), 3), self.parameters.strong_branching_candidates
        )
        best = np.argsort(-self.pseudo_costs.scores(keys, values % 1), kind="stable")[:count]
        k = best[self._strong_branching(keys[best], values[best] % 1, solution) if solver.master.dense else 0]
        return _children(candidates.split(int(keys[k]), values[k]), int(keys[k]), values[k] % 1)

    def _strong_branching(self, keys: Array, fraction: Array, solution: MasterSolution) -> int:
        """The best of these candidates, by a few dual pivots for each side and without pricing."""
        if len(keys) == 1:
            return 0
        master, state = self.solver.master, self.solver.state
        columns, gap = master.columns, min(solution.value - self.solver.cutoff, abs(solution.value) + 1)
        levels = np.array([self.candidates.levels(key, columns) for key in keys.tolist()])
        began = state.clock.work
        losses = master.strong_branching(
            levels, self.parameters.strong_branching_pivots, max(gap, 1e-9) * 2, state.clock
        )
        self._trial_work = (state.clock.work - began) / len(keys) + 2e-5
        for key, distance, (down, up) in zip(keys.tolist(), fraction.tolist(), losses.tolist(), strict=True):
            self.pseudo_costs.observe(key, False, distance, down)
            self.pseudo_costs.observe(key, True, 1 - distance, up)
        best = int(np.argmax((losses + 1e-4 * max(gap, 1e-9)).prod(axis=1)))
        self.last_loss = float(losses[best].min())
        return best

    def _on_identical_blocks(self, solution: MasterSolution) -> list[Branch]:
        """Branch on a variable of some of a set of identical blocks, which makes them differ."""
        solver = self.solver
        if solver.decomposition.multiplicity is not None:
            return []
        x = solver.point(solution)
        variables = self.candidates.most_urgent(solver.decomposition.master.fractional(x))
        if not len(variables):
            return []
        v = int(variables[np.argmax(self.pseudo_costs.scores(variables, x[variables] % 1))])
        return _children(self.candidates.split_identical(v, x[v], solver.aggregation, solution), v, x[v] % 1)

    def on_anything(self, solution: MasterSolution | None) -> list[Branch]:
        """Branch on any variable that is still free: for when rounding error hides the fraction."""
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
        children = _children(self.candidates.split_identical(v, value, solver.aggregation, None), v, 0.5)
        return [branch._replace(distance=0.0) for branch in children]


def _children(split: Split, key: int, fraction: float) -> list[Branch]:
    """Up comes first unless the fraction is small: opening or assigning settles more than forbidding does."""
    children = [Branch(split.up, key, True, 1 - fraction), Branch(split.down, key, False, fraction)]
    return children if fraction > 0.3 else children[::-1]
