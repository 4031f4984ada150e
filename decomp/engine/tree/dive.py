"""The diving heuristic (Sadykov et al., 2019): fix the heaviest columns, and generate others."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.dual.master import Basis, MasterSolution
from decomp.engine.structure.restrictions import Bounds, Decision, FixedColumns
from decomp.engine.tree.integer_master import solve_integer_master
from decomp.engine.tree.nodes import NodeSolver


class _Step(NamedTuple):
    path: tuple[Decision, ...]
    multipliers: Array
    discrepancy: int = 0
    basis: Basis | None = None


def dive(
    solver: NodeSolver, decisions: Sequence[Decision], multipliers: Array, rng: np.random.Generator
) -> Iterator[None]:
    """Dive from a node, depth first and with limited discrepancy, until an integral solution is found.

    It backtracks from a path that has no room for a better solution. It proves nothing, so it prices
    heuristically.
    """
    waiting = [_Step(tuple(decisions), multipliers)]
    backtracks = solver.parameters.tree.dive_backtracks
    resumed = False
    while waiting and backtracks >= 0 and not solver.state.done:
        step, solution = waiting.pop(), None
        if solver.restrict(step.path, step.basis if resumed else None):
            if step.basis:
                solver.add_columns(step.basis.columns)
            generation = yield from solver.generate(step.multipliers, tailing_off=0.2, exact=False)
            solution = None if solver.is_hopeless(generation) else generation.solution
        resumed = solution is None or not solution.feasible
        if solution is None or resumed:
            backtracks -= 1
            continue
        solver.offer(solution)
        if solver.is_integral(solution):
            return
        basis = solver.master.basis()
        choices = _choices(solver, solution, solver.parameters.tree.dive_discrepancy - step.discrepancy, rng)
        for rank, choice in reversed(list(enumerate(choices))):
            waiting.append(
                _Step((*step.path, *choice), generation.stability_centre, step.discrepancy + rank, basis)
            )


def last_resort(
    solver: NodeSolver,
    decisions: Sequence[Decision],
    node: ColumnGeneration,
    rng: np.random.Generator,
    patient: bool,
) -> Iterator[None]:
    """Dive again and again at a node with no branch: only a solution that meets its bound can settle it."""
    for attempt in range(30 if patient else 1):
        yield from dive(solver, decisions, node.stability_centre, rng)
        if patient and attempt % 10 == 1 and not solver.is_hopeless(node):
            solve_integer_master(solver, attempt)
        if solver.is_hopeless(node) or solver.state.done:
            return


def _choices(
    solver: NodeSolver, solution: MasterSolution, others: int, rng: np.random.Generator
) -> list[list[Decision]]:
    """Sets of columns to fix, best first: all the integral ones and one more, then so many `others` alone.

    The weights are ranked with some noise, so that dives differ.
    """
    columns, weights, decomposition = solution.columns, solution.weights, solver.decomposition
    is_free = solver.lower < solver.upper
    is_free &= decomposition.master.integer | (decomposition.multiplicity is not None)
    free = np.bincount(decomposition.block_of[is_free], minlength=decomposition.n_blocks)
    usable = np.flatnonzero((free[columns.block] > 0) & ~columns.ray & (np.diff(columns.start) > 0))
    usable = usable[decomposition.is_whole(columns)[usable]]
    counts = np.floor(weights + 1e-6)
    # The master's own variables follow the columns, and so are fixed only when all those are.
    generated = usable[decomposition.has_columns[columns.block[usable]]]
    usable = generated if (weights - counts)[generated].max(initial=0) > 1e-6 else usable
    integral, partial = usable[counts[usable] > 0], usable[(weights - counts)[usable] > 1e-6]
    partial = partial[np.argsort(-(weights - counts)[partial] * rng.uniform(0.8, 1.0, len(partial)))]
    singles = [
        fixing(solver, FixedColumns(columns.take(partial[k : k + 1]), np.ones(1)))
        for k in range(len(partial[: others + 1]))
    ]
    if not len(integral):
        return singles
    chosen = np.append(integral, partial[:1])
    first = fixing(
        solver, FixedColumns(columns.take(chosen), np.append(counts[integral], np.ones(len(partial[:1]))))
    )
    return [first, *singles[1:]]


def fixing(solver: NodeSolver, fixed: FixedColumns) -> list[Decision]:
    """The decisions that fix these columns.

    Unless solutions go by columns, only integer variables are fixed.
    """
    decomposition, (columns, counts) = solver.decomposition, fixed
    if decomposition.by_columns:
        generated = decomposition.has_columns[columns.block]
        own, others = columns.take(np.flatnonzero(~generated)), np.flatnonzero(generated)
        bounds = [Bounds(own.variable, own.value, own.value)] if len(own) else []
        return [FixedColumns(columns.take(others), counts[others]), *bounds]
    integer, fixings = decomposition.master.integer, list[Decision]()
    waiting = {block: list(solver.aggregation.members(block)) for block in columns.block}
    for k, block in enumerate(columns.block.tolist()):
        own = decomposition.variables[block]
        values = np.zeros(len(own))
        variable, value = columns.entries(k)
        values[np.searchsorted(own, variable)] = value
        for _ in range(min(len(waiting[block]), int(counts[k]))):
            targets = decomposition.variables[waiting[block].pop(0)]
            fixings.append(Bounds(targets[integer[own]], values[integer[own]], values[integer[own]]))
    return fixings
