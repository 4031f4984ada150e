"""Rounds of cuts at a node, and what the pricer does between them.

Robust cuts are rows on the original variables, which leave the pricing as it was. Subset-row cuts make it
harder, so they come when the others have tailed off, and stop when it has grown too slow.
"""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.restrictions import Decision, Reduction
from decomp.engine.tree.candidates import CLEAR
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.subset_cuts import subset_cuts

Decisions = tuple[Decision, ...]


class CutRounds:
    """Adds the cuts that the master's solution breaks, and generates columns again.

    Attributes:
        generation: The last column generation.
        bound: The node's. Before each round it is passed to `report`, with these other two.
        decisions: The node's, with the cuts and the pricer's reductions.
    """

    def __init__(
        self,
        solver: NodeSolver,
        generation: ColumnGeneration,
        bound: float,
        decisions: Decisions,
        report: Callable[[ColumnGeneration, float, Decisions], None],
    ) -> None:
        self.solver, self.state, self.parameters = solver, solver.state, solver.parameters.cuts
        self.generation, self.bound, self.decisions, self._report = generation, bound, decisions, report
        self._pricer = solver.decomposition.pricer

    def run(self, is_root: bool) -> Generator[None, None, None]:
        parameters, tree = self.parameters, self.solver.parameters.tree
        if self.solver.decomposition.packing is None:
            yield from self._rounds(
                tree.root_cut_rounds if is_root else tree.node_cut_rounds, 0.005, 1, False
            )
            return
        if is_root:
            yield from self._rounds(tree.root_cut_rounds, parameters.robust_gain, 2, False)
        gain = parameters.root_gain if is_root else parameters.node_gain
        yield from self._rounds(parameters.subset_rounds, gain, parameters.patience, True)

    def _rounds(
        self, rounds: int, least_gain: float, patience: int, subsets: bool
    ) -> Generator[None, None, None]:
        """They end early once so many have each closed less than the fraction `least_gain` of the gap."""
        solver, state = self.solver, self.state
        while self.bound > solver.cutoff and not state.clock.expired:
            self._report(self.generation, self.bound, self.decisions)
            reductions = self._reductions(refine=rounds > 0 or self._has_integral_sums())
            if not reductions and self._pricer.few_columns(self.generation.restrictions):
                rounds = 0
            cuts = self._new_cuts(rounds > 0, subsets)
            if not cuts and not any(isinstance(each, Reduction) and each.cuts_off for each in reductions):
                self.decisions = joined(self.decisions, reductions)
                break
            before = self._level(subsets)
            if not (yield from self._generate(reductions, cuts)):
                break
            gap = before - state.objective
            gap = gap if math.isfinite(gap) else 0.02 * abs(before) * subsets
            patience -= before - self._level(subsets) <= least_gain * gap
            rounds = rounds - 1 if patience > 0 else 0

    def _level(self, by_master: bool) -> float:
        """The bound; or the master's value, which shows a small gain even after tailing off."""
        solution = self.generation.solution
        return solution.value if by_master and solution else self.bound

    def _has_integral_sums(self) -> bool:
        """Paths with cycles can have integral flows, and then only a longer memory cuts them off."""
        solver, solution, sums = self.solver, self.generation.solution, self.solver.decomposition.sums
        if not solver.decomposition.by_labelling or solution is None or sums is None:
            return False
        totals = sums @ solver.total(solution)
        return bool(np.abs(totals - np.round(totals)).max(initial=0.0) <= CLEAR)

    def _reductions(self, refine: bool) -> list[Decision]:
        generation = self.generation
        slack = generation.bound - self.solver.cutoff
        with self.state.clock.statistics.timing("pricing"):
            return self._pricer.reductions(
                generation.multipliers,
                generation.restrictions,
                slack if slack >= 0 else math.inf,
                generation.solution.columns if refine and generation.solution else None,
                self.state.clock,
            )

    def _new_cuts(self, wanted: bool, subsets: bool) -> list[Row]:
        """An integral solution is separated even if no cuts are `wanted`: nothing else removes it."""
        solver, solution, separate = self.solver, self.generation.solution, self.solver.reformulation.separate
        if not solution or not solution.feasible or not (wanted or solver.is_integral(solution)):
            return []
        restrictions = self.generation.restrictions
        cuts = list(separate(solver.total(solution))) if separate else []
        if solver.decomposition.packing is not None:  # most arcs may be fixed at 0 by now
            cuts = [each.on((solver.upper > 0) | (solver.lower < 0)) for each in cuts]
        rows, parameters = restrictions.rows, self.parameters
        has_room = len(rows.subsets) < parameters.most_subsets
        is_quick = self._pricer.exact_work(restrictions) < parameters.slow_pricing
        if wanted and subsets and has_room and is_quick and rows.packing:
            used = (solution.columns, solution.weights)
            limited = self._pricer.needs_short_memory(restrictions)
            cuts += subset_cuts(
                *used, rows.packing, rows.subsets, parameters, self.state.clock, limited=limited
            )
        known = {(each.key, each.lower, each.upper) for each in self.decisions if isinstance(each, Row)}
        # A known one is broken only within the master's tolerance.
        return [each for each in cuts if (each.key, each.lower, each.upper) not in known]

    def _generate(self, reductions: list[Decision], cuts: list[Row]) -> Generator[None, None, bool]:
        """Solve the node with these too. Cuts under which the pricer gives up are taken back."""
        solver, last, kept = self.solver, self.generation, joined(self.decisions, reductions)
        basis = solver.master.basis() if any(each.subset for each in cuts) else None  # to go back to
        self.decisions = joined(_binding(kept, last), cuts)
        if not solver.restrict(self.decisions):
            self.bound = -math.inf
            return False
        start = solver.restrictions.rows.carried(last.stability_centre, last.restrictions.rows.added)
        tailing_off = solver.parameters.tree.tailing_off
        generation = yield from solver.generate(start, tailing_off=tailing_off, known_bound=self.bound)
        self.bound = min(self.bound, generation.bound)
        if generation.gave_up and basis is not None and self.bound > solver.cutoff:
            self.decisions = kept
            solver.restrict(kept, basis)
            solver.master.solve(self.state.clock)
            return False
        self.generation = generation
        return True


def joined(decisions: Decisions, more: Sequence[Decision]) -> Decisions:
    """A reduction takes the place of the last, and a subset-row cut that of one on the same items."""

    def place(decision: Decision) -> object:
        if isinstance(decision, Row) and decision.subset:
            return decision.subset.items
        return Reduction if isinstance(decision, Reduction) else None

    taken = set(map(place, more)) - {None}
    return *(each for each in decisions if place(each) not in taken), *more


def _binding(decisions: Decisions, generation: ColumnGeneration) -> Decisions:
    """The decisions without the cuts whose dual is 0, each of which would cost the master a row.

    They all stay while the solution is integral, or two of them could take turns for ever.
    """
    solution = generation.solution
    if solution is None or np.abs(solution.weights - np.round(solution.weights)).max(initial=0) < 1e-6:
        return decisions
    prices = np.abs(solution.multipliers) + np.abs(generation.stability_centre)
    by_key = zip(generation.restrictions.rows.added[::-1], prices[::-1].tolist(), strict=False)
    idle = {key for key, price in by_key if price < 1e-9}
    return tuple(each for each in decisions if not (isinstance(each, Row) and each.cut and each.key in idle))
