"""The location model's warm start, and what `auto` does on it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from decomp.covering.background import background_searches
from decomp.covering.location.bounds.sites import QUICK, THOROUGH
from decomp.covering.location.model import Sited
from decomp.covering.location.relaxations import LocationRelaxations
from decomp.covering.location.search.cooling import Coolings
from decomp.engine.branch_and_price import plain_tree
from decomp.engine.control.scheduler import IDLE, Task
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.phases import AfterStep, Stall, run_subgradient
from decomp.engine.problem import WarmStart
from decomp.engine.run import Run
from decomp.engine.tree.lagrangean import LagrangeanTree

MASTER_ROWS = 4000  # beyond this, one solve of the master takes too long for a tree
MANY_CENTRES = 20  # from here on, clusters lower the bound sooner than a tree does


class LocationStart(WarmStart):
    """Rough steps by the adaptive rule, and then fine ones by the volume algorithm."""

    def __init__(self, relaxations: LocationRelaxations) -> None:
        self.relaxations, self.run, self.state = relaxations, relaxations.run, relaxations.state

    def for_finest(self) -> None:
        self._rough_steps(self.relaxations.planner.keep_up)

    def for_clusters(self, *, thorough: bool = False) -> None:
        self.solve(self.relaxations.planner.keep_up)

    def solve(self, after_step: AfterStep) -> None:
        self._rough_steps(after_step)
        self.state.enter("sites")
        run_subgradient(
            self.run,
            self.relaxations.finest(),
            StepSchedule(factor=0.02, patience=20),
            after_step,
            max_work=self.state.clock.limit / 6,
            stall=Stall(fraction=0.003, work=0.3, steps=100),
        )

    def _rough_steps(self, after_step: AfterStep) -> None:
        """Zero multipliers often prove a plan, but steps seldom lead down from there."""
        run, relaxations, model = self.run, self.relaxations, self.relaxations.model
        if self.state.done or run.multipliers:
            return
        self.state.enter("sites")
        sites, pricer = relaxations.finest(), relaxations.pricer
        work = min(self.state.clock.limit / 6, 1.0 + 2e-5 * len(model.data.site))
        schedule = StepSchedule(
            rule="adaptive", factor=0.1, min_factor=4e-4, patience=50, work=max(work, 0.01)
        )
        at_zero = run_subgradient(run, sites, schedule, after_step, max_iterations=1).bound
        zero, pricer.effort = run.multipliers_for(sites), QUICK
        if not self.state.done:
            run.keep_multipliers(sites, np.append(model.first_multipliers, np.zeros(len(model.limits))))
            if at_zero <= run_subgradient(run, sites, schedule, after_step).bound:
                run.keep_multipliers(sites, zero)
        pricer.effort = THOROUGH


class LocationPortfolio:
    """Each further core has a search of its own, whose plans are recombined with the best."""

    needs_blocks = False

    def __init__(self, start: LocationStart) -> None:
        self.start, self.relaxations, self.planner = start, start.relaxations, start.relaxations.planner
        self.run, self.state, self.model = start.run, start.state, start.relaxations.model

    @contextmanager
    def strategies(self) -> Iterator[list[Task]]:
        run, state, planner, began = self.run, self.state, self.planner, self.state.clock.work
        state.prove(state.trivial_bound)
        if state.done:
            yield []
            return
        self.relaxations.solves_unsplit = False
        clusters = Task("clusters", self._clusters(), 1.0)
        with background_searches(run, self._search, planner.offer) as collect:

            def listen() -> object:
                """The searches are read at a slower rate than this core works, so that it seldom waits."""
                collect(0.7 * (state.clock.work - began - clusters.work))
                return IDLE

            def after_step() -> None:
                listen()
                planner.keep_up(0.2 if run.workers.cores > 1 else 1.0)

            self.start.solve(after_step)
            listening = Task(steps=iter(listen, None), share=1.0 * (run.workers.cores > 1))
            yield [] if state.done else [*self._tasks(clusters), listening]

    def _search(self, other: Run) -> Iterator[Sited | None]:
        """It tells of its best plan when that has changed, but not at every step of a descent."""
        clock = other.state.clock
        coolings, told, since = Coolings(self.model.data, self.model.offset, clock, other.seed), None, 0.0
        for best in coolings:
            if news := best is not told and clock.work > since + min(0.05 * since, 0.3):
                told, since = best, clock.work
            yield best if news else None

    def _tasks(self, clusters: Task) -> Iterator[Task]:
        relaxations, data, binds = self.relaxations, self.model.data, bool(self.model.binds.any())
        yield Task(
            "compact",
            relaxations.compact_steps(),
            0.3 if binds else 1.0,
            credit=1.0 * (not binds),
            timer="compact",
        )
        if relaxations.enumerable:
            yield Task("enumeration", relaxations.enumeration_steps(), 4.0, credit=1.0, timer="compact")
        yield Task(
            "search",
            self.planner.search.steps,
            0.5 if self.run.workers.cores > 1 else 1.0,
            timer="heuristics",
        )
        if binds and data.centres >= MANY_CENTRES:
            yield clusters
        if data.centres < MANY_CENTRES and not self.model.has_nearest_rows:
            yield Task("lagrangean tree", iter(LagrangeanTree(self.run, relaxations.finest())), 3.0)
        if data.n_points <= MASTER_ROWS:
            yield Task("tree", plain_tree(self.run, relaxations.finest()), 0.1, delay=1.0)

    def _clusters(self) -> Iterator[bool]:
        yield from self.relaxations.round_steps()
