"""Making a plan from a choice of sites and pairs, however rough."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.instance.plan import Plan
from decomp.covering.plans import anneal
from decomp.engine.control.clock import Clock, Work

NOTHING = np.zeros(0, np.int64)
BUILDING = Work(1e-4, 1e-9)  # by the kernel's own count
POINT_WORK = 2e-8  # nominal seconds to set up a point


class Finding(NamedTuple):
    """A plan and the weight that it serves."""

    served: int
    plan: Plan


def construct(packed: Packed, sites: Array, pairs: Array, clock: Clock, seed: int) -> anneal.State:
    """Open these sites and the existing ones, take the pairs that fit in their order, and fill up."""
    existing = np.flatnonzero(packed.existing)
    sites = np.concatenate([existing, sites[~packed.existing[sites]]])[: packed.p]
    state = anneal.empty_state(packed)
    anneal.build(
        packed, state, sites.astype(np.int64), pairs.astype(np.int64), np.empty(len(packed.capacity)), seed
    )
    clock.spend(BUILDING.of(state.counters[anneal.WORK]) + POINT_WORK * len(packed.weight))
    return state


def built(packed: Packed, sites: Array, pairs: Array, clock: Clock, seed: int = 0) -> Finding:
    """What `construct` gives, for a caller who will not anneal it."""
    return best_of(construct(packed, sites, pairs, clock, seed))


def best_of(state: anneal.State) -> Finding:
    return Finding(
        int(state.counters[anneal.BEST]), Plan(state.best_sites.copy(), state.best_assignment.copy())
    )
