"""How the engine sees a problem: coupling rows, blocks, and a pricer for the blocks."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups, starts
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import ROUNDING, Program

FARTHEST = 1e12  # times its likely size: a larger multiplier would drown the costs


class Bounds(NamedTuple):
    """Tighter bounds on some variables."""

    variables: Array
    lower: Array
    upper: Array

    def tighten(self, lower: Array, upper: Array) -> None:
        lower[self.variables] = np.maximum(lower[self.variables], self.lower)
        upper[self.variables] = np.minimum(upper[self.variables], self.upper)


@dataclass(frozen=True, eq=False)
class Scope:
    """The solutions that a round of pricing speaks of: those within these bounds.

    Block b counts `copies[b]` times. A scope travels with each call and no pricer stays in one, so
    that a branch of the tree cannot leak into a bound for the `whole` problem.
    """

    lower: Array
    upper: Array
    copies: Array
    whole: bool = False


@dataclass(frozen=True, eq=False)
class Priced:
    """One round of pricing: the columns found and, separately, what was proved.

    The relaxed solution is Σ weight · column; further columns have weight 0. `bound` is +inf when
    nothing was proved and −inf when a block has no solution. A pricer may move multipliers that it
    can optimise outright, so the bound holds at the `multipliers` given here.
    """

    multipliers: Array
    columns: Columns
    weights: Array
    bound: float
    exact: bool = True


class Pricer(ABC):
    """Maximises (c − Aᵀλ)·x over every block, for multipliers λ of the coupling rows A."""

    @abstractmethod
    def price(
        self, multipliers: Array, scope: Scope, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        """Price all blocks; the bound is on the sum of their optima. Without `costs`, c is zero."""

    def fixings(self, multipliers: Array, scope: Scope, slack: float, clock: Clock) -> Bounds | None:
        """Bounds kept by every solution in the scope that is within `slack` of L(λ) there."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class Decomposition:
    """A program's coupling rows (in `master`), each variable's block, and the blocks' pricer.

    `price_scale` is the likely size of each row's multiplier. `priority` orders the branching,
    highest first. Blocks with the same `family` are identical, variable by variable.
    """

    master: Program
    block_of: Array
    n_blocks: int
    pricer: Pricer
    price_scale: Array
    priority: Array | None = None
    family: Array | None = None
    first_columns: Columns | None = None

    @cached_property
    def whole(self) -> Scope:
        return Scope(self.master.lower, self.master.upper, np.ones(self.n_blocks), whole=True)

    @cached_property
    def by_variable(self) -> csr_array:
        return csr_array(self.master.matrix.T)

    @cached_property
    def variables(self) -> list[Array]:
        """The variables of each block."""
        return groups(self.block_of, self.n_blocks)

    def twins(self, variables: Array | int, blocks: Array) -> Array:
        """The variables that play the same part in these blocks of their family."""
        order, first, place = self._places
        return order[first[blocks] + place[variables]]

    @cached_property
    def _places(self) -> tuple[Array, Array, Array]:
        order, first = np.concatenate(self.variables), starts(np.bincount(self.block_of))
        return order, first, np.argsort(order) - first[self.block_of]

    @cached_property
    def multiplier_range(self) -> tuple[Array, Array]:
        """λ ≥ 0 on a ≤ row, λ ≤ 0 on a ≥ row, and of either sign on a row with two sides."""
        farthest = FARTHEST * self.price_scale
        return (
            np.where(np.isfinite(self.master.row_lower), -farthest, 0.0),
            np.where(np.isfinite(self.master.row_upper), farthest, 0.0),
        )

    @property
    def row_size(self) -> Array:
        return self.master.row_extremes[1]

    def evaluate(
        self, multipliers: Array, scope: Scope, clock: Clock, *, exact: bool = True, costs: bool = True
    ) -> Priced:
        """Price the blocks and return the Lagrangean bound L(λ) = λ·b + Σ_blocks max (c − Aᵀλ)·x.

        b is a row's upper side where λ > 0 and its lower side where λ < 0. The bound holds within the
        scope, and allows for what is lost when large terms cancel.
        """
        priced = self.pricer.price(
            np.clip(multipliers, *self.multiplier_range), scope, clock, exact=exact, costs=costs
        )
        if not math.isfinite(priced.bound):
            return priced
        terms = priced.multipliers * self.sides(priced.multipliers, np.zeros(self.master.n_rows))
        constant = float(terms.sum() + ROUNDING * np.abs(terms).sum()) + self.master.offset * costs
        return replace(priced, bound=priced.bound + constant)

    def sides(self, multipliers: Array, activity: Array) -> Array:
        """The side that each multiplier prices; at λ = 0, the allowed value nearest the activity."""
        lower, upper = self.master.row_lower, self.master.row_upper
        return np.where(
            multipliers > 0, upper, np.where(multipliers < 0, lower, np.clip(activity, lower, upper))
        )

    def activity(self, priced: Priced) -> Array:
        """A·x for the relaxed solution x."""
        columns, rows = priced.columns, self.by_variable
        activity = np.zeros(self.master.n_rows)
        _add_activity(
            activity, priced.weights, columns.start, columns.variable, columns.value, *self.layout, rows.data
        )
        return activity

    @cached_property
    def layout(self) -> tuple[Array, Array]:
        """Where each variable's rows start, and the rows, in the types that the kernels take."""
        return self.by_variable.indptr.astype(np.int64), self.by_variable.indices.astype(np.int32)

    def solution(self, priced: Priced) -> Array:
        return priced.columns.combine(priced.weights, self.master.n_variables)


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
