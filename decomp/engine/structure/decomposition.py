"""A Dantzig–Wolfe decomposition: coupling rows, blocks, and a pricer for the blocks."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, groups, starts
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Coupling
from decomp.engine.structure.program import ROUNDING, Program
from decomp.engine.structure.restrictions import Bounds, Decision, Reduction, Restrictions
from decomp.engine.structure.subset_rows import PackingSets


@dataclass(frozen=True, eq=False)
class Priced:
    """The result of one round of pricing: the columns found and, separately, what was proved.

    Attributes:
        multipliers: Those at which the bound holds. A pricer may move any that it can optimise outright.
        columns: Solutions of the blocks.
        weights: The relaxed solution is Σ weight · column. Further columns have weight 0.
        bound: Proved; +inf if nothing was, and −inf if a block has no solution.
        exact: Whether every block was solved to optimality.
        estimate: Of the bound, from a pricer that proves none.
        paused: Whether some block has stopped short, and would go on if it were priced here again.
        gave_up: Whether some block was too hard for the exact answer that was asked.
        solved: How many blocks were solved, if not all.
    """

    multipliers: Array
    columns: Columns
    weights: Array
    bound: float
    exact: bool = True
    estimate: float = math.inf
    paused: bool = False
    solved: int | None = None
    gave_up: bool = False


class Pricer(ABC):
    """Solves the pricing problems: maximises (c − Aᵀλ)·x over every block, for the coupling rows A."""

    @abstractmethod
    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        """Price all blocks. The bound is on the sum of their optima.

        Unless it must be `exact`, a heuristic will do. Without `costs`, c is zero, as Farkas pricing needs.
        """

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        """Reduced-cost fixing: bounds that every solution keeps that is within `slack` of L(λ)."""
        return None

    def reductions(
        self, multipliers: Array, restrictions: Restrictions, slack: float, used: Columns | None, clock: Clock
    ) -> list[Decision]:
        """Between rounds of cuts: leave out columns that no solution within `slack` of L(λ) has.

        A pricer that relaxes its blocks also tightens them here, against the columns that the master has
        `used`.
        """
        return []

    def allows(self, columns: Columns, restrictions: Restrictions) -> Array | bool:
        """Which of the columns its own reductions have left."""
        return True

    def few_columns(self, restrictions: Restrictions) -> bool:
        """Whether its reductions have left so few columns that they are best solved as an integer program."""
        return False

    def all_columns(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Columns | None:
        """Enough columns for the best solution within `slack` of L(λ), if they are few."""
        return None

    def best_columns(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Reduction | None:
        """A heuristic's reduction: to many of the columns that lose least at these multipliers."""
        return None

    def exact_work(self, restrictions: Restrictions) -> float:
        """The work of its last exact round."""
        return 0.0

    def needs_short_memory(self, restrictions: Restrictions) -> bool:
        """Whether subset-row cuts with a limited memory are easier for it."""
        return False


@dataclass(frozen=True, kw_only=True, eq=False)
class Decomposition:
    """Coupling rows, blocks and their pricer, with what the tree may branch on.

    Attributes:
        master: The program with its coupling rows alone.
        block_of: Each variable's block.
        price_scale: The likely size of each row's multiplier.
        identical_to: For each block the first that is identical to it, variable by variable.
        multiplicity: For blocks that each stand for so many identical ones. Their variables describe one
            column, and a solution is a number of times for each column.
        master_variables: Variables that are each a block with no row, and have a finite lower bound. The
            master has them as they are, with no columns and no convexity row.
        first_columns: For the master to start with.
        priority: Each variable's branching priority, highest first.
        sums: A row for each sum of variables that is always an integer.
        item_of: Labels 0-1 variables so that no block has a label twice, and some best solution sets at most
            one of each label. The others have −1.
        paired: Whether the pricer keeps Ryan–Foster decisions on such items.
        many_nodes: Whether the tree is expected to be large. A small master then gets the dense simplex
            method.
        proper: Whether a dive asks for proper columns, which put no more into a row than it still lacks.
        dear_rounds: Whether a round of pricing takes far longer than a solve of the master.
        by_labelling: Whether it is priced so. Heuristic rounds are then far quicker than exact ones.
        packing: Where subset-row cuts apply, if the pricer can price them.
        continuous: Among blocks with a multiplicity, those whose columns may have any weight.
    """

    master: Program
    block_of: Array
    n_blocks: int
    pricer: Pricer
    price_scale: Array
    identical_to: Array | None = None
    multiplicity: Array | None = None
    master_variables: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    first_columns: Columns | None = None
    priority: Array | None = None
    sums: csr_array | None = None
    item_of: Array | None = None
    paired: bool = False
    many_nodes: bool = False
    proper: bool = False
    dear_rounds: bool = False
    by_labelling: bool = False
    packing: PackingSets | None = None
    continuous: Array | None = None

    @cached_property
    def unrestricted(self) -> Restrictions:
        """The restrictions of the root, which allow everything."""
        copies = np.ones(self.n_blocks) if self.multiplicity is None else self.multiplicity
        return Restrictions(self.master.lower, self.master.upper, copies, self.rows, is_root=True)

    @cached_property
    def rows(self) -> Coupling:
        return Coupling.of(self.master, self.price_scale, self.packing)

    @cached_property
    def by_columns(self) -> bool:
        """Whether blocks are aggregated, and a solution is integral just when its columns' weights are."""
        program = self.master
        binary = (program.integer & (program.upper - program.lower <= 1)).all()
        return self.multiplicity is not None or (self.identical_to is not None and bool(binary))

    @cached_property
    def has_columns(self) -> Array:
        """Which blocks are more than a variable of the master."""
        return np.bincount(self.block_of[self.master_variables], minlength=self.n_blocks) == 0

    @cached_property
    def unit_rays(self) -> Columns:
        """The master's variables as columns: a 1 each, and no entry in a convexity row."""
        own, count = self.master_variables, len(self.master_variables)
        return Columns(self.block_of[own], np.ones(count, bool), np.arange(count + 1), own, np.ones(count))

    @cached_property
    def variables(self) -> list[Array]:
        """The variables of each block."""
        return groups(self.block_of, self.n_blocks)

    def counterparts(self, variables: Array | int, blocks: Array) -> Array:
        """The variables that play the same part in these identical blocks."""
        order, first, place = self._places
        return order[first[blocks] + place[variables]]

    @cached_property
    def _places(self) -> tuple[Array, Array, Array]:
        order, first = np.concatenate(self.variables), starts(np.bincount(self.block_of))
        return order, first, np.argsort(order) - first[self.block_of]

    def allows(self, columns: Columns, restrictions: Restrictions) -> Array:
        """Which of the columns keep the restrictions."""
        required = np.bincount(self.block_of[restrictions.needed], minlength=self.n_blocks)
        allowed = columns.within(restrictions.lower, restrictions.upper, required) & (
            restrictions.copies[columns.block] > 0
        )
        if len(restrictions.pairs):
            assert self.item_of is not None
            allowed &= columns.keep_pairs(self.item_of, self.master.n_rows, restrictions.pairs)
        return allowed & self.pricer.allows(columns, restrictions)

    def is_whole(self, columns: Columns) -> Array:
        """Which of the columns a solution by columns takes a whole number of times."""
        return np.ones(len(columns), bool) if self.continuous is None else ~self.continuous[columns.block]

    def evaluate(
        self,
        multipliers: Array,
        restrictions: Restrictions,
        clock: Clock,
        *,
        exact: bool = True,
        costs: bool = True,
    ) -> Priced:
        """Price the blocks, and return the Lagrangean bound L(λ) = λ·b + Σ_blocks max (c − Aᵀλ)·x.

        b is a row's upper side where λ > 0 and its lower side where λ < 0 (Geoffrion, 1974). The bound holds
        under the restrictions, and allows for what is lost when large terms cancel.
        """
        least, most = restrictions.rows.multiplier_range
        multipliers = np.minimum(np.maximum(multipliers, least), most)
        with clock.statistics.timing("pricing"):
            priced = self.pricer.price(multipliers, restrictions, clock, exact=exact, costs=costs)
        clock.statistics.totals["blocks_solved"] += self.n_blocks if priced.solved is None else priced.solved
        term, size = restrictions.rows.multiplier_term(priced.multipliers)
        constant = term + ROUNDING * size + restrictions.rows.offset * costs
        bound, estimate = priced.bound + constant, priced.estimate + constant
        return replace(priced, bound=bound, estimate=estimate, solved=None)

    def activity(self, priced: Priced) -> Array:
        """A·x for the relaxed solution x."""
        return self.rows.activity(priced.columns, priced.weights)

    def subgradient(self, priced: Priced) -> Array:
        """A·x − b, but 0 for a row that holds and has no multiplier."""
        activity = self.activity(priced)
        return activity - self.rows.sides(priced.multipliers, activity)

    def solution(self, priced: Priced) -> Array:
        """The relaxed solution x, in the original variables."""
        return priced.columns.combine(priced.weights, self.master.n_variables)
