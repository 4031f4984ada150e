"""One seeded case: a problem, its true optimum, and what a few methods claim of it."""

import math
import tempfile
import warnings
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
from oracles import (
    assert_plan_holds,
    brute_force,
    fewest_centres,
    instance_of,
    most_by_count,
    random_case,
    tight_case,
    with_budget,
    with_target,
)

import decomp
from decomp.api.kernels import load_kernels
from decomp.columns.kind import COLUMNS
from decomp.covering.instance.plan import Plan
from decomp.covering.location.search.planner import LocationPlanner
from decomp.covering.plans.construct import ScoredPlan
from decomp.covering.plans.planner import Planner
from decomp.covering.plans.reoptimise import HEURISTICS
from decomp.covering.precompile import needed
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.channels import FORKS
from decomp.engine.parameters import Parameters
from decomp.generic.assignment.search import LocalSearch
from decomp.generic.kind import GENERIC
from decomp.methods.base import Method
from differential import paths
from differential.assignments import SHAPES, best_by_scip, draw_assignment, true_optimum
from differential.columns import STYLES, Listed
from differential.enumeration import enumerated
from differential.exact import optimum
from differential.masters import Mastered
from differential.misread import FORMS, REFUSALS, draw_covering_model
from differential.models import draw_model
from differential.paths import Routed
from differential.planning import Planning
from differential.pricers import KINDS, with_pricers
from differential.structured import draw_structured
from differential.two_sided import draw_two_sided, with_rows_scaled

LOOKS = 2000  # at the clock, after which any run is stopped: a tree need not end
EXACT = {"auto": decomp.Auto(), "branch_price": decomp.BranchPrice(), "mip": decomp.MIP()}
BOUNDING = {
    "lagclus": decomp.LagClus(max_iterations=8),
    "cold lagclus": decomp.LagClus(max_iterations=8, warm_start=False),
    "lagrangean": decomp.Lagrangean(max_iterations=25),
    "wild polyak": decomp.Lagrangean(max_iterations=25, step_rule="polyak", step_factor=1000),
    "colgen": decomp.ColGen(max_iterations=40),
    "cold colgen": decomp.ColGen(max_iterations=40, warm_start=False),
    "unstabilised colgen": decomp.ColGen(max_iterations=40, stabilisation="none"),
    "wentges colgen": decomp.ColGen(max_iterations=40, stabilisation="wentges", warm_start=False),
    "lp": decomp.LP(),
}
COVERING_ONLY = {
    "paper lagclus": decomp.LagClus(max_iterations=8, tighten=False),
    "paper colgen": decomp.ColGen(max_iterations=40, tighten=False),
    "cold paper lagclus": decomp.LagClus(max_iterations=8, warm_start=False, step_rule="adaptive"),
    "conflict": decomp.LagClus(max_iterations=8, graph="conflict"),
    "paper mip": decomp.MIP(formulation="paper"),
}
# Each is drawn anew for a run, so that what `auto` keeps for large instances runs on small ones too.
# They are the methods' parameters, and constants of modules.
THRESHOLDS = {
    "method.scheduler.longest_turn": (1e-4, 1e-4, 3e-3, 1.0),
    "method.clustering.unsplit_effort": (0.0, 0.0, 1.0),
    "method.clustering.unsplit_share": (0.0, 0.1),
    "method.clustering.size": (3, 10, 200),
    "method.clustering.tree_nodes": (0, 1, 3000, 3000),
    "method.clustering.plunge_share": (0.0, 0.15, 1.0),
    "method.clustering.round_share": (1e-6, 0.01),
    "engine.pricing.blocks.PausingSolver.least_effort": (1e-3, 0.02),
    "covering.clusters.tree.program.FEW_STATES": (1, 5000),
    "covering.clusters.tree.search.PLUNGE_NODES": (0, 20),
    "covering.strategies.MANY_POINTS": (0, 0, 1500),
    "covering.strategies.COMPACT_EFFORT": (0, 0, 60, 100_000),
    "covering.strategies.CROWDED": (0, 20),
    "covering.strategies.HEAD_START generic.portfolio.HEAD_START": (0.0, 2.0),
    "covering.strategies.TREE_DELAY": (0.0,),
    "covering.bounds.start.MANY_PAIRS": (0, 100_000),
    "covering.bounds.start.ROUGH_WORK": (1e-3, 1e-3, 1.0),
    "covering.bounds.start.FINE_GRAINED": (0, 120, 120),
    "covering.bounds.start.MANY_RIVALS": (0, 20, 20),
    "covering.plans.planner.MANY_CENTRES": (1, 100),
    "covering.plans.search.PACKING_TURN": (1, 3),
    "covering.plans.reoptimise.DIVE_WORK": (6e-5, 100.0),
    "covering.plans.reoptimise.HEURISTICS": (
        HEURISTICS,
        {way: (phase, share, (1, 2)) for way, (phase, share, _) in HEURISTICS.items()},
    ),
    "engine.clusters.rounds.MOST_EFFORT": (1e-4, 1.0),
    "engine.clusters.rounds.AMPLE_EFFORT": (0.0, 2e-5),
    "covering.clusters.widening.SMALL_CORE": (0, 2500),
    "covering.clusters.core.MOST_FILLINGS": (0, 2, 100),
    "covering.clusters.core.SMALL_POINT": (0.1, 0.6),
    "engine.solvers.linear.TINY": (0, 60, 60),
    "engine.solvers.safe_search.PLAIN_ENTRIES": (0, 30, 30),
    "methods.compact.SIMPLEX_ROWS": (0, 20_000),
}
# Likewise for the cases that have a tree worth the name.
TREE_THRESHOLDS = {
    "method.master.dense_rows": (0, 1000, 1000, 1000),
    "method.master.max_age": (2, 12),
    "method.master.pool_entries": (20, 50_000),
    "method.scheduler.longest_turn": (1e-3, 1.0),
    "method.tree.dive_share": (0.0, 0.0, 0.1),
    "method.tree.aspiration": (0.1, 4.0),
    "engine.parallel.workers.Workers.may_fork": (False, FORKS),
    "engine.branch_and_price.NEIGHBOURHOODS": [
        dict.fromkeys(("alone", "coordinator", "worker"), (0.2, delay)) for delay in (0.0, 1e9, 1e9)
    ],
    "engine.branch_and_price.INTEGER_MASTER": [(0.05, delay) for delay in (0.0, 1e9, 1e9)],
    "engine.tree.parallel_search.START_DELAY": (0.0,),
    "engine.tree.parallel_search.FIRST_INTERVAL": (5e-4, 5e-3),
    "generic.assignment.cuts.DISTRICTS": ((), (2, 3)),
    "generic.packing.pricer.QUICK": (3, 20_000),
    "generic.packing.pricer.THOROUGH": (30, *[20_000_000] * 5),
    "generic.portfolio.HEAD_START generic.portfolio.CONFLICTS_DELAY generic.portfolio.COMPACT_DELAY": (
        0.0,
        1e9,
    ),
}
# Likewise for the strategies on blocks that are not knapsacks. Without the search, a false bound shows.
MODEL_THRESHOLDS = THRESHOLDS | {
    "method.model.diagram_states": (0, 10**6, 10**6),
    "method.model.vertex_systems": (0, 2000, 50_000),
    "method.model.unsplit_states": (0, 0, 0, 10**6),
    "method.model.first_stage": (0.0, 1.0, 1.0, 1.0),
    "method.model.benders_rounds": (0, 50),
    "method.model.benders_local_share": (0.0, 0.9),
    "method.model.annealing_share": (0.0, 1000.0),
    "method.model.linear_dive": (0.0, 1.0),
    "method.model.linear_dive_fraction": (0.03, 1.0),
    "method.model.quick_rounding": (0.0, 2.5),
    "method.model.least_clusters": (0,),
    "method.model.cluster_blocks": (1.0, 2.0, 4.0),
    "method.clustering.choosing_share": (0.0, 0.4),
    "method.model.longest_tie": (2, 100, 100),
    "method.model.block_groups": (0, 1),
    "method.model.group_size": (1,),
    "method.model.large_master": (0, 500),
    "method.model.slow_linear": (0.0, 0.0, 0.6),
    "method.model.dive_steps": (3, 10),
    "method.model.search_share": (0.0, 0.0, 0.5),
    "method.model.leading_share": (0.1, 1000.0),
    "method.model.trailing_share": (0.1, 1000.0),
    "method.clustering.size": (1, 3, 200),
    "method.clustering.min_loss": (0.0, 1.0),
    "engine.benders.stages.BATCH_ENTRIES": (1, 1500),
}
# Likewise for graphs. Without dives and with little memory, cuts and reductions have a gap to work on.
PATH_THRESHOLDS = TREE_THRESHOLDS | {
    "method.paths.buckets": (1, 3, 24),
    "method.paths.neighbours": (0, 2, 8),
    "method.paths.most_neighbours": (0, 3, 24),
    "method.paths.quick_arcs": (1, 8),
    "method.paths.more_arcs": (2, 12),
    "method.paths.few_labels": (3, 30_000),
    "method.paths.easy_pricing": (0.0, 1.0),
    "method.paths.paths": (1, 5, 60),
    "method.paths.cut_labels": (10, 400_000, 400_000),
    "method.paths.fixing_gap": (0.0, 1.0, 1.0),
    "method.paths.enumeration_labels": (0, 0, 100, 600_000),
    "method.paths.few_paths": (0, 0, 10, 1000),
    "method.paths.capacity_cuts": (0, 30),
    "method.cuts.subset_rounds": (0, 1, 100, 100),
    "method.cuts.listing_delay": (0.0, 8.0),
    "method.paths.best_paths": (0, 8, 10_000),
    "method.tree.priced_candidates": (1, 3),
}
# Likewise for the location model: short lists, small clusters, and each exact strategy without the others.
LOCATION_THRESHOLDS = THRESHOLDS | {
    "covering.instance.travel.MOST_LISTED": (0, 0, 250_000),
    "covering.location.lists.FEWEST_IN_SIGHT covering.location.lists.MOST_IN_SIGHT": (1, 2),
    "covering.location.relaxations.MOST_SETS": (0, 1e13),
    "covering.location.relaxations.COMPACT_ENTRIES": (0, 60_000),
    "covering.location.strategies.MANY_CENTRES": (1, 20),
    "covering.location.bounds.enumeration.SLICE": (2000, 5_000_000),
}
TREE_LOOKS = 30_000
FIRST_TREE_CASE, FIRST_QUESTION = 5000, 6500
FIRST_TWO_SIDED, FIRST_START, FIRST_MISREAD, FIRST_STRUCTURED = 7000, 7600, 8200, 8400
FIRST_RAMPING, FIRST_PATH, FIRST_PLANNING, CASES = 9300, 9500, 10_500, 11_500


def check(seed):
    """Raise an AssertionError on any false claim. Returns each run's (method, proved, was cut short)."""
    rng = np.random.default_rng([seed, 1])
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", decomp.InputWarning)
        if seed >= FIRST_PLANNING:
            return _planning(seed, rng)
        if seed >= FIRST_PATH:
            drawn = (
                Mastered(rng) if seed % 5 == 0 else Routed(rng, paths.STYLES[seed // 5 % len(paths.STYLES)])
            )
            return _compare_columns(drawn, seed, rng, PATH_THRESHOLDS)
        if seed >= FIRST_STRUCTURED:
            return _structured(seed, rng)
        if seed >= FIRST_TWO_SIDED:
            return (_two_sided if seed < FIRST_START else _columns if seed < FIRST_MISREAD else _misread)(
                seed, rng
            )
        if seed >= FIRST_QUESTION:
            return _target(seed, rng) if seed % 3 == 0 else _covering(seed, rng)
        if seed >= FIRST_TREE_CASE:
            return (_assignment, _assignment, _columns)[seed % 3](seed, rng)
        return (_covering, _model, _model, _model, _pricers)[seed % 5](seed, rng)


def _runs(rng, bounding):
    """The exact methods to the end, two that bound, and two of any kind cut short at a random point."""
    every = EXACT | bounding
    runs = [(name, LOOKS) for name in (*EXACT, *rng.choice(list(bounding), 2, replace=False))]
    runs += [(name, int(rng.lognormal(3.5, 1.5))) for name in rng.choice(list(every), 2)]
    return [(str(name), every[name], looks) for name, looks in runs]


@contextmanager
def _conditions(rng, looks, note, thresholds=THRESHOLDS):
    """Time runs out at the given look at the clock, however quick the machine."""
    seen = count()
    with ExitStack() as stack:
        stack.enter_context(
            patch.object(
                Clock,
                "remaining",
                property(lambda clock: 1e6 * (next(seen) < looks and not clock.interrupted)),
            )
        )
        groups, usual = {}, Method._parameters.fget
        for names, values in thresholds.items():
            value = values[rng.integers(len(values))]
            if names.startswith("method."):
                _, group, name = names.split(".")
                groups[group] = replace(groups.get(group) or getattr(Parameters(), group), **{name: value})
            else:
                for name in names.split():
                    stack.enter_context(patch(f"decomp.{name}", value))
        drawn = property(lambda method: replace(usual(method), **groups))
        stack.enter_context(patch.object(Method, "_parameters", drawn))
        try:
            yield
        except Exception as error:
            error.add_note(f"{note}, stopped at look {looks}")
            raise


@contextmanager
def _without_search():
    """The search finds these optima at once, and a false bound at or above the optimum would not show."""

    def repair(planner, sites, pairs):
        packed, pairs = planner.packed, pairs.astype(int)
        sites = np.array(list(dict.fromkeys([*np.flatnonzero(packed.existing), *sites])), int)
        sites = packed.limits.affordable(sites)
        assignment, room = np.full(len(packed.weight), -1, np.int32), packed.capacity.copy()
        for j, i in zip(packed.site[pairs], packed.point[pairs], strict=True):
            if j in sites and assignment[i] < 0 and packed.weight[i] <= room[j]:
                assignment[i], room[j] = j, room[j] - packed.weight[i]
        if len(sites) == packed.p or packed.limits.budgeted:
            plan = Plan(sites, assignment)
            planner.offer(ScoredPlan(int(packed.weight[assignment >= 0].sum()), plan))

    first = Planner.first_solution
    with (
        patch.object(Planner, "_anneal", lambda self: iter(())),
        patch.object(Planner, "first_solution", lambda self, search: first(self, False)),
        patch.object(Planner, "repair", repair),
    ):
        yield


def _drawn(seed):
    if seed >= FIRST_QUESTION:
        return random_case(seed // 2, points=(6, 10)) if seed % 2 else tight_case(seed)
    return random_case(seed // 10, points=(6, 11)) if seed % 2 else tight_case(seed)


def _own_bounds(result):
    """Those that are reported before any rounding, in every row of the history too."""
    bounds = result.method_bound, result.start_bound, *(row.best_bound for row in result.history)
    return [bound for bound in bounds if bound is not None]


def _assert_verified(instance, result):
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        assert decomp.verify(folder, instance=instance).faults == ()


def _target(seed, rng):
    case = with_target(_drawn(seed), rng)
    instance, fewest, most, outcomes = instance_of(case), fewest_centres(case), most_by_count(case), []
    load_kernels(needed(instance))
    for name, method, looks in _runs(rng, BOUNDING | COVERING_ONLY):
        searching = rng.random() < 0.15 or "mip" in name
        options = {"clusters": int(rng.integers(2, 4)) if rng.random() < 0.3 else None, "seed": seed}
        with _conditions(rng, 3 * looks, name), ExitStack() if searching else _without_search():
            result = decomp.solve(instance, method, workers=1, **options)
            assert fewest is None or result.centres_bound <= fewest, (result.centres_bound, fewest)
            assert result.bound >= most[len(result.open_sites) or -1] * (1 - 2e-9)
            assert result.status != "optimal" or len(result.open_sites) == fewest
            if result.objective is not None:
                assert_plan_holds(case, result)
            _assert_verified(instance, result)
        outcomes.append((name, result.status in ("optimal", "infeasible"), looks < LOOKS))
    return outcomes


def _covering(seed, rng):
    case = with_budget(_drawn(seed), rng) if seed >= FIRST_QUESTION else _drawn(seed)
    instance, best, outcomes = instance_of(case), brute_force(case), []
    load_kernels(needed(instance))  # before anything is patched
    noise = 2e-9 * max(1, best) * bool((case["demand"] % 1).any())
    for name, method, looks in (
        [("auto", "auto", LOOKS)] * 2
        + [("lagclus", BOUNDING["lagclus"], LOOKS)]
        + _runs(rng, BOUNDING | COVERING_ONLY)
    ):
        searching = rng.random() < 0.15 or "mip" in name
        options = {"clusters": int(rng.integers(2, 4)) if rng.random() < 0.5 else None, "seed": seed}
        longer = 5 if "budget" in case else 1  # its relaxations leave wider gaps
        with _conditions(rng, longer * looks, name), ExitStack() if searching else _without_search():
            result = decomp.solve(instance, method, workers=1, **options)
            for bound in (result.bound, *(row.bound for row in result.trace)):
                assert bound is None or best - noise <= bound <= case["demand"].sum() + noise, (bound, best)
            assert min(_own_bounds(result), default=best) >= best * (1 - 1e-8)
            if name != "lp":
                assert_plan_holds(case, result)
                assert result.status != "optimal" or result.objective >= best - noise
            if result.certified_bound is not None and rng.random() < 0.3:
                _assert_verified(instance, result)
        outcomes.append((name, result.status == "optimal", looks < LOOKS))
    return outcomes


@contextmanager
def _without_location_search():
    """A plan is then found only by a solver, or by rounding."""
    with (
        _without_search(),
        patch.object(LocationPlanner, "_anneal", lambda self: iter(())),
        patch("decomp.covering.location.search.planner.FIRST_STEPS", 0),
        patch("decomp.covering.location.search.cooling.recombined", lambda *_: None),
    ):
        yield


def _planning(seed, rng):
    question, outcomes = Planning(rng), []
    load_kernels(needed(question.instance()))
    for name, method, looks in [("auto", "auto", LOOKS), *_runs(rng, BOUNDING)]:
        searching = rng.random() < 0.25  # a search goes on to the last look if short lists leave a gap
        options = {"clusters": int(rng.integers(2, 4)) if rng.random() < 0.4 else None, "seed": seed}
        with (
            _conditions(
                rng,
                min(5 * looks, 600) if searching else 5 * looks,
                f"{name}, {question}",
                LOCATION_THRESHOLDS,
            ),
            ExitStack() if searching else _without_location_search(),
        ):
            instance = question.instance()
            result = decomp.solve(instance, method, workers=1, **options)
            question.assert_true(result, _own_bounds(result))
            _assert_verified(instance, result)
        outcomes.append((name, result.status in ("optimal", "infeasible"), looks < LOOKS))
    return outcomes


def _model(seed, rng):
    model = draw_model(rng)
    return _compare(model.for_decomp("rows" if rng.random() < 0.8 else None), model, optimum(model), rng)


def _two_sided(seed, rng):
    model = draw_two_sided(rng)
    model = with_rows_scaled(model, rng) if seed % 3 == 0 else model
    return _compare(model.for_decomp("rows" if rng.random() < 0.8 else None), model, enumerated(model), rng)


def _structured(seed, rng):
    model = draw_structured(rng, seed, ramps=seed >= FIRST_RAMPING)
    instance, best = model.for_decomp("rows" if rng.random() < 0.8 else None), optimum(model)
    return _compare(
        instance,
        model,
        best,
        rng,
        more=[("auto", "auto", LOOKS)] * 3 + [("lagclus", BOUNDING["lagclus"], LOOKS)],
    )


def _misread(seed, rng):
    way = list(FORMS)[seed % len(FORMS)]
    with tempfile.TemporaryDirectory() as folder:
        try:
            instance, meant = FORMS[way](draw_covering_model(rng), rng, Path(folder))
        except decomp.InputError as error:
            assert REFUSALS[way] in str(error), error
            return [("refused", False, False)]
    with _conditions(rng, TREE_LOOKS, way):
        result, best = decomp.solve(instance, workers=1), enumerated(meant)
        assert result.objective == (-best if best > -math.inf else None), (
            f"{result}, but the least is {-best}"
        )
    return [("auto", result.status in ("optimal", "infeasible"), False)]


def _pricers(seed, rng):
    kind = KINDS[seed // 5 % len(KINDS)]
    instance, truth = with_pricers(draw_model(rng, tame=True), kind, rng)
    return _compare(instance, truth, optimum(truth), rng, kind)


def _tree_runs(rng):
    """Both trees to the end, one method that bounds, and a tree cut short; each on one core or several."""
    bounding = str(rng.choice(["lagclus", "lagrangean", "colgen", "cold colgen"]))
    runs = [
        ("auto", TREE_LOOKS),
        ("branch_price", TREE_LOOKS),
        (bounding, LOOKS),
        ("auto", int(rng.lognormal(5, 1))),
    ]
    return [(name, (EXACT | BOUNDING)[name], looks, int(rng.choice([1, 1, 2, 3]))) for name, looks in runs]


def _assignment(seed, rng):
    """The local search would hide a false bound, so most runs have only a poor solution in its place."""
    model = draw_assignment(rng, SHAPES[seed // 3 % len(SHAPES)])
    written = with_rows_scaled(model, np.random.default_rng(seed)) if seed % 5 < 2 else model
    instance, best, outcomes = written.for_decomp(), true_optimum(model), []
    poor = best_by_scip(
        model, (rng.normal(size=len(model.variables)) * 9 + [v.gain for v in model.variables]).tolist()
    )[1]
    load_kernels(GENERIC.precompilers(instance))

    def idle(search):
        if poor is not None:
            search.offer(poor)
        yield

    for name, method, looks, workers in _tree_runs(rng):
        searching = ExitStack() if rng.random() < 0.25 else patch.object(LocalSearch, "__iter__", idle)
        with _conditions(rng, looks, name, TREE_THRESHOLDS), searching:
            result = decomp.solve(instance, method, workers=workers, seed=seed)
            _assert_true(model, result, best)
            assert result.status != "optimal" or model.sense * result.objective == best
        outcomes.append((name, result.status in ("optimal", "infeasible"), looks < TREE_LOOKS))
    return outcomes


def _columns(seed, rng):
    listed = Listed(rng, STYLES[seed // 3 % len(STYLES)], small=seed >= FIRST_START)
    if seed >= FIRST_START:
        listed.draw_start(rng)
    return _compare_columns(listed, seed, rng, TREE_THRESHOLDS, heuristic=listed.style == "heuristic")


def _compare_columns(listed, seed, rng, thresholds, heuristic=False):
    (best, poor), outcomes = listed.solved(rng), []
    load_kernels(COLUMNS.precompilers(listed.for_decomp(np.random.default_rng(0), None)))
    for name, method, looks, workers in _tree_runs(rng) if best is not None else ():
        with _conditions(rng, looks, name, thresholds):
            instance = listed.for_decomp(rng, poor if rng.random() < 0.5 else None)
            result = decomp.solve(instance, method, workers=workers, seed=seed)
            seen, noise = f"{result}, but the best is {listed.sense * best}", 1e-6 * max(1, listed.step)
            noise = max(30 * noise, 1.01e-7 * abs(best) if best > -math.inf and not listed.step else 0)
            assert result.status != "infeasible" or best == -math.inf, seen
            assert not heuristic or (result.status in ("feasible", "bound_only") and result.bound is None), (
                seen
            )
            for bound in (result.bound, *_own_bounds(result), *(row.bound for row in result.trace)):
                assert bound is None or listed.sense * bound >= best - noise - 1e-14 * abs(best), seen
            if result.objective is not None:
                listed.assert_holds(result)
        outcomes.append((name, result.status in ("optimal", "infeasible"), looks < TREE_LOOKS or heuristic))
    return outcomes


def _compare(instance, model, best, rng, kind=None, more=()):
    outcomes = []
    load_kernels(GENERIC.precompilers(instance))
    for name, method, looks in [*_runs(rng, BOUNDING), *more] if best is not None else ():
        if name in ("lp", "mip") and instance.structure and not instance.structure.explicit:
            continue
        with _conditions(rng, looks, name, MODEL_THRESHOLDS):
            try:
                result = decomp.solve(instance, method, workers=1)
            except decomp.InputError as error:
                assert {"none": "not None", "raises": "on purpose"}.get(kind, "no error") in str(error), error
                continue
            _assert_true(model, result, best)
        outcomes.append((name, result.status in ("optimal", "infeasible", "unbounded"), looks < LOOKS))
    return outcomes


def _assert_true(model, result, best):
    seen = f"{result}, but the maximum is {float(best)} and the sense {model.sense}"
    assert result.status != "infeasible" or best == -math.inf, seen
    assert result.status != "unbounded" or best == math.inf or _is_borderline(model), seen
    gains = [abs(v.gain) for v in model.variables if v.gain]
    noise = min(1e-6, 1e-3 * min(gains, default=1)) + 1e-14 * abs(model.offset)
    noise += 2e-9 * abs(best - model.offset) if math.isfinite(best) else 0
    if result.status != "unbounded":
        for bound in (result.bound, *_own_bounds(result), *(row.bound for row in result.trace)):
            assert bound is None or model.sense * bound >= best - noise, f"{bound}: {seen}"
    if result.objective is not None:
        x = [Fraction(result.values.get(f"v{k}", 0)) for k in range(len(model.variables))]
        assert _holds(model, x), seen
        terms = [v.gain * value for v, value in zip(model.variables, x, strict=True)]
        error = abs(model.sense * result.objective - model.offset - sum(terms))
        assert error <= 1e-14 * (abs(model.offset) + sum(map(abs, terms))), seen
        # A tolerance on the rows may lift a solution above the exact optimum, but not by much.
        excess = model.sense * result.objective - best
        assert excess <= noise + 1e-6 * sum(map(abs, terms)) or _is_borderline(model), seen


def _is_borderline(model):
    """Whether the model has no solution, but has one once each row is given the tolerance on solutions."""
    if optimum(model) != -math.inf:
        return False
    room = [Fraction(1, 10**6) * max(1, abs(low or 0), abs(high or 0)) for _, low, high in model.rows]
    rows = [
        (terms, None if low is None else low - more, None if high is None else high + more)
        for (terms, low, high), more in zip(model.rows, room, strict=True)
    ]
    return optimum(replace(model, rows=rows)) != -math.inf


def _holds(model, x):
    def between(low, value, high, size):
        room = 1e-6 * max(1, size)
        return (low is None or value >= low - room) and (high is None or value <= high + room)

    for v, value in zip(model.variables, x, strict=True):
        if not between(v.low, value, v.high, 0) or (v.whole and value.denominator > 1):
            return False
    for terms, low, high in model.rows:
        size = sum(abs(a * x[k]) for k, a in terms.items() if not model.variables[k].whole)
        if not between(low, sum(a * x[k] for k, a in terms.items()), high, size):
            return False
    return True
