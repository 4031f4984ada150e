"""The warm start: site-level multipliers, from which every dearer bound starts."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from decomp.covering.bounds.budget import site_pricer
from decomp.covering.bounds.primal_dual import epochs
from decomp.covering.bounds.relaxations import CoveringRelaxations
from decomp.covering.bounds.sites import QUICK, THOROUGH, SitePricer
from decomp.covering.instance.packed import Packed, can_bind, pack
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.phases import AfterStep, Stall, run_subgradient
from decomp.engine.problem import Heuristics, WarmStart
from decomp.engine.structure.formulations import Reformulation

MANY_PAIRS = 15_000  # from here on one step length suits no map, and even `lagrangean` starts roughly
FIRST_PRICE = 0.5  # of a point's demand: clear of the kink at zero, and within reach of any value
ROUGH_WORK = 2.0  # nominal seconds that the rough steps may take, and more on a large map
FINE_GRAINED = 120  # points that fill a centre, from which fractional knapsacks are as good as integer ones
MANY_RIVALS = 20  # sites that reach a point, from which the rough steps end too far from the best bound


class SiteStart(WarmStart):
    """Rough steps by the adaptive rule, and then fine ones by the volume algorithm."""

    def __init__(
        self, relaxations: CoveringRelaxations, heuristics: Heuristics, regional: Callable[[], bool]
    ) -> None:
        self.relaxations, self.run, self.state = relaxations, relaxations.run, relaxations.state
        self._heuristics, self._regional = heuristics, regional

    def for_finest(self) -> None:
        if len(self.relaxations.packed.site) >= MANY_PAIRS:
            self._rough_steps(self.relaxations.finest(), self._heuristics.keep_up)

    def for_clusters(self, *, thorough: bool = False) -> None:
        """A region's clusters wait for the multipliers, so there the search gets less of the work."""
        self.solve(partial(self._heuristics.keep_up, 0.2 if self._regional() else 1.0), thorough=thorough)

    def solve(
        self,
        after_step: AfterStep,
        fine_work: float = math.inf,
        *,
        from_zero: bool = True,
        thorough: bool = False,
    ) -> None:
        """The fine steps take up to `fine_work`. They start at zero multipliers only if `from_zero`."""
        run, conflict = self.run, self.relaxations.conflict
        # Clusters of the conflict graph relax the queue rows, so they cannot promise the bound of knapsacks.
        sites = self._without_queues() if conflict else self.relaxations.finest()
        packed = _pricer(sites).packed
        if len(packed.site) >= MANY_PAIRS and not can_bind(packed).any() and not packed.limits.budgeted:
            self._primal_dual(sites, after_step)
        else:
            unfinished = self._rough_steps(sites, after_step) or thorough or _rivals(packed) >= MANY_RIVALS
            if fine_work and unfinished and (from_zero or self._has_begun(sites)):
                stall = Stall(fraction=0.003, work=0.5, steps=300)  # the first 200 only find their length
                run_subgradient(
                    run, sites, StepSchedule(patience=30), after_step, max_work=fine_work, stall=stall
                )
        if conflict:
            run.multipliers.update(conflict.translate(run.multipliers_for(sites)))

    def _has_begun(self, sites: Reformulation) -> bool:
        return bool(self.run.multipliers_for(sites)[: len(self.relaxations.demand)].any())

    def _primal_dual(self, sites: Reformulation, after_step: AfterStep) -> None:
        state, pricer, decomposition = self.state, _pricer(sites), sites.decomposition
        if state.done:
            return
        state.enter("sites")
        # The first ten steps may be worse than zero multipliers.
        stalled = Stall(fraction=0.003, work=0.4, steps=20).watch(state)
        given, pricer.effort = self.run.multipliers_for(sites), 0
        best = decomposition.evaluate(given, decomposition.unrestricted, state.clock)
        state.prove(best.bound)
        first = given[:-1] if given[:-1].any() else FIRST_PRICE * pricer.demand
        steps = epochs(pricer.packed, pricer.demand, first, state.clock)
        while not state.done and not stalled():
            priced = decomposition.evaluate(
                np.append(next(steps), 0.0), decomposition.unrestricted, state.clock
            )
            best = min(best, priced, key=lambda each: each.bound)
            state.iteration += 1
            state.prove(best.bound)
            state.record(priced.bound)
            after_step()
        pricer.effort = THOROUGH
        self.run.keep_multipliers(sites, best.multipliers)

    def _without_queues(self) -> Reformulation:
        instance, own = self.relaxations.instance, self.relaxations.packed
        room, reach = np.full(len(instance.sites), own.weight.sum()), instance.reach
        packed = pack(own.weight, room, own.existing, reach.site, reach.point, own.limits)
        return self.relaxations.site_reformulation(site_pricer(packed, instance.demand))

    def _rough_steps(self, sites: Reformulation, after_step: AfterStep) -> bool:
        """Take the adaptive rule's steps, and return whether they had to hurry.

        Zero multipliers often prove a plan, but they sit on a kink from which steps seldom lead down. So the
        steps start at `FIRST_PRICE`, and must beat them.
        """
        run, clock, pricer = self.run, self.state.clock, _pricer(sites)
        if self.state.done or self._has_begun(sites):
            return False
        self.state.enter("sites")
        packed, schedule = pricer.packed, _rough_schedule(pricer.packed, clock.limit)
        at_zero = run_subgradient(run, sites, schedule, after_step, max_iterations=1).bound
        if self.state.done:
            return False
        zero = run.multipliers_for(sites)
        lumpy = (packed.capacity[can_bind(packed)] < FINE_GRAINED * packed.weight.mean()).any()
        pricer.effort = QUICK if lumpy else 0
        run.keep_multipliers(sites, packed.limits.unpriced(FIRST_PRICE * pricer.demand))
        result = run_subgradient(run, sites, schedule, after_step)
        pricer.effort = THOROUGH
        run.keep_multipliers(sites, zero if at_zero <= result.bound else run.multipliers_for(sites))
        return result.iterations < 0.9 * schedule.patience * math.log2(schedule.factor / schedule.min_factor)


def _rough_schedule(packed: Packed, time_limit: float) -> StepSchedule:
    """More patient where many sites reach a point, as the best p then change wildly.

    On a huge map it hurries.
    """
    pairs, patience = len(packed.site), round(min(35 + 0.6 * _rivals(packed), 110))
    work = max(min(time_limit / 4, ROUGH_WORK + 3e-5 * pairs, 8.0 + 8e-6 * pairs), ROUGH_WORK / 10)
    return StepSchedule(rule="adaptive", factor=0.1, min_factor=4e-4, patience=patience, work=work)


def _pricer(sites: Reformulation) -> SitePricer:
    pricer = sites.decomposition.pricer
    assert isinstance(pricer, SitePricer)
    return pricer


def _rivals(packed: Packed) -> float:
    """The mean number of sites that reach a point."""
    return len(packed.site) / len(packed.weight)
