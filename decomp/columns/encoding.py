"""Users' columns as the engine's. Each kind has a variable for the cost, one a row and one a quantity."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners, starts
from decomp.columns.model import Column, ColumnModel, unknown
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program
from decomp.errors import InputError


class ColumnEncoding:
    """Checks each column on its way in, and sends it along for the way back.

    The variables of a kind are in that order, so its `rows` and `quantities` map names to places among them.
    A cost is counted in `unit`s, a power of two.
    """

    def __init__(self, model: ColumnModel) -> None:
        self.model, self.kinds = model, list(model.kinds)
        self.rows = {row: place for place, row in enumerate(model.rows, 1)}
        self.quantities = {name: place for place, name in enumerate(model.quantities, 1 + len(self.rows))}
        self.names: list[Any] = [None, *self.rows, *self.quantities]  # by place
        self.size, self.unit = len(self.names), 1.0
        self.counted = np.zeros(self.size, bool)  # the places whose amounts are integers, and not below 0
        self.counted[[*self.quantities.values(), *(self.rows[row] for row in model.pairs)]] = True
        paired, places = np.full(self.size, -1), np.array([self.rows[row] for row in model.pairs], np.int64)
        paired[places] = places - 1
        self.item_of = np.tile(paired, len(self.kinds))  # by variable: its row, if that is among `pairs`
        self.signed = np.zeros(self.size, bool)  # those that have been seen below 0
        self._first = WeakValueDictionary[bytes, Column]()  # of equal columns, for as long as it is in use

    def program(self) -> Program:
        kinds, sides = len(self.kinds), np.array(list(self.model.rows.values())).reshape(-1, 2)
        objective = np.zeros(kinds * self.size)
        objective[:: self.size] = self.model.sense * self.unit
        return Program(
            objective=objective,
            matrix=self.sums(list(self.rows.values())),
            row_lower=sides[:, 0].copy(),
            row_upper=sides[:, 1].copy(),
            lower=np.tile(np.where(self.counted, 0.0, -np.inf), kinds),
            upper=np.full(len(objective), np.inf),
            integer=np.tile(self.counted, kinds),
        )

    def variables(self, places: Sequence[int] | Array) -> Array:
        """Those of each place in all the kinds, one place after the other."""
        return (np.array(places, np.int64)[:, None] + self.size * np.arange(len(self.kinds))).ravel()

    def sums(self, places: Sequence[int]) -> csr_array:
        variables, kinds = self.variables(places), len(self.kinds)
        entries = np.ones(len(variables)), variables, kinds * np.arange(len(places) + 1)
        return csr_array(entries, (len(places), kinds * self.size))

    def kind_of(self, column: Column, whose: str) -> int:
        if column.kind is None and len(self.kinds) > 1:
            raise InputError(f"{whose} needs its kind, one of {', '.join(map(repr, self.kinds))}")
        if column.kind is not None and column.kind not in self.kinds:
            raise InputError(f"{whose}: {unknown('kind', column.kind, self.kinds)}")
        return 0 if column.kind is None else self.kinds.index(column.kind)

    def encode(self, columns: Sequence[Column], kinds: Array, whose: str) -> Columns:
        places, amounts, lengths = list[int](), list[float](), list[int]()
        for column in columns:
            places += [
                0,
                *self.places(column.rows, "row", whose),
                *self.places(column.quantities, "quantity", whose),
            ]
            amounts += [column.cost, *column.rows.values(), *column.quantities.values()]
            lengths.append(1 + len(column.rows) + len(column.quantities))
        place, start = np.array(places, np.int64), starts(lengths)
        value, owner = self._checked(place, amounts, whose), owners(start)
        value[start[:-1]] /= self.unit
        order = np.argsort(owner.astype(np.int64) * self.size + place)
        used = np.flatnonzero(value[order])
        variable, value = (place + self.size * kinds[owner])[order[used]], value[order[used]]
        encoded = Columns(kinds, np.zeros(len(kinds), bool), np.searchsorted(used, start), variable, value)
        originals = (self._first.setdefault(_key(encoded, k), column) for k, column in enumerate(columns))
        return replace(encoded, originals=np.fromiter(originals, object, len(columns)))

    def places(self, terms: Mapping[Any, float], what: str, whose: str) -> list[int]:
        known = self.rows if what == "row" else self.quantities
        try:
            return [known[name] for name in terms]
        except KeyError as missing:
            raise InputError(f"{whose}: {unknown(what, missing.args[0], known)}") from None

    def _checked(self, place: Array, amounts: list[float], whose: str) -> Array:
        def refuse(wrong: Array, rule: str) -> None:
            for k in np.flatnonzero(wrong)[:1]:
                what = (
                    f"{amounts[k]!r} of {self.names[place[k]]!r}" if place[k] else f"the cost {amounts[k]!r}"
                )
                raise InputError(f"{whose} has {what}, which must be {rule}")

        value = numbers(amounts)
        refuse(~(np.abs(value) < 1e20), "a finite number")
        refuse(self.counted[place] & ((value < 0) | (value % 1 != 0)), "a whole number, and not below 0")
        if step := self.model.cost_step:
            steps = value / step
            off = np.abs(steps - np.round(steps)) > 1e-9 + 1e-12 * np.abs(steps)
            refuse((place == 0) & off, f"a multiple of cost_step, {step:g}")
        self.signed[place[value < 0]] = True
        return value

    def decode(self, columns: Columns, k: int) -> Column | None:
        """None for the empty column, which stands for a kind's unused count."""
        if columns.start[k] == columns.start[k + 1]:
            return None
        assert columns.originals is not None
        return replace(columns.originals[k], kind=self.kinds[columns.block[k]])


def numbers(values: Sequence[Any]) -> Array:
    """With NaN for whatever is no number."""
    try:
        if (array := np.array(values)).dtype.kind in "biuf" and array.ndim == 1:
            return array.astype(float)
    except ValueError:
        pass
    return np.array([float(v) if hasattr(v, "__float__") and not np.ndim(v) else math.nan for v in values])


def _key(columns: Columns, k: int) -> bytes:
    variable, value = columns.entries(k)
    return variable.tobytes() + value.tobytes()
