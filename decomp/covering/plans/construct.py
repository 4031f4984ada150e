"""Making a plan from a choice of sites and pairs, however rough."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.instance.plan import Plan
from decomp.covering.plans import anneal
from decomp.covering.plans.budget import in_slots, with_dummies, without_dummies
from decomp.engine.control.clock import Clock

NOTHING = np.zeros(0, np.int64)
NEVER_ENOUGH = 1 << 62


class ScoredPlan(NamedTuple):
    """A plan and the weight that it serves."""

    served: int
    plan: Plan


def construct(
    packed: Packed, sites: Array, pairs: Array, clock: Clock, seed: int, enough: int = NEVER_ENOUGH
) -> anneal.PlanState:
    """Open these sites and the existing ones, take the pairs that fit in their order, and fill up."""
    existing = np.flatnonzero(packed.existing)
    sites = packed.limits.affordable(np.concatenate([existing, sites[~packed.existing[sites]]]))
    padded, size = with_dummies(packed), np.ones(len(packed.capacity))
    if packed.limits.budgeted:
        # Taking one of the p places costs a quarter of a centre's share of the budget.
        size = packed.cost + 0.25 * max(packed.budget, 1) / max(packed.p, 1)
    state, sites, pairs = anneal.empty_state(padded), sites.astype(np.int64), pairs.astype(np.int64)
    opened = anneal.build(padded, state, sites, pairs, size, np.empty(len(size)), enough, seed)
    clock.spend(1e-4 + 1e-9 * state.counters[anneal.WORK] + 2e-8 * len(packed.weight))
    slots = in_slots(packed, state.sites[:opened])
    state.is_open[slots] = True
    return state._replace(sites=slots, best_sites=slots.copy())


def built(packed: Packed, sites: Array, pairs: Array, clock: Clock, seed: int = 0) -> ScoredPlan:
    """What `construct` gives, for a caller who will not anneal it."""
    return best_of(packed, construct(packed, sites, pairs, clock, seed))


def best_of(packed: Packed, state: anneal.PlanState) -> ScoredPlan:
    plan = Plan(without_dummies(packed, state.best_sites), state.best_assignment.copy())
    return ScoredPlan(int(state.counters[anneal.BEST]), plan)
