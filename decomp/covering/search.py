"""The search for plans: a greedy exact fill, then ever longer rounds of annealing."""

from collections.abc import Callable, Generator, Iterator
from itertools import count, islice
from operator import itemgetter

import numpy as np

from decomp.covering import anneal, flow
from decomp.covering.heat_bath import anneal_cover, start_cover
from decomp.covering.moves import similar_sites
from decomp.covering.packed import Packed, can_bind
from decomp.covering.plan import Plan
from decomp.covering.recombine import recombine
from decomp.engine.arrays import Array
from decomp.engine.clock import Clock

Finding = tuple[int, Plan]  # the weight served, and how
SLICE = 0.02  # nominal seconds between looks at the clock
LINEAGE, POOL = 6, 5
CENTRE_WORK = 0.005  # nominal seconds a centre in a round with no queue
_served = itemgetter(0)
NOTHING = np.zeros(0, np.int64)
# First temperatures, as shares of a point's mean weight and of a centre's mean load. Rounds take turns.
WHOLE_HEAT = (0.03, 0.1, 0.3, 0.12)
COVERING_HEAT = (0.04, 0.03, 0.05)
SPLIT_HEAT = (0.012, 0.02, 0.008)


def construct(packed: Packed, sites: Array, pairs: Array, clock: Clock, seed: int) -> anneal.State:
    """Open these sites and the existing ones, take the pairs that fit in their order, and fill up."""
    existing = np.flatnonzero(packed.existing)
    sites = np.concatenate([existing, sites[~packed.existing[sites]]])[: packed.p]
    state = anneal.empty_state(packed)
    anneal.build(packed, state, sites.astype(np.int64), pairs.astype(np.int64), seed)
    clock.spend(1e-4 + 1e-9 * state.counters[anneal.WORK] + 2e-8 * len(packed.weight))
    return state


def best_of(state: anneal.State) -> Finding:
    return int(state.counters[anneal.BEST]), Plan(state.best_sites.copy(), state.best_assignment.copy())


def pairs_of(packed: Packed, plan: Plan) -> Array:
    return np.flatnonzero(plan.assignment[packed.point] == packed.site)


class Search:
    """Iterate over it for the best finding after each slice of work.

    `enough` gives the weight at which to stop, and `incumbent` a plan found elsewhere to go on from.
    """

    def __init__(
        self,
        packed: Packed,
        clock: Clock,
        seed: int,
        enough: Callable[[], int],
        incumbent: Callable[[], Plan | None] = lambda: None,
    ) -> None:
        self.packed, self.clock, self.enough, self.incumbent = packed, clock, enough, incumbent
        self._rng = np.random.default_rng(seed)
        self.best = best_of(construct(packed, NOTHING, NOTHING, clock, self._seed()))

    def __iter__(self) -> Iterator[Finding]:
        packed = self.packed
        yield self.best
        if not len(packed.site):
            return
        for step in self._rounds() if can_bind(packed).any() else self._covering_rounds():
            yield step
            if self.best[0] >= self.enough():
                return

    def _lengths(self, longest: float) -> Iterator[tuple[int, float]]:
        """Each round's number and nominal seconds."""
        pairs = len(self.packed.site)
        first = 0.04 + 1e-7 * pairs
        longest = max(first, min(self.clock.limit / 6, longest, 1e-3 * pairs))
        return ((turn, min(first * 1.7 ** min(turn, 50), longest)) for turn in count())

    def _rounds(self) -> Iterator[Finding]:
        packed = self.packed
        self._similar = similar_sites(packed)
        self.clock.spend(1e-7 * len(packed.site))
        # With many points a centre, splitting a few changes little, and sites are better chosen by flow.
        members = np.count_nonzero(self.best[1].assignment >= 0) / packed.p
        for turn, work in self._lengths(20.0):
            plan = self.incumbent() or self.best[1]
            sites, pairs, heat = plan.sites, pairs_of(packed, plan), WHOLE_HEAT[turn % 4]
            if turn and (members > 25 or (members > 8 and turn % 2)):
                share = 0.85 if members > 25 else 0.5
                sites, pairs = yield from self._choose_sites(sites, SPLIT_HEAT[turn % 3], share * work)
                work, heat = (1 - share) * work, heat / 3
            yield from self._assign(sites, pairs, heat if turn else 0.002, work)

    def _covering_rounds(self) -> Iterator[Finding]:
        """With no queue only the sites matter. Short rounds are recombined into a lineage, and so are lineages."""
        packed = self.packed
        lengths, elite = self._lengths(CENTRE_WORK * packed.p), [self.best]
        while True:
            lineage: list[Finding] = []
            for turn, work in islice(lengths, LINEAGE):
                start = max(lineage or elite, key=_served)[1].sites
                heat = COVERING_HEAT[turn % 3]
                cover = start_cover(packed, start)
                for temperature, nanoseconds in _cooling(heat * self.best[0] / packed.p, work):
                    self.clock.spend(
                        1e-9 * anneal_cover(packed, cover, temperature, nanoseconds, self._seed())
                    )
                    yield self.best
                lineage = self._joined(lineage, self._covered(cover.best_sites))
            elite = self._joined(elite, lineage[0])
            yield self.best

    def _joined(self, pool: list[Finding], new: Finding) -> list[Finding]:
        """The best few different findings among the pool, the new one and their recombination."""
        pool = [*pool, new]
        sites = recombine(self.packed, [plan.sites for _, plan in pool], max(map(_served, pool)), self.clock)
        pool += [] if sites is None else [self._covered(sites)]
        return sorted({found[0]: found for found in pool}.values(), key=_served, reverse=True)[:POOL]

    def _covered(self, sites: Array) -> Finding:
        found = best_of(construct(self.packed, sites, NOTHING, self.clock, 0))
        self.best = max(self.best, found, key=_served)
        return found

    def _choose_sites(
        self, sites: Array, heat: float, work: float
    ) -> Generator[Finding, None, tuple[Array, Array]]:
        """Anneal with split points. Returns the best sites that it moved to, and their pairs, fullest first."""
        packed = self.packed
        state = flow.start_flow(packed, sites)
        for step, (temperature, nanoseconds) in enumerate(_cooling(heat * self.best[0] / packed.p, work)):
            if step == 2:  # forget the start, which the search has already
                state.counters[flow.BEST], state.best_sites[:] = state.counters[flow.SERVED], state.sites
            done = flow.anneal_flow(packed, state, self._similar, temperature, nanoseconds, self._seed())
            self.clock.spend(1e-9 * done)
            yield self.best
        state = flow.start_flow(packed, state.best_sites)
        self.clock.spend(1e-9 * flow.NANOSECONDS * state.counters[flow.WORK])
        pairs = np.flatnonzero(state.amount)
        share = state.amount[pairs] / packed.weight[packed.point[pairs]]
        return state.sites, pairs[np.argsort(-share, kind="stable")]

    def _assign(self, sites: Array, pairs: Array, heat: float, work: float) -> Iterator[Finding]:
        packed = self.packed
        state = construct(packed, sites, pairs, self.clock, self._seed())
        for temperature, nanoseconds in _cooling(heat * packed.weight[packed.weight > 0].mean(), work):
            done = anneal.anneal(
                packed, state, self._similar, temperature, 0.5, self.enough(), nanoseconds, self._seed()
            )
            self.clock.spend(1.3e-9 * done)
            if state.counters[anneal.BEST] > self.best[0]:
                self.best = best_of(state)
            yield self.best

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))


def _cooling(first: float, work: float) -> Iterator[tuple[float, int]]:
    """Temperatures that fall twentyfold, each with its nanoseconds of work."""
    slices = max(8, round(work / SLICE))
    for factor in np.geomspace(1, 0.05, slices).tolist():
        yield float(first * factor), int(1e9 * work / slices)
