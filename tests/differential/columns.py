"""Random models of users' own columns, which are few enough to list."""

import math
from itertools import combinations

import numpy as np

import decomp
from differential.assignments import best_by_scip, true_optimum
from differential.enumeration import enumerated
from differential.models import Model

STYLES = ("pairs", "quantities", "both", "patterns", "heuristic")


class Listed:
    """Pricers that look through a list, and cuts that say what the rows do not."""

    def __init__(self, rng, style, small=False):
        """A `small` one can always be enumerated."""
        self.style, self.sense, n = style, int(rng.choice([-1, 1])), int(rng.integers(5, 10))
        self.patterns = style == "patterns"
        n = min(n, 3 if self.patterns else 7) if small else n
        self.starting, self.unpriced = [], set()
        senses = [[">=", ">=", "=="], ["==", "<="], ["=="]][0 if self.patterns else rng.integers(1, 3)]
        self.rows = {
            ("item", i): (
                str(rng.choice(senses)),
                int(rng.integers(1, 4 if small else 9)) if self.patterns else 1,
            )
            for i in range(n)
        }
        items, subsets = list(self.rows), [s for size in (1, 2, 3, 4) for s in combinations(range(n), size)]
        self.rows["load"] = ("<=", float(rng.integers(8, 30)) + 40 * self.patterns)
        self.step = float(rng.choice([1, 0.1, 0.0, 1000]))
        self.kinds = {}
        for name in "abc"[: rng.integers(1, 4) if rng.random() < 0.4 else 1]:
            columns = []
            for k in rng.choice(len(subsets), min(len(subsets), 45), replace=False):
                members = [items[i] for i in subsets[k]]
                amounts = {row: int(rng.integers(1, 3)) if self.patterns else 1 for row in members}
                loss = (
                    int(rng.integers(6, 14))
                    + len(members)
                    - 9 * sum(self.rows[row][0] == "<=" for row in members)
                )
                cost = -self.sense * (round(loss * self.step, 6) if self.step else loss + rng.random())
                quantities = ["any", *combinations(subsets[k], 2), (name, int(k))]
                columns.append(
                    decomp.Column(
                        cost, amounts | {"load": rng.integers(-1, 8) / 2}, quantities=quantities, kind=name
                    )
                )
            self.kinds[name] = columns, int(rng.integers(2, n)) * (1 + (1 if small else 5) * self.patterns)
        every = {
            name for columns, _ in self.kinds.values() for column in columns for name in column.quantities
        }
        self.quantities = [] if style == "pairs" else sorted(every, key=str)
        self.pairs = items if style in ("pairs", "both") else []
        if not self.quantities:
            for columns, _ in self.kinds.values():
                columns[:] = [decomp.Column(c.cost, c.rows, kind=c.kind) for c in columns]
        self.hidden = [
            decomp.Cut(
                {self.quantities[k]: int(rng.integers(1, 3)) for k in rng.choice(len(self.quantities), 15)},
                "<=",
                1 + 4 * self.patterns,
            )
            for _ in range(rng.integers(0, 4) * bool(self.quantities))
        ]

    def draw_start(self, rng):
        """Dear dummies to start from, some ordinary columns, or both. The pricers may lack them."""
        for name, (columns, count) in self.kinds.items():
            groups = [[columns[k] for k in rng.choice(len(columns), 5)]] * (rng.random() < 0.6)
            if not groups or rng.random() < 0.5:
                dear = -self.sense * 10.0 ** rng.integers(5, 13)
                items = [row for row, (sense, _) in self.rows.items() if sense != "<="]
                labels = [[("dummy", name, row)] * bool(self.quantities) for row in items]
                groups.append(
                    [
                        decomp.Column(dear, [row], quantities=own, kind=name)
                        for row, own in zip(items, labels, strict=True)
                    ]
                )
                self.quantities += [label for own in labels for label in own]
                self.kinds[name] = columns + groups[-1], count
            for group in groups:
                self.starting += group
                self.unpriced.update(group if rng.random() < 0.6 else ())

    def _priced(self, kind):
        return [column for column in self.kinds[kind][0] if column not in self.unpriced]

    def _allowed(self, prices):
        for column in self._priced(prices.kind):
            has = column.rows.__contains__
            if not (
                prices.forbidden & column.quantities.keys()
                or any(column.rows.get(row, 0) > most for row, most in prices.limits.items())
                or any(has(a) != has(b) for a, b in prices.together)
                or any(has(a) and has(b) for a, b in prices.apart)
            ):
                yield column

    def exact(self, prices):
        ranked = sorted(self._allowed(prices), key=lambda column: -self.sense * prices.reduced_cost(column))
        return decomp.Offer(ranked[:2], prices.reduced_cost(ranked[0]) if ranked else -self.sense * math.inf)

    def rough(self, prices):
        return [
            column
            for column in list(self._allowed(prices))[::2]
            if self.sense * prices.reduced_cost(column) > 0
        ][:3]

    def for_decomp(self, rng, start):
        stages = [self.rough] if self.style == "heuristic" else [self.rough, self.exact][rng.integers(2) :]
        worst = self.sense * min(
            (self.sense * c.cost for kind in self.kinds for c in self._priced(kind)), default=0
        )
        return decomp.ColumnModel(
            rows=self.rows,
            kinds=[
                decomp.ColumnKind(stages, count=count, name=name, worst_cost=worst)
                for name, (_, count) in self.kinds.items()
            ],
            sense="max" if self.sense > 0 else "min",
            cost_step=self.step or None,
            quantities=self.quantities,
            pairs=self.pairs,
            cuts=(lambda flows: self.hidden) if self.hidden else None,
            columns=self.starting,
            solution=start,
            limits=self.patterns and bool(rng.integers(2)),
            threads=bool(rng.integers(2)),
        )

    def solved(self, rng):
        """The maximum of sense · cost, and some solution."""
        model, listed = Model(), [column for columns, _ in self.kinds.values() for column in columns]
        listed.sort(
            key=lambda column: next(iter(column.rows))
        )  # so that the enumeration is soon done with a row
        for column in listed:
            most = self.kinds[column.kind][1] if self.patterns else 1
            model.add(True, 0, most, self.sense * column.cost)
        for name, (_, count) in self.kinds.items():
            model.require({k: 1 for k, column in enumerate(listed) if column.kind == name}, None, count)
        for row, (sense, side) in self.rows.items():
            terms = {k: float(column.rows.get(row, 0)) for k, column in enumerate(listed)}
            model.require(terms, None if sense == "<=" else side, None if sense == ">=" else side)
        for cut in self.hidden:
            model.require(
                {k: sum(cut.quantities.get(q, 0) for q in c.quantities) for k, c in enumerate(listed)},
                None,
                cut.side,
            )
        best = enumerated(model) if self.starting else true_optimum(model)  # no solver is safe with dummies
        point = best_by_scip(model, rng.normal(size=len(listed)).tolist())[1]
        return best, None if point is None else [(listed[k], int(point[k])) for k in np.flatnonzero(point)]

    def assert_holds(self, result):
        chosen = result.columns
        assert math.isclose(
            sum(column.cost * times for column, times in chosen),
            result.objective,
            rel_tol=1e-14,
            abs_tol=1e-9,
        )
        for name, (columns, count) in self.kinds.items():
            assert sum(times for column, times in chosen if column.kind == name) <= count
            assert all(
                any(c.rows == column.rows and c.cost == column.cost for c in columns)
                for column, _ in chosen
                if column.kind == name
            )
        for row, (sense, side) in self.rows.items():
            total = sum(column.rows.get(row, 0) * times for column, times in chosen)
            assert (total >= side or sense == "<=") and (total <= side or sense == ">="), row
        for cut in self.hidden:
            assert (
                sum(cut.quantities.get(q, 0) * times for c, times in chosen for q in c.quantities) <= cut.side
            )
