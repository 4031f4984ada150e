"""What a model must tell, for the engine to choose clusters of its blocks."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from scipy.sparse import csr_array

from decomp.arrays import Array


class PartialSolution(NamedTuple):
    """A solution of some blocks: the `blocks` that it uses, and its `values` in the model's own form."""

    blocks: Array
    values: Array


class ClusterBound(NamedTuple):
    """What pricing a cluster gave.

    Attributes:
        improvement: By how much its proved bound is below the sum of its blocks' own.
        finished: Whether more work could not raise that.
        work: The nominal seconds that it took.
        solution: The best that was found.
    """

    improvement: float
    finished: bool
    work: float
    solution: PartialSolution


class ClusterModel(Protocol):
    """A model's blocks at fixed multipliers.

    Attributes:
        bound: The Lagrangean bound there, with every block on its own.
        unit: About what a good solution loses in one block. All losses are measured by it.
        incidence: A 1 for each block and each coupling row that it is in. Their number measures the model.
        row_weights: What is at stake in each coupling row.
    """

    bound: float
    unit: float
    incidence: csr_array
    row_weights: Array

    def sizes(self) -> Array:
        """What each block is expected to add to the difficulty of pricing a cluster."""

    def losses(self) -> Array:
        """How far the incumbent falls short of `bound`, shared out among the blocks."""

    def active(self) -> Array:
        """The blocks that the incumbent uses."""

    def price(self, blocks: Array, work: float) -> ClusterBound:
        """Price these blocks as one cluster, for about this work. Several threads may call it at once."""

    def solve_unsplit(self, work: float) -> tuple[float, bool]:
        """Go on with all the blocks as one cluster, with no row relaxed, and report to the run's state.

        Returns the bound, and whether nothing is left to do.
        """

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        """Report the best solution that can be made of these and the incumbent."""
