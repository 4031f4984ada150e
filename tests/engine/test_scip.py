"""Stopping SCIP before it has finished, and where it fails."""

import time
from dataclasses import replace
from itertools import product

import numpy as np
import pyscipopt
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

import decomp
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.phases import watched_model
from decomp.engine.pricing.mip_blocks import LinearBlock, ScipBlock
from decomp.engine.run import Run
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.formulations import CompactModel
from decomp.engine.structure.program import Program


@pytest.fixture
def knapsacks():
    """A program, and its optimum by brute force."""
    rng, n = np.random.default_rng(0), 16
    weights, profits = rng.integers(100, 999, (4, n)) * 1.0, rng.integers(100, 999, n) * 1.0
    room, every = weights.sum(axis=1) // 2, np.array(list(product((0, 1), repeat=n)))
    program = Program(
        objective=profits,
        matrix=csr_array(weights),
        row_lower=np.full(4, -np.inf),
        row_upper=room,
        lower=np.zeros(n),
        upper=np.ones(n),
        integer=np.ones(n, bool),
    )
    return program, (every @ profits)[(every @ weights.T <= room).all(axis=1)].max()


def test_a_run_may_end_while_scip_sets_up_its_search(knapsacks, capfd):
    (program, optimum), clock = knapsacks, Clock()

    class Lingering(pyscipopt.Eventhdlr):
        def eventinitsol(self):
            clock.interrupt()
            time.sleep(0.15)

    model = ScipModel(program, clock)
    model.model.includeEventhdlr(Lingering(), "lingering", "")
    assert model.solve(clock).bound >= optimum - 1e-6
    assert clock.interrupted and "ERROR" not in "".join(capfd.readouterr())


def test_scip_stops_once_the_record_is_satisfied(knapsacks):
    (program, optimum), state = knapsacks, OptimisationState(Clock(), gap=0.5)
    compact = CompactModel(program=program, offer=lambda x: state.offer(program.value(x), x))
    solved = watched_model(Run(state), compact).solve(state.clock)
    assert solved.status == "stopped" and state.satisfied
    assert state.objective <= optimum < solved.bound


@pytest.mark.filterwarnings("ignore::decomp.InputWarning")
@pytest.mark.parametrize("errors", [1, 2])
def test_an_error_in_the_lp_solver_does_not_retire_a_block(knapsacks, monkeypatch, errors):
    (program, optimum), calls = knapsacks, iter(range(99))

    class Stumbling(pyscipopt.Model):
        def optimizeNogil(self):
            if next(calls) < errors:
                raise Exception("SCIP: error in LP solver!")
            super().optimizeNogil()

    monkeypatch.setattr(pyscipopt, "Model", Stumbling)
    block = ScipBlock(program, 0)
    first, second = (
        block.solve(program.objective, program.lower, program.upper, Clock(), True) for _ in "12"
    )
    assert (first.exact, second.exact, second.bound) == (errors == 1, True, pytest.approx(optimum))
    assert first.bound >= optimum


@pytest.mark.parametrize("method", ["auto", "branch_price", "mip"])
def test_a_two_sided_row_with_near_multiples(method):
    """Only b or c alone fits the first row. With b, at 6, and the two that gain, the least is −1."""
    model = pyscipopt.Model()
    a, b, c, _, e, _ = (model.addVar(vtype="B", obj=cost) for cost in (-8, 6, 7, 1, -1, -6))
    ranged = model.addCons(pyscipopt.ExprCons(21 * a + 41 * b + 41 * c, 36, 41))
    model.addCons(3 * a - c + 2 * e <= 6)
    result = decomp.solve(
        decomp.BlockModel.from_scip(model, blocks=[decomp.Block(constraints=[ranged])]), method
    )
    assert (result.status, result.objective) == ("optimal", -1)


def test_a_search_that_is_given_up_proves_nothing_when_it_is_freed(knapsacks):
    """As SCIP drops its open nodes, it announces that its bound has met its best solution."""
    (program, optimum), state = knapsacks, OptimisationState(Clock())
    compact = CompactModel(program=program, offer=lambda x: state.offer(program.value(x), x))
    model = watched_model(Run(state), compact)
    model.favour_solutions()
    assert model.solve(state.clock, nodes=1).status == "stopped"
    bound = state.raw_bound
    del model
    assert state.raw_bound == bound > optimum


def test_a_continuous_block_is_priced_as_an_lp_at_each_objective_and_box(knapsacks, monkeypatch):
    program = replace(knapsacks[0], integer=np.zeros(16, bool), upper=np.full(16, np.inf))
    block, rng = LinearBlock(program, 0), np.random.default_rng(0)
    monkeypatch.setattr(ScipBlock, "_solve", None)
    for most in (1.0, 1.0, 0.5, np.inf):
        gains, upper = rng.normal(size=16), np.full(16, most)
        best = -linprog(-gains, program.matrix, program.row_upper, bounds=(0, most)).fun
        result = block.solve(gains, program.lower, upper, Clock(), True)
        assert (result.bound, gains @ result.points[0]) == pytest.approx((best, best))
