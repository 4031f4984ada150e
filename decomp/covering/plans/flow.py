"""Annealing the choice of sites while points may be split between centres.

With split points, the people served by given sites are a maximum flow. Moving a centre changes it
only nearby, so the flow and a minimum cut are kept up to date. The cut labels each centre *tight*
(full, and more capacity would serve more people) or *slack* (everyone in its reach is served by
slack centres). A new site can gain no more than the people that no slack centre reaches, which
rejects most moves before any flow is moved.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.packed import Packed
from decomp.covering.plans.budget import RemainingBudget, adapt, charge, pay, within_budget
from decomp.covering.plans.moves import below, link, propose_site, tolerated_loss, unlink
from decomp.engine.jit import hot_kernel, inner_kernel, part_kernel

NOBODY = -1  # as a giver: the people who are not served
SERVED, BEST, LOGGED, STAMP, WORK = range(5)
NANOSECONDS = 2  # a unit of work


class Flow(NamedTuple):
    sites: Array
    best_sites: Array
    is_open: Array
    slack: Array
    load: Array
    amount: Array  # by pair
    unserved: Array  # by point
    slack_cover: Array  # by point: the slack centres that reach it
    near: Array
    near_count: Array
    queue: Array
    parent: Array
    seen: Array
    flipped: Array
    log_pair: Array
    log_amount: Array
    counters: Array


def start_flow(packed: Packed, sites: Array) -> Flow:
    n_sites, n_points, n_pairs = len(packed.capacity), len(packed.weight), len(packed.site)
    flow = Flow(
        sites=sites.astype(np.int64),
        best_sites=sites.astype(np.int64),
        is_open=np.zeros(n_sites, bool),
        slack=np.zeros(n_sites, bool),
        load=np.zeros(n_sites, np.int64),
        amount=np.zeros(n_pairs, np.int64),
        unserved=packed.weight.copy(),
        slack_cover=np.zeros(n_points, np.int32),
        near=np.empty(n_pairs, np.int32),
        near_count=np.zeros(n_points, np.int32),
        queue=np.empty(n_sites, np.int64),
        parent=np.empty(n_sites, np.int64),
        seen=np.zeros(n_sites, np.int64),
        flipped=np.empty(n_sites, np.int64),
        log_pair=np.empty(1 << 20, np.int32),
        log_amount=np.empty(1 << 20, np.int64),
        counters=np.zeros(5, np.int64),
    )
    _open_all(packed, flow)
    return flow


@hot_kernel
def _open_all(packed: Packed, flow: Flow) -> None:
    for site in flow.sites:
        _commit(packed, flow, site, _pull(packed, flow, site))
    flow.counters[BEST] = flow.counters[SERVED]


@hot_kernel
def anneal_flow(
    packed: Packed,
    flow: Flow,
    remaining: RemainingBudget,
    similar: Array,
    temperature: float,
    work: int,
    seed: int,
) -> int:
    """Close a centre, try a few sites in its place, and keep the first that the temperature allows."""
    np.random.seed(seed)
    counters = flow.counters
    counters[WORK] = 0
    while counters[WORK] * NANOSECONDS < work:
        slot = below(len(flow.sites))
        old = flow.sites[slot]
        counters[WORK] += 200
        if packed.existing[old]:
            continue
        before, was_slack, counters[LOGGED] = counters[SERVED], flow.slack[old], 0
        flips = _close(packed, flow, old)
        mark, lost, moved = counters[LOGGED], before - counters[SERVED], False
        adapt(remaining)
        for _ in range(24):  # closing is the dear part of a move, so many sites are proposed
            new = propose_site(packed, similar, remaining, slot, old)
            needed = lost + charge(packed, remaining, old, new) - tolerated_loss(temperature)
            if (
                flow.is_open[new]
                or new == old
                or packed.capacity[new] < needed
                or _exposed(packed, flow, new) < needed
            ):
                continue
            searched = _pull(packed, flow, new)
            if flow.load[new] >= needed or counters[LOGGED] > len(flow.log_pair):  # too long to undo
                _commit(packed, flow, new, searched)
                pay(packed, remaining, old, new)
                flow.sites[slot], moved = new, True
                break
            _undo(packed, flow, mark)
        if moved:
            if counters[SERVED] > counters[BEST] and within_budget(remaining):
                counters[BEST] = counters[SERVED]
                for k in range(len(flow.sites)):
                    flow.best_sites[k] = flow.sites[k]
        elif mark > len(flow.log_pair):
            _commit(packed, flow, old, _pull(packed, flow, old))
        else:
            _undo(packed, flow, 0)
            for site in flow.flipped[:flips]:
                _label(packed, flow, site, True)
            _commit(packed, flow, old, 0)
            _label(packed, flow, old, was_slack)
    return counters[WORK] * NANOSECONDS


@inner_kernel
def _exposed(packed: Packed, flow: Flow, site: int) -> int:
    """The people in the site's reach whom no slack centre reaches."""
    total = 0
    for i in packed.point[packed.start[site] : packed.start[site + 1]]:
        total += packed.weight[i] * (flow.slack_cover[i] == 0)
    flow.counters[WORK] += 40 + (packed.start[site + 1] - packed.start[site]) // 2
    return total


@part_kernel
def _pull(packed: Packed, flow: Flow, root: int) -> int:
    """Fill a site along chains of tight centres. If it stays short, returns how many sites were searched."""
    while flow.load[root] < packed.capacity[root]:
        stamp = flow.counters[STAMP] = flow.counters[STAMP] + 1
        flow.queue[0], flow.seen[root], head, tail, end = root, stamp, 0, 1, NOBODY
        while head < tail and end == NOBODY:
            site = flow.queue[head]
            head += 1
            flow.counters[WORK] += 2 * (packed.start[site + 1] - packed.start[site])
            for i in packed.point[packed.start[site] : packed.start[site + 1]]:
                if flow.slack_cover[i]:
                    continue
                if flow.unserved[i]:
                    end = site
                    break
                flow.counters[WORK] += 3 * flow.near_count[i]
                for k in range(packed.point_start[i], packed.point_start[i] + flow.near_count[i]):
                    other = packed.site[flow.near[k]]
                    if flow.seen[other] != stamp and flow.amount[flow.near[k]]:
                        flow.queue[tail], flow.seen[other], flow.parent[other] = other, stamp, site
                        tail += 1
        if end == NOBODY:
            return tail
        amount = packed.capacity[root] - flow.load[root]
        for apply in (False, True):
            giver, taker = NOBODY, end
            while giver != root:
                amount = _transfer(packed, flow, giver, taker, amount, apply)
                giver, taker = taker, flow.parent[taker]
    return 0


@part_kernel
def _close(packed: Packed, flow: Flow, closed: int) -> int:
    """Close a centre and pass its people along chains of slack centres. Returns how many became tight."""
    unlink(packed, flow.near, flow.near_count, closed)
    _label(packed, flow, closed, False)
    flow.is_open[closed] = False
    for pair in range(packed.start[closed], packed.start[closed + 1]):
        if flow.amount[pair]:
            _change(packed, flow, pair, -flow.amount[pair])
    while True:
        stamp = flow.counters[STAMP] = flow.counters[STAMP] + 1
        site, head, tail, end = closed, 0, 0, NOBODY
        while end == NOBODY:
            flow.counters[WORK] += 2 * (packed.start[site + 1] - packed.start[site])
            for pair in range(packed.start[site], packed.start[site + 1]):
                i = packed.point[pair]
                if flow.unserved[i] if site == closed else flow.amount[pair]:
                    for k in range(packed.point_start[i], packed.point_start[i] + flow.near_count[i]):
                        other = packed.site[flow.near[k]]
                        if flow.slack[other] and flow.seen[other] != stamp:
                            flow.queue[tail], flow.seen[other] = other, stamp
                            flow.parent[other] = NOBODY if site == closed else site
                            tail += 1
                            if flow.load[other] < packed.capacity[other]:
                                end = other
            if end == NOBODY and head == tail:
                for k in range(tail):
                    flow.flipped[k] = flow.queue[k]
                    _label(packed, flow, flow.queue[k], False)
                return tail
            site = flow.queue[head]
            head += 1
        amount = packed.capacity[end] - flow.load[end]
        for apply in (False, True):
            taker = end
            while taker != NOBODY:
                amount = _transfer(packed, flow, flow.parent[taker], taker, amount, apply)
                taker = flow.parent[taker]


@part_kernel
def _transfer(packed: Packed, flow: Flow, giver: int, taker: int, most: int, apply: bool) -> int:
    """How many of the giver's people, up to `most`, the taker reaches; moves them if `apply`."""
    moved = 0
    flow.counters[WORK] += 2 * (packed.start[taker + 1] - packed.start[taker])
    for pair in range(packed.start[taker], packed.start[taker + 1]):
        i, part = packed.point[pair], 0
        if giver == NOBODY:
            part = min(flow.unserved[i], most - moved)
        else:
            flow.counters[WORK] += flow.near_count[i]
            for k in range(packed.point_start[i], packed.point_start[i] + flow.near_count[i]):
                if packed.site[flow.near[k]] == giver:
                    part = min(flow.amount[flow.near[k]], most - moved)
                    if apply and part:
                        _change(packed, flow, flow.near[k], -part)
                    break
        if part:
            if apply:
                _change(packed, flow, pair, part)
            moved += part
            if moved == most:
                break
    return moved


@inner_kernel
def _change(packed: Packed, flow: Flow, pair: int, amount: int) -> None:
    flow.amount[pair] += amount
    flow.unserved[packed.point[pair]] -= amount
    flow.load[packed.site[pair]] += amount
    flow.counters[SERVED] += amount
    logged = flow.counters[LOGGED]
    if logged < len(flow.log_pair):
        flow.log_pair[logged], flow.log_amount[logged] = pair, amount
    flow.counters[LOGGED] += 1


@part_kernel
def _undo(packed: Packed, flow: Flow, mark: int) -> None:
    flow.counters[WORK] += 6 * (flow.counters[LOGGED] - mark)
    for k in range(flow.counters[LOGGED] - 1, mark - 1, -1):
        flow.counters[LOGGED] = k
        _change(packed, flow, flow.log_pair[k], -flow.log_amount[k])
    flow.counters[LOGGED] = mark


@part_kernel
def _commit(packed: Packed, flow: Flow, site: int, searched: int) -> None:
    """Open the site. Those that its failed search went through are slack from now on."""
    flow.is_open[site] = True
    link(packed, flow.near, flow.near_count, site)
    flow.counters[WORK] += 5 * (packed.start[site + 1] - packed.start[site])
    for other in flow.queue[:searched]:
        _label(packed, flow, other, True)


@inner_kernel
def _label(packed: Packed, flow: Flow, site: int, slack: bool) -> None:
    if flow.slack[site] != slack:
        flow.slack[site] = slack
        for i in packed.point[packed.start[site] : packed.start[site + 1]]:
            flow.slack_cover[i] += 1 if slack else -1
        flow.counters[WORK] += packed.start[site + 1] - packed.start[site]
