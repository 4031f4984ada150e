"""Heuristics for one cluster of the incumbent, which the engine's reoptimisation calls.

A cluster pays the limits' multipliers for each centre, so it may open one more or one fewer.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, largest_first
from decomp.covering.clusters.model import SiteClusters
from decomp.covering.clusters.prices import ClusterPrices, SubInstance
from decomp.covering.clusters.pricing import ClusterSettings, ClusterSolver
from decomp.covering.instance.limits import Limits
from decomp.covering.instance.packed import Packed, pack, vector_of
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.construct import built
from decomp.covering.plans.dive import dive
from decomp.covering.plans.search import Annealer
from decomp.engine.clusters.model import PartialSolution
from decomp.engine.clusters.reoptimisation import Reoptimisation
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import Task
from decomp.engine.parallel.workers import Workers

DIVING_SLACK, ANNEALING_SLACKS = 5.0, (20.0, 3.0, 8.0)  # in units of loss: pairs that lose more are left out
SPARE = 1  # centres that a cluster may take or give up, unless it is solved exactly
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
    care: float  # the part of the usual work that it gets
    rng: np.random.Generator
    clock: Clock

    def with_spares(self) -> ClusterPrices:
        """Its prices with dummy sites that earn a centre's price, so that the count can stay fixed."""
        prices, packed, centres = self.prices, self.prices.packed, len(self.plan.sites)
        if prices.most is not None:
            return prices._replace(packed=packed._replace(p=prices.most))
        if packed.limits.budgeted:
            return self._with_own_budget()
        spares, weight = np.arange(2 * SPARE), np.full(2 * SPARE, int(prices.price / self.people))
        padded = pack(
            np.append(packed.weight, weight),
            np.append(packed.capacity, weight),
            np.append(packed.existing, spares < 0),
            np.append(packed.site, len(packed.capacity) + spares),
            np.append(packed.point, len(packed.weight) + spares),
            Limits(centres + SPARE, np.append(packed.cost, 0 * weight)),
        )
        profit, multipliers = (
            np.append(prices.profit, weight * self.people),
            np.append(prices.multipliers, 0 * weight),
        )
        return ClusterPrices.at(padded, profit, prices.price, multipliers, self.clock)

    def _with_own_budget(self) -> ClusterPrices:
        prices, packed, sites = self.prices, self.prices.packed, self.plan.sites
        change = 0.5 * self.rng.normal() * packed.budget / self.centres
        budget = int(np.clip(packed.cost[sites].sum() + change, 0, packed.budget))
        most = max(len(sites) + int(self.rng.integers(3 * SPARE)), 1)
        own = packed._replace(p=most, budget=budget)
        return ClusterPrices.at(own, prices.profit, 0.0, prices.multipliers, self.clock, most)


def exactly(neighbourhood: Neighbourhood) -> Plan:
    """Solve the cluster in SCIP, as for the bound."""
    prices, plan, clock = neighbourhood.prices, neighbourhood.plan, neighbourhood.clock
    packed, settings = (
        prices.packed,
        ClusterSettings(neighbourhood.unit, neighbourhood.people / 2, most=prices.most),
    )
    solver, known = ClusterSolver(packed, prices.multipliers, settings), vector_of(packed, plan)
    solution = solver.solve(prices.profit, prices.price, [known], 0.1 * neighbourhood.length, clock).solution
    sites = np.flatnonzero(solution[: len(packed.capacity)])
    if solution is known or not len(sites):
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
    prices, rng = neighbourhood.with_spares(), neighbourhood.rng
    core, wider = (
        prices.within(DIVING_SLACK * neighbourhood.unit),
        prices.within(ANNEALING_SLACKS[0] * neighbourhood.unit),
    )
    multipliers = np.append(prices.multipliers, prices.price + prices.limit_multipliers)
    sites, pairs = dive(core, prices.profit, multipliers, neighbourhood.care, rng, neighbourhood.clock)
    pairs = wider.pairs(core.site[pairs], core.point[pairs])
    work, heat = 0.01 + 2e-5 * neighbourhood.care * len(wider.site), rng.choice(POLISHING_HEATS)
    return Annealer(wider, neighbourhood.clock, rng).polished(sites, pairs, heat, work)


def by_annealing(neighbourhood: Neighbourhood) -> Plan:
    """Anneal the cluster from its part of the incumbent."""
    plan, prices = neighbourhood.plan, neighbourhood.with_spares()
    core = prices.within(neighbourhood.rng.choice(ANNEALING_SLACKS) * neighbourhood.unit)
    work = (0.02 + 3e-5 * neighbourhood.care * len(core.site)) * min(neighbourhood.length, 8.0)
    sites = np.append(plan.sites, np.arange(len(neighbourhood.prices.worth), len(prices.worth))[:SPARE])
    assignment = np.append(plan.assignment, np.full(len(core.weight) - len(plan.assignment), -1))
    return Annealer(core, neighbourhood.clock, neighbourhood.rng).annealed(Plan(sites, assignment), work)


# Each heuristic's phase, its share of the work, and the centres in its clusters, which rounds take in turn.
HEURISTICS: dict[Callable[[Neighbourhood], Plan], tuple[str, float, tuple[int, ...]]] = {
    by_diving: ("cluster dives", 1.0, (30, 60)),
    by_annealing: ("cluster search", 0.5, (30, 60, 15)),
    exactly: ("cluster plans", 0.2, (8, 15)),
}


class ClusterHeuristics:
    """The heuristics above on clusters of the incumbent. A unit of weight is so many `people`."""

    def __init__(self, model: SiteClusters, people: float, workers: Workers) -> None:
        self.prices, self.people, self.state = model.prices, people, model.state
        self._engine = Reoptimisation(model, model.run, workers)
        # Unless three rounds of dives fit into the time limit, the first is cut down to a fifteenth of it.
        rounds = self.state.clock.limit / max(DIVE_WORK * model.n_entries, 1e-9)
        self._first_care = 1.0 if rounds > 3 else rounds / 15

    def tasks(self) -> list[Task]:
        """One for each heuristic, the dives first."""
        return [
            Task(phase, self._steps(way, sizes), share) for way, (phase, share, sizes) in HEURISTICS.items()
        ]

    def _steps(self, way: Callable[[Neighbourhood], Plan], sizes: tuple[int, ...]) -> Iterator[None]:
        """The first dives take all the map if there is time, as they need no good plan to start from."""
        heuristic = partial(self._propose, way)
        if way is by_diving and self._first_care == 1:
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
        if not len(part.points):
            return None
        found = way(self._neighbourhood(part, plan, min(turn, 40), rng, clock))  # so that no power overflows
        centre = found.assignment[: len(part.points)]  # without the spares, here and below
        pairs = packed.pairs(part.sites[centre[centre >= 0]], part.points[centre >= 0])
        return PartialSolution(part.sites[found.sites[found.sites < len(part.sites)]], np.sort(pairs))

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
        care = min(1.0, self._first_care * 2.0**turn)
        return Neighbourhood(
            prices, own, overall.unit, overall.packed.centres, self.people, 1.3**turn, care, rng, clock
        )
