"""Random block models against compact SCIP."""

import pytest
from oracles import compact_scip, random_model

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def assert_feasible(model, result):
    solution = model.createSol()
    for variable in model.getVars():
        model.setSolVal(solution, variable, result.values.get(variable.name, 0.0))
    assert model.checkSol(solution, original=True)


@pytest.mark.seeds(range(150))
def test_the_exact_methods_agree_with_scip(seed):
    model, blocks = random_model(seed)
    status, optimum = compact_scip(model)
    for method, given in (("branch_price", blocks), ("auto", blocks if seed % 2 else None)):
        result = decomp.solve(decomp.BlockModel.from_scip(model, blocks=given), method, workers=1)
        assert result.status == status
        if status == "optimal":
            assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-5)
            assert result.bound == result.objective
            assert_feasible(model, result)
        else:
            assert result.objective is result.bound is None


@pytest.mark.seeds(range(1000, 1030))
def test_every_method_gives_a_valid_bound(seed):
    model, blocks = random_model(seed)
    status, optimum = compact_scip(model)
    instance = decomp.BlockModel.from_scip(model, blocks=blocks)
    stepping = decomp.LagClus(max_iterations=15), decomp.Lagrangean(max_iterations=15, step_rule="polyak")
    for method in (*stepping, "colgen", decomp.ColGen(warm_start=False), "lp", "mip"):
        result = decomp.solve(instance, method, workers=1)
        if status != "optimal":
            assert result.status in (status, "bound_only")
            assert result.objective is None
            continue
        noise = 1e-6 * (1 + abs(optimum)) + 1e-9 * abs(instance.program.objective).max()
        assert result.status in ("optimal", "feasible", "bound_only")
        assert result.bound is None or instance.sense * (result.bound - optimum) >= -noise
        assert result.objective is None or instance.sense * (optimum - result.objective) >= -noise
        assert result.method in ("lagclus", "lagrangean") or result.bound is not None
