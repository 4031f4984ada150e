"""Warm-up compilation: each of the engine's kernels is called once on a tiny input, to compile or load it."""

import numpy as np
from scipy.sparse import csr_array

from decomp.engine.control.clock import Clock
from decomp.engine.dual.master_rows import needed_rows
from decomp.engine.dual.pool import Pool
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import CutParameters
from decomp.engine.pricing.blocks import BlockPricer
from decomp.engine.solvers.dense.simplex import DenseSimplex
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Bounds
from decomp.engine.structure.subset_rows import PackingSets, SubsetMasks
from decomp.engine.tree.propagation import propagate
from decomp.engine.tree.subset_cuts import subset_cuts


def tiny_program() -> Program:
    ones = np.ones(2)
    return Program(
        objective=ones,
        matrix=csr_array(np.ones((2, 2))),
        row_lower=-np.inf * ones,
        row_upper=ones,
        lower=0 * ones,
        upper=ones,
        integer=ones > 0,
    )


def _tiny() -> Decomposition:
    program, block_of = tiny_program(), np.zeros(2, np.int64)
    pricer = BlockPricer(program, block_of, [], Workers())
    return Decomposition(master=program, block_of=block_of, n_blocks=1, pricer=pricer, price_scale=np.ones(2))


def columns() -> None:
    decomposition, none, ones = _tiny(), Columns.none(), np.ones(2)
    rows, restrictions, pool = decomposition.rows, decomposition.unrestricted, Pool(ones)
    none.take(none.block).dot(rows.reduced_profits(ones, ones, restrictions.live))
    none.times(*rows.entries, len(rows))
    rows.multiplier_term(rows.activity(none, none.value))
    decomposition.allows(none, restrictions)
    pool.add(none)
    pool.best_waiting(ones, ones, ones, 1)


def propagation() -> None:
    program = tiny_program()
    lower, upper = program.lower.copy(), program.upper.copy()
    Bounds.at(np.zeros(1), 1).tighten(lower, upper)
    propagate(program, lower, upper)


def branching() -> None:
    decomposition = _tiny()
    rows, restrictions = decomposition.rows, decomposition.unrestricted
    rows.extended([Row(restrictions.live, np.ones(2))], like=rows)
    Columns.none().keep_pairs(restrictions.live, 2, restrictions.pairs)
    needed_rows(decomposition, restrictions)


def simplex() -> None:
    one, lp = np.ones(1), DenseSimplex(np.ones(1), np.ones(1))
    lp.add(np.arange(2), np.arange(1), one, one, 0 * one, np.inf * one)
    lp.keep(one > 0)
    lp.start_from(one > 0, one < 0)
    lp.solve(Clock(), dual=True)
    lp.strong_branching(np.ones((1, 1)), 1, 1.0, Clock())


def subset_rows() -> None:
    """Three items, and a half of each pair of them."""
    pairs = Columns(np.zeros(3, np.int64), np.zeros(3, bool), 2 * np.arange(4), np.arange(6) % 3, np.ones(6))
    packing, halves = PackingSets(np.arange(3), np.zeros((3, 2), np.int64)), np.full(3, 0.5)
    (cut,) = subset_cuts(pairs, halves, packing, (), CutParameters(), Clock(), limited=True)
    assert cut.subset is not None
    masks = SubsetMasks.of([cut.subset], packing)
    masks.extend(pairs)
    masks.prices(pairs, np.arange(3), halves)


ENGINE = (columns, propagation)
SMALL_MASTERS = (simplex, branching)
