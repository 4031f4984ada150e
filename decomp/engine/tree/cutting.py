"""Rounds of cuts at a node. They are rows on the original variables, so pricing stays as it was."""

import math
from collections.abc import Generator

import numpy as np

from decomp.engine.dual.colgen import ColumnGeneration
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.scope import Decision
from decomp.engine.tree.nodes import NodeSolver

LEAST_GAIN = 0.005  # of the gap: after a round that gains less, branching gains more
Decisions = tuple[Decision, ...]


def cut(
    solver: NodeSolver,
    generation: ColumnGeneration,
    bound: float,
    decisions: Decisions,
    rounds: int,
    tailing: float,
) -> Generator[None, None, tuple[ColumnGeneration, float, Decisions]]:
    """Add the cuts that the master's solution breaks, and generate columns again, up to `rounds` times."""
    record = solver.record
    while (
        bound > solver.cutoff
        and not record.clock.expired
        and (cuts := _broken(solver, generation, rounds > 0))
    ):
        known = {(each.key, each.lower, each.upper) for each in decisions if isinstance(each, Row)}
        if all((each.key, each.lower, each.upper) in known for each in cuts):  # within the master's tolerance
            break
        decisions, before = (*_binding(decisions, generation), *cuts), bound
        if not solver.restrict(decisions):
            return generation, -math.inf, decisions
        centre = solver.scope.rows.carried(generation.centre, generation.scope.rows.added)
        generation = yield from solver.generate(centre, tailing=tailing, known_bound=bound)
        bound, gap = min(bound, generation.bound), before - record.objective
        rounds = 0 if before - bound <= LEAST_GAIN * (gap if math.isfinite(gap) else 0.0) else rounds - 1
    return generation, bound, decisions


def _broken(solver: NodeSolver, generation: ColumnGeneration, wanted: bool) -> list[Row]:
    """A whole solution is always put to the cuts, since there is no other way to be rid of it."""
    solution, separate = generation.solution, solver.view.separate
    if not separate or not solution or not solution.feasible or not (wanted or solver.is_whole(solution)):
        return []
    return list(separate(solver.total(solution)))


def _binding(decisions: Decisions, generation: ColumnGeneration) -> list[Decision]:
    """Without the cuts that have no price, each of which would cost the master a row.

    They all stay while the solution is whole, or two of them could take turns for ever.
    """
    assert generation.solution is not None
    if np.abs(generation.solution.weights - np.round(generation.solution.weights)).max(initial=0) < 1e-6:
        return list(decisions)
    prices = np.abs(generation.solution.multipliers) + np.abs(generation.centre)
    by_key = zip(generation.scope.rows.added[::-1], prices[::-1].tolist(), strict=False)
    idle = {key for key, price in by_key if price < 1e-9}
    return [each for each in decisions if not (isinstance(each, Row) and each.cut and each.key in idle)]
