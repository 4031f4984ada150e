"""Every method against brute force, on small seeded instances."""

import pytest
from oracles import assert_plan_holds, brute_force, instance_of, random_case

import decomp
from decomp.engine.control.scheduler import Task

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")

BOUNDING = {
    "lagrangean": decomp.Lagrangean(max_iterations=60),
    "polyak": decomp.Lagrangean(max_iterations=60, step_rule="polyak"),
    "lagclus": decomp.LagClus(max_iterations=8),
    "cold lagclus": decomp.LagClus(max_iterations=8, warm_start=False, partitioner="louvain"),
    "conflict": decomp.LagClus(max_iterations=8, graph="conflict"),
    "colgen": decomp.ColGen(edge_weights="shared_points"),
    "cold colgen": decomp.ColGen(warm_start=False),
    "mip": decomp.MIP(),
    "paper mip": decomp.MIP(formulation="paper"),
    "lp": decomp.LP(),
}


@pytest.fixture
def weak_search(monkeypatch):
    """Without the annealer, which finds these optima at once, the bounds and the tree must do the work."""
    monkeypatch.setattr(Task, "work_until", lambda self, work, state: None)


def assert_sound(case, result, optimum):
    noise = 1e-9 * max(1, optimum) * bool((case["demand"] % 1).any())
    assert result.bound >= optimum - 2 * noise
    assert result.method_bound is None or result.method_bound >= optimum * (1 - 1e-8)
    if result.method != "lp":
        assert_plan_holds(case, result)
        assert result.objective <= optimum + noise
        assert result.status != "optimal" or result.objective >= optimum - 2 * noise


@pytest.mark.seeds(range(150))
def test_the_exact_methods_equal_brute_force(seed, weak_search):
    case = random_case(seed)
    optimum = brute_force(case)
    for method in ("branch_price", "auto"):
        result = decomp.solve(instance_of(case), method, workers=1, seed=seed)
        assert result.status == "optimal"
        assert_sound(case, result, optimum)


@pytest.mark.seeds(range(300, 330))
def test_auto_with_its_search_and_helpers_equals_brute_force(seed):
    case = random_case(seed)
    result = decomp.solve(instance_of(case), workers=2)
    assert result.status == "optimal"
    assert_sound(case, result, brute_force(case))


@pytest.mark.seeds(range(400, 440))
def test_every_method_brackets_the_optimum(seed, weak_search):
    case = random_case(seed)
    optimum = brute_force(case)
    for method in BOUNDING.values():
        assert_sound(case, decomp.solve(instance_of(case), method, clusters=2 + seed % 2, workers=1), optimum)


@pytest.mark.seeds(range(500, 520))
def test_branch_price_on_clusters_equals_brute_force(seed, weak_search):
    case = random_case(seed - seed % 10 + seed % 8)  # SCIP cannot tell apart loads near 1e9
    result = decomp.solve(instance_of(case), "branch_price", clusters=2, workers=1)
    assert result.status == "optimal"
    assert_sound(case, result, brute_force(case))


@pytest.mark.seeds(range(700, 724))
def test_the_ladder_of_bounds(seed, weak_search):
    case = random_case(seed - seed % 10 + seed % 8, points=(8, 11))
    instance, optimum = instance_of(case), brute_force(case)

    def bound(method, **options):
        """The bound, and whether the run stopped early because it had proved its plan."""
        result = decomp.solve(instance, method, workers=1, **options)
        return result.method_bound, result.status == "optimal"

    paper, strong = bound(decomp.LP(formulation="paper"))[0], bound("lp")[0]
    sites, sites_proved = bound("colgen", clusters=len(instance.sites))
    clusters, clusters_proved = bound("colgen", clusters=2)
    lagrangean, lagrangean_proved = bound("lagrangean")
    lagclus, _ = bound(decomp.LagClus(max_iterations=10), clusters=2)
    conflict, _ = bound(decomp.LagClus(graph="conflict", max_iterations=10), clusters=2)
    noise = 1e-6 * max(1, optimum)
    assert paper + noise >= strong >= optimum - noise
    assert min(sites, clusters, lagrangean, lagclus, conflict) >= optimum - noise
    if not sites_proved:
        assert strong + noise >= sites
        assert lagrangean >= sites - noise
        assert lagrangean_proved or lagrangean <= 1.002 * sites
        assert clusters_proved or sites + noise >= clusters
    assert clusters_proved or lagclus >= clusters - noise
