"""A dive: put the master's heaviest columns into the solution, and generate columns for the rest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.dual.colgen import ColumnGeneration
from decomp.engine.dual.master import Basis, MasterSolution
from decomp.engine.structure.scope import Bounds, Decision, Taken
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.restricted import solve_restricted_master

TAILING = 0.2  # of the gap: looser than in the tree, since a dive proves nothing
DISCREPANCY = 2  # how far in all a path may stray from the first choices
RETREATS = 4  # paths that fail, before the time is better spent on another dive
LAST_DIVES, DIVES_A_MASTER = 30, 10  # from a node with no branch, and between two restricted masters there
SHUFFLE = 0.8  # weights are ranked after a random factor from this to 1, so that dives differ


class _Step(NamedTuple):
    path: tuple[Decision, ...]
    centre: Array
    discrepancy: int = 0
    basis: Basis | None = None


def dive(
    solver: NodeSolver, decisions: Sequence[Decision], centre: Array, rng: np.random.Generator
) -> Iterator[None]:
    """Depth first, with limited discrepancy: a path with no room for a better solution is taken back."""
    waiting, retreats, resumed = [_Step(tuple(decisions), centre)], RETREATS, False
    while waiting and retreats >= 0 and not solver.record.done:
        step, solution = waiting.pop(), None
        if solver.restrict(step.path, step.basis if resumed else None):
            if step.basis:
                solver.seed(step.basis.columns)
            generation = yield from solver.generate(step.centre, tailing=TAILING, exact=False)
            solution = None if solver.is_hopeless(generation) else generation.solution
        resumed = solution is None or not solution.feasible
        if solution is None or resumed:
            retreats -= 1
            continue
        solver.offer(solution)
        if solver.is_whole(solution):
            return
        basis, choices = (
            solver.master.basis(),
            _choices(solver, solution, DISCREPANCY - step.discrepancy, rng),
        )
        for rank, choice in reversed(list(enumerate(choices))):
            waiting.append(_Step((*step.path, *choice), generation.centre, step.discrepancy + rank, basis))


def last_resort(
    solver: NodeSolver,
    decisions: Sequence[Decision],
    node: ColumnGeneration,
    rng: np.random.Generator,
    patient: bool,
) -> Iterator[None]:
    """Where nothing can be branched on, only a solution that meets the node's value can settle it."""
    for attempt in range(LAST_DIVES if patient else 1):
        yield from dive(solver, decisions, node.centre, rng)
        if patient and attempt % DIVES_A_MASTER == 1 and not solver.is_hopeless(node):
            solve_restricted_master(solver, attempt)
        if solver.is_hopeless(node) or solver.record.done:
            return


def _choices(
    solver: NodeSolver, solution: MasterSolution, others: int, rng: np.random.Generator
) -> list[list[Decision]]:
    """Sets of columns to fix, best first: all the whole ones and one more, then so many single ones."""
    columns, weights, decomposition = solution.columns, solution.weights, solver.decomposition
    is_free = solver.lower < solver.upper
    is_free &= decomposition.master.integer | (decomposition.multiplicity is not None)
    free = np.bincount(decomposition.block_of[is_free], minlength=decomposition.n_blocks)
    usable = np.flatnonzero((free[columns.block] > 0) & ~columns.ray & (np.diff(columns.start) > 0))
    counts = np.floor(weights + 1e-6)
    whole, partial = usable[counts[usable] > 0], usable[(weights - counts)[usable] > 1e-6]
    partial = partial[np.argsort(-(weights - counts)[partial] * rng.uniform(SHUFFLE, 1.0, len(partial)))]
    singles = [
        fixing(solver, Taken(columns.take(partial[k : k + 1]), np.ones(1)))
        for k in range(len(partial[: others + 1]))
    ]
    if not len(whole):
        return singles
    chosen = np.append(whole, partial[:1])
    first = fixing(solver, Taken(columns.take(chosen), np.append(counts[whole], np.ones(len(partial[:1])))))
    return [first, *singles[1:]]


def fixing(solver: NodeSolver, taken: Taken) -> list[Decision]:
    """Decisions that put these columns in. Unless solutions go by columns, only whole variables are fixed."""
    decomposition, (columns, counts) = solver.decomposition, taken
    if decomposition.by_columns:
        return [taken]
    integer, fixings = decomposition.master.integer, list[Decision]()
    waiting = {block: list(solver.classes.members(block)) for block in columns.block}
    for k, block in enumerate(columns.block.tolist()):
        own = decomposition.variables[block]
        values = np.zeros(len(own))
        variable, value = columns.entries(k)
        values[np.searchsorted(own, variable)] = value
        for _ in range(min(len(waiting[block]), int(counts[k]))):
            targets = decomposition.variables[waiting[block].pop(0)]
            fixings.append(Bounds(targets[integer[own]], values[integer[own]], values[integer[own]]))
    return fixings
