"""The master as an integer program: over the known columns for a solution, or over all for a proof."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.solvers.conditioning import ill_conditioning
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import FixedColumns, Restrictions
from decomp.engine.tree.aggregation import Aggregation
from decomp.engine.tree.nodes import NodeSolver, offer_columns


class IntegerMaster(NamedTuple):
    """A `program` whose variables are the weights of the `columns`. The master's own variables come last."""

    program: Program
    columns: Columns

    @staticmethod
    def of(
        decomposition: Decomposition, columns: Columns, restrictions: Restrictions, copies: Array
    ) -> "IntegerMaster":
        master, rows = decomposition.master, restrictions.rows
        own, copies = decomposition.master_variables, copies * decomposition.has_columns
        upper = np.append(np.where(columns.ray, np.inf, copies[columns.block]), restrictions.upper[own])
        lower = np.append(np.zeros(len(columns)), restrictions.lower[own])
        has_integers = np.bincount(decomposition.block_of, master.integer, len(copies)) > 0
        integer = (has_integers[columns.block] | decomposition.by_columns) & ~columns.ray
        integer &= decomposition.is_whole(columns)
        columns = Columns.join([columns, decomposition.unit_rays])
        entries = rows.with_subsets(columns).times(*rows.entries, len(rows))
        program = Program(
            objective=columns.dot(master.objective),
            matrix=csr_array(entries.matrix(len(rows) + len(copies)).T),
            row_lower=np.concatenate([rows.lower, copies]),
            row_upper=np.concatenate([rows.upper, copies]),
            lower=lower,
            upper=upper,
            integer=np.append(integer, master.integer[own]),
        )
        return IntegerMaster(program, columns)


def solve_integer_master(solver: NodeSolver, seed: int) -> None:
    """Choose among the columns that the master has lately used at any node, in 100 nodes of SCIP."""
    decomposition = solver.decomposition
    program = decomposition.master
    aggregation = Aggregation(decomposition, program.lower, program.upper)
    columns = aggregation.aggregated(solver.master.recent_columns())
    # Long columns seldom fit together, and make each node slow.
    columns = columns.take(
        np.flatnonzero((columns.start[:-1] < 30_000) & decomposition.has_columns[columns.block])
    )
    choice = IntegerMaster.of(decomposition, columns, decomposition.unrestricted, aggregation.copies)
    _solve(solver, choice, aggregation, seed, nodes=100)


def solve_enumerated(solver: NodeSolver, columns: Columns, nodes: int) -> float:
    """Solve the node over these columns, in so many nodes of SCIP. Returns a bound on better solutions."""
    decomposition, restrictions = solver.decomposition, solver.restrictions
    columns = Columns.join([Columns.empty(np.flatnonzero(decomposition.has_columns)), columns])
    choice = IntegerMaster.of(decomposition, columns, restrictions, restrictions.copies)
    bound = _solve(solver, choice, solver.aggregation, solver.run.seed, nodes)
    return math.inf if ill_conditioning(choice.program) else bound


def _solve(
    solver: NodeSolver, choice: IntegerMaster, aggregation: Aggregation, seed: int, nodes: int
) -> float:
    """Offer the better solutions that SCIP finds, and return its bound."""
    state, offset = solver.state, solver.decomposition.master.offset
    model = ScipModel(choice.program, state.clock, seed=seed)
    model.favour_solutions()
    solved = model.solve(state.clock, nodes=nodes, above=state.objective_limit - offset)
    for weights in solved.solutions:
        offer_columns(solver.reformulation, aggregation, FixedColumns(choice.columns, weights))
    return solved.bound + offset
