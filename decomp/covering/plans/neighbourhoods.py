"""Solving a few neighbouring centres again, exactly, while the rest of the plan stands."""

from collections.abc import Callable, Iterator

import numpy as np

from decomp.arrays import Array
from decomp.covering.bounds.model import Coverage, build_model
from decomp.covering.instance.packed import Packed, pairs_of
from decomp.covering.instance.plan import Plan
from decomp.covering.plans.moves import similar_sites
from decomp.engine.control.clock import Work
from decomp.engine.control.record import Record
from decomp.engine.solvers.scip import ScipModel

MAX_PAIRS, NODES = 1500, 100  # so that one try stays a short turn
FIRST_SIZE, LEAST_SIZE = 3.0, 2.0  # centres: a single one has nobody to trade with
GROWTH, SHRINKAGE = 0.25, 0.5  # centres, so that SCIP finishes two tries in three
ALTERNATIVES = 4  # similar sites that each centre may move to
WALKS, WALK_LENGTH = 30, 3  # for each centre wanted, and in sites: short, so that the centres share points
CHOOSING = Work(2e-3, 2e-8)  # by points


def neighbourhoods(
    packed: Packed, demand: Array, record: Record, repair: Callable[[Array, Array], object], seed: int
) -> Iterator[None]:
    """The neighbourhood grows while SCIP can finish it, and shrinks when it cannot."""
    rng, similar, size = np.random.default_rng(seed), similar_sites(packed), FIRST_SIZE
    while not record.done:
        plan: Plan = record.solution
        centres = _nearby_centres(packed, plan, round(size), rng)
        staying = np.setdiff1d(plan.sites, centres)
        released = np.isin(plan.assignment, centres)
        others = rng.permuted(similar[centres], axis=1)[:, :ALTERNATIVES]
        candidates = np.union1d(centres, np.setdiff1d(others, staying))
        pairs = np.concatenate([np.arange(packed.start[j], packed.start[j + 1]) for j in candidates.tolist()])
        pairs = pairs[(released | (plan.assignment < 0))[packed.point[pairs]]]
        record.clock.spend(CHOOSING.of(len(demand)))
        solved = False
        if 0 < len(pairs) <= MAX_PAIRS:
            points, point = np.unique(packed.point[pairs], return_inverse=True)
            data = Coverage(
                demand[points],
                packed.weight[points],
                packed.capacity[candidates],
                packed.existing[candidates],
                np.searchsorted(candidates, packed.site[pairs]),
                point,
                len(centres),
            )
            model = build_model(data)
            scip = ScipModel(model.program, record.clock, seed=seed)
            scip.favour_speed()
            above = demand[released].sum() + record.threshold - record.objective
            outcome = scip.solve(record.clock, nodes=NODES, above=above)
            solved = outcome.status != "stopped"
            for x in outcome.solutions:
                chosen = (x > 0.5) & (model.point >= 0)
                taken = packed.pairs(candidates[model.site[chosen]], points[model.point[chosen]])
                opened = candidates[x[: len(candidates)] > 0.5]
                repair(np.append(staying, opened), np.append(taken[taken >= 0], pairs_of(packed, plan)))
        size = min(max(size + (GROWTH if solved else -SHRINKAGE), LEAST_SIZE), packed.p)
        yield


def _nearby_centres(packed: Packed, plan: Plan, count: int, rng: np.random.Generator) -> Array:
    """A random centre and others that a short walk over shared points meets."""
    is_open = set(plan.sites.tolist())
    chosen = [int(rng.choice(plan.sites))]
    for _ in range(WALKS * count):
        site = chosen[rng.integers(len(chosen))]
        for _ in range(WALK_LENGTH):
            if len(chosen) < count and packed.start[site] < packed.start[site + 1]:
                i = packed.point[rng.integers(packed.start[site], packed.start[site + 1])]
                sites = packed.site[packed.point_pair[packed.point_start[i] : packed.point_start[i + 1]]]
                chosen += sorted(is_open.intersection(sites.tolist()).difference(chosen))[:1]
                site = int(rng.choice(sites))
    return np.array(chosen)
