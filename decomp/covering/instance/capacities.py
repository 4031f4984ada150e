"""The people that each site may serve, from the queue and from the site's own columns."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places
from decomp.covering.instance.queues import MAX_SERVERS, Capacity, Promise, Queue
from decomp.covering.instance.reach import MAX_PAIRS
from decomp.errors import InputError


def own_promise(queue: Promise, sites: Places, site: int, servers: int | None = None) -> Promise:
    """The promise with this site's own service rate, and its own servers unless they are given."""
    columns = {"servers": sites.servers, "service_rate": sites.service_rate}
    own: dict[str, Any] = {
        k: float(v[site]) for k, v in columns.items() if v is not None and not np.isnan(v[site])
    }
    own |= {"servers": servers} if servers else {}
    try:
        return replace(queue, **own) if own else queue
    except InputError as error:
        raise InputError(f"site {sites.ids[site]}: {error}") from None


def site_capacities(
    queue: Queue,
    sites: Places,
    servers: int | None = None,
    allows: Callable[[Promise], float] = attrgetter("capacity"),
) -> Array:
    """A site's own capacity replaces a plain `Capacity`, and caps what a promise `allows`."""
    own = _own(sites)
    if isinstance(queue, Promise):
        promises = [own_promise(queue, sites, j, servers) for j in range(len(sites))]
        allowed = {promise: allows(promise) for promise in set(promises)}
        return np.fmin(own, [allowed[promise] for promise in promises])
    if not isinstance(queue, Capacity):
        return np.full(len(sites), np.inf)
    capacity = np.where(np.isnan(own), np.nan if queue.capacity is None else queue.capacity, own)
    for j in np.flatnonzero(np.isnan(capacity))[:1]:
        raise InputError(f"queue.capacity is missing, and site {sites.ids[j]} has no capacity of its own")
    return capacity


def capacity_levels(queue: Queue, sites: Places, staff: int, in_reach: Array) -> Array:
    """A row a site, for 1, 2, … servers: up to the staff, or to room for the people `in_reach` of each.

    A plain capacity is that of one server.
    """
    first, own, rates = site_capacities(queue, sites, servers=1), _own(sites), sites.service_rate
    ceiling = own if isinstance(queue, Promise) else np.where(first, np.nan, 0)
    wanted = np.fmin(in_reach * (1 + 1e-9), ceiling)
    _, example, kind = np.unique(np.zeros(len(sites)) if rates is None else rates, True, True)
    levels = [first]
    while len(levels) < min(staff, MAX_SERVERS) and (levels[-1] < wanted).any():
        servers = len(levels) + 1
        if servers * len(sites) > MAX_PAIRS:
            raise InputError(f"staff: a centre could use over {servers:,} servers; give a smaller radius")
        if isinstance(queue, Promise):
            allowed = np.array([own_promise(queue, sites, j, servers).capacity for j in example])
            levels.append(np.fmin(own, allowed[kind]))
        else:
            levels.append((first * servers).round(9))
    return np.column_stack(levels)


def _own(sites: Places) -> Array:
    return np.full(len(sites), np.nan) if sites.capacity is None else sites.capacity
