"""Site-level multipliers, from which every dearer bound starts."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.budget import site_pricer
from decomp.covering.bounds.primal_dual import epochs
from decomp.covering.bounds.relaxations import CoveringRelaxations
from decomp.covering.bounds.sites import QUICK, THOROUGH, SitePricer
from decomp.covering.instance.packed import Packed, can_bind, pack
from decomp.engine.control.clock import Work
from decomp.engine.dual.step_rules import Steps
from decomp.engine.phases import Stall, descend
from decomp.engine.run import SEARCH_SHARE
from decomp.engine.structure.views import View

MANY_PAIRS = 15_000  # from here on one step length suits no map, and even `lagrangean` starts roughly
FIRST_PRICE = 0.5  # of a point's demand: clear of the kink at zero, and within reach of any value
ROUGH_STEPS = Steps(rule="adaptive", factor=0.1, min_factor=4e-4)
# Steps to a halving: more where many sites reach a point, as the best p then change wildly.
PATIENCE, PATIENCE_A_RIVAL, MOST_STEPS = 35, 0.6, 110
# The most that they take, by pairs. On a huge map the second line leaves the time to the plan.
ROUGH_WORK, HUGE_WORK = Work(2.0, 3e-5), Work(8.0, 8e-6)
ROUGH_PARTS = 4  # nor do they take more than one part in this many of the time limit
FINE_GRAINED = 120  # points that fill a centre, from which fractional knapsacks are as good as whole ones
HURRIED = 0.9  # of the steps that they would have taken

# Where the centres are nearly full, the best multipliers lie down a long, flat valley towards zero, and the
# steps shrink too soon. So they start again lower, unless the map is so small that one cluster holds it.
NEARLY_FULL, SECOND_PRICE, FEW_POINTS = 0.97, 0.3, 100
SECOND_PARTS = 10  # nor if the first steps took one part in so many of the time limit, which the plan needs

MANY_RIVALS = 20  # sites that reach a point, from which the rough steps end too far from the best bound
FINE_STEPS = Steps(patience=30)
STALL = Stall(gain=0.003, work=0.5, steps=300)  # the first 200 only find their length
EPOCHS_STALL = Stall(gain=0.003, work=0.4, steps=20)  # the first ten may all be worse than zero multipliers

SLIGHT_SEARCH_SHARE = 0.05  # where other cores search, or a region's clusters wait for the multipliers


class SiteStart:
    """The problem's `WarmStart`. A share of its work goes to the search for plans."""

    def __init__(self, relaxations: CoveringRelaxations, regional: Callable[[], bool]) -> None:
        self.relaxations, self.run, self.record = relaxations, relaxations.run, relaxations.record
        self._regional = regional

    def rough(self) -> None:
        if len(self.relaxations.packed.site) >= MANY_PAIRS:
            self._approach(self.relaxations.finest(), SEARCH_SHARE)

    def warm(
        self,
        fine_work: float = math.inf,
        *,
        helped: bool = False,
        from_zero: bool = True,
        thorough: bool = False,
    ) -> None:
        """Fine steps take up to `fine_work`. They start at zero multipliers only if `from_zero`."""
        relaxations, conflict = self.relaxations, self.relaxations.conflict
        search_share = SLIGHT_SEARCH_SHARE if helped or self._regional() else SEARCH_SHARE
        # Clusters of the conflict graph relax the queue rows, so they cannot promise the bound of knapsacks.
        view = self._without_queues() if conflict else relaxations.finest()
        packed = _pricer(view).packed
        if len(packed.site) >= MANY_PAIRS and not can_bind(packed).any() and not packed.limits.budgeted:
            self._primal_dual(view, search_share)
        else:
            hurried = self._approach(view, search_share)
            promising = from_zero or self._has_begun(view)
            if fine_work and promising and (thorough or hurried or _rivals(packed) >= MANY_RIVALS):
                descend(
                    self.run, view, FINE_STEPS, max_work=fine_work, stall=STALL, search_share=search_share
                )
        if conflict:
            self.run.multipliers.update(conflict.translate(self.run.start(view)))

    def _has_begun(self, view: View) -> bool:
        return bool(self.run.start(view)[: len(self.relaxations.demand)].any())

    def _primal_dual(self, view: View, search_share: float) -> None:
        run, record, pricer, whole = self.run, self.record, _pricer(view), view.decomposition.whole
        if record.done:
            return
        record.enter("sites")
        given, stalled, pricer.effort = run.start(view), EPOCHS_STALL.watch(record), 0
        best = view.decomposition.evaluate(given, whole, record.clock)
        record.prove(best.bound)
        first = given[:-1] if given[:-1].any() else FIRST_PRICE * pricer.demand
        steps = epochs(pricer.packed, pricer.demand, first, record.clock)
        while not record.done and not stalled():
            priced = view.decomposition.evaluate(np.append(next(steps), 0.0), whole, record.clock)
            best = min(best, priced, key=lambda each: each.bound)
            record.prove(best.bound)
            run.keep_searching(search_share)
        pricer.effort = THOROUGH
        run.remember(view, best.multipliers)

    def _without_queues(self) -> View:
        instance, own = self.relaxations.instance, self.relaxations.packed
        room, reach = np.full(len(instance.sites), own.weight.sum()), instance.reach
        packed = pack(own.weight, room, own.existing, reach.site, reach.point, own.limits)
        return self.relaxations.site_view(site_pricer(packed, instance.demand))

    def _approach(self, view: View, search_share: float) -> bool:
        """Zero multipliers often prove a plan, but they sit on a kink from which steps seldom lead down.

        So the steps start at `FIRST_PRICE`, and must beat them. Returns whether they had to hurry.
        """
        run, clock, pricer = self.run, self.record.clock, _pricer(view)
        if self.record.done or self._has_begun(view):
            return False
        self.record.enter("sites")
        packed, binds = pricer.packed, can_bind(pricer.packed)
        at_zero = descend(run, view, ROUGH_STEPS, max_iterations=1, search_share=search_share).bound
        zero, first = run.start(view), packed.limits.unpriced(FIRST_PRICE * pricer.demand)
        if self.record.done:
            return False
        lumpy = (packed.capacity[binds] < FINE_GRAINED * packed.weight.mean()).any()
        pricer.effort = QUICK if lumpy else 0
        patience = min(PATIENCE + PATIENCE_A_RIVAL * _rivals(packed), MOST_STEPS)
        most = min(each.of(len(packed.site)) for each in (ROUGH_WORK, HUGE_WORK))
        work = max(min(clock.limit / ROUGH_PARTS, most), ROUGH_WORK.call / 10)
        steps = replace(ROUGH_STEPS, patience=round(patience), work=work)
        run.remember(view, first)
        began = clock.work
        ending = descend(run, view, steps, search_share=search_share)
        quick = clock.work - began < max(clock.limit / SECOND_PARTS, ROUGH_WORK.call)
        hurried = ending.iterations < HURRIED * patience * math.log2(steps.factor / steps.min_factor)
        found = [(at_zero, zero), (ending.bound, run.start(view))]
        if quick and not hurried and ending.bound > NEARLY_FULL * at_zero and len(packed.weight) > FEW_POINTS:
            patient = replace(steps, patience=round(1.5 * patience))
            found.append(self._start_lower(view, patient, search_share))
        pricer.effort = THOROUGH
        run.remember(view, min(found, key=lambda each: each[0])[1])
        return hurried

    def _start_lower(self, view: View, steps: Steps, search_share: float) -> tuple[float, Array]:
        """The bound and the multipliers that steps of half the length reach from `SECOND_PRICE`."""
        run, shorter = self.run, replace(steps, factor=steps.factor / 2, min_factor=steps.min_factor / 2)
        run.remember(view, SECOND_PRICE * run.start(view))
        return descend(run, view, shorter, search_share=search_share).bound, run.start(view)


def _pricer(view: View) -> SitePricer:
    pricer = view.decomposition.pricer
    assert isinstance(pricer, SitePricer)
    return pricer


def _rivals(packed: Packed) -> float:
    return len(packed.site) / len(packed.weight)
