"""Which strategies `auto` gives a map, and what the further cores do meanwhile."""

import math
import threading
from contextlib import contextmanager

import pytest

import decomp
from decomp.covering import strategies
from decomp.covering.background import background_searches
from decomp.covering.plans import planner
from decomp.covering.problem import build_problem
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.parallel.workers import Workers
from decomp.engine.run import Run
from decomp.kind import ProblemOptions

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def posed(instance, workers=1, limit=math.inf):
    problem = build_problem(
        instance, Run(OptimisationState(Clock(limit)), Workers(workers)), ProblemOptions()
    )
    problem.heuristics.first_solution(search=True)
    return problem


def shares(instance):
    with posed(instance).portfolio.strategies() as chosen:
        return {each.phase: each.share for each in chosen}


def test_clusters_lead_on_a_region_unless_its_centres_have_too_many_pairs(region, monkeypatch):
    monkeypatch.setattr(planner, "MANY_CENTRES", region.p)
    sparse = shares(region)
    monkeypatch.setattr(planner, "DENSE", 1)
    dense = shares(region)
    assert sparse["cluster dives"] > 10 * sparse["search"]
    assert dense["cluster dives"] < dense["search"]


def test_scip_leads_without_queues_and_no_cluster_is_planned_again():
    chosen = shares(decomp.load("town", p=14, radius=500, queue=None))
    assert max(chosen, key=chosen.get) == "compact" and "cluster dives" not in chosen


@pytest.mark.parametrize("regional", [True, False])
def test_other_cores_search_in_the_warm_start_and_on_a_region_end_with_it(region, regional, monkeypatch):
    events = []

    @contextmanager
    def watched(*arguments):
        with background_searches(*arguments) as collect:
            yield lambda work: events.append("heard") or collect(work)
        events.append("stopped")

    monkeypatch.setattr(strategies, "background_searches", watched)
    monkeypatch.setattr(planner, "MANY_CENTRES", region.p + (not regional))
    with posed(region, workers=2).portfolio.strategies():
        assert events[0] == "heard" and events.count("stopped") == regional
    assert events.count("stopped") == 1 and events[-1] == "stopped"


def test_another_cores_search_is_read_by_its_work_and_rests_when_far_ahead(region):
    steps, offered, ahead = [], [], threading.Event()

    def search(run):
        while True:
            run.state.clock.spend(1.0)
            steps.append(len(steps) + 1)
            if len(steps) == 5:
                ahead.set()
            yield steps[-1]

    with background_searches(posed(region, workers=2).run, search, offered.append) as collect:
        assert ahead.wait(60)
        collect(2.5)
        assert offered == [1, 2, 3]
    assert len(steps) <= 2 * 2.5 + 5 + 1


@pytest.mark.parametrize(("limit", "dives"), [(600, True), (0.1, False)])
def test_a_dive_comes_before_the_first_clusters_only_if_it_is_short(region, limit, dives, monkeypatch):
    monkeypatch.setattr(planner, "MANY_CENTRES", region.p)
    problem = posed(region, limit=limit)
    problem.warm_start.for_clusters()
    clock, before = problem.run.state.clock, problem.run.state.clock.work
    problem.heuristics.before_clusters()
    assert (clock.work - before > 0.02) == dives


def test_the_warm_start_of_a_region_leaves_little_to_the_search(region, monkeypatch):
    def searched(regional):
        monkeypatch.setattr(planner, "MANY_CENTRES", region.p + (not regional))
        problem, asked = posed(region, limit=600), []
        problem.heuristics.keep_up = asked.append
        problem.warm_start.for_clusters()
        return max(asked)

    assert 0 < searched(True) < searched(False) / 2
