"""Primal heuristics on the master: a dive, and the restricted master as an integer program."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.arrays import Array
from decomp.engine.dual.master import MasterSolution
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.decomposition import Bounds
from decomp.engine.structure.program import Program
from decomp.engine.tree.nodes import NodeSolver

TAILING = 0.2  # of the gap: looser than in the tree, since a dive proves nothing
RETREATS = 4  # choices taken back, before the time is better spent on another dive
ALTERNATIVES = 3  # fractional columns to try at one depth
SHUFFLE = 0.8  # weights are ranked after a random factor from this to 1, so that dives differ
MASTER_NODES = 100  # for SCIP on the restricted master: what it finds, it finds early


def dive(
    solver: NodeSolver, changes: Sequence[Bounds], centre: Array, rng: np.random.Generator
) -> Iterator[None]:
    """Fix blocks to their heaviest columns and generate columns again, until the solution is whole.

    A choice that leaves no room for a better solution is taken back, a few times.
    """
    path = list(changes)
    choices: list[list[Bounds]] = []
    retreats = RETREATS
    while not solver.record.done and solver.restrict(path):
        generation = yield from solver.generate(centre, tailing=TAILING)
        solution = generation.solution
        if solution is not None and solution.feasible and not solver.record.prunes(generation.bound):
            x = solver.classes.solution(solution)
            solver.view.offer(x)
            if not len(solver.decomposition.master.fractional(x)):
                return
            centre, seeds, base = generation.centre, solution.columns, path
            choices = _choices(solver, solution, rng)
        else:
            retreats -= 1
        if not choices or retreats < 0:
            return
        path = [*base, *choices.pop(0)]
        if solver.restrict(path):
            solver.seed(seeds)


def _choices(solver: NodeSolver, solution: MasterSolution, rng: np.random.Generator) -> list[list[Bounds]]:
    """Sets of columns to fix, best first: all the whole ones and one more, then single ones."""
    columns, decomposition = solution.columns, solver.decomposition
    integer = decomposition.master.integer
    free = np.bincount(
        decomposition.block_of[integer & (solver.lower < solver.upper)], minlength=len(solver.classes.copies)
    )
    usable = np.flatnonzero((free[columns.block] > 0) & ~columns.ray & (np.diff(columns.start) > 0))
    weights = solution.weights
    whole = usable[weights[usable] > 1 - 1e-6]
    partial = np.setdiff1d(usable, whole)
    partial = partial[np.argsort(-weights[partial] * rng.uniform(SHUFFLE, 1.0, len(partial)))][:ALTERNATIVES]

    def fix(chosen: Sequence[int]) -> list[Bounds]:
        waiting = {block: list(solver.classes.members(block)) for block in columns.block[list(chosen)]}
        fixings = []
        for k in chosen:
            own = decomposition.variables[columns.block[k]]
            values = np.zeros(len(own))
            variable, value = columns.entries(k)
            values[np.searchsorted(own, variable)] = value
            members = waiting[columns.block[k]]
            for _ in range(min(len(members), max(1, int(weights[k] + 1e-6)))):
                targets = decomposition.variables[members.pop(0)]
                fixings.append(Bounds(targets[integer[own]], values[integer[own]], values[integer[own]]))
        return fixings

    singles = [fix([k]) for k in partial]
    return [fix([*whole, *partial[:1]]), *singles] if len(whole) else singles


def solve_restricted_master(solver: NodeSolver, seed: int) -> None:
    """Choose whole columns among those in the master, in SCIP. The solver must be at the root."""
    program, copies, record = solver.decomposition.master, solver.classes.copies, solver.record
    columns = solver.master.recent_columns()
    count = len(columns)
    convexity = csr_array(
        ((~columns.ray).astype(float), (columns.block, np.arange(count))), (len(copies), count)
    )
    coupling = (columns.matrix(program.n_variables) @ solver.decomposition.by_variable).T
    has_integers = np.bincount(solver.decomposition.block_of, program.integer, len(copies)) > 0
    choice = Program(
        objective=columns.dot(program.objective),
        matrix=csr_array(vstack([coupling, convexity])),
        row_lower=np.concatenate([program.row_lower, copies]),
        row_upper=np.concatenate([program.row_upper, copies]),
        lower=np.zeros(count),
        upper=np.where(columns.ray, np.inf, copies[columns.block]),
        integer=has_integers[columns.block] & ~columns.ray,
    )
    model = ScipModel(choice, record.clock, seed=seed)
    model.favour_speed()
    solved = model.solve(record.clock, nodes=MASTER_NODES, above=record.threshold - program.offset)
    for weights in solved.solutions:
        solver.view.offer(solver.classes.share_out(columns, weights))
