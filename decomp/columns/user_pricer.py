"""Asking users' pricers, stage by stage, and checking what they answer."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.columns.column import Column, numbers
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.prices import Offer, Prices
from decomp.columns.request import USEFUL, PricedKind, Request
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.errors import InputError, calling


class StagedPricer:
    """Calls the functions of one kind.

    Its `starting` columns are the model's too, and the functions need not know them: they are priced here.
    """

    def __init__(self, encoding: ColumnEncoding, kind: int, starting: Columns) -> None:
        self.encoding, self.model, self.kind, self.name = encoding, encoding.model, kind, encoding.kinds[kind]
        self.starting, self._earlier = starting.take(np.flatnonzero(starting.block == kind)), Columns.none()

    def price(self, request: Request, clock: Clock, exact: bool) -> PricedKind:
        """An exact answer is the last stage's. Any other is from the first before it to find a column."""
        stages, prices = self.model.kinds[self.name].pricers, self._prices(request)
        answer = PricedKind(Columns.none(), np.zeros(0), math.inf, False)
        for stage in stages[-1:] if exact else stages[: max(1, len(stages) - 1)]:
            if clock.expired:
                break
            columns, bound = ask(stage, replace(prices, exact=exact, seconds=clock.remaining))
            clock.spend(2e-3 + 5e-5 * len(columns))
            answer = self._checked(
                columns, self.model.sense * bound if bound is not None else math.inf, prices, request
            )
            if answer.exact or answer.profits.max(initial=0.0) > USEFUL * request.unit:
                break
        return self._with_starting(answer._replace(exact=answer.exact or exact), request)

    def _with_starting(self, answer: PricedKind, request: Request) -> PricedKind:
        """Add the best starting column that is allowed, if it is better than the pricer's."""
        starting, restrictions = self.starting, request.restrictions
        own, allowed = request.profits_of(starting), _fit(starting, request)
        allowed &= starting.keep_pairs(self.encoding.item_of, len(self.encoding.rows), restrictions.pairs)
        better = np.flatnonzero(allowed & (own > answer.profits.max(initial=0.0)))
        if not len(better):
            return answer
        best = better[[np.argmax(own[better])]]
        return answer._replace(
            columns=Columns.join([answer.columns, starting.take(best)]),
            profits=np.append(answer.profits, own[best]),
        )

    def _prices(self, request: Request) -> Prices:
        encoding = self.encoding
        restrictions = request.restrictions
        names = self.encoding.names
        sense = self.model.sense
        rows, own, whole = 1 + len(encoding.rows), encoding.places_of(self.kind), encoding.whole[self.kind]
        closed, costs = restrictions.upper[own] <= 0, -request.profits[own]
        # A row that can take no more gets a prohibitive dual.
        costs[:rows][(closed & ~encoding.signed)[:rows]] = 1e6 * np.abs(costs).max()
        most, duals = restrictions.upper[own][:rows], sense * costs + 0.0
        priced = rows + np.flatnonzero(duals[rows : len(names)])
        pairs = [
            (names[first + 1], names[second + 1], together)
            for first, second, together in restrictions.pairs.tolist() * int(whole)
        ]
        subset_duals: dict[tuple[Any, ...], float] = {}
        for subset, dual in zip(
            restrictions.rows.subsets,
            request.multipliers[restrictions.rows.subset_rows].tolist(),
            strict=True,
        ):
            places = subset.visits[(subset.visits >= own.start) & (subset.visits < own.stop)] - own.start
            if dual and (key := tuple(names[place] for place in places.tolist())):
                subset_duals[key] = subset_duals.get(key, 0.0) + sense * dual
        return Prices(
            duals=dict(zip(encoding.rows, duals[1:rows].tolist(), strict=True)),
            quantity_duals=dict(
                zip(map(names.__getitem__, priced.tolist()), duals[priced].tolist(), strict=True)
            ),
            count_dual=float(duals[encoding.one].sum()),
            subset_duals=subset_duals,
            forbidden=frozenset(
                map(names.__getitem__, (rows + np.flatnonzero(closed[rows : len(names)])).tolist())
            ),
            together=[(first, second) for first, second, together in pairs if together],
            apart=[(first, second) for first, second, together in pairs if not together],
            limits={names[place]: float(most[place]) for place in np.flatnonzero(most < np.inf).tolist()},
            kind=self.name,
        )

    def _checked(self, given: list[Column], bound: float, prices: Prices, request: Request) -> PricedKind:
        whose = f"a column from the pricer of {prices.kind}"
        columns = self.encoding.encode(given, np.full(len(given), self.kind), whose)
        for column in given if prices.forbidden or prices.together or prices.apart else ():
            if broken := _broken(column, prices):
                raise InputError(f"{whose} has {broken}")
        columns = columns.take(np.flatnonzero(_fit(columns, request)))
        own = request.profits_of(columns)
        if bound < math.inf:
            self._test(bound, columns, request, "one of its own columns")
            if request.restrictions.is_root:
                self._test(bound, self._earlier, request, "a column that it gave before")
        if len(columns):
            self._earlier = columns
        return PricedKind(columns, own, bound, bool(bound <= own.max(initial=0.0) + USEFUL * request.unit))

    def _test(self, bound: float, columns: Columns, request: Request, which: str) -> None:
        """A bound of 0 says only that no column is of use, which is all that counts."""
        own = request.profits_of(columns)
        room = 1e-6 * replace(columns, value=np.abs(columns.value)).dot(np.abs(request.profits))
        if (own > max(bound, 0.0) + room).any():
            sense = self.model.sense
            raise InputError(
                f"the pricer of {self.name} returned the bound {sense * bound:g}, though {which} has the "
                f"reduced cost {sense * own.max():g}; where it has proved nothing, the bound is None"
            )


def _fit(columns: Columns, request: Request) -> Array:
    restrictions = request.restrictions
    return columns.within(
        restrictions.lower, restrictions.upper, np.zeros(len(restrictions.copies), np.int64)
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
