"""Asking users' pricers, stage by stage, and checking what they answer."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.columns.encoding import ColumnEncoding, numbers
from decomp.columns.model import Column, Offer, Prices
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Priced, Pricer
from decomp.engine.structure.restrictions import Restrictions
from decomp.errors import InputError, calling

USEFUL = 1e-9  # of a usual cost: a column with less reduced profit does not end the stages


class _Answer(NamedTuple):
    """One kind's columns, their reduced profits, and a bound on any column's."""

    columns: Columns
    profits: Array
    bound: float
    exact: bool


class StagedPricer(Pricer):
    """Calls the user's pricers. A kind's block is worth its copies times its best reduced profit, or else 0.

    The `starting` columns are the model's too, and its pricers need not know them: they are priced here.
    """

    def __init__(
        self, encoding: ColumnEncoding, objective: Array, starting: Columns, workers: Workers
    ) -> None:
        self.starting = starting
        self.encoding, self.model, self.objective, self.workers = encoding, encoding.model, objective, workers
        self.has_bounded: bool | None = None  # until it has been asked for an exact answer
        self._earlier = [Columns.none() for _ in encoding.kinds]

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        if not costs:
            return Priced(multipliers, Columns.none(), np.zeros(0), math.inf)
        profits = restrictions.rows.reduced_profits(self.objective, multipliers, restrictions.live)
        kinds = np.flatnonzero(restrictions.copies).tolist()
        answers = self.workers.map(
            lambda kind: self._in_stages(kind, profits, restrictions, clock, exact), kinds
        )
        answers = self._with_starting(kinds, answers, profits, restrictions)
        bound = estimate = 0.0
        weights = [np.zeros(0)]
        for copies, answer in zip(restrictions.copies[kinds].tolist(), answers, strict=True):
            best = answer.profits.max(initial=0.0)
            bound, estimate = bound + copies * max(answer.bound, best), estimate + copies * best
            weights.append(
                copies
                * (best > 0)
                * (np.arange(len(answer.profits)) == np.argmax(np.append(answer.profits, 0)))
            )
        columns = Columns.join([each.columns for each in answers])
        finished = all(each.exact for each in answers)
        if bound < math.inf or (exact and not clock.expired):
            self.has_bounded = self.has_bounded or bound < math.inf
        if bound + restrictions.rows.multiplier_term(multipliers)[0] < self._worst(restrictions):
            bound = -math.inf
        return Priced(multipliers, columns, np.concatenate(weights), bound, finished, estimate)

    def _with_starting(
        self, kinds: list[int], answers: list[_Answer], profits: Array, restrictions: Restrictions
    ) -> list[_Answer]:
        """Add each kind's best starting column that is allowed, if it is better than the pricer's."""
        starting, own = self.starting, self.starting.dot(profits)
        allowed = starting.within(
            restrictions.lower, restrictions.upper, np.zeros(len(restrictions.copies), np.int64)
        )
        allowed &= starting.keep_pairs(self.encoding.item_of, len(self.encoding.rows), restrictions.pairs)
        joined = []
        for kind, answer in zip(kinds, answers, strict=True):
            better = np.flatnonzero(
                allowed & (starting.block == kind) & (own > answer.profits.max(initial=0.0))
            )
            if len(better):
                best = better[[np.argmax(own[better])]]
                columns = Columns.join([answer.columns, starting.take(best)])
                answer = answer._replace(columns=columns, profits=np.append(answer.profits, own[best]))
            joined.append(answer)
        return joined

    def _worst(self, restrictions: Restrictions) -> float:
        """A Lagrangean bound under the worth of the worst columns leaves no solution."""
        costs = [kind.worst_cost for kind in self.model.kinds.values()]
        if None in costs:
            return -math.inf
        worst = np.minimum(self.model.sense * np.array(costs, float), 0.0)
        np.minimum.at(worst, self.starting.block, self.starting.dot(self.objective))
        return 1.001 * float(restrictions.copies @ worst) - self.encoding.unit

    def _in_stages(
        self, kind: int, profits: Array, restrictions: Restrictions, clock: Clock, exact: bool
    ) -> _Answer:
        """An exact answer is the last stage's. Any other is from the first before it to find a column."""
        stages = self.model.kinds[self.encoding.kinds[kind]].pricers
        prices = self._prices(kind, profits, restrictions)
        answer = _Answer(Columns.none(), np.zeros(0), math.inf, False)
        for stage in stages[-1:] if exact else stages[: max(1, len(stages) - 1)]:
            if clock.expired:
                break
            columns, bound = ask(stage, replace(prices, exact=exact, seconds=clock.remaining))
            clock.spend(2e-3 + 5e-5 * len(columns))
            answer = self._checked(
                kind,
                columns,
                self.model.sense * bound if bound is not None else math.inf,
                prices,
                profits,
                restrictions,
            )
            if answer.exact or answer.profits.max(initial=0.0) > USEFUL * self.encoding.unit:
                break
        return answer._replace(exact=answer.exact or exact)

    def _prices(self, kind: int, profits: Array, restrictions: Restrictions) -> Prices:
        encoding = self.encoding
        rows = 1 + len(self.encoding.rows)
        own = slice(kind * self.encoding.size, (kind + 1) * self.encoding.size)
        closed, costs = restrictions.upper[own] <= 0, -profits[own]
        # A row that can take no more gets a prohibitive dual.
        costs[:rows][(closed & ~encoding.signed)[:rows]] = 1e6 * np.abs(costs).max()
        most = restrictions.upper[own][:rows]
        duals, names = self.model.sense * costs + 0.0, encoding.names
        priced = rows + np.flatnonzero(duals[rows:])
        pairs = [
            (names[first + 1], names[second + 1], together)
            for first, second, together in restrictions.pairs.tolist()
        ]
        return Prices(
            duals=dict(zip(encoding.rows, duals[1:rows].tolist(), strict=True)),
            quantity_duals=dict(
                zip(map(names.__getitem__, priced.tolist()), duals[priced].tolist(), strict=True)
            ),
            forbidden=frozenset(map(names.__getitem__, (rows + np.flatnonzero(closed[rows:])).tolist())),
            together=[(first, second) for first, second, together in pairs if together],
            apart=[(first, second) for first, second, together in pairs if not together],
            limits={names[place]: float(most[place]) for place in np.flatnonzero(most < np.inf).tolist()},
            kind=encoding.kinds[kind],
        )

    def _checked(
        self,
        kind: int,
        given: list[Column],
        bound: float,
        prices: Prices,
        profits: Array,
        restrictions: Restrictions,
    ) -> _Answer:
        whose = f"a column from the pricer of {prices.kind}"
        columns = self.encoding.encode(given, np.full(len(given), kind), whose)
        for column in given if prices.forbidden or len(restrictions.pairs) else ():
            if broken := _broken(column, prices):
                raise InputError(f"{whose} has {broken}")
        own = columns.dot(profits)
        fits = columns.within(
            restrictions.lower, restrictions.upper, np.zeros(len(restrictions.copies), np.int64)
        )
        columns, own = columns.take(np.flatnonzero(fits)), own[fits]
        if bound < math.inf:
            self._test(bound, columns, profits, prices, "one of its own columns")
            if restrictions.is_root:
                self._test(bound, self._earlier[kind], profits, prices, "a column that it gave before")
        if len(columns):
            self._earlier[kind] = columns
        return _Answer(columns, own, bound, bool(bound <= own.max(initial=0.0) + USEFUL * self.encoding.unit))

    def _test(self, bound: float, columns: Columns, profits: Array, prices: Prices, which: str) -> None:
        """A bound of 0 says only that no column is of use, which is all that counts."""
        own = columns.dot(profits)
        room = 1e-6 * replace(columns, value=np.abs(columns.value)).dot(np.abs(profits))
        if (own > max(bound, 0.0) + room).any():
            sense = self.model.sense
            raise InputError(
                f"the pricer of {prices.kind} returned the bound {sense * bound:g}, though {which} has the "
                f"reduced cost {sense * own.max():g}; where it has proved nothing, the bound is None"
            )


def ask(stage: Any, prices: Prices) -> tuple[list[Column], float | None]:
    whose = f"the pricer of {prices.kind}"
    with calling(whose):
        answer = stage(prices)
        columns, bound = answer if isinstance(answer, Offer) else (answer, None)
        listed: list[Any] = list(columns) if isinstance(columns, Iterable) else [None]
    if not all(isinstance(each, Column) for each in listed) or (
        bound is not None and np.isnan(numbers([bound])[0])
    ):
        raise InputError(
            f"{whose} must return a list of Column, or an Offer of them with a bound, not {answer!r:.200}"
        )
    return listed, None if bound is None else float(bound)


def _broken(column: Column, prices: Prices) -> str | None:
    for name in prices.forbidden.intersection(column.quantities):
        if column.quantities[name]:
            return f"{name!r}, which is among prices.forbidden"
    has = column.rows.get
    for first, second in prices.together:
        if bool(has(first)) != bool(has(second)):
            return f"only one of the rows {first!r} and {second!r}, which are among prices.together"
    for first, second in prices.apart:
        if has(first) and has(second):
            return f"both of the rows {first!r} and {second!r}, which are among prices.apart"
    return None
