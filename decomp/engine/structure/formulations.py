"""The formulations of a problem that the algorithms work on, each with its way back to a solution."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import FixedColumns


@dataclass(frozen=True, kw_only=True, eq=False)
class CompactModel:
    """The problem as one integer program.

    Attributes:
        offer: Takes any vector of its variables, repairs it if it can, checks it and reports it.
        ill_conditioned: Whether its numbers are such that SCIP's bounds on it prove nothing.
        exact: Whether `offer` only polishes a point, so that the safe search can take over from SCIP.
        restored: If variables were taken out of the program, this puts their values back into a vector.
    """

    program: Program
    offer: Callable[[Array], object]
    ill_conditioned: bool = False
    exact: bool = False
    restored: Callable[[Array], Array] = np.asarray


@dataclass(frozen=True, kw_only=True, eq=False)
class Reformulation:
    """A Dantzig–Wolfe decomposition of the problem, with the way from its variables to solutions.

    Attributes:
        names: Of the coupling rows. Multipliers pass between reformulations, and between runs, by these.
        offer: Takes any vector of the variables, repairs it if it can, checks it and reports it.
        incumbent: Gives the best solution as such a vector, or None.
        row_factor: The user's rows are the decomposition's times this.
        solve_within: Solves the problem within bounds on the variables by other means, in steps, and returns
            a bound on the better solutions there. The tree calls it when a node defeats the master.
        separate: Gives cuts that a fractional point breaks.
        offer_columns: Replaces `offer` where blocks have a multiplicity, so that a solution is no vector.
        incumbent_columns: Likewise replaces `incumbent`.
        for_worker: Given another run, makes the same reformulation and the heuristics for it, so that it can
            search the same tree on another core.
        share_memory: Whether that run must stay in this process.
        fixes_well: Whether reduced costs fix enough variables for an aspiration level to pay.
    """

    decomposition: Decomposition
    names: Sequence[str]
    offer: Callable[[Array], object] = lambda x: None
    incumbent: Callable[[], Array | None] = lambda: None
    row_factor: Array | float = 1.0
    solve_within: Callable[[Array, Array], Generator[None, None, float]] | None = None
    separate: Callable[[Array], Sequence[Row]] | None = None
    offer_columns: Callable[[FixedColumns], object] | None = None
    incumbent_columns: Callable[[], FixedColumns | None] | None = None
    for_worker: Callable[[Any], tuple["Reformulation", Any]] | None = None
    share_memory: bool = False
    fixes_well: bool = False


class Clustering(NamedTuple):
    """How to cut a problem's graph.

    Attributes:
        tighten: Whether the problem may choose and strengthen its own clusters.
        only_if_asked: Whether the smallest blocks stay, unless the user has asked for clusters.
    """

    partitioner: str = "metis"
    tighten: bool = False
    only_if_asked: bool = False


class PartitionSummary(NamedTuple):
    """The size of a partition: its clusters, the graph's edges between them, and the rows that span them."""

    clusters: int
    edges_cut: int
    rows_relaxed: int


class Partition(NamedTuple):
    """A choice of clusters.

    Attributes:
        reformulation: Builds their decomposition. That is done late, when the multipliers can strengthen it.
        rounds: If given, each step looks for clusters with a better bound, and proves it. Such *tight*
            clusters are priced with limited effort, and take no branching.
        pauses: Whether a hard cluster pauses, so that no round of pricing can take long.
        later_rounds: The same as `rounds`, but for LagClus once it has optimised the blocks' multipliers.
    """

    summary: PartitionSummary
    reformulation: Callable[[], Reformulation]
    rounds: Iterator[None] | None = None
    pauses: bool = False
    later_rounds: Iterator[None] | None = None
