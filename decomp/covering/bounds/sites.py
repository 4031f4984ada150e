"""The decomposition with a block a site: relax every `once` row, and a knapsack a site is left."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.covering.bounds import site_kernels as kernels
from decomp.covering.bounds.site_kernels import BANNED, FORCED, FREE
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.knapsack import STATE_WORK, workspace
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition, Priced, Pricer
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Bounds, Restrictions

QUICK, THOROUGH = 20_000, 4_000_000  # states a knapsack
ROUND_EFFORT = 60_000_000  # states a round, so that the deadline is never far


class SiteChoice(NamedTuple):
    """What a node leaves to choose: `wanted` of the `free` sites, beside the `forced` ones, with `money`."""

    allowed: kernels.Allowed
    forced: Array
    free: Array
    wanted: int
    money: int
    possible: bool

    def ranked(self, values: Array) -> Array:
        return self.free[np.argsort(-values[self.free], kind="stable")]


class BestMultipliers(NamedTuple):
    """Multipliers of the `once` rows, with a bound on their L(λ) at the root that may be `exact`.

    `rate` is the multiplier of a unit of the budget.
    """

    bound: float
    multipliers: Array
    exact: bool
    rate: float = 0.0


class SiteRound(NamedTuple):
    """A round of pricing: the best sites' columns, a bound on their `total`, and the limits' multipliers."""

    columns: Columns
    weights: Array
    total: float
    prices: Array | None
    solved: bool
    clock: Clock


class Fractional(NamedTuple):
    """The sites' fractional knapsacks: the points by profit over weight, and each bound and break item."""

    profit: Array
    order: Array
    rank: Array
    bound: Array
    stop: Array
    room: Array


class SitePricer(Pricer):
    """Prices a knapsack a site: K_j(λ) = max Σ (a_i − λ_i) x_ij within its capacity. The best p sites open.

    That sets the `count` row's multiplier to its optimum, the p-th best K_j (Corrêa and Lorena, 2006).

    Attributes:
        effort: The most states for one knapsack. With 0 they are fractional: a weaker bound, in one pass.
        best_seen: The best multipliers that were priced at the root, for the certificate.
    """

    def __init__(self, packed: Packed, demand: Array) -> None:
        self.packed, self.demand = packed, demand
        self.effort = THOROUGH
        self._space = workspace()
        self._share = np.zeros(len(packed.site))
        # Equal ratios are broken in a fixed, scattered order, which mixes large and small points in the core.
        self._scatter = np.random.default_rng(0).permutation(len(demand))
        self._unrestricted = self._allow(packed.existing.astype(np.int8), np.zeros(len(packed.site), np.int8))
        self._latest: tuple[Restrictions | None, SiteChoice] = None, self._unrestricted
        self._at_zero: dict[int, SiteRound] = {}  # by effort
        self.best_seen: BestMultipliers | None = None

    def _choice(self, restrictions: Restrictions) -> SiteChoice:
        if restrictions.is_root:
            return self._unrestricted
        if restrictions is not self._latest[0]:
            state = (restrictions.lower > 0.5).astype(np.int8) - (restrictions.upper < 0.5)
            self._latest = restrictions, self._allow(*np.split(state, [len(self.packed.capacity)]))
        return self._latest[1]

    def _allow(self, site_state: Array, pair_state: Array) -> SiteChoice:
        """Propagate the fixed variables, and see whether they contradict each other."""
        packed = self.packed
        forced = np.flatnonzero(pair_state == FORCED)
        sites, points = packed.site[forced], packed.point[forced]
        room = packed.capacity - np.bincount(sites, packed.weight[points], len(site_state)).astype(np.int64)
        claims = np.bincount(points, minlength=len(packed.weight))
        possible = not ((site_state[sites] == BANNED).any() or (room < 0).any() or (claims > 1).any())
        site_state[sites] = FORCED
        pair_state[(claims[packed.point] > 0) | (site_state[packed.site] == BANNED)] = BANNED
        pair_state[forced] = FORCED
        opened, free = np.flatnonzero(site_state == FORCED), np.flatnonzero(site_state == FREE)
        wanted = packed.p - len(opened)
        money = max(packed.budget, 0) - int(packed.cost[opened].sum())
        possible &= money >= 0 and wanted >= 0 and (wanted <= len(free) or packed.limits.budgeted)
        by_point = kernels.free_sites_by_point(packed, pair_state)
        allowed = kernels.Allowed(site_state, pair_state, room, forced, *by_point)
        return SiteChoice(allowed, opened, free, wanted, money, possible)

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        choice, limits = self._choice(restrictions), self.packed.limits
        once, given = np.split(multipliers, [len(self.demand)])
        if not choice.possible:
            return Priced(multipliers, Columns.none(), np.zeros(0), -math.inf)
        effort = self.effort if exact else min(self.effort, QUICK)
        unrestricted = restrictions.is_root and costs
        # Every start tries zero multipliers. Their work is charged each time, so the memory steers nothing.
        memory = self._at_zero if unrestricted and not once.any() else {}
        if effort not in memory:
            memory[effort] = self._round(multipliers, choice, effort, costs)
        columns, weights, total, prices, solved, work = memory[effort]
        clock.add(work)
        prices = given if prices is None else prices
        if unrestricted:
            rate = float(prices[1:].sum() * limits.scale)
            seen = BestMultipliers(float(total + once.sum()), once, solved and effort > 0, rate)
            self.best_seen = (
                seen if not self.best_seen or seen.bound <= self.best_seen.bound else self.best_seen
            )
        bound = float(total - prices @ limits.upper)
        return Priced(np.append(once, prices), columns, weights, bound, exact or solved)

    def _round(self, multipliers: Array, choice: SiteChoice, effort: int, costs: bool) -> SiteRound:
        packed, clock = self.packed, Clock()
        relaxed, wanted = self._fractional(multipliers, choice, clock, costs), choice.wanted
        bound = value = relaxed.bound
        if effort:
            value, bound = self._integer(relaxed, choice, effort, 0.0, clock)
        ranked = choice.ranked(value)
        spare = ranked[wanted : 2 * wanted if effort else 0]
        sites = np.concatenate([choice.forced, ranked[:wanted], spare[np.isfinite(value[spare])]])
        free = bound[choice.ranked(bound)]
        total = bound[choice.forced].sum() + free[:wanted].sum()
        solved = bool(total - value[sites[: packed.p]].sum() <= 1e-12 * abs(total))
        around, weights = free[max(wanted - 1, 0) : wanted + 1], np.arange(len(sites)) < packed.p
        price = around.mean(keepdims=True) if len(around) else None
        columns = self._columns(sites, relaxed, choice, effort)
        return SiteRound(columns, weights.astype(float), total, price, solved, clock)

    def _columns(self, sites: Array, relaxed: Fractional, choice: SiteChoice, effort: int) -> Columns:
        packed, share = self.packed, self._share
        if not effort:
            kernels.fractional_shares(
                packed, choice.allowed, sites, relaxed.rank, relaxed.stop, relaxed.room, share
            )
        return Columns(sites, np.zeros(len(sites), bool), *kernels.site_columns(packed, sites, share))

    def site_bounds(self, multipliers: Array, clock: Clock) -> Array:
        """A bound on every site's K_j(λ)."""
        choice = self._unrestricted
        return self._integer(self._fractional(multipliers, choice, clock), choice, QUICK, math.inf, clock)[1]

    def site_losses(self, multipliers: Array, clock: Clock) -> tuple[Array, Array]:
        """Those bounds, and for each pair the least that taking it costs its site's knapsack."""
        choice = self._unrestricted._replace(wanted=len(self._unrestricted.free))
        relaxed = self._fractional(multipliers, choice, clock)
        bound = self._integer(relaxed, choice, QUICK, math.inf, clock)[1]
        return bound, self._shortfall(relaxed) - (relaxed.bound - bound)[self.packed.site]

    def _shortfall(self, relaxed: Fractional) -> Array:
        """What forcing each pair into its fractional knapsack costs: its shortfall from the break ratio."""
        packed = self.packed
        ratio = np.append(relaxed.profit[relaxed.order] / packed.weight[relaxed.order], 0.0)[relaxed.stop]
        return ratio[packed.site] * packed.weight[packed.point] - relaxed.profit[packed.point]

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        choice = self._choice(restrictions)
        allowed, wanted = choice.allowed, choice.wanted
        relaxed = self._fractional(multipliers, choice, clock)
        value, bound = self._integer(relaxed, choice, QUICK, slack, clock)
        slack += 1e-9 * float(np.abs(bound).max())
        is_free = allowed.site_state == FREE
        last_in = value[choice.ranked(value)[wanted - 1]] if wanted else math.inf
        first_out = bound[choice.ranked(bound)[wanted]] if wanted < len(choice.free) else -math.inf
        needed = np.where(is_free, np.maximum(value, last_in), value) - slack  # of K_j, if site j is open
        closed, opened = is_free & (bound < needed), is_free & (value - slack > first_out)
        return self._fixed(choice, relaxed, needed, closed, opened)

    def _fixed(
        self, choice: SiteChoice, relaxed: Fractional, needed: Array, closed: Array, opened: Array
    ) -> Bounds | None:
        """Fix these sites, and the pairs with which a knapsack would be worth less than is `needed`."""
        site, opened = self.packed.site, np.flatnonzero(opened)
        hopeless = (relaxed.bound - needed)[site] < self._shortfall(relaxed)
        dropped = np.flatnonzero(hopeless & (choice.allowed.pair_state == FREE) & ~closed[site])
        variables = np.concatenate([opened, np.flatnonzero(closed), len(closed) + dropped])
        values = np.arange(len(variables)) < len(opened)
        return Bounds.at(variables, values) if len(variables) else None

    def _fractional(
        self, multipliers: Array, choice: SiteChoice, clock: Clock, costs: bool = True
    ) -> Fractional:
        packed = self.packed
        profit = np.where(packed.weight > 0, self.demand * costs - multipliers[: len(self.demand)], 0.0)
        useful = self._scatter[profit[self._scatter] > 0]
        ratio = profit[useful] / packed.weight[useful]
        # Among many points, the order of ties is not worth a sort that is several times slower.
        order = useful[np.argsort(-ratio, kind="stable" if len(useful) < 50_000 else None)]
        rank = np.full(len(profit), len(profit) + 1, np.int32)
        rank[order] = np.arange(len(order))
        clock.spend(1e-4 + 1.5e-7 * len(profit) + 4e-9 * choice.allowed.point_start[-1])
        return Fractional(
            profit, order, rank, *kernels.fractional_knapsacks(packed, choice.allowed, profit, order)
        )

    def _integer(
        self, relaxed: Fractional, choice: SiteChoice, effort: int, slack: float, clock: Clock
    ) -> tuple[Array, Array]:
        bound = relaxed.bound.copy()
        sites = np.concatenate([choice.forced, choice.ranked(bound)])
        return self._knapsacks(relaxed, choice, sites, choice.wanted, slack, effort, bound, clock), bound

    def _knapsacks(
        self, relaxed: Fractional, choice: SiteChoice, sites: Array, wanted: int, slack: float, effort: int,
        bound: Array, clock: Clock,
    ) -> Array:  # fmt: skip
        value, visited = kernels.integer_knapsacks(
            self.packed, choice.allowed, relaxed.profit, relaxed.rank, sites, wanted, slack, effort,
            ROUND_EFFORT, bound, self._share, self._space,
        )  # fmt: skip
        clock.spend(STATE_WORK * visited)
        return value


def price_scale(packed: Packed, demand: Array) -> Array:
    """The likely size of each multiplier: a point's demand, and a usual one for a site's use of a limit."""
    typical = float(demand.mean()) or 1.0
    return np.append(np.maximum(demand, 1e-3 * typical), typical / packed.limits.usual_use)


def site_decomposition(pricer: SitePricer) -> Decomposition:
    """Variables: y a site, then x a pair. Rows: `once` a point, then the limits."""
    packed, demand = pricer.packed, pricer.demand
    sites, points, pairs = len(packed.capacity), len(demand), len(packed.site)
    limits, uses = packed.limits, csr_array(packed.limits.uses)
    indices = np.concatenate([sites + packed.point_pair, uses.indices])
    start = np.append(packed.point_start, pairs + uses.indptr[1:]).astype(np.int32)
    entries = np.append(np.ones(pairs), uses.data)
    master = Program(
        objective=np.concatenate([np.zeros(sites), demand[packed.point]]),
        matrix=csr_array((entries, indices, start), shape=(len(start) - 1, pairs + sites)),
        row_lower=np.append(np.full(points, -np.inf), limits.lower),
        row_upper=np.append(np.ones(points), limits.upper),
        lower=np.concatenate([packed.existing, np.zeros(pairs)]),
        upper=np.ones(pairs + sites),
        integer=np.ones(pairs + sites, bool),
    )
    return Decomposition(
        master=master,
        block_of=np.concatenate([np.arange(sites, dtype=np.int32), packed.site]),
        n_blocks=sites,
        pricer=pricer,
        price_scale=price_scale(packed, demand),
        priority=np.arange(pairs + sites) < sites,
        first_columns=Columns.empty(np.arange(sites)),
    )
