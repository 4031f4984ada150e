"""Large neighbourhood search: keep most of the incumbent's columns, and leave the rest to a small tree."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.scheduler import IDLE
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.restrictions import FixedColumns
from decomp.engine.tree.dive import fixing
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.search import Node, Tree

NODES = 20  # of the tree in one neighbourhood


def neighbourhoods(tree: Tree, seed: int) -> Iterator[object]:
    """Free a few related columns of the incumbent, and search a small tree for others, without end.

    More are freed after a tree that was finished, and fewer after one that was not. Each starts from the
    multipliers of the main `tree`'s root, on a master of its own.
    """
    state, rng, size = tree.state, np.random.default_rng(seed), 3.0
    solver = NodeSolver(tree.solver.reformulation, tree.solver.run)
    while True:
        if state.solution is None or tree.root_multipliers is None or not solver.restrict([]):
            yield IDLE
            continue
        best = solver.incumbent()
        assert best is not None
        used = np.flatnonzero(
            np.diff(best.columns.start) * best.counts * solver.decomposition.has_columns[best.columns.block]
        )
        if len(used) <= 2:
            return
        columns, counts = solver.aggregation.aggregated(best.columns.take(used)), best.counts[used]
        size = min(max(size, 2.0), len(used) - 1)
        free = _related(solver, columns, tree.solver.master.recent_columns(), round(size), rng)
        kept = np.flatnonzero(counts > free)
        decisions = tuple(fixing(solver, FixedColumns(columns.take(kept), (counts - free)[kept])))
        solver.add_columns(columns)
        small = Tree(solver, int(rng.integers(1 << 30)), NODES, proves=False)
        small.set_root(Node(state.raw_bound, decisions, tree.root_multipliers))
        yield from small
        yield None
        size *= 1.15 if small.nodes < NODES else 1 / 1.15


def _related(
    solver: NodeSolver, columns: Columns, known: Columns, size: int, rng: np.random.Generator
) -> Array:
    """Choose `size` columns, grown from one: two are related if `known` columns meet the rows of both."""
    program = solver.decomposition.master
    own, others = (
        csr_array(abs(each.matrix(program.n_variables)) @ program.magnitudes.T > 0) * 1.0
        for each in (columns, known)
    )
    meets = csr_array(others @ (own / np.maximum(own.sum(axis=0), 1) ** 2).T)
    free, pull = np.zeros(len(columns), bool), np.full(len(columns), 1e-9)
    for _ in range(size):
        chances = np.where(free, 0.0, pull**2)
        latest = np.arange(len(free)) == rng.choice(len(free), p=chances / chances.sum())
        free |= latest
        pull += (meets @ latest) @ meets
    return free
