"""The restrictions of a node of the tree, or of a step of a dive, and the decisions that they come from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Coupling, Row


class Bounds(NamedTuple):
    """A decision that tightens the bounds of some variables."""

    variables: Array
    lower: Array
    upper: Array

    @staticmethod
    def at(variables: Array, values: Array | float) -> "Bounds":
        """Fix variables at 0 or 1, in the small types that suit a tree that keeps thousands of these."""
        values = np.full(len(variables), values, np.int8)
        return Bounds(variables.astype(np.int32), values, values)

    def tighten(self, lower: Array, upper: Array) -> None:
        """Apply these to the bounds of all the variables, in place."""
        own = (
            np.asarray(self.variables, np.int32),
            np.asarray(self.lower, float),
            np.asarray(self.upper, float),
        )
        _tighten(*own, lower, upper)


class Pair(NamedTuple):
    """A Ryan–Foster decision: every column has both items or neither (`together`), or else never both."""

    first: int
    second: int
    together: bool


class FixedColumns(NamedTuple):
    """Columns that are in the solution, each so many times. A dive decides on these."""

    columns: Columns
    counts: Array


class Reduction(NamedTuple):
    """A pricer's own record of the columns that a better solution may have. Only the last one counts.

    It `cuts_off` the master's solution if some column of that is not among them.
    """

    left: Any
    cuts_off: bool = False


Decision = Bounds | Pair | Row | FixedColumns | Reduction


@dataclass(frozen=True, eq=False)
class Restrictions:
    """What a node allows. They are passed with each call, so that none can leak into another node's bound.

    Attributes:
        lower: The variables' bounds, with `upper`.
        copies: How many identical blocks each block stands for; 0 if another stands for it.
        rows: The coupling rows, with the node's cuts and branching rows.
        is_root: Whether nothing is restricted, so that a bound holds for the problem itself.
        pairs: A row for each `Pair`.
        fixed: The columns that a dive has fixed. They are already taken out of `copies` and `rows`.
        left: What the last `Reduction` has left.
    """

    lower: Array
    upper: Array
    copies: Array
    rows: Coupling
    is_root: bool = False
    pairs: Array = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    fixed: FixedColumns | None = None
    left: Any = None

    @cached_property
    def live(self) -> Array:
        """The variables that need not be zero."""
        return np.flatnonzero((self.upper > 0) | (self.lower < 0))

    @cached_property
    def needed(self) -> Array:
        """The variables that cannot be zero."""
        return np.flatnonzero((self.lower > 0) | (self.upper < 0))


@hot_kernel
def _tighten(variables: Array, new_lower: Array, new_upper: Array, lower: Array, upper: Array) -> None:
    for k in range(len(variables)):
        v = variables[k]
        lower[v], upper[v] = max(lower[v], new_lower[k]), min(upper[v], new_upper[k])
