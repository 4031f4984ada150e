"""Choosing exactly among the sites of several good plans, where no queue binds.

Good plans differ by regions, and each is best in some. The classic covering model over their sites
alone is small, and its optimum joins the best regions.
"""

from collections.abc import Sequence

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.model import Coverage, build_model
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock, Work
from decomp.engine.solvers.scip import ScipModel

MAX_PATTERNS, NODES = 5000, 30  # so that recombining costs no more than a few rounds of annealing
MERGING = Work(1e-3, 2e-8)  # by pairs


def recombine(packed: Packed, choices: Sequence[Array], served: int, clock: Clock) -> Array | None:
    """Sites that serve more weight than `served`, if SCIP finds such."""
    sites = np.unique(np.concatenate(choices))
    pairs = np.flatnonzero(np.isin(packed.site, sites))
    site, point = np.searchsorted(sites, packed.site[pairs]), packed.point[pairs]
    # Points that the same sites reach act as one; a sum of random marks tells them apart.
    marks = np.random.default_rng(0).integers(1, 2**40, len(sites))
    signature = np.bincount(point, marks[site], minlength=len(packed.weight))
    _, first, pattern = np.unique(signature, return_index=True, return_inverse=True)
    clock.spend(MERGING.of(len(packed.site)))
    if len(sites) == packed.p or len(first) > MAX_PATTERNS:
        return None
    weight, kept = np.bincount(pattern, packed.weight), first[pattern[point]] == point
    unlimited = np.full(len(sites), np.inf)
    data = Coverage(
        weight, weight, unlimited, packed.existing[sites], site[kept], pattern[point[kept]], packed.p
    )
    model = ScipModel(build_model(data).program, clock)
    model.favour_speed()
    found = model.solve(clock, nodes=NODES, above=served + 0.5).solutions
    return sites[found[0][: len(sites)] > 0.5] if found else None
