"""The PMCLAP as the methods see it."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.clusters import cluster_decomposition, cut_sites
from decomp.covering.bounds.conflict import ConflictClusters
from decomp.covering.bounds.model import Coverage, Model, build_model, site_level_names
from decomp.covering.bounds.sites import THOROUGH, SitePricer, site_decomposition
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, pack, pack_instance
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.construct import Finding, best_of, construct, pairs_of
from decomp.covering.plans.search import Search, only_fills_missing
from decomp.engine.control.record import Record
from decomp.engine.dual.subgradient import Steps
from decomp.engine.phases import descend
from decomp.engine.problem import Clustering, Compact, Problem, Settings, View

MANY_PAIRS = 100_000  # from here on, fractional knapsacks go first
WARM_WORK = 1.0  # nominal seconds that the warm start may take on the smallest instance


class CoveringProblem(Problem):
    def __init__(self, instance: Instance, record: Record, settings: Settings) -> None:
        super().__init__(record, settings)
        self.instance, self.demand = instance, instance.demand
        self.packed, self.units = pack_instance(instance)
        record.granularity, record.ceiling = self.units.granularity, self.simple_bound()
        self.labels: Array | None = None
        self.relaxed: Array | None = None  # the points with a relaxed row, where `labels` do not tell
        self._conflict: ConflictClusters | None = None
        self._served = -1

    def offer(self, finding: Finding) -> None:
        served, plan = finding
        if served > self._served:
            self._served = served
            self.record.offer(float(self.demand[plan.assignment >= 0].sum()), plan)

    def repair(self, sites: Array, pairs: Array) -> None:
        """Offer the plan that opens the first p of these sites and takes these pairs as they fit."""
        self.offer(
            best_of(construct(self.packed, sites, pairs, self.record.clock, self.settings.seed % 2**31))
        )

    def enough(self) -> int:
        """The weight that would meet the bound."""
        bound = self.record.bound
        known = self.units.exact and math.isfinite(bound)
        return round(bound / self.units.people) if known and bound > self.record.objective else 1 << 62

    @property
    def nearly_closed(self) -> bool:
        """Whether only exact fills are missing, which the search is likelier to settle than any bound."""
        return only_fills_missing(self.packed, self.enough() - self._served)

    def simple_bound(self) -> float:
        """The people in anyone's reach, or what the p largest sites can hold."""
        packed = self.packed
        held = np.minimum(self.instance.capacity, self.instance.demand_in_reach)
        reached = self.demand[np.diff(packed.point_start) > 0].sum()
        return float(min(reached, np.sort(held)[-packed.p :].sum()))

    def search(self) -> Iterator[None]:
        record = self.record
        for finding in Search(
            self.packed, record.clock, self.settings.seed, self.enough, lambda: record.solution
        ):
            self.offer(finding)
            yield

    def first_solution(self, search: bool) -> None:
        if search:
            next(self.searching)
        else:
            sites = np.argsort(~self.packed.existing, kind="stable")[: self.packed.p]
            self.offer(Finding(0, Plan(sites, np.full(len(self.demand), -1, np.int32))))

    def last_solution(self) -> None:
        self.head_start()

    def head_start(self) -> None:
        if self.record.done:
            return
        self.record.enter("search")
        if self.nearly_closed:
            self.search_until(min(2e-3 * len(self.packed.site), 10.0))
        self.search_until(min(0.3 + 2e-4 * len(self.packed.site), 1.5 + 2e-5 * len(self.packed.site)))

    def compact(self, formulation: str) -> Compact:
        return self._compact(build_model(Coverage.literal(self.instance), strong=formulation == "strong"))

    def reduced(self, most_effort: float, split_points: bool) -> Compact | None:
        """The compact model less what reduced costs show to be in no better plan than the incumbent.

        None if it is still too hard. With `split_points` only the sites are whole: a relaxation.
        """
        clock, sites, multipliers = self.record.clock, len(self.instance.sites), self.start(self._finest)
        finest = self._finest.decomposition
        slack = finest.evaluate(multipliers, finest.whole, clock).bound - self.record.cutoff
        lower, upper = finest.master.lower.copy(), finest.master.upper.copy()
        if fixings := finest.pricer.fixings(multipliers, finest.whole, max(slack, 0.0), clock):
            fixings.tighten(lower, upper)
        pairs = np.flatnonzero(upper[sites:] * upper[self.packed.site])
        model = build_model(Coverage.useful(self.packed, self.demand, pairs))
        # SCIP's root takes time with the entries, and far more with long queue rows, which it cuts.
        queued = np.bincount(model.site[sites:][model.pool[model.site[sites:]] < 0])
        weight = 4.0 if split_points else max(1, 2.0 * queued.sum() / max(1, np.count_nonzero(queued)))
        if weight * model.program.matrix.nnz > most_effort:
            return None
        model.program.integer[sites:] = not split_points
        model.program.lower[:sites], model.program.upper[:sites] = lower[:sites], upper[:sites]
        return self._compact(model)

    def _compact(self, model: Model) -> Compact:
        return Compact(
            program=model.program,
            offer=lambda x: self._repair_model(model, x),
            incumbent=lambda: self.record.solution and model.vector(self.record.solution),
        )

    def _repair_model(self, model: Model, x: Array) -> None:
        sites = len(model.pool)
        used = sites + _largest_first(x[sites:])
        pairs = self.packed.pairs(model.site[used], model.point[used])
        self.repair(_largest_first(x[:sites]), pairs[pairs >= 0])

    def finest(self) -> View:
        return self._finest

    @cached_property
    def _finest(self) -> View:
        return self._site_view(self.packed)

    @property
    def pricer(self) -> SitePricer:
        pricer = self._finest.decomposition.pricer
        assert isinstance(pricer, SitePricer)
        return pricer

    def _site_view(self, packed: Packed) -> View:
        sites = len(packed.capacity)

        def incumbent() -> Array:
            x = np.zeros(sites + len(packed.site))
            x[self.record.solution.sites] = x[sites + pairs_of(packed, self.record.solution)] = 1.0
            return x

        def offer(x: Array) -> None:
            self.record.clock.spend(4e-9 * len(x))
            self.repair(
                _largest_first(x[:sites]), _largest_first(x[sites:]) if packed is self.packed else x[:0]
            )

        decomposition, names = site_decomposition(packed, self.demand), site_level_names(self.instance)
        return View(decomposition=decomposition, names=names, offer=offer, incumbent=incumbent)

    def partition(self, clustering: Clustering | None) -> None:
        if clustering is None:
            self.labels, self.cut = cut_sites(
                self.instance, Clustering(), Settings(clusters=len(self.instance.sites))
            )
        elif clustering.graph == "conflict":
            self._conflict = ConflictClusters(self.instance, clustering, self.settings)
            self.labels, self.cut = self._conflict.labels[: len(self.instance.sites)], self._conflict.cut
            self.relaxed = self._conflict.relaxed_points()
        else:
            self.labels, self.cut = cut_sites(self.instance, clustering, self.settings)

    def clustered(self) -> View:
        assert self.labels is not None
        if conflict := self._conflict:
            return View(
                decomposition=conflict.decomposition(),
                names=conflict.names(),
                offer=lambda x: self._repair_model(conflict.model, conflict.complement(x)),
                incumbent=lambda: conflict.complement(conflict.model.vector(self.record.solution)),
            )
        if self.labels.max() + 1 == len(self.labels):
            return self._finest
        decomposition, model, rows = cluster_decomposition(
            self.pricer, self.labels, self.start(self._finest), self.settings, self.record.clock
        )
        compact, names = self._compact(model), [self._finest.names[row] for row in rows]
        return View(
            decomposition=decomposition, names=names, offer=compact.offer, incumbent=compact.incumbent
        )

    def rough_start(self, search_share: float = 0.25) -> None:
        if len(self.packed.site) >= MANY_PAIRS:
            self.record.enter("fractional sites")
            self.pricer.effort = 0
            self._descend(
                self._finest, Steps(factor=0.02, patience=8, min_factor=5e-4), search_share, math.inf
            )
            self.pricer.effort = THOROUGH

    def warm_start(self, search_share: float = 0.25) -> None:
        view = self._finest
        if self._conflict:
            # These clusters relax the queue rows, so they cannot promise the bound of knapsacks.
            instance = self.instance
            room = np.full(len(instance.sites), self.packed.weight.sum())
            site, point = instance.reach.site, instance.reach.point
            view = self._site_view(
                pack(self.packed.weight, room, instance.is_existing, site, point, instance.p)
            )
        else:
            self.rough_start(search_share)
        if not self.record.done:
            self.record.enter("sites")
            work = WARM_WORK + min(self.record.clock.limit / 6, 2e-5 * len(self.packed.site))
            self._descend(view, Steps(factor=0.03, patience=15, min_factor=5e-4), search_share, work)
        if self._conflict:
            self.multipliers.update(self._conflict.translate(self.start(view)))

    def _descend(self, view: View, steps: Steps, search_share: float, max_work: float) -> None:
        """Zero multipliers often prove a plan, but they sit on a kink from which steps seldom lead down.

        So a descent that would start there starts at a quarter of each point's demand, and must beat them.
        """
        at_zero, start = math.inf, self.start(view)
        if not start[:-1].any():
            at_zero = descend(self, view, steps, max_iterations=1, search_share=search_share).bound
            start = self.start(view)
            self.remember(view, np.append(self.demand / 4, 0.0))
        if descend(self, view, steps, max_work=max_work, search_share=search_share).bound >= at_zero:
            self.remember(view, start)


def _largest_first(values: Array) -> Array:
    used = np.flatnonzero(values > 1e-6)
    return used[np.argsort(-values[used], kind="stable")]
