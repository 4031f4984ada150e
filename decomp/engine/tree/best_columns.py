"""Enumeration with a false gap (Pessoa et al., 2009): a small tree on the columns of least reduced cost.

The columns of a good solution share its gap, so each has only a small part of it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from decomp.engine.control.scheduler import IDLE
from decomp.engine.tree.cutting import joined
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.search import Node, Tree


def among_best_columns(tree: Tree, seed: int) -> Iterator[object]:
    """Again and again, from the main `tree`'s latest round of cuts and on a master of its own."""
    state, rng, last = tree.state, np.random.default_rng(seed), None
    solver, parameters = NodeSolver(tree.solver.reformulation, tree.solver.run), tree.solver.parameters.cuts
    solver.parameters = replace(
        solver.parameters, cuts=replace(parameters, subset_rounds=min(1, parameters.subset_rounds))
    )
    while True:
        early = tree.nodes <= 1 and state.solution is not None and state.clock.work < parameters.listing_delay
        if tree.latest is last or tree.latest is None or early:
            yield IDLE
            continue
        generation, decisions, basis = last = tree.latest
        slack, pricer = generation.bound - state.cutoff, solver.decomposition.pricer
        multipliers, restrictions = generation.multipliers, generation.restrictions
        if slack > 0 and (best := pricer.best_columns(multipliers, restrictions, slack, state.clock)):
            small = Tree(solver, int(rng.integers(1 << 30)), parameters.listing_nodes, proves=False)
            small.set_root(Node(generation.bound, joined(decisions, [best]), multipliers, basis))
            yield from small
        yield None
