"""Holding solutions against the rows as the user gave them, and against the user's cuts."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.columns.model import Chosen, ColumnModel, Cut, sides_of
from decomp.columns.space import Space, numbers
from decomp.engine.control.record import Record
from decomp.engine.problem import Unaided
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.scope import Taken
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


class ColumnReferee(Unaided):
    """The record's solution is the engine's columns with their counts."""

    def __init__(self, space: Space, record: Record) -> None:
        self.space, self.model, self.record = space, space.model, record

    def chosen(self, taken: Taken) -> list[Chosen]:
        """Each column once."""
        merged: dict[bytes, Chosen] = {}
        for k, times in enumerate(np.round(taken.counts).astype(int).tolist()):
            if times and (column := self.space.decode(taken.columns, k)):
                earlier = merged.get(taken.columns.key(k))
                merged[taken.columns.key(k)] = Chosen(column, times + (earlier.times if earlier else 0))
        return list(merged.values())

    def choose(self, taken: Taken) -> list[str]:
        """Keep a solution if it holds, and else say why not."""
        chosen = self.chosen(taken)
        value = self.model.sense * math.fsum(column.cost * times for column, times in chosen)
        if step := self.model.cost_step:
            value = float(f"{round(value / step) * step:.15g}")
        found = faults(self.model, chosen)
        if not found and value > self.record.objective:
            taken = Taken(taken.columns, np.round(taken.counts))
            if self.model.cuts and self.separate(
                taken.columns.combine(taken.counts, self.space.size * len(self.space.kinds))
            ):
                return ["a cut from the model's `cuts` is broken"]
            self.record.offer(value, taken)
        return found

    def separate(self, x: Array) -> list[Row]:
        space, first = self.space, 1 + len(self.space.rows)
        totals = x.reshape(-1, space.size).sum(axis=0)
        flows = {
            space.names[place]: float(totals[place])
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
        places, amounts = (
            np.array(self.space.places(cut.quantities, "quantity", "a cut"), int),
            numbers(list(cut.quantities.values())),
        )
        if not np.isfinite(amounts).all():
            raise InputError(f"a cut's coefficients must be finite numbers, not {cut.quantities!r:.200}")
        order = np.argsort(places)
        coefficients = np.repeat(amounts[order], len(self.space.kinds))
        return Row(
            self.space.variables(places[order]),
            coefficients,
            *sides_of((cut.sense, cut.side), "a cut"),
            cut=True,
        )

    def conclude(self) -> None:
        if self.record.contradicted:
            self.record.withdraw(
                "a solution contradicted the bound, which was withdrawn: a pricer's bound or a cut is wrong"
            )
