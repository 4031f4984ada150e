"""What `auto` does on the PMCLAP. Every choice rests on sizes and on measured progress."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters.relaxations import TightRelaxations
from decomp.covering.instance.limits import FINEST_LOAD
from decomp.covering.instance.packed import can_bind
from decomp.covering.plans.construct import Finding
from decomp.covering.plans.planner import Planner
from decomp.covering.plans.search import Search
from decomp.engine.control.clock import Clock
from decomp.engine.control.portfolio import PASS, Helper, Strategy
from decomp.engine.dual.step_rules import Steps
from decomp.engine.phases import compact_steps, descend, tree_steps
from decomp.engine.solvers.scip import ScipModel

# Which strategies take part.
COMPACT_EFFORT = 100_000  # beyond this, SCIP's root alone takes many seconds
MOST_PAIRS = 2  # times that effort: beyond this, fixing will not leave a model that SCIP is quick on
MANY_POINTS = 1500  # beyond this, subgradient steps prepare the tree, and the search needs more time
MASTER_ROWS = 8000  # beyond this, one solve of the master takes too long for a tree
CROWDED = 20  # points a centre, beyond which splitting a few costs the bound little and saves SCIP much

# Their claims on the time before any progress is seen. The tree's is 1.
COMPACT_SHARE = 0.4  # SCIP either proves a case soon or not at all
NO_QUEUE_COMPACT_SHARE = 3.0  # with no queue its relaxation is strong, and its branching gains steadily
STEPS_SHARE = 0.1  # the steps only polish a bound that the warm start has nearly reached
HELPED_SEARCH_SHARE = 0.2  # another core searches all the time
CLUSTERS_SHARE, FILLS_SHARE = 1.5, 0.3  # the second where the gap is only a matter of exact fills
CROWDED_SHARE = 5.0  # of the clusters in a crowded city, where no other strategy lowers the bound
WHOLE_MAP_SHARE = 0.03  # times their own, on a region, for the strategies that know no clusters
SMALL_MAP_SHARE = 0.4  # times their own, on other maps, for those that do

# When they begin, in nominal seconds.
HEAD_START = 2.0  # of SCIP, which proves sparse cases within it
TREE_DELAY = 6.0  # on many points, for the steps to prepare the tree
RETRY_GAP = 0.7  # fixing is tried again once the gap is this part of what it was, as it then fixes more
FINE_PARTS = 4  # the warm start's fine steps take no more than one part in this many of the time limit

FINE_STEPS = Steps(factor=0.004, patience=40, min_factor=5e-5)  # short, since they start near the best
STEPS_WORK = 5.0  # nominal seconds of one stretch, after which other strategies may take their turn
HELPER_PACE = 0.6  # of the main line's work, so that it seldom waits for a helper
HELPER_SEEDS = 7919  # apart, so that no helper repeats the search of a run with a nearby seed


class CoveringPortfolio:
    """Each further core has a search of its own, which on a region ends with the warm start."""

    on_blocks = False

    def __init__(self, start: SiteStart, relaxations: TightRelaxations, planner: Planner) -> None:
        self.start, self.relaxations, self.planner = start, relaxations, planner
        self.run, self.record, self.packed = planner.run, planner.record, planner.packed

    @contextmanager
    def strategies(self) -> Iterator[list[Strategy]]:
        run, record = self.run, self.record
        # Where demand far exceeds capacity, the first bound and an exact fill already meet.
        view = self.relaxations.finest()
        record.enter("sites")
        descend(run, view, Steps(), max_iterations=1, search_share=0.0)
        record.prove(record.ceiling)
        if record.done:
            yield []
            return
        regional = self.planner.regional
        with ExitStack() as helped:
            helped.enter_context(self._helpers(run.settings.workers - 1))
            fine_work = record.clock.limit / FINE_PARTS * (not regional)
            self.start.warm(fine_work, helped=run.settings.workers > 1, from_zero=False)
            if record.done:
                yield []
            elif regional:
                helped.close()
                yield [*self._on_clusters(), *_scaled(self._on_whole_map(), WHOLE_MAP_SHARE, delay=1.0)]
            else:
                # Without queues the search's own recombining does as much for the plan.
                plans = self.planner.regrouping() if self._binds.any() else []
                yield [*self._on_whole_map(), self._clusters(), *_scaled(plans, SMALL_MAP_SHARE, delay=1.0)]

    def _on_clusters(self) -> Iterator[Strategy]:
        dives, *others = self.planner.regrouping()
        yield from (dives, self._clusters(), *others)

    def _clusters(self) -> Strategy:
        share = CROWDED_SHARE if not self.planner.regional and self._crowded else CLUSTERS_SHARE
        return Strategy(
            "clusters", self.relaxations.cuts(), FILLS_SHARE if self.planner.nearly_closed else share
        )

    @cached_property
    def _binds(self) -> Array:
        return can_bind(self.packed)

    @cached_property
    def _crowded(self) -> bool:
        """In the plan that the warm start ends with."""
        served = np.count_nonzero(self.record.solution.assignment >= 0)
        return bool(served > CROWDED * len(self.record.solution.sites) and self._binds.any())

    def _on_whole_map(self) -> Iterator[Strategy]:
        run, packed, planner = self.run, self.packed, self.planner
        large, binds = len(packed.weight) > MANY_POINTS, self._binds
        if packed.capacity[binds].max(initial=0) <= FINEST_LOAD:
            share = COMPACT_SHARE if binds.any() else NO_QUEUE_COMPACT_SHARE
            yield Strategy("compact", self._reduced_compact(), share, turn=-HEAD_START / share)
        if self._crowded:
            yield Strategy("split points", self._reduced_compact(split_points=True))
        helped = run.settings.workers > 1 and not planner.regional and not planner.nearly_closed
        yield Strategy("search", run.search, HELPED_SEARCH_SHARE if helped else 1.0)
        if large and binds.any() and not planner.regional:
            yield Strategy("sites", self.fine_steps(), STEPS_SHARE)
        if len(packed.weight) <= MASTER_ROWS and (binds.any() or not large):
            yield Strategy("tree", tree_steps(run, self.relaxations.finest()), turn=TREE_DELAY * large)

    def _reduced_compact(self, split_points: bool = False) -> Iterator[object]:
        """Wait until reduced costs have left a model that SCIP is quick on."""
        run, record, reduced, tried = self.run, self.record, self.relaxations.reduced, math.inf
        while len(self.packed.site) < MOST_PAIRS * COMPACT_EFFORT:
            if (gap := record.raw_bound - record.objective) < RETRY_GAP * tried:
                tried = gap
                if compact := reduced(COMPACT_EFFORT, split_points):
                    yield from compact_steps(run, compact, None if split_points else self._tune)
                    # If SCIP has finished the relaxation, the whole model is likely within its reach too.
                    if split_points and not record.done and (whole := reduced(math.inf, False)):
                        yield from compact_steps(run, whole)
                    return
            yield PASS

    def _tune(self, model: ScipModel) -> None:
        """Without queues the search's plan is nearly always the best, and the sites are branched on first."""
        if self._binds.any():
            model.favour_branching()
        else:
            model.favour_bound(len(self.packed.capacity))

    def fine_steps(self) -> Iterator[None]:
        view = self.relaxations.finest()
        while not descend(self.run, view, FINE_STEPS, max_work=STEPS_WORK, search_share=0.0).converged:
            yield

    @contextmanager
    def _helpers(self, count: int) -> Iterator[None]:
        """A search on each other core, read by the work done so that the run stays repeatable."""
        cores, settings, enough = self.run.cores, self.run.settings, self.planner.enough()

        def helper(number: int) -> Helper:
            def search(own: Clock) -> Iterator[Finding]:
                return iter(Search(self.packed, own, settings.seed + HELPER_SEEDS * number, lambda: enough))

            return Helper(search, cores)

        helpers, began = [helper(number) for number in range(1, count + 1)], cores.shared_work

        def listen() -> None:
            for each in helpers:
                if finding := each.best_after(HELPER_PACE * (cores.shared_work - began)):
                    self.planner.offer(Finding(*finding))

        self.run.listen = listen
        try:
            yield
        finally:
            self.run.listen = lambda: None
            for each in helpers:
                if (finding := each.stop()) and cores.clock.expired:
                    self.planner.offer(Finding(*finding))


def _scaled(strategies: Iterable[Strategy], scale: float, delay: float) -> list[Strategy]:
    return [
        replace(each, share=scale * each.share, turn=max(each.turn, 0) + delay / each.share)
        for each in strategies
    ]
