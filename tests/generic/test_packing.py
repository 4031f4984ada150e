"""The packing kernels, the cuts and the local search, against enumeration."""

from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from conftest import ROOT
from differential.assignments import SHAPES, best_by_scip, draw_assignment
from scipy.sparse import csr_array

import decomp
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.program import Program
from decomp.generic.cuts import Separator
from decomp.generic.packing import pricer
from decomp.generic.relaxations import ModelRelaxations

PACKING = [shape for shape in SHAPES if shape != "two rows"]


def drawn(seed):
    rng = np.random.default_rng(seed)
    model = draw_assignment(rng, PACKING[seed % len(PACKING)])
    return rng, model, ModelRelaxations(model.for_decomp(), Run(OptimisationState(Clock())))


def points(relaxations, restrictions, block):
    """All of a block's solutions under the restrictions."""
    layout, decomposition = relaxations.layout, relaxations.blocks.decomposition
    own = decomposition.variables[block]
    part = layout.program.part(np.flatnonzero(layout.row_block == block), own)
    x = np.arange(2 ** len(own))[:, None] >> np.arange(len(own)) & 1
    x = x[((x >= restrictions.lower[own]) & (x <= restrictions.upper[own])).all(axis=1)]
    x = x[(part.matrix @ x.T <= part.row_upper[:, None]).all(axis=0)]
    for first, second, together in restrictions.pairs:
        one, other = (x @ (decomposition.item_of[own] == item) for item in (first, second))
        x = x[one == other if together else one + other < 2]
    return own, x


@pytest.mark.seeds(range(63))
def test_bounds_columns_and_fixings_hold_in_any_scope(seed, monkeypatch):
    rng, _, relaxations = drawn(seed)
    decomposition, effort = relaxations.blocks.decomposition, 20_000 if seed % 4 else 5
    monkeypatch.setattr(pricer, "QUICK", effort)
    assert relaxations.blocks.packing.packs.all()
    program, items = decomposition.master, np.unique(decomposition.item_of[decomposition.item_of >= 0])
    state, count = rng.random(program.n_variables), rng.integers(0, 5) * (len(items) > 1) * (seed % 3 > 0)
    pairs = np.array(
        [[*rng.choice(items, 2, replace=False), rng.integers(2)] for _ in range(count)], np.int64
    )
    restrictions = replace(
        decomposition.unrestricted,
        lower=1.0 * (state < 0.02),
        upper=1.0 * (state < 0.85),
        pairs=pairs.reshape(-1, 3),
    )
    multipliers = rng.uniform(-35, 5, program.n_rows)
    priced = decomposition.pricer.price(multipliers, restrictions, Clock(), exact=False)
    gains = program.objective - priced.multipliers @ program.matrix
    blocks = [points(relaxations, restrictions, block) for block in range(decomposition.n_blocks)]
    best = [(x @ gains[own]).max(initial=-np.inf) for own, x in blocks]
    assert priced.bound >= sum(best) - 1e-9
    assert priced.bound == pytest.approx(sum(best), abs=1e-7) or not priced.exact
    assert priced.exact or effort == 5
    for k, column in enumerate(priced.columns.matrix(program.n_variables).toarray()):
        own, x = blocks[priced.columns.block[k]]
        assert (x == column[own]).all(axis=1).any()

    slack = rng.uniform(0, 30)
    fixings = decomposition.pricer.fixings(priced.multipliers, restrictions, slack, Clock())
    for v, value in zip(*fixings[:2], strict=True) if fixings and np.isfinite(sum(best)) else ():
        wanted = {v: 1 - value}
        if not value and decomposition.item_of[v] >= 0:
            wanted = (
                dict.fromkeys(np.flatnonzero(decomposition.item_of == decomposition.item_of[v]), 0) | wanted
            )
        loss = 0.0
        for u, other in wanted.items():
            own, x = blocks[decomposition.block_of[u]]
            loss += best[decomposition.block_of[u]] - (x[x[:, own == u][:, 0] == other] @ gains[own]).max(
                initial=-np.inf
            )
        assert loss > slack


@pytest.mark.seeds(range(30))
def test_a_cut_keeps_every_whole_point_of_its_row(seed):
    rng, upper, found = np.random.default_rng(seed), np.array([1, 1, 1, 2, 3, 1.0]), 0
    a, none = rng.integers(-4, 20, 6) * 1.0, np.zeros(0)
    side = a.clip(0) @ upper * 0.55
    rowless = csr_array((0, 6))
    master = Program(
        objective=a,
        matrix=rowless,
        row_lower=none,
        row_upper=none,
        lower=0 * a,
        upper=upper,
        integer=upper > 0,
    )
    whole = np.array(list(product(*(range(int(u) + 1) for u in upper))))
    good, bad = whole[whole @ a >= side], whole[whole @ a < side]
    for one, other in zip(rng.choice(good, 60), rng.choice(bad, 60), strict=True):
        x = other + (one - other) * (side - other @ a) / ((one - other) @ a)
        for cut in Separator(master, False, [Row(np.arange(6), a, lower=side)])(x):
            found += 1
            assert (
                x[cut.variables] @ cut.coefficients
                < cut.lower
                <= (good[:, cut.variables] @ cut.coefficients).min()
            )
    assert found


@pytest.mark.seeds(range(21))
def test_the_local_search_comes_near_the_optimum_of_a_small_assignment(seed):
    _, model, relaxations = drawn(seed)
    best = best_by_scip(model)[0]
    for _ in islice(relaxations.local_search or (), 150):
        pass
    found = relaxations.state.objective
    assert found <= best
    assert found >= best - 0.25 * abs(best) or best == -np.inf or not relaxations.local_search


@pytest.mark.slow
def test_standard_instances_are_proved(data, reference, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import formulations

    for case in [row for row in reference("families.csv") if row["name"] not in ("d10100", "yang_p1")]:
        lp = formulations.write(
            next((data / case["family"]).glob(f"{case['name']}.*")), tmp_path / "model.lp"
        )
        result = decomp.solve(decomp.load_model(lp, dec=lp.with_suffix(".dec")), workers=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(case["best"]), rel=2e-7))
