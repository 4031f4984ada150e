"""Annealing a plan with undivided points: moves, swaps, ejection chains, exact refills and moving a site."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.plans.budget import RemainingBudget, adapt, charge, pay, within_budget
from decomp.covering.plans.moves import below, link, propose_site, tolerated_loss, unlink
from decomp.covering.plans.subset_sum import bit_table, fill
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel

SERVED, BEST, LOGGED, WORK = range(4)
CHAIN = 3  # the longest ejection chain
ALMOST = 1 - 1e-15  # of a gain, which has been divided and multiplied again
GROUP = 3  # the most centres refilled together
QUICK_COPY = 2000  # points, up to which a plan is copied at every improvement


class PlanState(NamedTuple):
    """A plan that always holds but for the budget, with the best one seen."""

    sites: Array
    assignment: Array
    best_sites: Array
    best_assignment: Array
    is_open: Array
    room: Array
    member: Array  # each centre's points, from packed.start[site] on
    member_count: Array
    position: Array  # of each point in `member`
    near: Array
    near_count: Array
    later: Array  # by point: how many centres still to be refilled reach it
    group: Array  # the centres being refilled
    items: Array
    spare_items: Array
    weights: Array
    taken: Array
    table: Array
    log_point: Array
    log_site: Array
    counters: Array


def empty_state(packed: Packed) -> PlanState:
    """No site open yet."""
    n_sites, n_points, n_pairs = len(packed.capacity), len(packed.weight), len(packed.site)
    most = int(np.diff(packed.start).max()) + 1
    return PlanState(
        sites=np.zeros(packed.p, np.int64),
        assignment=np.full(n_points, -1, np.int32),
        best_sites=np.zeros(packed.p, np.int64),
        best_assignment=np.full(n_points, -1, np.int32),
        is_open=np.zeros(n_sites, bool),
        room=packed.capacity.copy(),
        member=np.empty(n_pairs, np.int32),
        member_count=np.zeros(n_sites, np.int64),
        position=np.zeros(n_points, np.int64),
        near=np.empty(n_pairs, np.int32),
        near_count=np.zeros(n_points, np.int32),
        later=np.zeros(n_points, np.int32),
        group=np.empty(GROUP, np.int64),
        items=np.empty(most, np.int32),
        spare_items=np.empty(most, np.int32),
        weights=np.empty(most, np.int64),
        taken=np.empty(most, bool),
        table=bit_table(),
        log_point=np.empty(4 * GROUP * most + 4 * CHAIN, np.int32),
        log_site=np.empty(4 * GROUP * most + 4 * CHAIN, np.int32),
        counters=np.zeros(4, np.int64),
    )


@hot_kernel
def build(
    packed: Packed,
    state: PlanState,
    sites: Array,
    pairs: Array,
    size: Array,
    benefit: Array,
    enough: int,
    seed: int,
) -> int:
    """Open `sites` and take the `pairs` that fit, in order. Then fill up, and return how many are open.

    Further sites open greedily, by their gain for their `size`, up to the limits or until `enough` is served.
    """
    np.random.seed(seed)
    for slot, site in enumerate(sites):
        state.sites[slot], state.is_open[site] = site, True
        link(packed, state.near, state.near_count, site)
    for pair in pairs:
        i, site = packed.point[pair], packed.site[pair]
        if state.is_open[site] and state.assignment[i] < 0 and packed.weight[i] <= state.room[site]:
            _place(packed, state, i, site)
    for site in sites:
        _mark_later(packed, state, site, 1)
    for site in sites:
        _mark_later(packed, state, site, -1)
        _fill_site(packed, state, site)

    # Lazy greedy: what a site can gain only falls, so a stale figure is an upper bound.
    money, slot = packed.budget, len(sites)
    for site in range(len(benefit)):
        money -= packed.cost[site] * state.is_open[site]
        benefit[site] = (
            -1.0 if state.is_open[site] else (packed.capacity[site] + np.random.random() / 2) / size[site]
        )
    while slot < packed.p and state.counters[SERVED] < enough:
        for site in range(len(benefit) * (packed.budget >= 0)):
            benefit[site] = (
                -1.0 if packed.cost[site] > money or benefit[site] * size[site] < 1 else benefit[site]
            )
        site = _fill_best(packed, state, size, benefit)
        if site < 0:
            break
        benefit[site] = -1.0
        if packed.budget < 0 or state.member_count[site]:
            state.sites[slot], state.is_open[site] = site, True
            link(packed, state.near, state.near_count, site)
            money, slot = money - packed.cost[site], slot + 1
    _keep_best(state)
    return slot


@part_kernel
def _fill_best(packed: Packed, state: PlanState, size: Array, benefit: Array) -> int:
    """Fill the closed site that gains most, and return it; or −1 if there is none."""
    tries = 0
    while True:
        site = _highest(benefit)
        if benefit[site] < 0:
            return -1
        waiting, hoped = 0, benefit[site] * size[site]
        for i in packed.point[packed.start[site] : packed.start[site + 1]]:
            waiting += packed.weight[i] * (state.assignment[i] < 0)
        if waiting + 0.5 >= hoped * ALMOST:
            state.counters[LOGGED], tries = 0, tries + 1
            _fill_site(packed, state, site)
            waiting = packed.capacity[site] - state.room[site]
            # After so many sites, a short fill will do.
            if waiting + 0.5 >= hoped * ALMOST or tries > 100:
                return site
            _undo(packed, state)
        benefit[site] = (waiting + np.random.random() / 2) / size[site]
        state.counters[WORK] += len(benefit)


@hot_kernel
def anneal(
    packed: Packed, state: PlanState, remaining: RemainingBudget, similar: Array, temperature: float,
    enough: int, work: int, seed: int,
) -> int:  # fmt: skip
    """Make moves until the work is done or `enough` is served."""
    np.random.seed(seed)
    counters = state.counters
    counters[WORK] = 0
    while counters[WORK] < work and counters[BEST] < enough:
        began = counters[WORK]
        # Half of the refills also move a site.
        _refill(packed, state, remaining, similar, np.random.random() < 0.5, temperature)
        # So that these cheap moves keep pace with the refills.
        for _ in range((counters[WORK] - began) // 100):
            _eject(packed, state, below(len(packed.weight)), temperature)
            counters[WORK] += 40
            if (
                counters[SERVED] > counters[BEST]
                and len(packed.weight) < QUICK_COPY
                and within_budget(remaining)
            ):
                _keep_best(state)
        # Copying a large plan costs more than the move that improved it, so it is done in batches.
        if (
            counters[SERVED] > counters[BEST]
            and within_budget(remaining)
            and below(len(packed.weight)) < QUICK_COPY
        ):
            _keep_best(state)
    if counters[SERVED] > counters[BEST] and within_budget(remaining):
        _keep_best(state)
    return counters[WORK]


@inner_kernel
def _eject(packed: Packed, state: PlanState, i: int, temperature: float) -> None:
    """Move a point to another centre. If it does not fit, a member makes way and moves on in turn."""
    if state.near_count[i] <= (state.assignment[i] >= 0):
        return
    before, state.counters[LOGGED] = state.counters[SERVED], 0
    site = packed.site[state.near[packed.point_start[i] + below(state.near_count[i])]]
    for step in range(CHAIN):
        if site == state.assignment[i] or (step and site == state.log_site[state.counters[LOGGED] - 2]):
            break
        if packed.weight[i] <= state.room[site]:
            _move(packed, state, i, site)
            break
        other = state.member[packed.start[site] + below(state.member_count[site])]
        if packed.weight[i] > state.room[site] + packed.weight[other]:
            break
        _move(packed, state, other, -1)
        _move(packed, state, i, site)
        i = other
        site = _centre_with_room(packed, state, i)
        if site >= 0:
            _move(packed, state, i, site)
            break
        if step == 0 and state.log_site[1] < 0 and state.counters[SERVED] >= before:
            break
        site = packed.site[state.near[packed.point_start[i] + below(state.near_count[i])]]
    loss = before - state.counters[SERVED]
    # A loss of many temperatures is accepted too seldom to be worth a random number.
    if loss > 0 and (loss > 12 * temperature or loss > tolerated_loss(temperature)):
        _undo(packed, state)


@part_kernel
def _refill(
    packed: Packed,
    state: PlanState,
    remaining: RemainingBudget,
    similar: Array,
    move_site: bool,
    temperature: float,
) -> None:
    """Empty a few neighbouring centres, perhaps move the first, and fill them again by subset sum."""
    slot, group = below(len(state.sites)), state.group
    old = new = state.sites[slot]
    state.counters[WORK] += 100
    if move_site and not packed.existing[old]:
        adapt(remaining)
        new = propose_site(packed, similar, remaining, slot, old)
        if state.is_open[new]:
            return
    group[0], size = new, 1
    for _ in range(below(GROUP) + (not move_site)):
        # A group mostly grows from any member, and otherwise from the site that closes.
        site = group[below(size)] if np.random.random() < 0.7 else old
        if size < GROUP and packed.start[site] < packed.start[site + 1]:
            i = packed.point[packed.start[site] + below(packed.start[site + 1] - packed.start[site])]
            if state.near_count[i]:
                other = packed.site[state.near[packed.point_start[i] + below(state.near_count[i])]]
                if other != old and other != group[size - 1]:
                    group[size] = other
                    size += 1

    before, state.counters[LOGGED] = state.counters[SERVED], 0
    for k in range(size):
        site = group[k] if k else old
        while state.member_count[site]:
            _move(packed, state, state.member[packed.start[site]], -1)
        _mark_later(packed, state, group[k], 1)
    released, first = state.counters[LOGGED], below(size)
    for k in range(size):
        site = group[(first + k) % size]
        _mark_later(packed, state, site, -1)
        _fill_site(packed, state, site)
    state.is_open[old] = new == old
    for i in state.log_point[:released]:
        if state.assignment[i] < 0:
            site = _centre_with_room(packed, state, i)
            if site >= 0:
                _move(packed, state, i, site)

    state.counters[WORK] += 8 * state.counters[LOGGED]
    if before - state.counters[SERVED] + charge(packed, remaining, old, new) > tolerated_loss(temperature):
        state.is_open[old] = True
        _undo(packed, state)
    elif new != old:
        state.sites[slot], state.is_open[new] = new, True
        pay(packed, remaining, old, new)
        unlink(packed, state.near, state.near_count, old)
        link(packed, state.near, state.near_count, new)


@part_kernel
def _fill_site(packed: Packed, state: PlanState, site: int) -> None:
    """Fill the site from unserved points in random order, first those that no later centre reaches."""
    count = spare = 0
    for i in packed.point[packed.start[site] : packed.start[site + 1]]:
        if state.assignment[i] < 0 and packed.weight[i] <= state.room[site]:
            if state.later[i]:
                k = below(spare + 1)
                state.spare_items[spare] = state.spare_items[k]
                state.spare_items[k] = i
                spare += 1
            else:
                k = below(count + 1)
                state.items[count] = state.items[k]
                state.items[k] = i
                count += 1
    for k in range(spare):
        state.items[count + k] = state.spare_items[k]
    count += spare
    for k in range(count):
        state.weights[k] = packed.weight[state.items[k]]
    fill(state.weights, count, state.room[site], state.taken, state.table)
    for k in range(count):
        if state.taken[k]:
            _move(packed, state, state.items[k], site)
    state.counters[WORK] += 200 + 30 * count + 3 * (packed.start[site + 1] - packed.start[site])


@inner_kernel
def _highest(values: Array) -> int:
    best, highest = 0, values[0]
    for k in range(len(values)):
        if values[k] > highest:
            best, highest = k, values[k]
    return best


@inner_kernel
def _mark_later(packed: Packed, state: PlanState, site: int, change: int) -> None:
    for i in packed.point[packed.start[site] : packed.start[site + 1]]:
        state.later[i] += change


@inner_kernel
def _centre_with_room(packed: Packed, state: PlanState, i: int) -> int:
    for k in range(packed.point_start[i], packed.point_start[i] + state.near_count[i]):
        site = packed.site[state.near[k]]
        if packed.weight[i] <= state.room[site] and state.is_open[site]:
            return site
    return -1


@inner_kernel
def _move(packed: Packed, state: PlanState, i: int, site: int) -> None:
    """Place a point, and log where it was."""
    logged = state.counters[LOGGED]
    if logged < len(state.log_point):  # only moves that `build` never undoes can run past the end
        state.log_point[logged], state.log_site[logged] = i, state.assignment[i]
        state.counters[LOGGED] += 1
    _place(packed, state, i, site)


@inner_kernel
def _place(packed: Packed, state: PlanState, i: int, site: int) -> None:
    old, weight = state.assignment[i], packed.weight[i]
    if old >= 0:
        state.member_count[old] -= 1
        last = state.member[packed.start[old] + state.member_count[old]]
        state.member[state.position[i]], state.position[last] = last, state.position[i]
        state.room[old] += weight
        state.counters[SERVED] -= weight
    if site >= 0:
        state.position[i] = packed.start[site] + state.member_count[site]
        state.member[state.position[i]] = i
        state.member_count[site] += 1
        state.room[site] -= weight
        state.counters[SERVED] += weight
    state.assignment[i] = site


@inner_kernel
def _undo(packed: Packed, state: PlanState) -> None:
    for k in range(state.counters[LOGGED] - 1, -1, -1):
        _place(packed, state, state.log_point[k], state.log_site[k])


@inner_kernel
def _keep_best(state: PlanState) -> None:
    state.counters[BEST] = state.counters[SERVED]
    for slot in range(len(state.sites)):
        state.best_sites[slot] = state.sites[slot]
    for i in range(len(state.assignment)):
        state.best_assignment[i] = state.assignment[i]
