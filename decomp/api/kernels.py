"""Loading the compiled kernels before a run's clock starts. The first time, that compiles them."""

import warnings
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from numba.core import event
from scipy.sparse import csr_array

from decomp.console import say
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import finished
from decomp.covering.instance.queues import Capacity
from decomp.covering.plans import flow
from decomp.covering.plans.heat_bath import anneal_cover, start_cover
from decomp.covering.plans.moves import similar_sites
from decomp.covering.plans.subset_sum import fullest_loads
from decomp.covering.problem import CoveringProblem
from decomp.engine.control.clock import Clock
from decomp.engine.control.record import Record
from decomp.engine.dual.master import Master
from decomp.engine.jit import UNCACHED
from decomp.engine.pricing.split import split
from decomp.engine.problem import Settings
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.engine.tree.propagation import propagate
from decomp.errors import InputWarning
from decomp.generic.blocks.solvers import solver_for


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            say("First run: compiling the kernels, which takes up to a minute, once.", error=True)

    def on_end(self, _: Any) -> None:
        pass


@cache
def load_kernels(covering: bool) -> None:
    with event.install_listener("numba:compile", _Announcer()):
        decomposition = _try_covering() if covering else _try_generic()
        priced = decomposition.evaluate(np.zeros(decomposition.master.n_rows), decomposition.whole, Clock())
        decomposition.activity(priced)
        Master(decomposition).add(priced.columns)
        propagate(decomposition.master, decomposition.master.lower.copy(), decomposition.master.upper.copy())
    if UNCACHED:
        note = "the compiled kernels could not be stored, so every run will compile them again"
        warnings.warn(
            f"{note}: set NUMBA_CACHE_DIR to a folder that may be written", InputWarning, stacklevel=3
        )


def _try_covering() -> Decomposition:
    instance = Instance.from_matrix(np.zeros((3, 2)), demand=[2, 3, 4], p=1, radius=1, queue=Capacity(8))
    problem = CoveringProblem(instance, Record(Clock()), Settings())
    for _ in islice(problem.searching, 2):
        pass
    plan, packed = problem.record.solution, problem.packed
    flow.anneal_flow(packed, flow.start_flow(packed, plan.sites), similar_sites(packed), 1.0, 1, 0)
    anneal_cover(packed, start_cover(packed, plan.sites), 1.0, 1, 0)
    fullest_loads(packed)
    finished(instance, plan)
    problem.pricer.price(np.zeros(4), problem.finest().decomposition.whole, Clock(), exact=True)
    problem.pricer.effort = 0
    return problem.finest().decomposition


def _try_generic() -> Decomposition:
    ones = np.ones(2)
    program = Program(
        objective=ones,
        matrix=csr_array(np.ones((2, 2))),
        row_lower=-np.inf * ones,
        row_upper=ones,
        lower=0 * ones,
        upper=ones,
        integer=ones > 0,
    )
    rows = np.array([-1, 0])
    return split(
        program, np.zeros(2, int), rows, lambda _, part: solver_for(part, 0), workers=1, price_scale=ones
    )
