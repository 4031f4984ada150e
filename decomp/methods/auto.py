"""Whatever closes the gap soonest. Every choice rests on sizes and on measured progress."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from decomp.covering.bounds.model import FINEST_LOAD
from decomp.covering.instance.packed import can_bind
from decomp.covering.plans.construct import Finding
from decomp.covering.plans.neighbourhoods import neighbourhoods
from decomp.covering.plans.search import Search
from decomp.covering.problem import CoveringProblem
from decomp.engine.control.clock import Clock
from decomp.engine.control.portfolio import PASS, Helper, Strategy, share_time
from decomp.engine.dual.subgradient import Steps
from decomp.engine.phases import descend, plant_tree, solve_carefully, solve_compact, watched_model
from decomp.engine.problem import Compact, Problem
from decomp.generic.problem import GenericProblem
from decomp.methods.base import Finish, Method

COMPACT_EFFORT = 100_000  # beyond this, SCIP's root alone takes many seconds
MANY_POINTS = 1500  # beyond this, subgradient steps prepare the tree, and the search needs more time
MASTER_ROWS = 8000  # beyond this, there is no tree
CROWDED = 20  # points a centre, beyond which splitting a few costs the bound little and saves SCIP much
HEAD_START = 2.0  # nominal seconds, as are the next two
TREE_DELAY = 6.0  # on many points, for the steps to prepare the tree
STEPS_WORK = 5.0  # of one stretch of those steps
HELPER_PACE = 0.6  # of the main line's work, so that it seldom waits for a helper


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Shares the run between bounds, searches and the compact model. An iteration is a turn of one."""

    name = "auto"

    def prepare(self, problem: Problem) -> None:
        if isinstance(problem, GenericProblem):
            problem.partition(None)

    def run(self, problem: Problem) -> Finish:
        if isinstance(problem, CoveringProblem):
            return Finish(_cover(problem))
        assert isinstance(problem, GenericProblem)
        return Finish(_solve_model(problem))


def _cover(problem: CoveringProblem) -> int:
    record, view = problem.record, problem.finest()
    # Where demand far exceeds capacity, the first bound and an exact fill already meet.
    record.enter("sites")
    descend(problem, view, Steps(), max_iterations=1, search_share=0.0)
    record.prove(record.ceiling)
    if record.done:
        return 0
    with _helpers(problem):
        problem.warm_start(search_share=0.25 if problem.settings.workers == 1 else 0.05)
        if record.done:
            return 0
        return share_time(list(_strategies(problem)), record, problem.keep_listening)


def _strategies(problem: CoveringProblem) -> Iterator[Strategy]:
    record, packed, settings = problem.record, problem.packed, problem.settings
    large, binds = len(packed.weight) > MANY_POINTS, can_bind(packed)
    if packed.capacity[binds].max(initial=0) <= FINEST_LOAD:
        yield Strategy("compact", _reduced_compact(problem), 0.4, turn=-HEAD_START / 0.4)
    if binds.any() and np.count_nonzero(record.solution.assignment >= 0) > CROWDED * packed.p:
        yield Strategy("split points", _reduced_compact(problem, split_points=True))
    helped = settings.workers > 1 and not large and not problem.nearly_closed
    yield Strategy("search", problem.searching, 0.2 if helped else 1.0)
    nearby = neighbourhoods(packed, problem.demand, record, problem.repair, settings.seed)
    yield Strategy("neighbourhoods", nearby, 0.015 if large else 0.05)
    if large:
        yield Strategy("sites", _more_steps(problem), 0.3)
    if len(packed.weight) <= MASTER_ROWS and (binds.any() or not large):
        yield Strategy("tree", _tree(problem), turn=TREE_DELAY * large)


def _reduced_compact(problem: CoveringProblem, split_points: bool = False) -> Iterator[object]:
    """Wait until reduced costs have left a model that SCIP is quick on."""
    record, tried = problem.record, math.inf
    while len(problem.packed.site) < 2 * COMPACT_EFFORT:
        if (gap := record.raw_bound - record.objective) < 0.7 * tried:
            tried = gap
            if compact := problem.reduced(COMPACT_EFFORT, split_points):
                yield from _compact(
                    problem, compact, not split_points and bool(can_bind(problem.packed).any())
                )
                # If SCIP has finished the relaxation, the whole model is likely within its reach too.
                if split_points and not record.done and (whole := problem.reduced(math.inf, False)):
                    yield from _compact(problem, whole)
                return
        yield PASS


def _compact(problem: Problem, compact: Compact, branching: bool = False) -> Iterator[None]:
    record, seed = problem.record, problem.settings.seed
    if not compact.delicate:
        model = watched_model(compact, record, seed)
        if branching:
            model.favour_branching()
        yield from solve_compact(compact, record, model)
    if compact.delicate or (compact.exact and not record.done):
        yield from solve_carefully(compact, record, seed)


def _more_steps(problem: Problem) -> Iterator[None]:
    steps = Steps(factor=0.004, patience=40, min_factor=5e-5)
    while not descend(problem, problem.finest(), steps, max_work=STEPS_WORK, search_share=0.0).converged:
        yield


def _tree(problem: Problem) -> Iterator[None]:
    yield from plant_tree(problem, problem.finest())


@contextmanager
def _helpers(problem: CoveringProblem) -> Iterator[None]:
    """A search on each other core, read by the work done so that the run stays repeatable."""
    clock, settings, enough = problem.record.clock, problem.settings, problem.enough()

    def helper(number: int) -> Helper:
        def search(own: Clock) -> Iterator[Finding]:
            return iter(Search(problem.packed, own, settings.seed + 7919 * number, lambda: enough))

        return Helper(search, clock)

    helpers, began = [helper(number) for number in range(1, settings.workers)], clock.work

    def listen() -> None:
        for each in helpers:
            if finding := each.best_after(HELPER_PACE * (clock.work - began)):
                problem.offer(Finding(*finding))

    problem.keep_listening = listen
    try:
        yield
    finally:
        for each in helpers:
            if (finding := each.stop()) and clock.expired:
                problem.offer(Finding(*finding))


def _solve_model(problem: GenericProblem) -> int:
    """The one with the cheaper steps goes first: the tree if no block needs SCIP, else the compact model."""
    strategies, tree_first = [], False
    if problem.detection is None or problem.detection.useful:
        if not problem.multipliers:
            problem.rough_start()
        tree_first = not problem.priced_in_scip and not problem.referee.delicacy
        strategies.append(
            Strategy("tree", _tree(problem), 1.0 if tree_first else 0.2, turn=HEAD_START * (not tree_first))
        )
    if problem.explicit:
        strategies.append(
            Strategy("compact", _compact(problem, problem.compact()), turn=HEAD_START * tree_first)
        )
    return share_time(strategies, problem.record, lambda: None)
