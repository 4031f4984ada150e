"""Moving centres for shorter trips, among the plans that are as good as a given one.

That is a location model of its own: the least total distance, with no more people left out.
"""

import numpy as np

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import weigh
from decomp.covering.instance.plan import Plan, distances, servers
from decomp.covering.location.data import BUDGET, COUNT, LEFT_OUT, locations
from decomp.covering.location.model import Sited, padded
from decomp.covering.location.search.cooling import Coolings
from decomp.engine.control.clock import Clock

PAIR_WORK = (
    1e-6  # nominal seconds for setting up: with more pairs than the work allows, fewer sites take part
)


def relocated(instance: Instance, plan: Plan, clock: Clock, work: float) -> Plan:
    """It spends no more money than the plan does, and for a target opens no more centres."""
    rng, until = np.random.default_rng(0), clock.work + work
    longest = np.nanmax(distances(instance, plan), initial=0.0, where=instance.counts)
    reach = instance.within(longest) if instance.serves_everybody else instance.reach
    takes_part = rng.random(len(instance.sites)) * PAIR_WORK * len(reach) < max(work, 0.1)
    takes_part[plan.sites] = True
    data, distance = locations(instance, reach if takes_part.all() else reach.keeping(takes_part[reach.site]))
    clock.spend(PAIR_WORK * len(distance) / 3)
    taken = data.pairs_of(plan.assignment)
    own = taken[taken >= 0]
    worth = data.weight + 1 if instance.serves_everybody else weigh(instance.worth, np.zeros(0))[0]
    penalty, limits = worth * (np.diff(data.start) > 0), data.limits.copy()
    limits[LEFT_OUT], limits[BUDGET] = penalty[taken < 0].sum(), data.cost[plan.sites].sum()
    limits[COUNT] = len(plan.sites) if instance.target else limits[COUNT]
    data = data._replace(profit=-instance.demand[data.point] * distance, penalty=penalty, limits=limits)
    if not data.profit[own].any():
        return plan

    coolings = Coolings(data, 0.0, clock, 0)
    coolings.keep(first := Sited(servers(instance, plan).astype(np.int32), taken))
    coolings.reheats_first = True
    for _ in coolings:
        if clock.expired or clock.work > until:
            break
    assert coolings.best is not None
    if coolings.best is first or coolings.profit <= data.profit[own].sum() * (1 - 1e-9):
        return plan
    taken = coolings.best.taken
    sites = padded(instance, coolings.best.servers > 0)
    return Plan(sites, np.where(taken >= 0, data.site[taken], -1).astype(np.int32))
