"""Neighbourhoods of a solution: which variables a search sets free, while it keeps the rest."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from decomp.arrays import Array, owners
from decomp.engine.control.clock import Clock
from decomp.engine.solvers.highs import HighsLP
from decomp.engine.structure.partition import row_variable_graph
from decomp.engine.structure.program import Program

Ranking = Callable[[Array], Array]  # from the solution to a key for each variable: the lowest go free first


class Rankings:
    """Ways to rank a program's variables, each with some chance in it.

    Attributes:
        relaxed: The latest fractional solution that is known.
        reduced_costs: The linear relaxation's.
    """

    def __init__(self, program: Program, rng: np.random.Generator) -> None:
        self.program, self.rng = program, rng
        self.relaxed: Array | None = None
        self.reduced_costs = np.zeros(program.n_variables)

    @cached_property
    def _graph(self) -> tuple[csr_array, Array]:
        """The graph of rows and variables, and the row of each of its arcs."""
        graph = row_variable_graph(self.program.matrix)
        return graph, np.minimum(owners(graph.indptr), graph.indices)

    def _distances(self, lengths: Array, sources: Array) -> Array:
        graph, row = self._graph
        lengths = lengths * self.rng.lognormal(0, 0.3, len(lengths))
        weighted = csr_array((lengths[row], graph.indices, graph.indptr), graph.shape)
        distances = dijkstra(weighted, indices=len(lengths) + sources, min_only=True)[len(lengths) :]
        return np.minimum(distances, 1e12) * self.rng.uniform(1, 1.001, len(distances))

    def _sources(self, x: Array, count: int) -> Array:
        """Integer variables, mostly those in which x differs from the relaxed solution."""
        program = self.program
        away = (
            np.ones(len(x))
            if self.relaxed is None
            else np.minimum(np.abs(x - self.relaxed), 1) * program.integer
        )
        chances = (away + 0.2 * away.mean() + 1e-9) * program.integer
        return self.rng.choice(len(x), count, p=chances / chances.sum())

    def across_blocks(self, x: Array) -> Array:
        """By the number of rows between a variable and a chosen one. A coupling row leads to many blocks."""
        return self._distances(np.ones(self.program.n_rows), self._sources(x, 1))

    def within_blocks(self, x: Array) -> Array:
        """By the distance from a few chosen variables."""
        return self.near(self._sources(x, int(self.rng.integers(1, 6))))

    def near(self, variables: Array) -> Array:
        """By the distance from these variables, if a long row is a long way. That follows the blocks."""
        return self._distances(np.diff(self.program.matrix.indptr) ** 2.0 + 1, variables)

    def disagreeing(self, x: Array) -> Array:
        """Where x differs from the relaxed solution (Danna et al., 2005), and then by reduced cost."""
        away = 0.0 if self.relaxed is None else np.minimum(np.abs(x - self.relaxed), 1)
        cheapness = np.argsort(np.argsort(np.abs(self.reduced_costs) + 1e-9 * self.rng.random(len(x)))) / len(
            x
        )
        return self.rng.exponential(size=len(x)) / ((away > 1e-6) + away + 0.002 / (cheapness + 0.01))


def unfixed_integers(program: Program) -> Array:
    return np.flatnonzero(program.integer & (program.lower < program.upper))


def slack_variables(program: Program) -> Array:
    """Those that are in one row only and are not 0-1. They make up for the others there."""
    alone = np.bincount(program.matrix.indices, minlength=program.n_variables) == 1
    return alone & (~program.integer | (program.upper - program.lower > 1))


def restricted(program: Program, x: Array, free: Array) -> Program:
    """The program in the `free` variables alone, with the others as they are in x."""
    own = program.matrix[:, np.flatnonzero(free)]
    rows = np.flatnonzero(np.diff(own.indptr))
    taken = (program.matrix @ np.where(free, 0.0, x))[rows]
    return Program(
        objective=program.objective[free],
        matrix=own[rows],
        row_lower=program.row_lower[rows] - taken,
        row_upper=program.row_upper[rows] - taken,
        lower=program.lower[free],
        upper=program.upper[free],
        integer=program.integer[free],
    )


def completed(program: Program, x: Array, free: Array, clock: Clock) -> Array:
    """x with the best values of its `free` continuous variables, if any hold."""
    x, free = x.copy(), free & ~program.integer
    if free.any() and (lp := HighsLP(restricted(program, x, free))).solve(clock):
        x[free] = lp.primal()
    return x


def recombined(program: Program, x: Array, other: Array) -> Array:
    """Partition crossover (Whitley et al., 2009) of a solution x and another point.

    The variables in which they differ fall into groups that share no row. Each takes the other's values,
    unless those are worse or break one of its rows.
    """
    differing = np.flatnonzero(np.abs(other - x) > 1e-9)
    count, group = connected_components(row_variable_graph(csr_array(program.matrix[:, differing])))
    of_row, of_variable = np.split(group, [program.n_rows])
    gains = np.bincount(of_variable, ((other - x) * program.objective)[differing], count) + 0.0
    gains[of_row[program.broken_rows(other)]] = -np.inf
    taken, child = differing[gains[of_variable] >= 0], x.copy()
    child[taken] = other[taken]
    return child
