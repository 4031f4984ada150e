"""The search for plans: a greedy exact fill, then ever longer rounds of annealing."""

from collections.abc import Callable, Generator, Iterator
from functools import cached_property
from itertools import count, islice

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed, can_bind, pairs_of
from decomp.covering.instance.plan import Plan
from decomp.covering.plans import anneal, flow
from decomp.covering.plans.budget import in_slots, remaining_budget, with_dummies, without_dummies
from decomp.covering.plans.construct import NEVER_ENOUGH, NOTHING, ScoredPlan, best_of, built, construct
from decomp.covering.plans.full_centres import full_centres
from decomp.covering.plans.heat_bath import anneal_cover, start_cover
from decomp.covering.plans.moves import similar_sites
from decomp.covering.plans.recombine import recombine
from decomp.covering.plans.subset_sum import fullest_loads
from decomp.engine.control.clock import Clock

# First temperatures, which rounds take in turn: shares of a point's mean weight, or of a centre's mean load.
ASSIGNMENT_HEAT = (0.03, 0.1, 0.3, 0.12)
SPLIT_HEAT = (0.016, 0.025, 0.012)
COVERING_HEAT = (0.04, 0.03, 0.05)
POLISHING_HEAT = 0.002  # of the first round, which only tidies the greedy plan
LAST_HEAT = 0.05  # of a round's first temperature, at which hardly a worse move is taken
LAST_SPLIT_HEAT, QUENCH = 0.3, 0.08  # sites freeze much sooner, and then take this part of the work to settle

# Rounds start short, for easy cases, and grow, since slower cooling ends better.
GROWTH = 1.7
PACKING_TURN = 3  # rounds that fail before full centres are packed
LONGEST_ROUND = 20.0  # nominal seconds, past which a new start gains more
COVERING_ROUND = 0.005  # nominal seconds a centre, without queues: there many short rounds recombine well
RESTART_AFTER, POOL = 6, 5  # rounds from one start, and plans kept: more sites would make recombining slow

# With many points a centre, splitting a few changes little, and sites are better chosen by flow:
# from these points a centre on, for this part of each round, or of every other one.
ALWAYS_FLOW, ALWAYS_FLOW_SHARE = 25, 0.85
SOMETIMES_FLOW, SOMETIMES_FLOW_SHARE = 8, 0.5


def only_fills_missing(packed: Packed, short: int) -> bool:
    """Whether the weight that a plan is short of its bound is under a tenth of a point's."""
    return bool(10 * short * int(np.count_nonzero(packed.weight)) < packed.weight.sum().item())


class Annealer:
    """Rounds of simulated annealing on one instance. `best` is the best plan of them all."""

    def __init__(
        self,
        packed: Packed,
        clock: Clock,
        rng: np.random.Generator,
        enough: Callable[[], int] = lambda: NEVER_ENOUGH,
    ) -> None:
        self.packed, self.clock, self.enough, self._rng = packed, clock, enough, rng
        self.best = ScoredPlan(-1, Plan(NOTHING, NOTHING))

    def polished(self, sites: Array, pairs: Array, heat: float, work: float) -> Plan:
        """From these sites and pairs, at a `heat` that is a share of a point's mean weight."""
        return self._ended(
            self._assign(self.packed, self._similar, sites, pairs, _cooling(heat * self._mean_weight, work))
        )

    def annealed(self, plan: Plan, work: float) -> Plan:
        """After one round of any of the kinds that the search takes in turn."""
        return self._ended(self._round(plan, int(self._rng.integers(1, 1000)), work))

    def _ended(self, steps: Iterator[None]) -> Plan:
        for _ in steps:
            if self.clock.expired and self.best.served >= 0:
                break
        return self.best.plan

    @cached_property
    def _similar(self) -> Array:
        self.clock.spend(1e-7 * len(self.packed.site))
        return similar_sites(self.packed)

    @cached_property
    def _mean_weight(self) -> float:
        return float(self.packed.weight.sum() / max(1, np.count_nonzero(self.packed.weight)))

    def _round(self, plan: Plan, turn: int, work: float) -> Iterator[None]:
        packed, served = self.packed, plan.assignment >= 0
        sites, pairs, centres = plan.sites, pairs_of(packed, plan), max(len(plan.sites), 1)
        members = np.count_nonzero(served) / centres
        heat = ASSIGNMENT_HEAT[turn % len(ASSIGNMENT_HEAT)] if turn else POLISHING_HEAT
        if turn and (members > ALWAYS_FLOW or (members > SOMETIMES_FLOW and turn % 2)):
            share = ALWAYS_FLOW_SHARE if members > ALWAYS_FLOW else SOMETIMES_FLOW_SHARE
            split_heat = SPLIT_HEAT[turn % len(SPLIT_HEAT)] * packed.weight[served].sum() / centres
            sites, pairs = yield from self._choose_sites(sites, split_heat, share * work)
            # Colder, so as to keep the sites that the flow chose.
            work, heat = (1 - share) * work, heat / 3
        yield from self._assign(packed, self._similar, sites, pairs, _cooling(heat * self._mean_weight, work))

    def _choose_sites(
        self, sites: Array, heat: float, work: float
    ) -> Generator[None, None, tuple[Array, Array]]:
        """Anneal with split points. Returns the best new sites, and their pairs, fullest first."""
        packed, similar = with_dummies(self.packed), self._similar
        state = flow.start_flow(packed, in_slots(self.packed, sites))
        remaining = remaining_budget(self.packed, sites, state.counters[flow.SERVED])
        slow = _cooling(heat, (1 - QUENCH) * work, LAST_SPLIT_HEAT)
        quench = _cooling(LAST_SPLIT_HEAT * heat, QUENCH * work, LAST_HEAT / LAST_SPLIT_HEAT)
        for step, (temperature, steps) in enumerate(slow + quench):
            if step == 2:  # forget the start, which the search has already
                served = -1 if packed.limits.budgeted else state.counters[flow.SERVED]
                state.counters[flow.BEST], state.best_sites[:] = served, state.sites
            self.clock.spend(
                1e-9 * flow.anneal_flow(packed, state, remaining, similar, temperature, steps, self._seed())
            )
            yield
            if self.clock.expired:
                break
        state = flow.start_flow(packed, state.best_sites)
        self.clock.spend(1e-9 * flow.NANOSECONDS * state.counters[flow.WORK])
        pairs = np.flatnonzero(state.amount)
        share = state.amount[pairs] / packed.weight[packed.point[pairs]]
        return without_dummies(self.packed, state.sites), pairs[np.argsort(-share, kind="stable")]

    def _assign(
        self, packed: Packed, similar: Array, sites: Array, pairs: Array, schedule: list[tuple[float, int]]
    ) -> Iterator[None]:
        state, padded = construct(packed, sites, pairs, self.clock, self._seed()), with_dummies(packed)
        remaining = remaining_budget(
            packed, without_dummies(packed, state.sites), state.counters[anneal.SERVED]
        )
        for temperature, steps in schedule:
            done = anneal.anneal(
                padded, state, remaining, similar, temperature, self.enough(), steps, self._seed()
            )
            if state.counters[anneal.BEST] > self.best.served:
                self.best = best_of(packed, state)
            self.clock.spend(1.3e-9 * done)
            yield

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))


class Search(Annealer):
    """The endless search. Iterate over it for the best plan after each slice of work.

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
        super().__init__(packed, clock, np.random.default_rng(seed), enough)
        self.incumbent = incumbent
        self.best = built(packed, NOTHING, NOTHING, clock, self._seed())

    def __iter__(self) -> Iterator[ScoredPlan]:
        yield self.best
        if len(self.packed.site):
            for _ in self._rounds() if can_bind(self.packed).any() else self._rounds_without_queues():
                yield self.best
                if self.best.served >= self.enough():
                    return

    def _rounds(self) -> Iterator[None]:
        for turn, work in self._lengths(LONGEST_ROUND):
            short = self.enough() - self.best.served
            if (
                turn >= PACKING_TURN
                and only_fills_missing(self.packed, short)
                and not self.packed.limits.budgeted
            ):
                yield from self._pack_full_centres(3 * work)
            yield from self._round(self.incumbent() or self.best.plan, turn, work)

    def _pack_full_centres(self, work: float) -> Iterator[None]:
        until = self.clock.work + work
        for pairs in self._packings:
            if pairs is not None:
                self._built(np.unique(self.packed.site[pairs]), pairs)
            yield
            if self.clock.work >= until:
                return

    @cached_property
    def _packings(self) -> Iterator[Array | None]:
        """Only where p centres that are equally full would meet the bound."""
        packed, fullest = self.packed, fullest_loads(self.packed)
        load = int(np.sort(fullest)[-packed.p])
        if packed.existing.any() or not 0 < self.enough() <= packed.p * load:
            return iter(())
        return full_centres(packed, np.flatnonzero(fullest >= load), load, self._rng, self.clock)

    def _rounds_without_queues(self) -> Iterator[None]:
        """Only the sites matter. Short rounds are recombined into a population, and so are populations."""
        packed, padded, centres = self.packed, with_dummies(self.packed), self.packed.centres
        lengths, elite = self._lengths(COVERING_ROUND * centres), [self.best]
        while True:
            population: list[ScoredPlan] = []
            for turn, work in islice(lengths, RESTART_AFTER):
                served, (sites, _) = (population or elite)[0]
                cover = start_cover(padded, in_slots(packed, sites))
                remaining = remaining_budget(packed, sites, served)
                heat = COVERING_HEAT[turn % len(COVERING_HEAT)] * self.best.served / centres
                for temperature, steps in _cooling(heat, work):
                    done = anneal_cover(padded, cover, remaining, temperature, steps, self._seed())
                    self.clock.spend(1e-9 * done)
                    yield
                population = self._joined(population, self._built(without_dummies(packed, cover.best_sites)))
            elite = self._joined(elite, population[0])

    def _joined(self, pool: list[ScoredPlan], new: ScoredPlan) -> list[ScoredPlan]:
        """The best few different findings among the pool, the new one and their recombination."""
        by_weight = {found.served: found for found in (*pool, new)}
        sites = recombine(
            self.packed, [plan.sites for _, plan in by_weight.values()], max(by_weight), self.clock
        )
        if sites is not None:
            joined = self._built(sites)
            by_weight[joined.served] = joined
        return [by_weight[served] for served in sorted(by_weight, reverse=True)[:POOL]]

    def _built(self, sites: Array, pairs: Array = NOTHING) -> ScoredPlan:
        found = built(self.packed, sites, pairs, self.clock)
        self.best = found if found.served > self.best.served else self.best
        return found

    def _lengths(self, longest: float) -> Iterator[tuple[int, float]]:
        """Each round's number and nominal seconds."""
        pairs = len(self.packed.site)
        first = 0.04 + 1e-7 * pairs
        # Several rounds fit into the time limit, since one that is cut off while hot is lost.
        longest = max(first, min(self.clock.limit / 6, longest, 1e-3 * pairs))
        return ((turn, min(first * GROWTH ** min(turn, 50), longest)) for turn in count())


def _cooling(first: float, work: float, last: float = LAST_HEAT) -> list[tuple[float, int]]:
    """Temperatures that fall to the share `last` of the first, each with its nanoseconds of work."""
    # Even a short round cools gradually, and a long one often looks at the clock.
    slices = max(8, round(work / 0.02))
    return [(float(first * factor), int(1e9 * work / slices)) for factor in np.geomspace(1, last, slices)]
