"""The forms in which a problem shows itself to the algorithms, each with its way back to a solution."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from decomp.arrays import Array
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.engine.structure.scope import Taken


@dataclass(frozen=True, kw_only=True, eq=False)
class Formulation:
    """The problem in some set of variables.

    `offer` takes any vector of them, repairs it if it can, checks it and tells the record.
    `incumbent` gives the best solution as such a vector, or None.
    """

    offer: Callable[[Array], object]
    incumbent: Callable[[], Array | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Compact(Formulation):
    """SCIP's bounds on a `delicate` program prove nothing. With `exact`, `offer` polishes a point but
    does not repair it, so that the careful search can take over from SCIP.
    """

    program: Program
    delicate: bool = False
    exact: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class View(Formulation):
    """A decomposition. Multipliers pass between views, and between runs, by the `names` of the rows.

    They are those of the user's rows, each of which is `row_factor` times the decomposition's.

    `resolve` solves the problem within bounds on the variables by other means, in steps, and
    returns a bound on the better solutions there. The tree calls it when a node defeats the master.
    `separate` gives cuts that a fractional point breaks. Where blocks have a multiplicity a solution
    is no vector: it goes to `choose` as columns and counts, and the best one comes from `chosen`.

    `again` makes the same view for another run, which searches the same tree on another core. If the two
    `share_memory`, that run must stay in this process.
    """

    decomposition: Decomposition
    names: Sequence[str]
    row_factor: Array | float = 1.0
    resolve: Callable[[Array, Array], Generator[None, None, float]] | None = None
    separate: Callable[[Array], Sequence[Row]] | None = None
    choose: Callable[[Taken], object] | None = None
    chosen: Callable[[], Taken | None] | None = None
    again: Callable[[Any], "View"] | None = None
    share_memory: bool = False
    guesses: bool = False


@dataclass(frozen=True, kw_only=True)
class Clustering:
    """Which graph to cut, and how. With `tighten` the problem may choose and strengthen its own clusters."""

    graph: str = "covering"
    partitioner: str = "metis"
    edge_weights: str = "none"
    tighten: bool = False


class Cut(NamedTuple):
    """What a partition costs."""

    clusters: int
    edges_cut: int
    rows_relaxed: int


class Partition(NamedTuple):
    """A choice of clusters. Its view is built late, when the multipliers can strengthen it.

    Before that, `rounds` may look for clusters that give a better bound. Each proves its own.
    The view of such *tight* clusters is priced with limited effort, and takes no branching.
    """

    cut: Cut
    view: Callable[[], View]
    rounds: Iterator[None] | None = None
