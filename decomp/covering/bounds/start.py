"""Site-level multipliers, from which every dearer bound starts."""

import math

import numpy as np

from decomp.covering.bounds.relaxations import CoveringRelaxations
from decomp.covering.bounds.sites import THOROUGH, SitePricer
from decomp.covering.instance.packed import pack
from decomp.engine.dual.subgradient import Steps
from decomp.engine.phases import descend
from decomp.engine.run import SEARCH_SHARE
from decomp.engine.structure.views import View

MANY_PAIRS = 100_000  # from here on whole knapsacks are dear, so fractional ones go first
# Both stages stop early, since a method goes on from them. The first only has to get near.
FRACTIONAL_STEPS = Steps(factor=0.02, patience=8, min_factor=5e-4)
WHOLE_STEPS = Steps(factor=0.03, patience=15, min_factor=5e-4)
WARM_WORK = 1.0  # nominal seconds that the whole knapsacks may take on the smallest instance
WARM_WORK_A_PAIR = 2e-5  # more, as a round takes longer
WARM_PARTS = 6  # but no more than one part in this many of the time limit, which is for the method
FIRST_PRICE = 0.25  # of a point's demand: clear of the kink at zero, while every point is still wanted


class SiteStart:
    """The problem's `WarmStart`. `search_share` of its work goes to the search for plans."""

    def __init__(self, relaxations: CoveringRelaxations) -> None:
        self.relaxations, self.run, self.record = relaxations, relaxations.run, relaxations.record

    def rough(self, search_share: float = SEARCH_SHARE) -> None:
        relaxations = self.relaxations
        if len(relaxations.packed.site) >= MANY_PAIRS:
            self.record.enter("fractional sites")
            relaxations.pricer.effort = 0
            self._descend(relaxations.finest(), FRACTIONAL_STEPS, search_share, math.inf)
            relaxations.pricer.effort = THOROUGH

    def warm(self, search_share: float = SEARCH_SHARE) -> None:
        relaxations, conflict = self.relaxations, self.relaxations.conflict
        # Clusters of the conflict graph relax the queue rows, so they cannot promise the bound of knapsacks.
        view = self._without_queues() if conflict else relaxations.finest()
        if not conflict:
            self.rough(search_share)
        if not self.record.done:
            self.record.enter("sites")
            more = min(self.record.clock.limit / WARM_PARTS, WARM_WORK_A_PAIR * len(relaxations.packed.site))
            self._descend(view, WHOLE_STEPS, search_share, WARM_WORK + more)
        if conflict:
            self.run.multipliers.update(conflict.translate(self.run.start(view)))

    def _without_queues(self) -> View:
        instance, weight = self.relaxations.instance, self.relaxations.packed.weight
        room, reach = np.full(len(instance.sites), weight.sum()), instance.reach
        packed = pack(weight, room, instance.is_existing, reach.site, reach.point, instance.p)
        return self.relaxations.site_view(SitePricer(packed, instance.demand))

    def _descend(self, view: View, steps: Steps, search_share: float, max_work: float) -> None:
        """Zero multipliers often prove a plan, but they sit on a kink from which steps seldom lead down.

        So a descent that would start there starts at `FIRST_PRICE`, and must beat them.
        """
        run, at_zero = self.run, math.inf
        start = run.start(view)
        if not start[:-1].any():
            at_zero = descend(run, view, steps, max_iterations=1, search_share=search_share).bound
            start = run.start(view)
            run.remember(view, np.append(FIRST_PRICE * self.relaxations.demand, 0.0))
        if descend(run, view, steps, max_work=max_work, search_share=search_share).bound >= at_zero:
            run.remember(view, start)
