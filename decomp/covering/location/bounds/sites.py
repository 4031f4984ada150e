"""The decomposition with a block a site. A column opens the site, and chooses its servers and its people."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from decomp.arrays import Array, gather, owners, ranges, starts
from decomp.covering.location.bounds.site_kernels import SiteItems, SiteValues, best_columns, profitable
from decomp.covering.location.data import COUNT
from decomp.covering.location.model import LocationModel
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.knapsack import STATE_WORK, workspace
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition, Priced, Pricer
from decomp.engine.structure.program import ROUNDING, Program
from decomp.engine.structure.restrictions import Bounds, Restrictions

QUICK, THOROUGH = 2_000, 200_000  # states a knapsack


class PricedSites(NamedTuple):
    """The sites' knapsacks, which sites are `forced` open, and the `free` ones by falling bound.

    Their values leave out the `count` row, whose best multiplier is `price`. With it, `total` bounds the sum.
    """

    items: SiteItems
    best: SiteValues
    forced: Array
    free: Array
    wanted: int
    price: float
    total: float

    @property
    def net(self) -> Array:
        """A bound on what opening each site adds to the Lagrangean bound."""
        return self.best.bound - self.price


class LevelPricer(Pricer):
    """Prices a knapsack for each site and number of servers. The best p sites open, if they earn anything.

    Attributes:
        effort: The most states for one knapsack.
        best_seen: The best bound that was proved at the root, less the offset, with its multipliers.
    """

    def __init__(self, model: LocationModel) -> None:
        self.model, self.data, self.effort = model, model.data, THOROUGH
        self._space, self._level_site = workspace(1 << 19), owners(model.data.level_start)
        self._latest: tuple[Restrictions | None, tuple[Array, Array, Array]] = None, (np.zeros(0),) * 3
        self.best_seen: tuple[float, Array] | None = None

    def _allowed(self, restrictions: Restrictions) -> tuple[Array, Array, Array]:
        """Which levels are allowed, which sites must open, and whether any pair is forced."""
        if restrictions is not self._latest[0]:
            model, site, first = self.model, self._level_site, self.data.level_start[:-1]
            lower, upper = (each[model.level_variable] for each in (restrictions.lower, restrictions.upper))
            level = np.arange(len(site))
            least = np.maximum.reduceat(np.where(lower > 0.5, level, -1), first)
            beyond = np.minimum.reduceat(np.where(upper < 0.5, level, len(site)), first)
            forced = np.bincount(model.site_of[restrictions.needed], minlength=len(first)) > 0
            pairs = restrictions.needed[restrictions.needed >= model.first_pair]
            self._latest = restrictions, ((least[site] <= level) & (level < beyond[site]), forced, pairs)
        return self._latest[1]

    def sites(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, effort: int, costs: bool = True
    ) -> PricedSites:
        """Price every site roughly, and with this effort those that may be among the best."""
        model, data, rows = self.model, self.data, restrictions.rows
        allowed, is_forced, forced_pairs = self._allowed(restrictions)
        others, pairs = multipliers.copy(), slice(model.first_pair, None)
        others[data.n_points + COUNT] = 0.0
        if rows.added or not costs:
            profit = rows.reduced_profits(model.objective * costs, others, restrictions.live)
            own, profit, once = profit, profit[pairs], np.zeros(data.n_points)
        else:
            own = -(others[data.n_points :] @ model.limit_rows)
            profit, once = data.profit, multipliers[: data.n_points]
        falls = profit is data.profit and not len(forced_pairs)
        items = profitable(data, profit, once, restrictions.lower[pairs], restrictions.upper[pairs], falls)
        level_profit = np.where(allowed, _running_sums(own[model.level_variable], data.level_start), -np.inf)

        count = data.n_sites
        best = SiteValues(np.empty(count), np.empty(count), np.ones(count, np.int32), items.forced.copy())
        visited = best_columns(data, items, level_profit, np.arange(count), 0, best, self._space)
        forced, free = np.flatnonzero(is_forced), np.flatnonzero(~is_forced)
        wanted = int(data.limits[COUNT]) - len(forced)
        needed = max(_largest(best.value[free], wanted), 0.0)
        doubtful = np.flatnonzero((best.bound > best.value) & (is_forced | (best.bound > needed)))
        if effort and len(doubtful):
            visited += best_columns(data, items, level_profit, doubtful, effort, best, self._space)
        free = free[np.argsort(-best.bound[free])]
        earned = np.append(best.bound[free].clip(0), 0.0)
        price = float(earned[min(max(wanted - 1, 0), len(free)) : wanted + 1].mean()) if wanted >= 0 else 0.0
        total = best.bound[forced].sum() + earned[:wanted].sum() if wanted >= 0 else -math.inf
        scanned = len(items.pair) if falls else len(profit)
        clock.spend(2e-4 + 5e-8 * (count + data.n_points) + 1e-8 * scanned + STATE_WORK * visited)
        return PricedSites(items, best, forced, free, wanted, price, float(total))

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        data, effort = self.data, self.effort if exact else min(self.effort, QUICK)
        priced = self.sites(multipliers, restrictions, clock, effort, costs)
        if priced.total == -math.inf:
            return Priced(multipliers, Columns.none(), np.zeros(0), -math.inf)
        value, multipliers = priced.best.value, multipliers.copy()
        multipliers[data.n_points + COUNT] = priced.price
        size = abs(priced.total) + np.abs(multipliers[: data.n_points]).sum()
        bound = priced.total - priced.price * data.limits[COUNT] + 100 * ROUNDING * size
        if costs and not restrictions.rows.added:
            whole = bound + restrictions.rows.multiplier_term(multipliers)[0]
            if whole < -1e-9 * size:  # no profit is negative, so there is no solution
                return Priced(multipliers, Columns.none(), np.zeros(0), -math.inf)
            if restrictions.is_root and (not self.best_seen or whole < self.best_seen[0]):
                self.best_seen = whole, multipliers
        ranked = priced.free[np.argsort(-value[priced.free], kind="stable")][: 2 * priced.wanted]
        sites = np.append(priced.forced, ranked[value[ranked] > 0])
        weights = np.arange(len(sites)) < data.limits[COUNT]
        solved = priced.total - value[sites[weights]].sum() <= 1e-12 * size
        return Priced(multipliers, self._columns(sites, priced), 1.0 * weights, bound, exact or bool(solved))

    def _columns(self, sites: Array, priced: PricedSites) -> Columns:
        model, (entries, start), servers = self.model, gather(priced.items.start, sites), priced.best.servers
        taken, (level, levels) = (
            priced.best.taken[entries],
            ranges(self.data.level_start[sites], servers[sites]),
        )
        column = np.append(owners(levels), owners(start)[taken])
        variable = np.append(
            model.level_variable[level], model.first_pair + priced.items.pair[entries[taken]]
        )
        order, ends = np.argsort(column, kind="stable"), starts(np.bincount(column, minlength=len(sites)))
        return Columns(sites, np.zeros(len(sites), bool), ends, variable[order], np.ones(len(order)))

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        """A site that opens displaces the last of the best p, and a pair adds no more than its own profit."""
        model, priced = self.model, self.sites(multipliers, restrictions, clock, QUICK)
        if priced.total == -math.inf:
            return None
        bound, free, wanted = priced.best.bound, priced.free, priced.wanted
        # The slack is that of the round which proved it, whose knapsacks may have been solved further.
        chosen = np.append(priced.forced, free[bound[free] > 0][:wanted])
        slack += (bound[chosen] - priced.best.value[chosen]).sum() + 1e-9 * abs(priced.total)
        earned = np.append(bound[free].clip(0), 0.0)
        last_in, first_out = (
            earned[min(wanted - 1, len(free))] if wanted else np.inf,
            earned[min(wanted, len(free))],
        )
        loss = np.zeros(len(bound))
        loss[free] = (last_in - bound[free]).clip(0)
        opened = free[bound[free] - first_out > slack]
        live = restrictions.live[restrictions.lower[restrictions.live] < 0.5]
        profit = restrictions.rows.reduced_profits(model.objective, multipliers, live)[live]
        closed = live[loss[model.site_of[live]] - profit.clip(max=0) * (live >= model.first_pair) > slack]
        clock.spend(3e-8 * len(live))
        variables = np.append(opened, closed)
        return Bounds.at(variables, np.arange(len(variables)) < len(opened)) if len(variables) else None


def _running_sums(values: Array, start: Array) -> Array:
    """Within each site's levels."""
    if len(values) == len(start) - 1:
        return values
    site = owners(start)
    table = np.zeros((len(start) - 1, np.diff(start).max()))
    table[site, level := np.arange(len(site)) - start[site]] = values
    return table.cumsum(axis=1)[site, level]


def _largest(values: Array, rank: int) -> float:
    """The value of this rank, from 1."""
    if not 0 < rank <= len(values):
        return math.inf if rank <= 0 else -math.inf
    return float(np.partition(values, -rank)[-rank])


def level_decomposition(pricer: LevelPricer) -> Decomposition:
    """Rows: `once` a point, and then the limits. The `nearest` rows are left out, or come later as cuts."""
    model, data = pricer.model, pricer.data
    pairs, variables = len(data.site), len(model.site_of)
    once = (
        np.ones(pairs),
        np.arange(model.first_pair, variables, dtype=np.int32),
        data.start.astype(np.int32),
    )
    limits = hstack([model.limit_rows, csr_array((len(model.limits), pairs))], format="csr")
    lower = np.zeros(variables)
    lower[: data.n_sites] = data.existing
    master = Program(
        objective=model.objective,
        matrix=csr_array(vstack([csr_array(once, shape=(data.n_points, variables)), limits], format="csr")),
        row_lower=np.append(np.where(model.required, 1.0, -np.inf), np.full(len(model.limits), -np.inf)),
        row_upper=np.append(np.ones(data.n_points), model.limit_sides),
        lower=lower,
        upper=np.ones(variables),
        integer=np.ones(variables, bool),
        offset=model.offset,
    )
    return Decomposition(
        master=master,
        block_of=model.site_of,
        n_blocks=data.n_sites,
        pricer=pricer,
        price_scale=model.price_scale,
        priority=priorities(model, np.arange(variables)),
        first_columns=Columns.empty(np.arange(data.n_sites)),
    )


def priorities(model: LocationModel, variables: Array) -> Array:
    """Sites are branched on first, and then their servers."""
    return (variables < model.data.n_sites).astype(np.int8) + (variables < model.first_pair)
