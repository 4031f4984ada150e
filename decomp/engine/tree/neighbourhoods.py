"""Large neighbourhood search: keep most of the incumbent's columns, and leave the rest to a small tree."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.portfolio import PASS
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.scope import Taken
from decomp.engine.tree.dive import fixing
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.search import Node, Tree

FIRST_SIZE, GROWTH = 3.0, 1.15  # columns set free: more after a tree that ended, fewer after one that did not
NODES = 20  # of one such tree


def neighbourhoods(tree: Tree, seed: int) -> Iterator[object]:
    """It starts each small tree from the large one's root multipliers, on a master of its own."""
    record, rng, size = tree.record, np.random.default_rng(seed), FIRST_SIZE
    solver = NodeSolver(tree.solver.view, record, tree.solver.smoothing)
    while True:
        if record.solution is None or tree.centre is None or not solver.restrict([]):
            yield PASS
            continue
        best = solver.incumbent()
        assert best is not None
        used = np.flatnonzero(np.diff(best.columns.start) * best.counts)
        if len(used) <= 2:
            return
        columns, counts = solver.classes.led(best.columns.take(used)), best.counts[used]
        size = min(max(size, 2.0), len(used) - 1)
        free = _related(solver, columns, tree.solver.master.recent_columns(), round(size), rng)
        kept = np.flatnonzero(counts > free)
        decisions = tuple(fixing(solver, Taken(columns.take(kept), (counts - free)[kept])))
        solver.seed(columns)
        small = Tree(solver, int(rng.integers(1 << 30)), NODES, proves=False)
        small.plant(Node(record.raw_bound, decisions, tree.centre))
        yield from small
        yield None
        size *= GROWTH if small.nodes < NODES else 1 / GROWTH


def _related(
    solver: NodeSolver, columns: Columns, known: Columns, size: int, rng: np.random.Generator
) -> Array:
    """Some of the columns, grown from one: two are related if `known` columns meet the rows of both."""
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
