"""Checking solutions against the rows as the user gave them, and against the user's cuts."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.columns.encoding import ColumnEncoding, numbers
from decomp.columns.model import Chosen, ColumnModel, Cut, sides_of
from decomp.engine.control.state import OptimisationState
from decomp.engine.problem import Checker
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.restrictions import FixedColumns
from decomp.errors import InputError, calling

TOLERANCE = 1e-9  # of the terms in a row
DEEP = 1e-5  # by which a cut must be broken, in units of its largest coefficient


def faults(model: ColumnModel, chosen: Sequence[Chosen]) -> list[str]:
    """From the user's own objects, with nothing of the engine's."""
    terms: dict[Any, list[float]] = {row: [] for row in model.rows}
    used: Counter[str | None] = Counter()
    for column, times in chosen:
        used[column.kind] += times
        for row, amount in column.rows.items():
            terms[row].append(times * amount)
    found = [
        f"{name} has {used[name]} columns, and may have {kind.count}"
        for name, kind in model.kinds.items()
        if used[name] > kind.count
    ]
    for row, (lower, upper) in model.rows.items():
        total, room = math.fsum(terms[row]), TOLERANCE * math.fsum(abs(t) for t in terms[row] if t % 1)
        if not lower - room <= total <= upper + room:
            found.append(f"row {row!r} has {total:g}, and its side is {lower if total < lower else upper:g}")
    return found


class ColumnChecker(Checker):
    """Checks and reports solutions. The incumbent is kept as the engine's columns with their counts."""

    def __init__(self, encoding: ColumnEncoding, state: OptimisationState) -> None:
        self.encoding, self.model, self.state = encoding, encoding.model, state

    def chosen(self, taken: FixedColumns) -> list[Chosen]:
        """Each column once."""
        merged: dict[bytes, Chosen] = {}
        for k, times in enumerate(np.round(taken.counts).astype(int).tolist()):
            if times and (column := self.encoding.decode(taken.columns, k)):
                earlier = merged.get(taken.columns.key(k))
                merged[taken.columns.key(k)] = Chosen(column, times + (earlier.times if earlier else 0))
        return list(merged.values())

    def choose(self, taken: FixedColumns) -> list[str]:
        """Keep a solution if it holds, and else say why not."""
        chosen = self.chosen(taken)
        value = self.model.sense * math.fsum(column.cost * times for column, times in chosen)
        if step := self.model.cost_step:
            value = float(f"{round(value / step) * step:.15g}")
        found = faults(self.model, chosen)
        if not found and value > self.state.objective:
            taken = FixedColumns(taken.columns, np.round(taken.counts))
            if self.model.cuts and self.separate(
                taken.columns.combine(taken.counts, self.encoding.size * len(self.encoding.kinds))
            ):
                return ["a cut from the model's `cuts` is broken"]
            self.state.offer(value, taken)
        return found

    def separate(self, x: Array) -> list[Row]:
        encoding, first = self.encoding, 1 + len(self.encoding.rows)
        totals = x.reshape(-1, encoding.size).sum(axis=0)
        flows = {
            encoding.names[place]: float(totals[place])
            for place in first + np.flatnonzero(totals[first:] > 1e-9)
        }
        rows = [self._row(cut) for cut in self._ask(flows)]
        levels = (float(row.coefficients @ x[row.variables]) for row in rows)
        return [
            row
            for row, level in zip(rows, levels, strict=True)
            if max(row.lower - level, level - row.upper) > DEEP * row.size
        ]

    def _ask(self, flows: Mapping[Any, float]) -> list[Cut]:
        assert self.model.cuts is not None
        with calling("the function `cuts`"):
            answer = self.model.cuts(flows)
            cuts = list(answer) if isinstance(answer, Iterable) else [answer] * (answer is not None)
        if not all(isinstance(cut, Cut) for cut in cuts):
            raise InputError(f"the function `cuts` must return a list of Cut, not {answer!r:.200}")
        return cuts

    def _row(self, cut: Cut) -> Row:
        places = np.array(self.encoding.places(cut.quantities, "quantity", "a cut"), int)
        amounts = numbers(list(cut.quantities.values()))
        if not np.isfinite(amounts).all():
            raise InputError(f"a cut's coefficients must be finite numbers, not {cut.quantities!r:.200}")
        order = np.argsort(places)
        coefficients = np.repeat(amounts[order], len(self.encoding.kinds))
        return Row(
            self.encoding.variables(places[order]),
            coefficients,
            *sides_of((cut.sense, cut.side), "a cut"),
            cut=True,
        )

    def confirm(self) -> None:
        if self.state.contradicted:
            self.state.withdraw(
                "a solution contradicted the bound, which was withdrawn: a pricer's bound or a cut is wrong"
            )
