"""The restricted master as an integer program."""

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program
from decomp.engine.structure.scope import Taken
from decomp.engine.tree.nodes import NodeSolver, offer_columns
from decomp.engine.tree.symmetry import Classes

MASTER_NODES = 100  # for SCIP on the restricted master: what it finds, it finds early
MOST_ENTRIES = 30_000  # of the columns: long ones seldom fit together, and make each node slow


def solve_restricted_master(solver: NodeSolver, seed: int) -> None:
    """Choose whole columns among those that the master has lately used, at any node, in SCIP."""
    decomposition, record = solver.decomposition, solver.record
    program = decomposition.master
    classes = Classes(decomposition, program.lower, program.upper)
    columns, copies = classes.led(solver.master.recent_columns()), classes.copies
    columns = columns.take(np.flatnonzero(columns.start[:-1] < MOST_ENTRIES))
    count = len(columns)
    convexity = csr_array(
        ((~columns.ray).astype(float), (columns.block, np.arange(count))), (len(copies), count)
    )
    coupling = program.matrix @ columns.matrix(program.n_variables).T
    has_integers = np.bincount(decomposition.block_of, program.integer, len(copies)) > 0
    choice = Program(
        objective=columns.dot(program.objective),
        matrix=csr_array(vstack([coupling, convexity])),
        row_lower=np.concatenate([program.row_lower, copies]),
        row_upper=np.concatenate([program.row_upper, copies]),
        lower=np.zeros(count),
        upper=np.where(columns.ray, np.inf, copies[columns.block]),
        integer=(has_integers[columns.block] | decomposition.by_columns) & ~columns.ray,
    )
    model = ScipModel(choice, record.clock, seed=seed)
    model.favour_solutions()
    solved = model.solve(record.clock, nodes=MASTER_NODES, above=record.threshold - program.offset)
    for weights in solved.solutions:
        offer_columns(solver.view, classes, Taken(columns, weights))
