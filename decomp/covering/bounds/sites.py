"""The decomposition with a block a site: relax every `once` row, and a knapsack a site is left."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.covering.bounds import site_kernels as kernels
from decomp.covering.bounds.site_kernels import BANNED, FORCED, FREE
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock, Work
from decomp.engine.pricing.knapsack import STATE_WORK, workspace
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition, Priced, Pricer
from decomp.engine.structure.program import Program
from decomp.engine.structure.scope import Bounds, Scope

QUICK, THOROUGH = 20_000, 4_000_000  # states a knapsack
ROUND_EFFORT = 60_000_000  # states a round, so that the deadline is never far
SORTING = Work(1e-4, 1.5e-7)  # by points
STABLE_SORT = 50_000  # points: beyond, the order of ties is not worth a sort that is several times slower
FILLING = Work(0.0, 4e-9)  # by pairs


class _Choice(NamedTuple):
    """What a scope leaves to choose: `wanted` of the `free` sites, beside the `forced` ones."""

    allowed: kernels.Allowed
    forced: Array
    free: Array
    wanted: int
    possible: bool

    def ranked(self, values: Array) -> Array:
        return self.free[np.argsort(-values[self.free], kind="stable")]


class Witness(NamedTuple):
    """Multipliers of the `once` rows, and a bound on L(λ) for the whole problem that may be `exact`."""

    bound: float
    multipliers: Array
    exact: bool


class _Round(NamedTuple):
    """The best p sites' columns and a bound on their worth, the bounds `around` the p-th, and the work."""

    columns: Columns
    total: float
    around: Array
    solved: bool
    clock: Clock


class _Fractional(NamedTuple):
    profit: Array
    order: Array
    rank: Array
    bound: Array
    stop: Array
    room: Array


class SitePricer(Pricer):
    """K_j(λ) = max Σ (a_i − λ_i) x_ij within site j's capacity; the best p sites open.

    Opening the best p sets the `count` row's multiplier to its optimum, the p-th best K_j. With
    `effort` 0 the knapsacks are fractional: a weaker bound, at one pass over the pairs. `witness`
    keeps the best multipliers that were priced for the whole problem.
    """

    def __init__(self, packed: Packed, demand: Array) -> None:
        self.packed, self.demand = packed, demand
        self.effort = THOROUGH
        self._space = workspace()
        self._share = np.zeros(len(packed.site))
        # Equal ratios are broken in a fixed, scattered order, which mixes large and small points in the core.
        self._scatter = np.random.default_rng(0).permutation(len(demand))
        self._unrestricted = self._allow(packed.existing.astype(np.int8), np.zeros(len(packed.site), np.int8))
        self._latest: tuple[Scope | None, _Choice] = None, self._unrestricted
        self._at_zero: dict[int, _Round] = {}  # by effort
        self.witness: Witness | None = None

    def _choice(self, scope: Scope) -> _Choice:
        if scope.whole:
            return self._unrestricted
        if scope is not self._latest[0]:
            state = (scope.lower > 0.5).astype(np.int8) - (scope.upper < 0.5)
            self._latest = scope, self._allow(*np.split(state, [len(self.packed.capacity)]))
        return self._latest[1]

    def _allow(self, site_state: Array, pair_state: Array) -> _Choice:
        """Draw the consequences of the fixed variables, and see whether they contradict each other."""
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
        by_point = kernels.free_sites_by_point(packed, pair_state)
        allowed = kernels.Allowed(site_state, pair_state, room, forced, *by_point)
        return _Choice(allowed, opened, free, wanted, possible and 0 <= wanted <= len(free))

    def price(
        self, multipliers: Array, scope: Scope, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        choice, p = self._choice(scope), self.packed.p
        if not choice.possible:
            return Priced(multipliers, Columns.none(), np.zeros(0), -math.inf)
        effort, unrestricted = self.effort if exact else min(self.effort, QUICK), scope.whole and costs
        # Every start tries zero multipliers. Their work is charged each time, so the memory steers nothing.
        memory = self._at_zero if unrestricted and not multipliers[:-1].any() else {}
        if effort not in memory:
            memory[effort] = self._round(multipliers, choice, effort, costs)
        columns, total, around, solved, work = memory[effort]
        clock.add(work)
        if unrestricted:
            seen = Witness(float(total + multipliers[:-1].sum()), multipliers[:-1], solved and effort > 0)
            self.witness = seen if not self.witness or seen.bound <= self.witness.bound else self.witness
        opening = float(around.mean()) if len(around) else float(multipliers[-1])
        weights = (np.arange(len(columns)) < p).astype(float)
        moved = np.append(multipliers[:-1], opening)
        return Priced(moved, columns, weights, float(total - p * opening), exact or solved)

    def _round(self, multipliers: Array, choice: _Choice, effort: int, costs: bool) -> _Round:
        packed, clock = self.packed, Clock()
        relaxed, wanted = self._fractional(multipliers, choice, clock, costs), choice.wanted
        bound = value = relaxed.bound
        if effort:
            value, bound = self._whole(relaxed, choice, effort, 0.0, clock)
        ranked = choice.ranked(value)
        spare = ranked[wanted : 2 * wanted if effort else 0]
        sites = np.concatenate([choice.forced, ranked[:wanted], spare[np.isfinite(value[spare])]])
        if not effort:
            kernels.fractional_shares(
                packed, choice.allowed, sites, relaxed.rank, relaxed.stop, relaxed.room, self._share
            )
        columns = Columns(
            sites, np.zeros(len(sites), bool), *kernels.site_columns(packed, sites, self._share)
        )

        free = bound[choice.ranked(bound)]
        total = bound[choice.forced].sum() + free[:wanted].sum()
        solved = bool(total - value[sites[: packed.p]].sum() <= 1e-12 * abs(total))
        return _Round(columns, total, free[max(wanted - 1, 0) : wanted + 1], solved, clock)

    def site_bounds(self, multipliers: Array, clock: Clock) -> Array:
        """A bound on every site's K_j(λ)."""
        choice = self._unrestricted
        return self._whole(self._fractional(multipliers, choice, clock), choice, QUICK, math.inf, clock)[1]

    def site_losses(self, multipliers: Array, clock: Clock) -> tuple[Array, Array]:
        """Those bounds, and for each pair the least that taking it costs its site's knapsack."""
        choice = self._unrestricted._replace(wanted=len(self._unrestricted.free))
        relaxed = self._fractional(multipliers, choice, clock)
        bound = self._whole(relaxed, choice, QUICK, math.inf, clock)[1]
        return bound, self._shortfall(relaxed) - (relaxed.bound - bound)[self.packed.site]

    def _shortfall(self, relaxed: _Fractional) -> Array:
        """Forcing a point into a fractional knapsack costs its profit's shortfall from the break ratio."""
        packed = self.packed
        ratio = np.append(relaxed.profit[relaxed.order] / packed.weight[relaxed.order], 0.0)[relaxed.stop]
        return ratio[packed.site] * packed.weight[packed.point] - relaxed.profit[packed.point]

    def fixings(self, multipliers: Array, scope: Scope, slack: float, clock: Clock) -> Bounds | None:
        packed, choice = self.packed, self._choice(scope)
        allowed, wanted = choice.allowed, choice.wanted
        relaxed = self._fractional(multipliers, choice, clock)
        value, bound = self._whole(relaxed, choice, QUICK, slack, clock)
        slack += 1e-9 * float(np.abs(bound).max())
        is_free = allowed.site_state == FREE
        last_in = value[choice.ranked(value)[wanted - 1]] if wanted else math.inf
        first_out = bound[choice.ranked(bound)[wanted]] if wanted < len(choice.free) else -math.inf
        needed = np.where(is_free, np.maximum(value, last_in), value) - slack  # of K_j, if site j is open
        closed = is_free & (bound < needed)
        opened = np.flatnonzero(is_free & (value - slack > first_out))
        hopeless = (relaxed.bound - needed)[packed.site] < self._shortfall(relaxed)
        dropped = np.flatnonzero(hopeless & (allowed.pair_state == FREE) & ~closed[packed.site])
        variables = np.concatenate([opened, np.flatnonzero(closed), len(is_free) + dropped])
        values = np.arange(len(variables)) < len(opened)
        return Bounds.at(variables, values) if len(variables) else None

    def _fractional(
        self, multipliers: Array, choice: _Choice, clock: Clock, costs: bool = True
    ) -> _Fractional:
        packed = self.packed
        profit = np.where(packed.weight > 0, self.demand * costs - multipliers[:-1], 0.0)
        useful = self._scatter[profit[self._scatter] > 0]
        ratio = profit[useful] / packed.weight[useful]
        order = useful[np.argsort(-ratio, kind="stable" if len(useful) < STABLE_SORT else None)]
        rank = np.full(len(profit), len(profit) + 1, np.int32)
        rank[order] = np.arange(len(order))
        clock.spend(SORTING.of(len(profit)) + FILLING.of(choice.allowed.point_start[-1]))
        return _Fractional(
            profit, order, rank, *kernels.fractional_knapsacks(packed, choice.allowed, profit, order)
        )

    def _whole(
        self, relaxed: _Fractional, choice: _Choice, effort: int, slack: float, clock: Clock
    ) -> tuple[Array, Array]:
        bound = relaxed.bound.copy()
        sites = np.concatenate([choice.forced, choice.ranked(bound)])
        value, visited = kernels.whole_knapsacks(
            self.packed, choice.allowed, relaxed.profit, relaxed.rank, sites, choice.wanted, slack, effort,
            ROUND_EFFORT, bound, self._share, self._space,
        )  # fmt: skip
        clock.spend(STATE_WORK * visited)
        return value, bound


def price_scale(packed: Packed, demand: Array) -> Array:
    """A point's multiplier is a part of its demand; the count's is a part of what a site serves."""
    typical = float(demand.mean()) or 1.0
    return np.append(np.maximum(demand, 1e-3 * typical), typical)


def site_decomposition(pricer: SitePricer) -> Decomposition:
    """Variables: y a site, then x a pair. Rows: `once` a point, then `count`."""
    packed, demand = pricer.packed, pricer.demand
    sites, points, pairs = len(packed.capacity), len(demand), len(packed.site)
    indices = np.concatenate([sites + packed.point_pair, np.arange(sites, dtype=np.int32)])
    start = np.append(packed.point_start, pairs + sites).astype(np.int32)
    master = Program(
        objective=np.concatenate([np.zeros(sites), demand[packed.point]]),
        matrix=csr_array((np.ones(pairs + sites), indices, start), shape=(points + 1, pairs + sites)),
        row_lower=np.append(np.full(points, -np.inf), packed.p),
        row_upper=np.append(np.ones(points), packed.p),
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
