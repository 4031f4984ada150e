"""The restricted master heuristic: solve the master over the known columns as an integer program."""

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import FixedColumns
from decomp.engine.tree.aggregation import Aggregation
from decomp.engine.tree.nodes import NodeSolver, offer_columns


def solve_integer_master(solver: NodeSolver, seed: int) -> None:
    """Choose among the columns that the master has lately used at any node, in 100 nodes of SCIP."""
    decomposition, state = solver.decomposition, solver.state
    program = decomposition.master
    aggregation = Aggregation(decomposition, program.lower, program.upper)
    columns, copies = aggregation.aggregated(solver.master.recent_columns()), aggregation.copies
    # Long columns seldom fit together, and make each node slow.
    columns = columns.take(
        np.flatnonzero((columns.start[:-1] < 30_000) & decomposition.has_columns[columns.block])
    )
    own, copies = decomposition.master_variables, copies * decomposition.has_columns
    upper = np.append(np.where(columns.ray, np.inf, copies[columns.block]), program.upper[own])
    lower = np.append(np.zeros(len(columns)), program.lower[own])
    has_integers = np.bincount(decomposition.block_of, program.integer, len(copies)) > 0
    integer = (has_integers[columns.block] | decomposition.by_columns) & ~columns.ray
    columns = Columns.join([columns, decomposition.unit_rays])
    count = len(columns)
    convexity = csr_array(
        ((~columns.ray).astype(float), (columns.block, np.arange(count))), (len(copies), count)
    )
    coupling = program.matrix @ columns.matrix(program.n_variables).T
    choice = Program(
        objective=columns.dot(program.objective),
        matrix=csr_array(vstack([coupling, convexity])),
        row_lower=np.concatenate([program.row_lower, copies]),
        row_upper=np.concatenate([program.row_upper, copies]),
        lower=lower,
        upper=upper,
        integer=np.append(integer, program.integer[own]),
    )
    model = ScipModel(choice, state.clock, seed=seed)
    model.favour_solutions()
    solved = model.solve(state.clock, nodes=100, above=state.objective_limit - program.offset)
    for weights in solved.solutions:
        offer_columns(solver.reformulation, aggregation, FixedColumns(columns, weights))
