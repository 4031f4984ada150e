"""Which strategies `auto` gives a map, and what the further cores do meanwhile."""

import math

import pytest

import decomp
from decomp.covering import strategies
from decomp.covering.bounds import start
from decomp.covering.plans import planner
from decomp.covering.problem import pose
from decomp.engine.control.clock import Clock, Work
from decomp.engine.control.portfolio import Helper
from decomp.engine.control.record import Record
from decomp.engine.run import Run, Settings

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def posed(instance, workers=1, limit=math.inf):
    problem = pose(instance, Run(Record(Clock(limit)), Settings(workers=workers)))
    problem.heuristics.first(search=True)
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
def test_helpers_are_heard_in_the_warm_start_and_on_a_region_end_with_it(region, regional, monkeypatch):
    events = []

    class Watched(Helper):
        def best_after(self, work):
            events.append("heard")
            return super().best_after(work)

        def stop(self):
            events.append("stopped")
            return super().stop()

    monkeypatch.setattr(strategies, "Helper", Watched)
    monkeypatch.setattr(planner, "MANY_CENTRES", region.p + (not regional))
    with posed(region, workers=2).portfolio.strategies():
        assert events[0] == "heard" and events.count("stopped") == regional
    assert events.count("stopped") == 1 and events[-1] == "stopped"


@pytest.mark.parametrize(("parts", "starts_again"), [(10, True), (1e9, False)])
def test_the_steps_start_again_only_if_the_first_left_time(region, parts, starts_again, monkeypatch):
    lower = []
    monkeypatch.setattr(start.SiteStart, "_start_lower", lambda *_: lower.append(1) or (math.inf, None))
    monkeypatch.setattr(start, "NEARLY_FULL", 0.0)
    monkeypatch.setattr(start, "ROUGH_WORK", Work(0.0, 1.0))
    monkeypatch.setattr(start, "SECOND_PARTS", parts)
    posed(region, limit=600).start.warm()
    assert bool(lower) == starts_again


@pytest.mark.parametrize(("limit", "dives"), [(600, True), (0.1, False)])
def test_a_dive_comes_before_the_first_clusters_only_if_it_is_short(region, limit, dives, monkeypatch):
    monkeypatch.setattr(planner, "MANY_CENTRES", region.p)
    problem = posed(region, limit=limit)
    problem.start.warm()
    clock, before = problem.run.record.clock, problem.run.record.clock.work
    problem.heuristics.head_start()
    assert (clock.work - before > 0.02) == dives


def test_the_warm_start_of_a_region_leaves_little_to_the_search(region, monkeypatch):
    def searched(regional):
        monkeypatch.setattr(planner, "MANY_CENTRES", region.p + (not regional))
        problem, asked = posed(region, limit=600), []
        problem.run.keep_searching = asked.append
        problem.start.warm()
        return max(asked)

    assert 0 < searched(True) < searched(False) / 2
