"""Heuristics for one cluster of the incumbent, which the engine's reoptimisation calls.

Dives and annealing keep the cluster's number of centres. Solved exactly, it pays the limits' multipliers for
each, and so may open more or fewer.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, largest_first
from decomp.covering.clusters.model import SiteClusters
from decomp.covering.clusters.prices import ClusterPrices, SubInstance
from decomp.covering.clusters.pricing import ClusterSolver
from decomp.covering.clusters.widening import ClusterSettings
from decomp.covering.instance.packed import Packed, pairs_of, vector_of
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.construct import built
from decomp.covering.plans.dive import dive
from decomp.covering.plans.search import Annealer
from decomp.engine.clusters.model import PartialSolution
from decomp.engine.clusters.reoptimisation import Reoptimisation
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import Task
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import ClusterParameters

DIVING_SLACK, ANNEALING_SLACKS = 5.0, (20.0, 3.0, 8.0)  # in units of loss: pairs that lose more are left out
DIVE_WORK = 6e-5  # nominal seconds that a round of dives takes for each pair
POLISHING_HEATS = (0.02, 0.06, 0.2)  # temperatures, as fractions of a point's mean weight


class Neighbourhood(NamedTuple):
    """A cluster with the people whom no other centre serves, its part of the plan, and its random numbers."""

    prices: ClusterPrices
    plan: Plan
    unit: float
    centres: int  # on the whole map
    people: float  # in a unit of weight
    length: float  # times the first round's work
    effort: float  # the part of the usual work that it gets
    rng: np.random.Generator
    clock: Clock
    parameters: ClusterParameters

    def limited(self) -> ClusterPrices:
        """Its prices under limits of its own: its centres, or under a budget about their cost."""
        prices, packed, sites = self.prices, self.prices.packed, self.plan.sites
        if prices.most is not None or not packed.limits.budgeted:
            return prices._replace(packed=packed._replace(p=prices.most or len(sites)))
        change = 0.5 * self.rng.normal() * packed.budget / self.centres
        budget = int(np.clip(packed.cost[sites].sum() + change, 0, packed.budget))
        own = packed._replace(p=max(len(sites) + int(self.rng.integers(3)), 1), budget=budget)
        return ClusterPrices.at(own, prices.profit, 0.0, prices.multipliers, self.clock, own.p)


def exactly(neighbourhood: Neighbourhood) -> Plan:
    """Solve the cluster as for the bound, but always plunging."""
    prices, plan, clock = neighbourhood.prices, neighbourhood.plan, neighbourhood.clock
    packed = prices.packed
    half = max(1, neighbourhood.parameters.branching_candidates // 2)
    plunging = replace(neighbourhood.parameters, plunge_share=1.0, branching_candidates=half)
    settings = ClusterSettings(neighbourhood.unit, neighbourhood.people / 2, plunging, most=prices.most)
    solver, known = ClusterSolver(packed, prices.multipliers, settings), vector_of(packed, plan)
    solution = solver.solve(
        prices.profit, prices.price, [known], 0.1 * neighbourhood.length, clock
    ).solutions[0]
    sites = np.flatnonzero(solution[: len(packed.capacity)])
    if (solution == known).all() or not len(sites):
        return plan
    budget = min(int(packed.cost[sites].sum()), packed.budget)
    return rounded(packed._replace(p=len(sites), budget=budget), solution, clock, neighbourhood.rng)


def rounded(packed: Packed, solution: Array, clock: Clock, rng: np.random.Generator) -> Plan:
    """Make a plan of y a site and then x a pair. Annealing settles the points that are split."""
    y, x = np.split(solution, [len(packed.capacity)])
    sites, pairs = np.flatnonzero(y), largest_first(x, 0.0)
    if not (x % 1).any():
        return built(packed, sites, pairs, clock).plan
    return Annealer(packed, clock, rng).polished(sites, pairs, min(POLISHING_HEATS), 0.005 + 2e-6 * len(x))


def by_diving(neighbourhood: Neighbourhood) -> Plan:
    """Dive in the cluster's site-level relaxation, and polish the plan by annealing."""
    prices, rng = neighbourhood.limited(), neighbourhood.rng
    core = prices.within(DIVING_SLACK * neighbourhood.unit)
    wider = prices.within(ANNEALING_SLACKS[0] * neighbourhood.unit)
    multipliers = np.append(prices.multipliers, prices.price + prices.limit_multipliers)
    sites, pairs = dive(core, prices.profit, multipliers, neighbourhood.effort, rng, neighbourhood.clock)
    pairs = wider.pairs(core.site[pairs], core.point[pairs])
    work, heat = 0.01 + 2e-5 * neighbourhood.effort * len(wider.site), rng.choice(POLISHING_HEATS)
    return Annealer(wider, neighbourhood.clock, rng).polished(sites, pairs, heat, work)


def by_annealing(neighbourhood: Neighbourhood) -> Plan:
    """Anneal the cluster from its part of the incumbent."""
    plan, prices = neighbourhood.plan, neighbourhood.limited()
    core = prices.within(neighbourhood.rng.choice(ANNEALING_SLACKS) * neighbourhood.unit)
    work = (0.02 + 3e-5 * neighbourhood.effort * len(core.site)) * min(neighbourhood.length, 8.0)
    return Annealer(core, neighbourhood.clock, neighbourhood.rng).annealed(plan, work)


# Each heuristic's phase, its share of the work, and the centres in its clusters, which rounds take in turn.
HEURISTICS: dict[Callable[[Neighbourhood], Plan], tuple[str, float, tuple[int, ...]]] = {
    by_diving: ("cluster dives", 1.0, (30, 60)),
    by_annealing: ("cluster search", 0.4, (30, 60, 15)),
    exactly: ("cluster plans", 0.5, (12, 25)),
}


class ClusterHeuristics:
    """The heuristics above on clusters of the incumbent. A unit of weight is so many `people`."""

    def __init__(self, model: SiteClusters, people: float, workers: Workers) -> None:
        self.prices, self.people, self.state = model.prices, people, model.state
        self._parameters = model.run.parameters.clustering
        self._engine = Reoptimisation(model, model.run, workers)
        # Unless three rounds of dives fit into the time limit, the first is cut down to a fifteenth of it.
        rounds = self.state.clock.limit / max(DIVE_WORK * model.incidence.nnz, 1e-9)
        self._first_effort = 1.0 if rounds > 3 else rounds / 15

    def tasks(self) -> list[Task]:
        """One for each heuristic, the dives first."""
        return [
            Task(phase, self._steps(way, sizes), share, timer="heuristics")
            for way, (phase, share, sizes) in HEURISTICS.items()
        ]

    def _steps(self, way: Callable[[Neighbourhood], Plan], sizes: tuple[int, ...]) -> Iterator[None]:
        """The first dives take all the map if there is time, as they need no good plan to start from."""
        heuristic = partial(self._propose, way)
        if way is by_diving and self._first_effort == 1:
            self._engine.solve(heuristic, [np.arange(len(self.prices.worth))], 0, randomised=True)
            yield
        yield from self._engine.rounds(heuristic, sizes, randomised=way is not exactly)

    def _propose(
        self,
        way: Callable[[Neighbourhood], Plan],
        sites: Array,
        turn: int,
        rng: np.random.Generator,
        clock: Clock,
    ) -> PartialSolution | None:
        packed, plan = self.prices.packed, self.state.solution
        inside = np.append(np.isin(np.arange(len(packed.capacity)), sites), True)  # and the unserved
        part = SubInstance.of(packed, sites, inside[plan.assignment])
        if not len(part.points) or not (packed.limits.budgeted or inside[plan.sites].any()):
            return None
        found = way(self._neighbourhood(part, plan, min(turn, 40), rng, clock))  # so that no power overflows
        return PartialSolution(part.sites[found.sites], part.pairs[np.sort(pairs_of(part.packed, found))])

    def _neighbourhood(
        self, part: SubInstance, plan: Plan, turn: int, rng: np.random.Generator, clock: Clock
    ) -> Neighbourhood:
        """A centre's price is disturbed, so that some clusters offer to give one up and others take it."""
        overall, centre = self.prices, plan.assignment[part.points]
        profit, multipliers = overall.profit[part.points], overall.multipliers[part.points]
        if len(part.sites) == len(overall.worth):
            prices = ClusterPrices.at(part.packed, profit, 0.0, multipliers, clock, overall.packed.p)
        else:
            price = np.maximum(overall.price_at(part.sites) + overall.unit * rng.normal(), 0.0)
            prices = ClusterPrices.at(part.packed, profit, price, multipliers, clock)
        assignment = np.where(centre >= 0, np.searchsorted(part.sites, centre), -1).astype(np.int32)
        own = Plan(np.flatnonzero(np.isin(part.sites, plan.sites)), assignment)
        effort = min(1.0, self._first_effort * 2.0**turn)
        return Neighbourhood(
            prices,
            own,
            overall.unit,
            overall.packed.centres,
            self.people,
            1.3**turn,
            effort,
            rng,
            clock,
            self._parameters,
        )
