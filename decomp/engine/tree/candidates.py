"""The branching rules.

All branch on the original variables, so that pricing keeps its form (Vanderbeck, 2011).
A candidate is a single variable, a sum of variables, or a pair of items (Ryan and Foster, 1981).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.dual.master import MasterSolution
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import INTEGRALITY
from decomp.engine.structure.restrictions import Bounds, Decision, Pair
from decomp.engine.tree.aggregation import Aggregation

CLEAR = 1e-4  # a sum or a pair must be so far from integral, since the master keeps its rows only so well


class Split(NamedTuple):
    """The decisions of a candidate's two children."""

    down: tuple[Decision, ...]
    up: tuple[Decision, ...]


class Candidates:
    """A decomposition's branching candidates.

    Each has a key: first the variables, then the sums, then the pairs.
    """

    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition, self.program = decomposition, decomposition.master
        self._sums = (
            csr_array((0, self.program.n_variables)) if decomposition.sums is None else decomposition.sums
        )
        self.first_sum = self.program.n_variables
        self.first_pair = self.first_sum + self._sums.shape[0]

    def fractional(self, solution: MasterSolution, x: Array, aggregation: Aggregation) -> tuple[Array, Array]:
        """The keys and values of the fractional candidates that keep identical blocks identical."""
        variables = self.program.fractional(x)
        if self.decomposition.multiplicity is not None:
            variables = np.intersect1d(variables, self.decomposition.master_variables)
        sizes = aggregation.copies[self.decomposition.block_of[variables]]
        variables = self.most_urgent(variables[sizes == 1])
        totals = self._sums @ x
        sums = np.flatnonzero(np.abs(totals - np.round(totals)) > CLEAR)
        pairs, flows = self._pairs(solution) if self.decomposition.paired else (sums[:0], totals[:0])
        keys = np.concatenate([variables, self.first_sum + sums, self.first_pair + pairs])
        return keys, np.concatenate([x[variables], totals[sums], flows])

    def most_urgent(self, variables: Array) -> Array:
        """Those of the variables that have the highest branching priority."""
        priority = self.decomposition.priority
        if priority is None or not len(variables):
            return variables
        return variables[priority[variables] == priority[variables].max()]

    def _pairs(self, solution: MasterSolution) -> tuple[Array, Array]:
        """Ryan and Foster's candidates: pairs of items that some columns have together and others apart."""
        assert self.decomposition.item_of is not None
        columns, count = solution.columns, self.program.n_rows
        item = self.decomposition.item_of[columns.variable]
        column, item = owners(columns.start)[item >= 0], item[item >= 0]
        held = csr_array((np.sqrt(solution.weights[column]), (column, item)), (len(columns), count))
        both, alone = (held.T @ held).tocoo(), np.bincount(item, solution.weights[column], count)
        first, second, flow = both.row.astype(np.int64), both.col, both.data
        most = np.minimum(1.0, np.maximum(alone[first], alone[second]))
        kept = (first < second) & (flow > CLEAR) & (flow < most - CLEAR)
        return first[kept] * count + second[kept], flow[kept]

    def levels(self, key: int, columns: Columns) -> Array:
        """What each column adds to the candidate's value."""
        if key >= self.first_pair:
            first, second = divmod(key - self.first_pair, self.program.n_rows)
            apart = np.array([[first, second, False]], np.int64)
            assert self.decomposition.item_of is not None
            return 1.0 * ~columns.keep_pairs(self.decomposition.item_of, self.program.n_rows, apart)
        weights = np.zeros(self.program.n_variables)
        variables, coefficients = self._terms(key)
        weights[variables] = coefficients
        return columns.dot(weights)

    def _terms(self, key: int) -> tuple[Array, Array]:
        if key < self.first_sum:
            return np.array([key]), np.ones(1)
        span = slice(*self._sums.indptr[key - self.first_sum : key - self.first_sum + 2])
        return self._sums.indices[span], self._sums.data[span]

    def split(self, key: int, value: float) -> Split:
        """Round the candidate's value down and up; for a pair, keep its items apart and together."""
        if key >= self.first_pair:
            first, second = divmod(key - self.first_pair, self.program.n_rows)
            return Split((Pair(first, second, False),), (Pair(first, second, True),))
        (variables, coefficients), floor = self._terms(key), math.floor(value)
        if key < self.first_sum:
            return Split((_between(variables, -np.inf, floor),), (_between(variables, floor + 1, np.inf),))
        down: Decision = Row(variables, coefficients, upper=floor)
        if not floor and (coefficients > 0).all() and (self.program.lower[variables] == 0).all():
            down = Bounds.at(variables, 0)
        return Split((down,), (Row(variables, coefficients, lower=floor + 1),))

    def split_identical(
        self, variable: int, value: float, aggregation: Aggregation, solution: MasterSolution | None
    ) -> Split:
        """Either k of the m identical blocks have the variable above `value`, or m − k + 1 have it below."""
        members = aggregation.members(self.decomposition.block_of[variable])
        counterparts = self.decomposition.counterparts(variable, members)
        k = 1
        if len(members) > 1 and solution is not None:
            columns = solution.columns
            level = self.levels(int(counterparts[0]), columns)
            above = solution.weights[(columns.block == members[0]) & ~columns.ray & (level > value)].sum()
            k = min(max(math.ceil(above - INTEGRALITY), 1), len(members))
        floor = math.floor(value)
        return Split(
            (_between(counterparts[k - 1 :], -np.inf, floor),),
            (_between(counterparts[:k], floor + 1, np.inf),),
        )


def _between(variables: Array, lower: float, upper: float) -> Bounds:
    return Bounds(variables, np.full(len(variables), lower, float), np.full(len(variables), upper, float))
