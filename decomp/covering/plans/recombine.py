"""Choosing exactly among the centres of several good plans.

Good plans differ by regions, and each is best in some. The classic covering model over their centres
alone is small, and its optimum joins the best regions. Where queues bind, a centre comes with its people.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from decomp.arrays import Array, starts
from decomp.covering.bounds.model import Coverage, build_model
from decomp.covering.clusters.core import Choices, build_core
from decomp.covering.clusters.prices import ClusterPrices
from decomp.covering.instance.packed import Packed, pairs_of
from decomp.engine.clusters.model import PartialSolution
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.solvers.scip import ScipModel

MAX_PATTERNS = 5000  # so that recombining costs no more than a few rounds of annealing


def better_centres(
    packed: Packed, demand: Array, offers: Iterable[PartialSolution], state: OptimisationState
) -> PartialSolution | None:
    """Some of the best plan's centres and of those on offer that serve more, if SCIP finds such."""
    plan, above, clock = state.solution, state.objective_limit, state.clock
    distinct: dict[tuple[int, bytes], Array] = {}
    for sites, pairs in (PartialSolution(plan.sites, pairs_of(packed, plan)), *offers):
        first, last = np.searchsorted(pairs, (packed.start[sites], packed.start[sites + 1])).tolist()
        for site, a, b in zip(sites.tolist(), first, last, strict=True):
            distinct[site, pairs[a:b].tobytes()] = pairs[a:b]
    lists = list(distinct.values())
    site, pairs = np.array([site for site, _ in distinct]), np.concatenate(lists)
    choices = Choices(site, starts([len(each) for each in lists]), pairs, pairs[:0])
    core = build_core(ClusterPrices.free(packed, demand), choices)
    clock.spend(1e-3 + 2e-8 * len(packed.site))
    model = ScipModel(core.program, clock)
    model.favour_speed()
    for values in model.solve(clock, nodes=30, above=above).solutions:
        if core.program.value(values) > above:
            y, x = np.split(core.solution(values), [len(packed.capacity)])
            return PartialSolution(np.flatnonzero(y), np.flatnonzero(x))
    return None


def recombine(packed: Packed, choices: Sequence[Array], served: int, clock: Clock) -> Array | None:
    """Where no queue binds: sites that serve more weight than `served`, if SCIP finds such."""
    sites = np.unique(np.concatenate(choices))
    pairs = np.flatnonzero(np.isin(packed.site, sites))
    site, point = np.searchsorted(sites, packed.site[pairs]), packed.point[pairs]
    # Points that the same sites reach act as one; a sum of random marks tells them apart.
    marks = np.random.default_rng(0).integers(1, 2**40, len(sites))
    signature = np.bincount(point, marks[site], minlength=len(packed.weight))
    _, first, pattern = np.unique(signature, return_index=True, return_inverse=True)
    clock.spend(1e-3 + 2e-8 * len(packed.site))
    if len(packed.limits.affordable(sites)) == len(sites) or len(first) > MAX_PATTERNS:
        return None
    weight, kept = np.bincount(pattern, packed.weight), first[pattern[point]] == point
    unlimited = np.full(len(sites), np.inf)
    limits = packed.limits.of(sites)
    data = Coverage(
        weight, weight, unlimited, packed.existing[sites], site[kept], pattern[point[kept]], limits
    )
    model = ScipModel(build_model(data).program, clock)
    model.favour_speed()
    found = model.solve(clock, nodes=30, above=served + 0.5).solutions
    return sites[found[0][: len(sites)] > 0.5] if found else None
