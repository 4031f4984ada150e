"""What `auto` does on the PMCLAP. Every choice rests on sizes and on measured progress."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from decomp.arrays import Array
from decomp.covering.background import background_searches
from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters.relaxations import TightRelaxations
from decomp.covering.instance.limits import FINEST_LOAD
from decomp.covering.instance.packed import can_bind
from decomp.covering.plans.planner import Planner
from decomp.covering.plans.search import Search
from decomp.engine.branch_and_price import plain_tree
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.phases import run_subgradient, solve_compact
from decomp.engine.run import Run
from decomp.engine.solvers.scip import ScipModel

# Which strategies take part.
COMPACT_EFFORT = 100_000  # beyond this, SCIP's root alone takes many seconds
MANY_POINTS = 1500  # beyond this, the tree starts late, as the search needs more time
MASTER_ROWS = 8000  # beyond this, one solve of the master takes too long for a tree
CROWDED = 20  # points a centre, beyond which the tree's nodes are too slow to lower the bound
# When they begin and pause, in nominal seconds.
HEAD_START = 2.0  # of SCIP, which proves sparse cases within it
TREE_DELAY = 6.0  # on many points


class CoveringPortfolio:
    """Shares are against the tree's 1. Each further core has a search, which on a region ends early."""

    needs_blocks = False

    def __init__(self, start: SiteStart, relaxations: TightRelaxations, planner: Planner) -> None:
        self.start, self.relaxations, self.planner = start, relaxations, planner
        self.run, self.state, self.packed = planner.run, planner.state, planner.packed
        self._clusters = Task("clusters", relaxations.round_steps())

    @contextmanager
    def strategies(self) -> Iterator[list[Task]]:
        run, state, planner = self.run, self.state, self.planner
        # Where demand far exceeds capacity, the first bound and an exact fill already meet.
        state.enter("sites")
        finest = self.relaxations.finest()
        run_subgradient(run, finest, StepSchedule(), partial(planner.keep_up, 0.0), max_iterations=1)
        state.prove(state.trivial_bound)
        if state.done:
            yield []
            return
        regional, began = planner.regional, state.clock.work
        with ExitStack() as stack:
            enough = planner.enough()

            def search(other: Run) -> Search:
                return Search(self.packed, other.state.clock, other.seed, lambda: enough)

            collect = stack.enter_context(background_searches(run, search, planner.offer))

            def listen() -> object:
                """The searches are read at a slower rate than this core works, so that it seldom waits."""
                alone = self.relaxations.rounds.unsplit.work if self._clusters.work else 0.0
                collect(0.6 * (state.clock.work - began - self._clusters.work + alone))
                return IDLE

            def after_step() -> None:
                listen()
                planner.keep_up(0.2 if regional or run.workers.cores > 1 else 1.0)

            self.start.solve(after_step, state.clock.limit / 4 * (not regional), from_zero=False)
            if regional:
                stack.close()
            yield [] if state.done else self._on_region() if regional else self._on_city(listen)

    def _on_region(self) -> list[Task]:
        """Clusters lead, for the bound and for the plan."""
        dives, *others = self.planner.reoptimisation()
        self._clusters.share = 1.5
        return [dives, self._clusters, *others, *_delayed(self._unclustered(), 0.03)]

    def _on_city(self, listen: Callable[[], object]) -> list[Task]:
        """In a crowded one only clusters lower the bound. Without queues they do nothing for the plan."""
        plan = self.state.solution
        crowded = np.count_nonzero(plan.assignment >= 0) > CROWDED * len(plan.sites) and self._binds.any()
        self._clusters.share = 0.3 if self.planner.nearly_closed else 5.0 if crowded else 1.5
        plans = self.planner.reoptimisation() if self._binds.any() else []
        listening = Task(steps=iter(listen, None), share=1.0 * (self.run.workers.cores > 1))
        return [*self._unclustered(), self._clusters, *_delayed(plans, 0.4), listening]

    @cached_property
    def _binds(self) -> Array:
        return can_bind(self.packed)

    def _unclustered(self) -> Iterator[Task]:
        """The strategies that work on the map as one."""
        run, packed, planner = self.run, self.packed, self.planner
        large, binds = len(packed.weight) > MANY_POINTS, self._binds
        if packed.capacity[binds].max(initial=0) <= FINEST_LOAD:
            # With queues SCIP proves a case soon or not at all. Without, its branching gains steadily.
            yield Task(
                "compact",
                self._reduced_compact(),
                0.4 if binds.any() else 3.0,
                credit=HEAD_START,
                timer="compact",
            )
        helped = run.workers.cores > 1 and not planner.regional and not planner.nearly_closed
        yield Task("search", planner.search.steps, 0.2 if helped else 1.0, timer="heuristics")
        if len(packed.weight) <= MASTER_ROWS and (binds.any() or not large):
            yield Task("tree", plain_tree(run, self.relaxations.finest()), delay=TREE_DELAY * large)

    def _reduced_compact(self) -> Iterator[object]:
        """Wait until reduced-cost fixing leaves a model that SCIP is quick on. Smaller gaps fix more."""
        state, tried = self.state, math.inf
        while len(self.packed.site) < 2 * COMPACT_EFFORT:
            if (gap := state.raw_bound - state.objective) < 0.7 * tried:
                tried = gap
                if compact := self.relaxations.reduced(COMPACT_EFFORT):
                    yield from solve_compact(self.run, compact, self._tune)
                    return
            yield IDLE

    def _tune(self, model: ScipModel) -> None:
        """Without queues the search's plan is nearly always the best, and the sites are branched on first."""
        if self._binds.any():
            model.favour_branching()
        else:
            model.favour_bound(len(self.packed.capacity))


def _delayed(tasks: Iterable[Task], scale: float) -> list[Task]:
    """The tasks with smaller shares, and later starts."""
    return [
        replace(each, share=scale * each.share, credit=0.0, delay=each.delay + 1 / each.share)
        for each in tasks
    ]
