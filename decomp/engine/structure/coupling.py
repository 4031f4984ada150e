"""The rows that couple the blocks at one node of the tree: the program's own, then cuts and branches."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, starts
from decomp.engine.jit import kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program
from decomp.engine.structure.subset_rows import PackingSets, Subset, SubsetMasks


@dataclass(frozen=True, eq=False)
class Row:
    """A row lower ≤ coefficients·x[variables] ≤ upper.

    A `cut` holds everywhere, and others in their branch. A subset-row cut has a `subset`, and no variables.
    """

    variables: Array
    coefficients: Array
    lower: float = -np.inf
    upper: float = np.inf
    cut: bool = False
    subset: Subset | None = None

    @cached_property
    def key(self) -> bytes:
        """Equal for rows that differ only in their sides."""
        terms = self.variables.astype(np.int64).tobytes() + self.coefficients.astype(float).tobytes()
        if self.subset:
            items, _, memory = self.subset
            terms = repr(items).encode() + (b"all" if memory is None else memory.tobytes())
        return hashlib.blake2b(terms, digest_size=16).digest()

    def on(self, kept: Array) -> "Row":
        """The row without the variables that are not `kept`."""
        own = kept[self.variables]
        return replace(self, variables=self.variables[own], coefficients=self.coefficients[own])

    @cached_property
    def size(self) -> float:
        return float(np.abs(self.coefficients).max(initial=0.0)) or 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Coupling:
    """The coupling rows lower ≤ A·x ≤ upper, stored by variable.

    Attributes:
        start: Variable v has the entries `row` and `coefficient` from `start[v]` on.
        size: Each row's largest coefficient.
        price_scale: The likely size of each row's multiplier.
        offset: The constant in the objective.
        added: The keys of the rows that follow the program's own.
        packing: Where subset-row cuts apply, if anywhere.
        subsets: Those of them that it has, which are its `subset_rows`. Each has a further variable, after
            the program's, for the columns' coefficients in it.
    """

    start: Array
    row: Array
    coefficient: Array
    lower: Array
    upper: Array
    size: Array
    price_scale: Array
    offset: float
    added: tuple[bytes, ...] = ()
    packing: PackingSets | None = None
    subsets: Sequence[Subset] = ()
    subset_rows: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    masks: SubsetMasks | None = None

    @staticmethod
    def of(program: Program, price_scale: Array, packing: PackingSets | None = None) -> "Coupling":
        by_variable = csr_array(program.matrix.T)
        return Coupling(
            start=by_variable.indptr.astype(np.int64),
            row=by_variable.indices.astype(np.int32),
            coefficient=by_variable.data.astype(float),
            lower=program.row_lower,
            upper=program.row_upper,
            size=program.row_extremes[1],
            price_scale=price_scale,
            offset=program.offset,
            packing=packing,
        )

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def entries(self) -> tuple[Array, Array, Array]:
        return self.start, self.row, self.coefficient

    @cached_property
    def magnitudes(self) -> "Coupling":
        return replace(self, coefficient=np.abs(self.coefficient))

    @cached_property
    def multiplier_range(self) -> tuple[Array, Array]:
        """λ ≥ 0 on a ≤ row, λ ≤ 0 on a ≥ row, and of either sign on a row with two sides."""
        farthest = 1e12 * self.price_scale  # a larger multiplier would drown the costs
        return np.where(self.lower > -np.inf, -farthest, 0.0), np.where(self.upper < np.inf, farthest, 0.0)

    def sides(self, multipliers: Array, activity: Array) -> Array:
        """The side that each multiplier prices; at λ = 0, the allowed value nearest the activity."""
        nearest = np.clip(activity, self.lower, self.upper)
        return np.where(multipliers > 0, self.upper, np.where(multipliers < 0, self.lower, nearest))

    def multiplier_term(self, multipliers: Array) -> tuple[float, float]:
        """The term λ·b of the Lagrangean bound, and the sum of its parts' sizes, for the rounding error."""
        return _multiplier_term(multipliers, self.lower, self.upper)

    def reduced_profits(self, objective: Array, multipliers: Array, variables: Array) -> Array:
        """The pricing problems' objective c − Aᵀλ for these variables, and 0 for the others."""
        return _reduced_profits(objective, multipliers, variables, *self.entries)

    def activity(self, columns: Columns, weights: Array) -> Array:
        """A·x for x = Σ weight · column."""
        activity, columns = np.zeros(len(self)), self.with_subsets(columns)
        _add_activity(activity, weights, columns.start, columns.variable, columns.value, *self.entries)
        return activity

    def with_subsets(self, columns: Columns) -> Columns:
        """The columns with their coefficients in the subset-row cuts, which the `entries` then give."""
        return self.masks.extend(columns) if self.masks else columns

    def extended(self, rows: Sequence[Row], like: "Coupling") -> "Coupling":
        """The coupling with these rows too, merging those of equal terms.

        `like` may have the matrix ready.
        """
        sides: dict[bytes, tuple[float, float]] = {}
        for row in rows:
            lower, upper = sides.get(row.key, (-np.inf, np.inf))
            sides[row.key] = max(lower, row.lower), min(upper, row.upper)
        if not sides:
            return self
        if like.added != tuple(sides):
            like = self._with_terms(list({row.key: row for row in rows}.values()))
        lowers, uppers = zip(*sides.values(), strict=True)
        below, above = np.concatenate([self.lower, lowers]), np.concatenate([self.upper, uppers])
        return replace(like, lower=below, upper=above, offset=self.offset)

    def _with_terms(self, rows: Sequence[Row]) -> "Coupling":
        start, row, coefficient = _merged(
            *self.entries,
            len(self),
            starts([len(each.variables) for each in rows]),
            np.concatenate([each.variables for each in rows], dtype=np.int64),
            np.concatenate([each.coefficients for each in rows], dtype=float),
        )
        subsets = [each.subset for each in rows if each.subset]
        subset_rows = len(self) + np.flatnonzero([each.subset is not None for each in rows])
        sizes = np.array([each.size for each in rows])
        usual = float(np.mean(self.price_scale * self.size)) if len(self) else 1.0
        return replace(
            self,
            start=np.append(start, start[-1] + np.arange(1, len(subsets) + 1)),
            row=np.append(row, subset_rows.astype(np.int32)),
            coefficient=np.append(coefficient, np.ones(len(subsets))),
            subsets=subsets,
            subset_rows=subset_rows,
            masks=SubsetMasks.of(subsets, self.packing) if subsets and self.packing else None,
            size=np.concatenate([self.size, sizes]),
            price_scale=np.concatenate([self.price_scale, usual / sizes]),
            added=tuple(each.key for each in rows),
        )

    def carried(self, values: Array, added: tuple[bytes, ...], missing: float = 0.0) -> Array:
        """Carry a value for each row over from a coupling that had other `added` rows."""
        if added == self.added:
            return values
        own = len(values) - len(added)
        known = dict(zip(added, values[own:].tolist(), strict=True))
        return np.concatenate([values[:own], [known.get(key, missing) for key in self.added]])


@kernel
def _multiplier_term(multipliers: Array, lower: Array, upper: Array) -> tuple[float, float]:
    total, size = 0.0, 0.0
    for i in range(len(multipliers)):
        if multipliers[i] != 0:
            term = multipliers[i] * (upper[i] if multipliers[i] > 0 else lower[i])
            total += term
            size += abs(term) + abs(total)
    return total, size


@kernel
def _reduced_profits(
    objective: Array, multipliers: Array, variables: Array, start: Array, row: Array, coefficient: Array
) -> Array:
    profits = np.zeros(len(objective))
    for v in variables:
        profit = objective[v]
        for entry in range(start[v], start[v + 1]):
            profit -= coefficient[entry] * multipliers[row[entry]]
        profits[v] = profit
    return profits


@kernel
def _merged(
    start: Array, row: Array, coefficient: Array, n_rows: int, new_start: Array, variable: Array, value: Array
) -> tuple[Array, Array, Array]:
    """The entries by variable, with those of further rows that are given row by row."""
    ends = np.zeros(len(start), np.int64)
    for v in variable:
        ends[v + 1] += 1
    rows, values = np.empty(len(row) + len(value), np.int32), np.empty(len(row) + len(value))
    count = 0
    for v in range(len(start) - 1):
        for entry in range(start[v], start[v + 1]):
            rows[count], values[count] = row[entry], coefficient[entry]
            count += 1
        ends[v + 1], count = count, count + ends[v + 1]
    for k in range(len(new_start) - 1):
        for entry in range(new_start[k], new_start[k + 1]):
            v = variable[entry]
            rows[ends[v + 1]], values[ends[v + 1]] = n_rows + k, value[entry]
            ends[v + 1] += 1
    return ends, rows, values


@kernel
def _add_activity(
    activity: Array, weights: Array, start: Array, variable: Array, value: Array,
    row_start: Array, row: Array, coefficient: Array,
) -> None:  # fmt: skip
    for k in range(len(weights)):
        if weights[k] != 0:
            for entry in range(start[k], start[k + 1]):
                v = variable[entry]
                for term in range(row_start[v], row_start[v + 1]):
                    activity[row[term]] += weights[k] * value[entry] * coefficient[term]
