"""What a column usually costs and a row may be worth, by the starting columns or the pricers' first."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, power_of_two_scale
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.paths.pricer import PathPricer
from decomp.columns.prices import Prices
from decomp.columns.request import Request
from decomp.columns.user_pricer import ask
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Coupling
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Restrictions

TRIAL_PRICES = 0.0, *(4.0**power for power in range(20))  # until a pricer shows what its columns cost
DUMMY = 1e3  # times a cheap column's cost: a dearer one is a penalty, and says nothing of the duals
DUAL_RANGE = 1e7  # times their scale: the duals must reach a dummy's cost, where a solution needs it


class Scales(NamedTuple):
    """The `unit` of cost, each row's likely `price`, and the absolute `tolerance` of a proof."""

    unit: float
    price: Array
    tolerance: float

    @staticmethod
    def of(starting: Columns, priced: Columns, encoding: ColumnEncoding) -> "Scales":
        """From columns whose costs are still counted in ones. No dear column can widen the tolerance."""
        sample, model = _typical(starting, priced, encoding), encoding.model
        own = np.abs([each.cost for each in model._own_variables])
        dearest = max(
            _costs(Columns.join([starting, priced]), encoding).max(initial=0.0), own.max(initial=0.0)
        )
        costs = _costs(sample, encoding)
        costs = costs[costs > 0] if costs.any() else own[own > 0].min(keepdims=True) if own.any() else own[:0]
        cost = float(costs.mean()) if len(costs) else 1.0
        price = np.append(
            _row_prices(sample, cost, encoding),
            [cost] * sum(bool(kind.least) for kind in model.kinds.values()),
        )
        return Scales(
            1 / power_of_two_scale(np.array([cost]), 1.0),
            price * max(1.0, dearest / cost / DUAL_RANGE),
            1e-7 * float(costs.min(initial=10.0)),
        )


def trial_columns(
    encoding: ColumnEncoding, program: Program, graphs: dict[int, PathPricer], clock: Clock
) -> Columns:
    """Offer more and more for the rows that ask for something, until the first stages answer."""
    model, rows = encoding.model, Coupling.of(program, np.ones(program.n_rows))
    root = Restrictions(program.lower, program.upper, np.ones(len(model.kinds)), rows)
    wanted = 1.0 * (program.row_upper < 0) - (program.row_lower > 0)
    for price in TRIAL_PRICES if wanted.any() else TRIAL_PRICES[:1]:
        found, duals = list[Columns](), model.sense * price * wanted + 0.0
        for k, (name, kind) in enumerate(model.kinds.items()):
            if not kind.count or clock.expired:
                continue
            if k in graphs:
                profits = rows.reduced_profits(program.objective, price * wanted, root.live)
                found.append(
                    graphs[k].price(Request(profits, price * wanted, root, 1.0), clock, exact=False).columns
                )
            else:
                prices = Prices(
                    duals=dict(zip(model.rows, duals.tolist(), strict=False)),
                    count_dual=-model.sense * price * bool(kind.least) + 0.0,
                    kind=name,
                    exact=False,
                )
                given = ask(kind.pricers[0], replace(prices, seconds=clock.remaining))[0]
                found.append(encoding.encode(given, np.full(len(given), k), "a column from a pricer"))
        columns = Columns.join(found)
        if _places(columns, encoding).any():
            break
    return columns


def _places(columns: Columns, encoding: ColumnEncoding) -> Array:
    """Of each entry; for an arc, one beyond the last."""
    return encoding.spread(np.arange(encoding.size), encoding.size, encoding.size)[columns.variable]


def _costs(columns: Columns, encoding: ColumnEncoding) -> Array:
    """The size of each column's cost."""
    return np.abs(columns.dot(encoding.spread(np.arange(encoding.size) == 0, 0.0, 0.0)))


def _typical(starting: Columns, priced: Columns, encoding: ColumnEncoding) -> Columns:
    """The columns that show the usual cost: those to start from, else the pricers', without the dummies."""
    costs = _costs(priced, encoding)
    kinds = [costs[(priced.block == kind) & (costs > 0)] for kind in np.unique(priced.block[costs > 0])]
    most = DUMMY * min((np.quantile(each, 0.25, method="lower") for each in kinds), default=np.inf)
    for columns in (starting, priced):
        costs = _costs(columns, encoding)
        if (costs[costs > 0] <= most).any():
            return columns.take(np.flatnonzero(costs <= most))
    return Columns.join([starting, priced])


def _row_prices(sample: Columns, cost: float, encoding: ColumnEncoding) -> Array:
    """What a unit of each row may be worth: the usual cost, shared over a column's rows."""
    place, size, rows = _places(sample, encoding), np.abs(sample.value), slice(1, 1 + len(encoding.rows))
    times, total = (np.bincount(place, weights, encoding.size)[rows] for weights in (None, size))
    usual = np.where(times > 0, total / np.maximum(times, 1), 1.0)
    return cost / max(1.0, times.sum() / max(len(sample), 1)) / usual
