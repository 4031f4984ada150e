"""Big Ms, costs far apart, faint rays, and rows with almost no room."""

import itertools
import math
import random

import numpy as np
import pyscipopt
import pytest
from conftest import ROOT

import decomp
from decomp.covering.bounds.model import Coverage, build_model
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.phases import solve_compact
from decomp.engine.run import Run
from decomp.engine.solvers import linear, safe_search
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.formulations import CompactModel
from decomp.engine.tree.search import Tree
from decomp.generic.strategies import ModelHeuristics

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def fault(name):
    dec = ROOT / f"tests/faults/{name}.dec"
    return decomp.load_model(dec.with_suffix(".lp"), dec=dec if dec.exists() else None)


@pytest.mark.parametrize("method", ["auto", "branch_price", "mip"])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("big_m", 47),
        ("big_m_tree", 38),
        ("gives_up", 104.9299927),
        ("faint_ray", -9100000799994),
        ("large_costs", 202991295151204.66),
    ],
)
def test_awkward_models_are_proved(name, optimum, method):
    result = decomp.solve(fault(name), method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-9))


@pytest.mark.parametrize("method", ["auto", "branch_price", "mip", "colgen", "lagclus", "lp"])
def test_a_model_that_holds_only_within_the_tolerance_is_neither_infeasible_nor_unbounded(method):
    result = decomp.solve(fault("bounded"), method)
    assert result.status not in ("infeasible", "unbounded")
    assert result.bound is None or result.bound <= -16066403.48


@pytest.mark.parametrize(("penalty", "seed"), list(itertools.product((1e13, 1e15), range(3))))
def test_a_huge_penalty_does_not_erase_the_small_costs(penalty, seed):
    rng, model = np.random.default_rng(seed), pyscipopt.Model()
    gain, weight = rng.integers(1, 30, 12), rng.integers(1, 20, (3, 12))
    x, spare = [model.addVar(vtype="B", obj=g) for g in gain], model.addVar(vtype="B", obj=-penalty)
    for row in weight.tolist():
        model.addCons(np.dot(row, x) - 5 * spare <= sum(row) // 2)
    model.setMaximize()
    every = np.array(list(itertools.product((0, 1), repeat=12)))
    best = (every @ gain)[(every @ weight.T <= weight.sum(1) // 2).all(1)].max()
    for method in ("auto", "mip", "branch_price", "colgen", "lp"):
        result = decomp.solve(decomp.BlockModel.from_scip(model), method)
        assert result.bound >= best
        assert method in ("colgen", "lp") or (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize("m", [1e7, 1e10])
def test_a_long_plan_with_big_ms_equals_dynamic_programming(m):
    rng, model, stock = np.random.default_rng(0), pyscipopt.Model(), 0
    need, setup = rng.integers(1, 20, 40).tolist(), rng.integers(30, 120, 40).tolist()
    for amount, cost in zip(need, setup, strict=True):
        on, made, left = model.addVar(vtype="B", obj=cost), model.addVar(), model.addVar(obj=1)
        model.addCons(stock + made - left == amount)
        model.addCons(made <= m * on)
        stock = left
    best = [0]
    for end in range(1, 41):
        held = (sum((t - start) * need[t] for t in range(start, end)) for start in range(end))
        best.append(min(best[start] + setup[start] + cost for start, cost in enumerate(held)))
    result = decomp.solve(decomp.BlockModel.from_scip(model))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best[-1]))


def test_a_node_that_cannot_be_resolved_keeps_its_bound_and_is_named(monkeypatch):
    def rescue(self, generation, bound, decisions):
        yield
        return bound, []

    monkeypatch.setattr(Tree, "_without_branch", rescue)
    monkeypatch.setattr(Tree, "_branches", lambda *_: [])
    monkeypatch.setattr(ModelHeuristics, "first_solution", lambda self, search: self.after_bound())
    with pytest.warns(decomp.InputWarning, match="neither solved nor ruled out"):
        result = decomp.solve(fault("big_m"), "branch_price")
    assert (result.status, result.bound < 47) == ("feasible", True)
    assert "neither solved nor ruled out" in result.summary()


def test_where_precision_runs_out_the_result_says_so(monkeypatch):
    monkeypatch.setattr(safe_search, "relax", lambda *_: linear.Relaxation(math.inf))
    result = decomp.solve(fault("big_m"), "mip")
    assert (result.status, result.bound) == ("bound_only", 0)
    assert "differ by a factor of 1e+07" in result.caveats[-1]


def test_a_wrong_claim_of_infeasibility_is_refuted_by_the_original_model(monkeypatch):
    monkeypatch.setattr(Tree, "_process", lambda *_: (yield) or [])
    model = decomp.load_model(ROOT / "tests/faults/two_rows.lp")
    result = decomp.solve(model, "branch_price")
    assert result.status in ("feasible", "optimal")


@pytest.mark.parametrize("factor", [1000, 1e300])
@pytest.mark.parametrize("rule", ["polyak", "volume"])
def test_wild_steps_still_give_a_true_bound(five, rule, factor):
    steps = {"step_rule": rule, "step_factor": factor, "max_iterations": 300}
    assert 130 <= decomp.solve(five, decomp.Lagrangean(**steps)).bound <= 140
    assert 130 <= decomp.solve(five, decomp.LagClus(warm_start=False, **steps), clusters=2).bound <= 150


def test_a_knapsack_of_many_items_costs_little_more_than_sorting_them():
    weight, gain = np.random.default_rng(0).integers(1, 1000, (2, 30_000))
    model = pyscipopt.Model()
    model.setMaximize()
    x = [model.addVar(vtype="B", obj=g) for g in gain.tolist()]
    terms = zip(weight.tolist(), x, strict=True)
    room = model.addCons(pyscipopt.quicksum(w * v for w, v in terms) <= weight.sum() // 2)
    blocks = decomp.BlockModel.from_scip(model, blocks=[decomp.Block(constraints=[room])])
    result = decomp.solve(blocks, decomp.LagClus(warm_start=False))
    order = np.argsort(-gain / weight)
    fractional = np.interp(weight.sum() // 2, weight[order].cumsum(), gain[order].cumsum())
    assert (result.status, result.objective) == ("optimal", pytest.approx(fractional, abs=2))


def test_a_thousand_identical_blocks():
    draw, model, blocks, rolls = random.Random(1), pyscipopt.Model(), [], []
    widths = draw.sample(range(100, 600), 40)
    orders = [draw.randint(30, 90) for _ in widths]
    for _ in range(1066):
        rolls.append([model.addVar(vtype="I", ub=1000 // width) for width in widths])
        cut = pyscipopt.quicksum(w * x for w, x in zip(widths, rolls[-1], strict=True))
        blocks.append(decomp.Block(constraints=[model.addCons(cut <= 1000 * model.addVar(vtype="B", obj=1))]))
    for ordered, pieces in zip(orders, zip(*rolls, strict=True), strict=True):
        model.addCons(pyscipopt.quicksum(pieces) >= ordered)
    result = decomp.solve(decomp.BlockModel.from_scip(model, blocks=blocks))
    assert (result.status, result.objective) == ("optimal", 855)


@pytest.mark.parametrize(("seed", "optimum"), [(49, 5320), (58, 5210), (125, 5370)])
def test_scip_finds_a_solution_that_is_just_one_step_better(seed, optimum):
    rng = np.random.default_rng(seed)
    demand = 10 * rng.integers(5, 70, 16)
    queue = decomp.Capacity(int(demand.sum() / 4.1))
    instance = decomp.Instance.from_coordinates(
        rng.random((16, 2)), demand=demand, p=4, radius=0.4, queue=queue
    )
    program, state = (
        build_model(Coverage.literal(instance)).program,
        OptimisationState(Clock(math.inf), granularity=10),
    )
    state.offer(optimum - 10, None)
    compact = CompactModel(program=program, offer=lambda x: state.offer(program.value(x), x))
    list(solve_compact(Run(state), compact, ScipModel.favour_branching))
    assert state.objective == state.bound == optimum
