"""The part of a problem that a node of the tree, or a step of a dive, is confined to."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Coupling, Row


class Bounds(NamedTuple):
    """Tighter bounds on some variables."""

    variables: Array
    lower: Array
    upper: Array

    @staticmethod
    def at(variables: Array, values: Array | float) -> "Bounds":
        """For values of 0 and 1, which a tree keeps by the thousand."""
        values = np.full(len(variables), values, np.int8)
        return Bounds(variables.astype(np.int32), values, values)

    def tighten(self, lower: Array, upper: Array) -> None:
        own = (
            np.asarray(self.variables, np.int32),
            np.asarray(self.lower, float),
            np.asarray(self.upper, float),
        )
        _tighten(*own, lower, upper)


class Pair(NamedTuple):
    """Ryan and Foster's branch: a column has both of two items or neither, or else it never has both."""

    first: int
    second: int
    together: bool


class Taken(NamedTuple):
    """Columns that a dive has put into its solution, each so many times."""

    columns: Columns
    counts: Array


Decision = Bounds | Pair | Row | Taken


@dataclass(frozen=True, eq=False)
class Scope:
    """The solutions that a round of pricing speaks of: columns within the bounds that keep the `pairs`.

    Block b counts `copies[b]` times, and `rows` couple the blocks. What is `taken` has left both already.
    A scope travels with each call and no pricer stays in one, so that a branch of the tree cannot leak
    into a bound for the `whole` problem.
    """

    lower: Array
    upper: Array
    copies: Array
    rows: Coupling
    whole: bool = False
    pairs: Array = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    taken: Taken | None = None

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
