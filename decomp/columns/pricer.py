"""Pricing a column model: each kind by its own pricer, and the master's variables at their better bounds."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.paths.pricer import PathPricer
from decomp.columns.paths.reductions import PathReducer
from decomp.columns.request import PricedKind, Request
from decomp.columns.row_limits import row_limits
from decomp.columns.user_pricer import StagedPricer
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers
from decomp.engine.pricing.master_variables import VariableSolver
from decomp.engine.run import Run
from decomp.engine.solvers.linear import NOISE
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Priced, Pricer
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Bounds, Decision, Reduction, Restrictions

DWARFING = 1e4  # times the worst cost
MOST_COLUMNS = 10_000  # for SCIP, at a node that has nothing to branch on


class ColumnPricer(Pricer):
    """A kind's block is worth its copies times its best reduced profit, or else 0.

    Attributes:
        has_bounded: Whether it has ever proved a bound; None until it has been asked for an exact answer.
    """

    def __init__(
        self,
        encoding: ColumnEncoding,
        program: Program,
        starting: Columns,
        run: Run,
        graphs: dict[int, PathPricer] | None = None,
    ) -> None:
        self.encoding, self.model, self.program, self.starting = encoding, encoding.model, program, starting
        self.parameters, self.graphs = run.parameters.paths, graphs or {}
        self.kinds = [
            self.graphs.get(k) or StagedPricer(encoding, k, starting) for k in range(len(encoding.kinds))
        ]
        self._state = run.state
        self.has_bounded: bool | None = None
        threads = self.model.threads or len(self.graphs) == len(self.kinds)
        self._workers = run.workers if threads else Workers(1)
        self._reducers = {
            k: PathReducer(each, self.model.sense) for k, each in self.graphs.items() if encoding.whole[k]
        }
        self._own_blocks = len(self.kinds) + np.arange(len(encoding.own))
        self._own_rows = csr_array(program.matrix[:, encoding.own].T)
        block_of = encoding.spread(0, 0, self._own_blocks)
        self._variables = VariableSolver(program.integer, block_of, encoding.own)

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        """A user's pricer can do without its costs only if it has a `worst_cost`."""
        if not costs and not self._has_farkas:
            return Priced(multipliers, Columns.none(), np.zeros(0), math.inf)
        multipliers = self._bounded(multipliers, restrictions, costs)
        request = self._request(multipliers, restrictions, costs)

        def price_kind(kind: int) -> PricedKind:
            if costs or kind in self.graphs:
                return self.kinds[kind].price(request, clock, exact)
            return self._without_costs(kind, request, clock)

        kinds = np.flatnonzero(restrictions.copies[: len(self.kinds)]).tolist()
        answers = self._workers.map(price_kind, kinds)
        columns, bound = self._price_variables(request, clock)
        estimate, weights = bound, [np.ones(len(columns))]
        for copies, answer in zip(restrictions.copies[kinds].tolist(), answers, strict=True):
            best = answer.profits.max(initial=0.0)
            bound += copies * max(answer.bound, best)
            estimate += min(copies, answer.fitting) * best
            is_best = np.arange(len(answer.profits)) == np.argmax(np.append(answer.profits, 0))
            weights.append(copies * (best > 0) * is_best)
        if costs and (bound < math.inf or (exact and not clock.expired)):
            self.has_bounded = self.has_bounded or bound < math.inf
        if costs and bound + restrictions.rows.multiplier_term(multipliers)[0] < self._worst(restrictions):
            bound = -math.inf
        return Priced(
            multipliers,
            Columns.join([columns, *(each.columns for each in answers)]),
            np.concatenate(weights),
            bound,
            all(each.exact for each in answers),
            estimate,
            paused=any(each.paused for each in answers),
            gave_up=any(each.gave_up for each in answers),
        )

    def _without_costs(self, kind: int, request: Request, clock: Clock) -> PricedKind:
        """Ask at multipliers that dwarf the costs, and allow for the worst of those."""
        worst = self._worst_columns[kind]
        factor = DWARFING * (request.unit - worst)
        answer = self.kinds[kind].price(
            self._request(factor * request.multipliers, request.restrictions), clock, True
        )
        bound = (max(answer.bound, answer.profits.max(initial=0.0)) - worst) / factor
        return answer._replace(profits=request.profits_of(answer.columns), bound=bound)

    def _request(self, multipliers: Array, restrictions: Restrictions, costs: bool = True) -> Request:
        profits = restrictions.rows.reduced_profits(
            self.program.objective * costs, multipliers, restrictions.live
        )
        return Request(profits, multipliers, restrictions, self.encoding.unit)

    def _bounded(self, multipliers: Array, restrictions: Restrictions, costs: bool) -> Array:
        """Shrink the multipliers at which a variable with no upper bound would gain without end."""
        own, rows = self.encoding.own, self._own_rows
        if not len(own):
            return multipliers
        objective, gains = self.program.objective[own] * costs, -(rows @ multipliers[: rows.shape[1]])
        endless = np.isinf(restrictions.upper[own]) & (objective + gains > 0) & (objective <= 0)
        factors = np.ones(len(multipliers))
        np.minimum.at(
            factors,
            rows.indices,
            np.divide(-objective, gains, out=np.ones(len(own)), where=endless)[owners(rows.indptr)],
        )
        return multipliers * factors

    def _price_variables(self, request: Request, clock: Clock) -> tuple[Columns, float]:
        own, rows, restrictions = self.encoding.own, self._own_rows, request.restrictions
        if not len(own):
            return Columns.none(), 0.0
        profits, sizes = request.profits.copy(), abs(rows) @ np.abs(request.multipliers[: rows.shape[1]])
        profits[own[np.isinf(restrictions.upper[own]) & (np.abs(profits[own]) <= NOISE * sizes)]] = 0.0
        columns = self._variables.solve(
            self._own_blocks, profits, restrictions.lower, restrictions.upper, clock
        )
        return columns, math.inf if columns.ray.any() else float(columns.dot(request.profits).sum())

    @cached_property
    def _worst_columns(self) -> Array:
        """By kind, the least that a column is worth, or else 0; −inf if that is not known."""
        sense, costs = self.model.sense, [kind.worst_cost for kind in self.model.kinds.values()]
        worst = np.array([-math.inf if cost is None else min(sense * cost, 0.0) for cost in costs])
        np.minimum.at(worst, self.starting.block, self.starting.dot(self.program.objective))
        return worst

    @cached_property
    def _has_farkas(self) -> bool:
        """With no graph and no variable, `_worst` proves as much."""
        known = all(k in self.graphs or worst > -math.inf for k, worst in enumerate(self._worst_columns))
        return known and bool(self.graphs or len(self.encoding.own))

    def _worst(self, restrictions: Restrictions) -> float:
        """A Lagrangean bound under the worth of the worst columns leaves no solution."""
        worst, objective, own = self._worst_columns, self.program.objective, self.encoding.own
        if np.isinf(worst).any():
            return -math.inf
        own = own[objective[own] != 0]
        values = objective[own] * np.where(
            objective[own] > 0, restrictions.lower[own], restrictions.upper[own]
        )
        return (
            1.001 * float(restrictions.copies[: len(worst)] @ worst + values.clip(max=0).sum())
            - self.encoding.unit
        )

    def reductions(
        self, multipliers: Array, restrictions: Restrictions, slack: float, used: Columns | None, clock: Clock
    ) -> list[Decision]:
        """Limit the graphs' rows; or else fix their arcs or list their paths, and let their memories grow."""
        if not self._reducers or restrictions.fixed:
            return []
        if limited := self._limited(restrictions):
            return [limited]
        request, left, closed = self._request(multipliers, restrictions), {}, []
        changed = cuts_off = False
        for kind, reducer in self._reducers.items():
            variables, before = self.graphs[kind].variables, self.graphs[kind].subgraph(restrictions)
            after = reducer.reduced(request, slack, clock)
            if after.listed is not None:
                is_first, is_short = before.listed is None, len(after.listed) <= self.parameters.few_paths
                cuts_off |= after.listed is not before.listed and (is_first or is_short)
            elif used and (
                grown := after.memories.against(variables.paths(used), self.parameters.most_neighbours)
            ):
                after, cuts_off = replace(after, memories=grown), True
            left[kind], changed = after, changed or after is not before
            closed.append(variables.arcs.start + np.flatnonzero(before.is_open & ~after.is_open))
        return [Reduction(left, cuts_off), Bounds.at(np.concatenate(closed), 0)] if changed else []

    def _limited(self, restrictions: Restrictions) -> Reduction | None:
        """The graphs with tighter limits on rows, if there are any."""
        if not any(len(each.network.limited) for each in self.graphs.values()):
            return None
        limits = row_limits(self.encoding, self.program, restrictions, self._state.cutoff)
        before = {kind: self.graphs[kind].subgraph(restrictions) for kind in self._reducers}
        after = {kind: each.limited_to(limits[each.network.limited]) for kind, each in before.items()}
        return Reduction(after, cuts_off=True) if after != before else None

    def allows(self, columns: Columns, restrictions: Restrictions) -> Array | bool:
        allowed: Array | bool = True
        for kind in self._reducers if restrictions.left else ():
            allowed = allowed & self.graphs[kind].allows(columns, restrictions)
        return allowed

    def few_columns(self, restrictions: Restrictions) -> bool:
        if len(self._reducers) < len(self.kinds) or not restrictions.left:
            return False
        lists = [each.listed for each in restrictions.left.values()]
        return all(each is not None and len(each) <= self.parameters.few_paths for each in lists)

    def all_columns(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Columns | None:
        if len(self._reducers) < len(self.kinds) or not slack >= 0:
            return None
        request, columns = self._request(multipliers, restrictions), []
        for kind, reducer in self._reducers.items():
            listed = reducer.listed(request, slack, self.parameters.enumeration_labels, clock)
            if listed is None or len(listed) > max(self.parameters.few_paths, MOST_COLUMNS):
                return None
            columns.append(self.graphs[kind].variables.columns(listed, request.unit))
        return Columns.join(columns)

    def best_columns(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Reduction | None:
        request = self._request(multipliers, restrictions)
        count = self.parameters.best_paths // len(self.kinds)
        left = {
            kind: each.best(request, slack, count, clock) for kind, each in self._reducers.items() if count
        }
        return Reduction(left) if left else None

    def exact_work(self, restrictions: Restrictions) -> float:
        return sum(
            each.exact_work for each in self.graphs.values() if each.subgraph(restrictions).listed is None
        )

    def needs_short_memory(self, restrictions: Restrictions) -> bool:
        return any(self.graphs[kind].subgraph(restrictions).listed is None for kind in self._reducers)
