"""Choosing a branch: by pseudo-costs first, and among the best of those by strong branching."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.dual.master import Basis, MasterSolution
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

    def ranked(self, solution: MasterSolution, node_work: float) -> list[list[Branch]]:
        """The branches of the best candidates, in order.

        Strong branching takes about 40% of `node_work`, the mean work on a node's bound.
        """
        solver, candidates = self.solver, self.candidates
        keys, values = candidates.fractional(solution, solver.total(solution), solver.aggregation)
        solver.state.clock.spend(5e-4 + 1e-6 * len(keys))
        if not len(keys):
            return [branches] if (branches := self._on_identical_blocks(solution)) else []
        count = min(
            max(round(0.4 * node_work / self._trial_work), 3), self.parameters.strong_branching_candidates
        )
        best = np.argsort(-self.pseudo_costs.scores(keys, values % 1), kind="stable")[:count]
        best = best[
            self._strong_branching(keys[best], values[best] % 1, solution) if solver.master.dense else [0]
        ]
        return [
            _children(candidates.split(int(keys[k]), values[k]), int(keys[k]), values[k] % 1)
            for k in best[: self.parameters.priced_candidates if solver.decomposition.by_labelling else 1]
        ]

    def by_pricing(
        self,
        ranked: list[list[Branch]],
        generation: ColumnGeneration,
        decisions: tuple[Decision, ...],
        basis: Basis,
    ) -> Generator[None, None, list[Branch]]:
        """The last phase of strong branching (Pecin et al., 2017): some heuristic pricing in each child."""
        solver, best, best_score = self.solver, ranked[0], -1.0
        assert generation.solution is not None
        value = generation.solution.value
        gap = self._gap(generation.solution)
        for branches in ranked:
            score = 1.0
            for branch in branches:
                loss = gap
                if solver.restrict(decisions + branch.decisions, basis):
                    start = solver.restrictions.rows.carried(generation.stability_centre, basis.added)
                    loss = min(
                        value - (yield from solver.estimate(start, self.parameters.priced_iterations)), gap
                    )
                score *= max(loss, 1e-4 * gap)
                if score * gap <= best_score and branch is branches[0]:
                    break
            else:
                best, best_score = (branches, score) if score > best_score else (best, best_score)
        return best

    def _gap(self, solution: MasterSolution) -> float:
        """From the master's value down to the cutoff, and finite even without an incumbent."""
        return min(solution.value - self.solver.cutoff, abs(solution.value) + 1)

    def _strong_branching(self, keys: Array, fraction: Array, solution: MasterSolution) -> Array:
        """These candidates in order, the best first, by a few dual pivots a side and without pricing."""
        if len(keys) == 1:
            return np.zeros(1, int)
        master, state = self.solver.master, self.solver.state
        columns, gap = master.columns, self._gap(solution)
        levels = np.array([self.candidates.levels(key, columns) for key in keys.tolist()])
        began = state.clock.work
        losses = master.strong_branching(
            levels, self.parameters.strong_branching_pivots, max(gap, 1e-9) * 2, state.clock
        )
        self._trial_work = (state.clock.work - began) / len(keys) + 2e-5
        for key, distance, (down, up) in zip(keys.tolist(), fraction.tolist(), losses.tolist(), strict=True):
            self.pseudo_costs.observe(key, False, distance, down)
            self.pseudo_costs.observe(key, True, 1 - distance, up)
        order = np.argsort(-(losses + 1e-4 * max(gap, 1e-9)).prod(axis=1), kind="stable")
        self.last_loss = float(losses[order[0]].min())
        return order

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
