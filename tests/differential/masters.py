"""Random masters with variables, penalties, least counts and fractional kinds, judged in exact arithmetic."""

import math
from fractions import Fraction
from itertools import combinations

import decomp
from differential.exact import optimum
from differential.models import Model


class Mastered:
    """A few columns of each kind in a list, which its pricer looks through."""

    step = 0.0

    def __init__(self, rng):
        self.sense, n = int(rng.choice([-1, 1])), int(rng.integers(3, 7))
        self.rows = {i: (str(rng.choice(["==", "==", "<="])), 1) for i in range(n)}
        self.rows |= {"load": ("<=", int(rng.integers(6))), "need": (">=", int(rng.integers(4)))}
        subsets, self.kinds = [each for size in (1, 2, 2, 3) for each in combinations(range(n), size)], {}
        for name in "ab"[: rng.integers(1, 3)]:
            integer, columns = name == "a" or rng.random() < 0.3, []
            for k in rng.choice(len(subsets), 14 if name == "a" else 5).tolist():
                rows = dict.fromkeys(subsets[k], 1) | {
                    "load": int(rng.integers(4)),
                    "need": int(rng.integers(3)),
                }
                cost = -self.sense * int(rng.integers(-3, 14))
                columns.append(decomp.Column(cost, rows, quantities=[(name, len(columns))], kind=name))
            count = int(rng.integers(2, 5))
            self.kinds[name] = columns, count, int(rng.choice([0, 0, 1, count])), bool(integer)
        self.variables = {
            f"v{k}": decomp.Variable(
                -self.sense * int(rng.integers(0, 6)),
                {"load": -int(rng.integers(1, 4))}
                | ({"need": int(rng.integers(-1, 3))} if rng.random() < 0.4 else {}),
                lower=int(rng.choice([0, 0, -2, 1])),
                upper=float(rng.choice([2, 3.5, math.inf])),
                integer=bool(rng.integers(2)),
            )
            for k in range(rng.integers(3))
        }
        self.penalties = {
            row: int(rng.integers(12)) for row, (sense, _) in self.rows.items() if rng.random() < 0.35
        }
        self.packed = [i for i in range(n) if not (self.rows[i][0] == "<=" and i in self.penalties)]

    def _price(self, prices):
        allowed = [
            column
            for column in self.kinds[prices.kind][0]
            if not prices.forbidden & column.quantities.keys()
            and all((a in column.rows) == (b in column.rows) for a, b in prices.together)
            and not any(a in column.rows and b in column.rows for a, b in prices.apart)
        ]
        ranked = sorted(allowed, key=lambda column: -self.sense * prices.reduced_cost(column))
        return decomp.Offer(ranked[:2], prices.reduced_cost(ranked[0]) if ranked else -self.sense * math.inf)

    def for_decomp(self, rng, start):
        return decomp.ColumnModel(
            rows=self.rows,
            kinds=[
                decomp.ColumnKind(
                    self._price,
                    count=count,
                    least=least,
                    integer=integer,
                    name=name,
                    worst_cost=-14 * self.sense,
                )
                for name, (_, count, least, integer) in self.kinds.items()
            ],
            variables=self.variables,
            penalties=self.penalties,
            sense="max" if self.sense > 0 else "min",
            quantities=[
                name
                for columns, *_ in self.kinds.values()
                for column in columns
                for name in column.quantities
            ],
            pairs=self.packed * int(rng.integers(2)),
            subset_rows=self.packed * int(rng.random() < 0.7),
            threads=bool(rng.integers(2)),
        )

    def _terms(self):
        """For each column, variable and penalty: its key, whether it is whole, its bounds, cost and rows."""
        for columns, count, _, integer in self.kinds.values():
            yield from (
                (next(iter(each.quantities)), integer, 0, count, each.cost, each.rows) for each in columns
            )
        for name, each in self.variables.items():
            yield name, each.integer, each.lower, each.upper, each.cost, each.rows
        for row, price in self.penalties.items():
            yield row, False, 0, math.inf, -self.sense * price, {row: -1 if self.rows[row][0] == "<=" else 1}

    def _model(self):
        model, terms = Model(), list(self._terms())
        for _, integer, low, high, cost, _ in terms:
            model.add(
                integer,
                Fraction(low),
                None if high == math.inf else Fraction(high),
                Fraction(self.sense * cost),
            )
        for name, (_, count, least, _) in self.kinds.items():
            model.require(
                {k: 1 for k, (key, *_) in enumerate(terms) if isinstance(key, tuple) and key[0] == name},
                least,
                count,
            )
        for row, (sense, side) in self.rows.items():
            amounts = {k: Fraction(each[-1].get(row, 0)) for k, each in enumerate(terms)}
            model.require(amounts, None if sense == "<=" else side, None if sense == ">=" else side)
        return model

    def solved(self, rng):
        best = optimum(self._model())
        return None if best is None else float(best), None

    def assert_holds(self, result):
        values = (
            result.values
            | result.missed
            | {next(iter(column.quantities)): times for column, times in result.columns}
        )
        model, x = self._model(), [values.get(key, 0) for key, *_ in self._terms()]
        for variable, value in zip(model.variables, x, strict=True):
            assert variable.low <= value <= (variable.high or math.inf) + 1e-9 and not (
                variable.whole and value % 1
            )
        for terms, low, high in model.rows:
            total = sum(amount * x[k] for k, amount in terms.items())
            assert (low is None or total >= low - 1e-7) and (high is None or total <= high + 1e-7)
        worth = sum(variable.gain * value for variable, value in zip(model.variables, x, strict=True))
        assert math.isclose(self.sense * worth, result.objective, abs_tol=1e-9)
