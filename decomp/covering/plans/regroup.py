"""Better plans for large maps: clusters of centres are solved again, in parallel, while the rest stands.

A cluster pays the limits' multipliers for each centre, so it may open one more or one fewer. The
centres that the clusters propose, each with its people, are then recombined within the limits.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, groups, largest_first
from decomp.covering.clusters.piece import Market, Piece
from decomp.covering.clusters.pricing import ClusterSolver, Terms
from decomp.covering.clusters.seams import gather, likelihood
from decomp.covering.instance.limits import Limits
from decomp.covering.instance.packed import Packed, pack, vector_of
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.construct import built
from decomp.covering.plans.dive import dive
from decomp.covering.plans.recombine import Centres, better_centres
from decomp.covering.plans.search import Annealer
from decomp.engine.control.clock import Clock, Work
from decomp.engine.control.record import Record
from decomp.engine.pricing.workers import Threads

# Losses and prices are in the market's steps.
WARMTH = 3.0
WORTHWHILE = 0.5  # a cluster that loses less is left as it is
PRICE_NOISE = 1.0  # so that some clusters offer to give up a centre, and others to take it
DIVING_SLACK, ANNEALING_SLACKS = 5.0, (20.0, 3.0, 8.0)  # pairs that lose more are left out
SPARE = 1  # centres that a cluster may take or give up, unless it is solved exactly
BUDGET_NOISE = 0.5  # of a centre's cost, by which a cluster's budget differs from what it spends
BATCH, MOST_BATCHES = 12, 4  # clusters a worker between two recombinations, and the most of those in a round
REMEMBERED = 3.0  # times the centres: the latest proposals, which take part in each recombination

# A round of dives, by pairs. If that is over one part in so many of the time limit, the map is never
# taken whole, and the first round is made so hastily that it takes a much smaller part.
DIVES, THOROUGH_PARTS, HASTY_PARTS = Work(0.0, 6e-5), 3, 15
EXACT_EFFORT = 0.1  # nominal seconds
POLISHING, POLISHING_HEATS = Work(0.01, 2e-5), (0.02, 0.06, 0.2)  # by pairs, and of a point's mean weight
ROUNDING = Work(0.005, 2e-6)  # by pairs, for the points that SCIP has split
ANNEALING, LONGER, LONGEST = Work(0.02, 3e-5), 1.3, 8.0  # by pairs, and its growth with each round
LAST_LONGER_ROUND = 40  # later ones stay as long, so that no power overflows


class Window(NamedTuple):
    """A cluster with the people whom no other centre serves, its part of the plan, and its own dice."""

    market: Market
    plan: Plan
    step: float
    centres: int  # on the whole map
    people: float  # in a unit of weight
    length: float  # times the first round's work
    care: float  # the part of the usual work that it gets
    rng: np.random.Generator
    clock: Clock

    def with_spares(self) -> Market:
        """With centres' prices as sites of their own, each with one point, so that their number is fixed."""
        market, packed, centres = self.market, self.market.packed, len(self.plan.sites)
        if market.most is not None:
            return market._replace(packed=packed._replace(p=market.most))
        if packed.limits.budgeted:
            return self._with_own_budget()
        spares, weight = np.arange(2 * SPARE), np.full(2 * SPARE, int(market.price / self.people))
        padded = pack(
            np.append(packed.weight, weight),
            np.append(packed.capacity, weight),
            np.append(packed.existing, spares < 0),
            np.append(packed.site, len(packed.capacity) + spares),
            np.append(packed.point, len(packed.weight) + spares),
            Limits(centres + SPARE, np.append(packed.cost, 0 * weight)),
        )
        profit, rent = np.append(market.profit, weight * self.people), np.append(market.rent, 0 * weight)
        return Market.at(padded, profit, market.price, rent, self.clock)

    def _with_own_budget(self) -> Market:
        market, packed, sites = self.market, self.market.packed, self.plan.sites
        change = BUDGET_NOISE * self.rng.normal() * packed.budget / self.centres
        budget = int(np.clip(packed.cost[sites].sum() + change, 0, packed.budget))
        most = max(len(sites) + int(self.rng.integers(3 * SPARE)), 1)
        own = packed._replace(p=most, budget=budget)
        return Market.at(own, market.profit, 0.0, market.rent, self.clock, most)


def exactly(window: Window) -> Plan:
    """In SCIP, as for the bound."""
    market, plan, clock = window.market, window.plan, window.clock
    packed, terms = market.packed, Terms(window.step, window.people / 2, most=market.most)
    solver, known = ClusterSolver(packed, market.rent, terms), vector_of(packed, plan)
    solution = solver.solve(
        market.profit, market.price, [known], EXACT_EFFORT * window.length, clock
    ).solution
    sites = np.flatnonzero(solution[: len(packed.capacity)])
    if solution is known or not len(sites):
        return plan
    budget = min(int(packed.cost[sites].sum()), packed.budget)
    return rounded(packed._replace(p=len(sites), budget=budget), solution, clock, window.rng)


def rounded(packed: Packed, solution: Array, clock: Clock, rng: np.random.Generator) -> Plan:
    """From y a site and then x a pair. Annealing settles the points that are split."""
    y, x = np.split(solution, [len(packed.capacity)])
    sites, pairs = np.flatnonzero(y), largest_first(x, 0.0)
    if not (x % 1).any():
        return built(packed, sites, pairs, clock).plan
    return Annealer(packed, clock, rng).polished(sites, pairs, min(POLISHING_HEATS), ROUNDING.of(len(x)))


def by_diving(window: Window) -> Plan:
    market, rng = window.with_spares(), window.rng
    core, wider = market.within(DIVING_SLACK * window.step), market.within(ANNEALING_SLACKS[0] * window.step)
    multipliers = np.append(market.rent, market.price + market.tolls)
    sites, pairs = dive(core, market.profit, multipliers, window.care, rng, window.clock)
    pairs = wider.pairs(core.site[pairs], core.point[pairs])
    work, heat = POLISHING.of(window.care * len(wider.site)), rng.choice(POLISHING_HEATS)
    return Annealer(wider, window.clock, rng).polished(sites, pairs, heat, work)


def by_annealing(window: Window) -> Plan:
    plan, market = window.plan, window.with_spares()
    core = market.within(window.rng.choice(ANNEALING_SLACKS) * window.step)
    work = ANNEALING.of(window.care * len(core.site)) * min(window.length, LONGEST)
    sites = np.append(plan.sites, np.arange(len(window.market.worth), len(market.worth))[:SPARE])
    assignment = np.append(plan.assignment, np.full(len(core.weight) - len(plan.assignment), -1))
    return Annealer(core, window.clock, window.rng).annealed(Plan(sites, assignment), work)


# The centres in a cluster, which rounds take in turn.
WAYS: dict[Callable[[Window], Plan], tuple[float, ...]] = {
    exactly: (8, 15),
    by_diving: (30, 60),
    by_annealing: (30, 60, 15),
}


class Regrouping:
    """`repair` takes the sites and pairs of a better plan."""

    def __init__(
        self,
        market: Market,
        people: float,
        record: Record,
        repair: Callable[[Array, Array], object],
        workers: Threads,
        seed: int,
    ) -> None:
        self.market, self.people, self.record, self.repair = market, people, record, repair
        self.workers, self._rng = workers, np.random.default_rng(seed)
        self._likely = likelihood(market, WARMTH * market.step)
        self._proposed: deque[Centres] = deque()
        rounds = record.clock.limit / max(DIVES.of(len(market.packed.site)), 1e-9)
        self._first_care = 1.0 if rounds > THOROUGH_PARTS else rounds / HASTY_PARTS

    def rounds(self, way: Callable[[Window], Plan]) -> Iterator[None]:
        """The first dives take the whole map if there is time, as they need no good plan to start from."""
        packed, sizes = self.market.packed, WAYS[way]
        if way is by_diving and self._first_care == 1:
            self._solve(way, [np.arange(len(packed.capacity))], 0)
            yield
        for turn in count():
            plan, size = self.record.solution, sizes[turn % len(sizes)]
            labels = np.zeros(len(packed.capacity), int)
            if size < len(plan.sites):
                is_open = np.bincount(plan.sites, minlength=len(labels))
                labels = gather(self.market, self._likely, is_open / size, self._rng, self.record.clock)
            loss = np.bincount(labels, self.market.losses(plan)) / self.market.step
            members = groups(labels, len(loss))
            waiting = largest_first(loss, WORTHWHILE).tolist() or [loss.argmax()]
            batches = np.clip(round(len(waiting) / BATCH / self.workers.count), 1, MOST_BATCHES)
            for batch in np.array_split(waiting, batches):
                self._solve(way, [members[k] for k in batch], turn)
                yield

    def _solve(self, way: Callable[[Window], Plan], clusters: list[Array], turn: int) -> None:
        """Workers that would be idle try the same clusters with other dice."""
        packed, record, plan = self.market.packed, self.record, self.record.solution
        clusters = clusters * (1 if way is exactly else max(1, self.workers.count // len(clusters)))

        def propose(task: tuple[Array, np.random.Generator]) -> Centres | None:
            sites, rng = task
            inside = np.append(np.isin(np.arange(len(packed.capacity)), sites), True)  # and the unserved
            piece, clock = Piece.of(packed, sites, inside[plan.assignment]), record.clock.branch()
            if clock.expired or not len(piece.points):
                return None
            found = way(self._window(piece, plan, turn, rng, clock))
            record.clock.add(clock)
            return _centres(packed, piece, found)

        tasks = list(zip(clusters, self._rng.spawn(len(clusters)), strict=True))
        self._proposed.extend(filter(None, self.workers.map(propose, tasks)))
        if better := better_centres(packed, self.market.profit, self._proposed, record):
            self.repair(*better)
        while sum(len(each.sites) for each in self._proposed) > REMEMBERED * len(plan.sites):
            self._proposed.popleft()

    def _window(self, piece: Piece, plan: Plan, turn: int, rng: np.random.Generator, clock: Clock) -> Window:
        whole, centre = self.market, plan.assignment[piece.points]
        profit, rent = whole.profit[piece.points], whole.rent[piece.points]
        if len(piece.sites) == len(whole.worth):
            market = Market.at(piece.packed, profit, 0.0, rent, clock, whole.packed.p)
        else:
            price, noise = whole.price_at(piece.sites), PRICE_NOISE * whole.step * rng.normal()
            price = np.maximum(price + noise, 0.0)
            market = Market.at(piece.packed, profit, price, rent, clock)
        own = np.where(centre >= 0, np.searchsorted(piece.sites, centre), -1).astype(np.int32)
        part = Plan(np.flatnonzero(np.isin(piece.sites, plan.sites)), own)
        turn = min(turn, LAST_LONGER_ROUND)
        care = min(1.0, self._first_care * 2.0**turn)
        return Window(
            market, part, whole.step, whole.packed.centres, self.people, LONGER**turn, care, rng, clock
        )


def _centres(whole: Packed, piece: Piece, plan: Plan) -> Centres:
    """Without the spares."""
    centre = plan.assignment[: len(piece.points)]
    pairs = whole.pairs(piece.sites[centre[centre >= 0]], piece.points[centre >= 0])
    return Centres(piece.sites[plan.sites[plan.sites < len(piece.sites)]], np.sort(pairs))
