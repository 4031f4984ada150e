"""The strategies for blocks that are not knapsacks, each alone on a model that is worked by hand."""

from itertools import product

import numpy as np
import pytest
from differential.exact import optimum
from differential.models import Model
from differential.structured import fixed_charge

import decomp
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import Task, finish, take_turns
from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import Parameters, SchedulerParameters
from decomp.engine.run import Run
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.search.clusters import ModelClusters, blocks_relaxed, variables_relaxed
from decomp.generic.search.compact import block_cuts
from decomp.generic.search.diving import fractional_dive
from decomp.generic.search.neighbourhoods import Rankings, restricted
from decomp.generic.search.portfolio import GeneralPortfolio
from decomp.generic.search.primal import PrimalSearch, best_rounding
from decomp.generic.search.volume import VolumeSearch

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def triangles(count=2):
    """In each, one of three labels fits. The linear relaxation takes half of all three."""
    model = Model()
    for k in range(count):
        a, b, c = (model.add(True, 0, 1, 2 + k) for _ in range(3))
        model.blocks.append(
            [model.require(dict.fromkeys(pair, 1), None, 1) for pair in ((a, b), (b, c), (a, c))]
        )
    return model


def relaxations_of(model, **parameters):
    run = Run(OptimisationState(Clock()), parameters=Parameters(model=decomp.ModelParameters(**parameters)))
    return ModelRelaxations(model.for_decomp(), run)


def only(monkeypatch, *phases):
    tasks = GeneralPortfolio.tasks
    monkeypatch.setattr(GeneralPortfolio, "tasks", lambda self: [t for t in tasks(self) if t.phase in phases])


def test_the_linear_relaxation_gives_a_bound_and_fixes_variables():
    """At a price of 3 for the one place, the second item loses 1 and the third 2."""
    model = Model()
    model.require({model.add(True, 0, None, gain): 1 for gain in (3, 2, 1)}, None, 1.5)
    model.blocks = [[model.require({0: 1, 1: 1}, None, 9)]]
    linear = relaxations_of(model).linear
    finish(linear.steps)
    assert (linear.bound, *linear.multipliers) == pytest.approx((4.5, 3))
    variables, _, upper = linear.fixings(3.0)
    assert dict(zip(variables, upper, strict=True)) == {1: 1, 2: 0}


def test_the_linear_relaxation_of_identical_blocks_keeps_the_objectives_constant():
    """Three items of worth 2 share one and a half places."""
    model = Model(offset=10)
    items = [model.add(True, 0, None, 2) for _ in range(3)]
    model.blocks = [[model.require({item: 2}, None, 3)] for item in items]
    model.require(dict.fromkeys(items, 2), None, 3)
    linear = relaxations_of(model).linear
    finish(linear.steps)
    assert linear.aggregated and linear.bound == pytest.approx(13)


def test_the_least_losses_of_clusters_add_up():
    """The triangles are worth 3 and 4.5 when relaxed, and lose 1 and 1.5 of that."""
    relaxations = relaxations_of(triangles())
    finish(relaxations.linear.steps)
    relaxations.checker.offer(np.array([1.0, 0, 0, 0, 0, 0]))
    clusters = ModelClusters(relaxations, variables_relaxed(relaxations))
    assert clusters.bound == pytest.approx(7.5)
    assert clusters.losses().reshape(2, 3).sum(axis=1) == pytest.approx([1, 4.5])
    priced = [clusters.price(own, 1.0) for own in np.arange(6).reshape(2, 3)]
    assert [each.improvement for each in priced] == pytest.approx([1, 1.5])
    clusters.recombine([each.solution for each in priced])
    assert relaxations.state.objective == 5


def ring():
    """Three blocks, each with one of two labels at most. Their first labels are rivals."""
    model = Model()
    for _ in range(3):
        model.blocks.append(
            [model.require({model.add(True, 0, 1, 3): 1, model.add(True, 0, 1, 1): 1}, None, 1)]
        )
    for pair in (0, 2), (2, 4), (0, 4):
        model.require(dict.fromkeys(pair, 1), None, 1)
    return model


def test_a_cluster_of_blocks_keeps_the_rows_between_them():
    """At a price of 1 for each row the bound is 6. Whichever label is chosen, the row opposite is idle."""
    relaxations = relaxations_of(ring())
    relaxations.run.multipliers.update(r3=1.0, r4=1.0, r5=1.0)
    relaxations.checker.offer(np.zeros(6))
    clusters = ModelClusters(relaxations, blocks_relaxed(relaxations))
    assert (clusters.bound, clusters.losses().sum()) == pytest.approx((6, 6))
    priced = clusters.price(np.arange(3), 1.0)
    assert priced.improvement == pytest.approx(1)
    clusters.recombine([priced.solution])
    assert relaxations.state.objective == 5


@pytest.mark.parametrize(("tighten", "bound"), [(True, 5), (False, 6)])
def test_lagclus_goes_on_to_clusters_of_the_given_blocks(tighten, bound):
    method = decomp.LagClus(tighten=tighten, clustering={"min_loss": 0}, model={"least_clusters": 0})
    result = decomp.solve(ring().for_decomp(), method, workers=1)
    assert (result.objective, result.bound) == (5, bound)


def test_each_block_gives_a_cut():
    matrix, sides = block_cuts(relaxations_of(triangles()), np.zeros(0))
    assert matrix.toarray().tolist() == [[2, 2, 2, 0, 0, 0], [0, 0, 0, 3, 3, 3]]
    assert sides == pytest.approx([2, 3], abs=1e-4)


@pytest.mark.seeds(range(10))
def test_the_blocks_cuts_keep_every_solution(seed):
    rng, model = np.random.default_rng(seed), triangles()
    model.blocks[1].append(model.require({2: 1, 3: 1}, None, 1))
    model.require({0: 2, 4: 1, 5: 3}, None, 3)
    relaxations = relaxations_of(model, diagram_states=0)
    matrix, sides = block_cuts(relaxations, rng.normal(0, 3, 2))
    points = [x for x in np.array(list(product((0.0, 1.0), repeat=6))) if relaxations.program.is_feasible(x)]
    assert len(sides) == 2
    assert (points @ matrix.T <= sides).all()


def test_a_rounding_keeps_what_is_integral():
    relaxations = relaxations_of(triangles())
    x = best_rounding(relaxations.program, np.array([0, 0, 0, 0.5, 0.5, 0.5]), relaxations.run)
    assert (x[:3].sum(), x[3:].sum()) == (0, 1)


def test_a_dive_rounds_each_triangle_to_one_corner():
    """The LP has a half at each corner. A half goes down, and then the LP takes one of the other two."""
    relaxations = relaxations_of(triangles())
    linear = relaxations.linear
    finish(linear.steps)
    assert linear.x.tolist() == [0.5] * 6
    x = finish(fractional_dive(linear.program, linear.lp, relaxations.run))
    assert linear.program.is_feasible(x)
    assert (x[:3].sum(), x[3:].sum()) == (1, 1)


def test_a_dive_gives_up_behind_the_best_solution():
    relaxations = relaxations_of(triangles())
    linear = relaxations.linear
    finish(linear.steps)
    relaxations.checker.offer(np.array([1.0, 0, 0, 1, 0, 0]))
    assert finish(fractional_dive(linear.program, linear.lp, relaxations.run)) is None


def test_a_neighbourhood_follows_the_rows_and_takes_what_the_rest_leaves():
    program = triangles().for_decomp().program
    nearest = np.argsort(Rankings(program, np.random.default_rng(0)).near(np.array([4])))
    assert (nearest[0], set(nearest[:3])) == (4, {3, 4, 5})
    part = restricted(program, np.array([1.0, 0, 0, 0, 0, 0]), np.arange(6) == 1)
    assert part.row_upper.tolist() == [0, 1]


def test_the_search_alone_reaches_the_optimum():
    relaxations = relaxations_of(triangles(8))
    finish(relaxations.linear.steps)
    PrimalSearch(relaxations).task.work_until(0.5, relaxations.state)
    assert relaxations.state.objective == sum(range(2, 10))


def test_a_dive_by_the_volume_algorithm_opens_one_of_two_arcs():
    """Either carries all 4 units at 1 each, and they cost 10 and 30 to open."""
    model, flows = Model(), {}
    for cost in 10, 30:
        switch, a, b = (
            model.add(True, 0, 1, -cost),
            model.add(False, 0, None, -1),
            model.add(False, 0, None, -2),
        )
        model.blocks.append([model.require({a: 1, b: 1, switch: -5}, None, 0)])
        flows |= {a: 1, b: 1}
    model.require(flows, 4, 4)
    relaxations = relaxations_of(model)
    volume = VolumeSearch(relaxations.finest(), relaxations.run)
    finish(volume.relax())
    assert -12 <= relaxations.state.raw_bound <= -11.7  # 0.8 of the first arc, and the flow
    PrimalSearch(relaxations).round_up(finish(volume.dive()))
    assert relaxations.state.solution.tolist() == [1, 4, 0, 0, 0, 0]


@pytest.mark.seeds(range(6))
def test_blocks_in_groups_give_the_same_bound(seed):
    model = fixed_charge(np.random.default_rng(seed))
    del model.rows[-1]  # so that the blocks are more than the coupling rows
    instance, bounds = model.for_decomp(), []
    for groups in 0, 1:
        method = decomp.ColGen(warm_start=False, model={"block_groups": groups, "group_size": 1})
        bounds.append(decomp.solve(instance, method, workers=1).method_bound)
    assert min(bounds) >= optimum(model) - 1e-6
    assert bounds[0] == pytest.approx(bounds[1], abs=1e-4)


def test_many_blocks_have_few_convexity_rows():
    decomposition = relaxations_of(triangles(12), block_groups=3, group_size=4).blocks.decomposition
    priced = decomposition.evaluate(np.zeros(0), decomposition.unrestricted, Clock())
    assert priced.columns.dot(decomposition.master.objective).tolist() == [14, 30, 46]


@pytest.mark.parametrize(
    ("phases", "source"),
    [
        (["diagram"], "a decision diagram of the whole model"),
        (["tree"], "the blocks"),
        (["linear", "compact"], "the compact model"),
    ],
)
def test_the_report_has_the_blocks_the_values_and_who_gave_the_bound(phases, source, monkeypatch, tmp_path):
    only(monkeypatch, *phases)
    model = triangles()
    model.add(True, 0, 2, -1)
    model.require({0: 1, 3: 2, 6: -1}, 2, None)
    decomp.solve(model.for_decomp(), workers=1).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in f"from {source}", "2: r3, …", "r6", "v3":
        assert text in page


def test_blocks_are_found_by_linking_variables():
    model = Model()
    shared = model.add(True, 0, 1, -3)
    for k in range(6):
        a, b = model.add(True, 0, 1, 1 + k), model.add(True, 0, 1, 2)
        model.require({a: 2, b: 3, shared: -4}, None, 0)
        model.require({a: 3, b: 2}, None, 4)
    best = decomp.detect(model.for_decomp(None))[0]
    assert (len(best.blocks), best.linking_variables, best.coupling_rows) == (6, ("v0",), ())


def test_blocks_are_found_by_the_names_of_constraints():
    import pyscipopt

    scip = pyscipopt.Model()
    x = np.array([[scip.addVar(vtype="B") for _ in range(4)] for _ in range(6)])
    for name, rows in ("budget", x.T), ("room", x), ("weight", x):
        for k, row in enumerate(rows):
            scip.addCons(pyscipopt.quicksum((2 + i) * v for i, v in enumerate(row)) <= 9, f"{name}[{k}]")
    best = decomp.detect(decomp.BlockModel.from_scip(scip))[0]
    assert best.source == "the constraints' names"
    assert best.coupling_rows == tuple(f"budget[{k}]" for k in range(4))


def test_lagclus_proves_a_model_without_blocks_by_clusters_of_variables():
    method = decomp.LagClus(
        clustering={"size": 3, "min_loss": 0}, model={"least_clusters": 2}, max_iterations=3
    )
    result = decomp.solve(triangles(6).for_decomp(None), method, workers=1)
    assert (result.status, result.objective) == ("optimal", sum(range(2, 8)))
    assert [row.best_bound for row in result.history][-1] == pytest.approx(27)


def test_a_task_saves_up_for_a_long_step_and_may_change_its_share():
    state, order = OptimisationState(Clock()), []

    def steps(name, work, times):
        for _ in range(times):
            order.append(name)
            state.clock.spend(work)
            yield

    def saving():
        yield from long.saving_up(2.5)
        yield from steps("long", 2.5, 1)

    long = Task("long", saving())
    list(take_turns([long, Task("short", steps("short", 1, 4))], state, SchedulerParameters()))
    assert order == ["short"] * 3 + ["long", "short"]
    before = long.virtual_time
    long.reshare(10)
    assert (long.virtual_time, long.owed(before + 1)) == pytest.approx((before, 10))
