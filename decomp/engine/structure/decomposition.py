"""How the engine sees a problem: coupling rows, blocks, and a pricer for the blocks."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups, starts
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Coupling
from decomp.engine.structure.program import ROUNDING, Program
from decomp.engine.structure.scope import Bounds, Scope


@dataclass(frozen=True, eq=False)
class Priced:
    """One round of pricing: the columns found and, separately, what was proved.

    The relaxed solution is Σ weight · column; further columns have weight 0. `bound` is +inf when
    nothing was proved and −inf when a block has no solution. A pricer may move multipliers that it
    can optimise outright, so the bound holds at the `multipliers` given here. One that proves no bound
    may give an `estimate` of it.
    """

    multipliers: Array
    columns: Columns
    weights: Array
    bound: float
    exact: bool = True
    estimate: float = math.inf


class Pricer(ABC):
    """Maximises (c − Aᵀλ)·x over every block, for multipliers λ of the scope's coupling rows A."""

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

    `price_scale` is the likely size of each row's multiplier. Blocks with the same `family` are identical,
    variable by variable. With a `multiplicity` there are no such twins: a block stands for that many itself,
    its variables describe one column, and a solution is a number of times for each column.

    The rest says what the tree may branch on. `priority` orders the variables, highest first, and `sums`
    has a row for each sum of variables that is always whole. `item_of` labels 0-1 variables so that no block
    has a label twice, and some best solution sets at most one of each label; the others have −1.
    With `paired`, the pricer keeps `Scope.pairs` of such items. A tree that expects `many_nodes` gets the
    dense simplex method if its master is small, and strong branching with it. With `proper`, a dive lets
    no variable put more into a row than the row still lacks.
    """

    master: Program
    block_of: Array
    n_blocks: int
    pricer: Pricer
    price_scale: Array
    family: Array | None = None
    multiplicity: Array | None = None
    first_columns: Columns | None = None
    priority: Array | None = None
    sums: csr_array | None = None
    item_of: Array | None = None
    paired: bool = False
    many_nodes: bool = False
    proper: bool = False

    @cached_property
    def whole(self) -> Scope:
        copies = np.ones(self.n_blocks) if self.multiplicity is None else self.multiplicity
        return Scope(self.master.lower, self.master.upper, copies, self.rows, whole=True)

    @cached_property
    def rows(self) -> Coupling:
        return Coupling.of(self.master, self.price_scale)

    @cached_property
    def by_columns(self) -> bool:
        """Whether blocks come in copies, and a solution is whole just when its columns' weights are."""
        program = self.master
        binary = (program.integer & (program.upper - program.lower <= 1)).all()
        return self.multiplicity is not None or (self.family is not None and bool(binary))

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

    def allows(self, columns: Columns, scope: Scope) -> Array:
        """Which of the columns are in the scope."""
        required = np.bincount(self.block_of[scope.needed], minlength=self.n_blocks)
        allowed = columns.within(scope.lower, scope.upper, required) & (scope.copies[columns.block] > 0)
        if len(scope.pairs):
            assert self.item_of is not None
            allowed &= columns.keep_pairs(self.item_of, self.master.n_rows, scope.pairs)
        return allowed

    def evaluate(
        self, multipliers: Array, scope: Scope, clock: Clock, *, exact: bool = True, costs: bool = True
    ) -> Priced:
        """Price the blocks and return the Lagrangean bound L(λ) = λ·b + Σ_blocks max (c − Aᵀλ)·x.

        b is a row's upper side where λ > 0 and its lower side where λ < 0. The bound holds within the
        scope, and allows for what is lost when large terms cancel.
        """
        least, most = scope.rows.multiplier_range
        multipliers = np.minimum(np.maximum(multipliers, least), most)
        priced = self.pricer.price(multipliers, scope, clock, exact=exact, costs=costs)
        rent, size = scope.rows.rent(priced.multipliers)
        constant = rent + ROUNDING * size + scope.rows.offset * costs
        bound, estimate = priced.bound + constant, priced.estimate + constant
        return Priced(priced.multipliers, priced.columns, priced.weights, bound, priced.exact, estimate)

    def activity(self, priced: Priced) -> Array:
        """A·x for the relaxed solution x."""
        return self.rows.activity(priced.columns, priced.weights)

    def solution(self, priced: Priced) -> Array:
        return priced.columns.combine(priced.weights, self.master.n_variables)
