"""Stopping SCIP before it has finished."""

import time
from itertools import product

import numpy as np
import pyscipopt
import pytest
from scipy.sparse import csr_array

from decomp.engine.control.clock import Clock
from decomp.engine.control.record import Record
from decomp.engine.phases import watched_model
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.program import Program
from decomp.engine.structure.views import Compact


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
    (program, optimum), record = knapsacks, Record(Clock(), gap=0.5)
    compact = Compact(
        program=program, offer=lambda x: record.offer(program.value(x), x), incumbent=lambda: None
    )
    solved = watched_model(compact, record, 0).solve(record.clock)
    assert solved.status == "stopped" and record.satisfied
    assert record.objective <= optimum < solved.bound
