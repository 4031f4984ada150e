"""Rounds of robust cuts at a node: rows on the original variables, which leave the pricing as it was."""

import math
from collections.abc import Generator

import numpy as np

from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.restrictions import Decision
from decomp.engine.tree.nodes import NodeSolver

Decisions = tuple[Decision, ...]


def add_cuts(
    solver: NodeSolver,
    generation: ColumnGeneration,
    bound: float,
    decisions: Decisions,
    rounds: int,
) -> Generator[None, None, tuple[ColumnGeneration, float, Decisions]]:
    """Add the cuts that the master's solution breaks, and generate columns again, up to `rounds` times.

    It ends early after a round that closes under half a percent of the gap. Returns the last column
    generation, the node's bound, and its decisions with the cuts.
    """
    state = solver.state
    while (
        bound > solver.cutoff
        and not state.clock.expired
        and (cuts := _broken(solver, generation, rounds > 0))
    ):
        known = {(each.key, each.lower, each.upper) for each in decisions if isinstance(each, Row)}
        if all((each.key, each.lower, each.upper) in known for each in cuts):  # within the master's tolerance
            break
        decisions, before = (*_binding(decisions, generation), *cuts), bound
        if not solver.restrict(decisions):
            return generation, -math.inf, decisions
        start = solver.restrictions.rows.carried(
            generation.stability_centre, generation.restrictions.rows.added
        )
        generation = yield from solver.generate(
            start, tailing_off=solver.parameters.tree.tailing_off, known_bound=bound
        )
        bound, gap = min(bound, generation.bound), before - state.objective
        rounds = 0 if before - bound <= 0.005 * (gap if math.isfinite(gap) else 0.0) else rounds - 1
    return generation, bound, decisions


def _broken(solver: NodeSolver, generation: ColumnGeneration, wanted: bool) -> list[Row]:
    """Separate. An integral solution is separated even if no cuts are `wanted`: nothing else removes it."""
    solution, separate = generation.solution, solver.reformulation.separate
    if not separate or not solution or not solution.feasible or not (wanted or solver.is_integral(solution)):
        return []
    return list(separate(solver.total(solution)))


def _binding(decisions: Decisions, generation: ColumnGeneration) -> list[Decision]:
    """The decisions without the cuts whose dual is 0, each of which would cost the master a row.

    They all stay while the solution is integral, or two of them could take turns for ever.
    """
    assert generation.solution is not None
    if np.abs(generation.solution.weights - np.round(generation.solution.weights)).max(initial=0) < 1e-6:
        return list(decisions)
    prices = np.abs(generation.solution.multipliers) + np.abs(generation.stability_centre)
    by_key = zip(generation.restrictions.rows.added[::-1], prices[::-1].tolist(), strict=False)
    idle = {key for key, price in by_key if price < 1e-9}
    return [each for each in decisions if not (isinstance(each, Row) and each.cut and each.key in idle)]
