"""What is valid in an instance, but probably not meant."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from decomp.covering.instance.places import could_be_degrees
from decomp.covering.instance.queues import Promise


def likely_mistakes(instance: Any) -> Iterator[str]:
    reach, points, sites, radius = instance.reach, instance.points, instance.sites, instance.radius
    if reach.listed and instance.sites_are_points and len(sites) > 1 and (reach.site == reach.point).all():
        yield f"radius={radius:g} lets no point reach another"
    elif reach.listed and not len(reach):
        yield f"radius={radius:g} lets no site reach any point"
    plain = not (points.on_earth or instance.joined)
    if plain and points.xy is not None and could_be_degrees(points.xy):
        width = np.hypot(*np.ptp(points.xy, axis=0))
        unit_square = points.xy.min() >= 0 and points.xy.max() <= 1
        if radius >= max(50, width) and not (instance.serves_everybody and (unit_square or instance.unit)):
            yield "x and y look like degrees; if they are, give columns.lon= and columns.lat="
    if instance.queue is not None and (instance.demand_in_reach <= instance.levels[:, 0]).all():
        yield "the queues never bind: every site can serve all the people in its reach"
    own = [name for name in ("servers", "service_rate") if getattr(sites, name) is not None]
    if own and not isinstance(instance.queue, Promise):
        yield f"the sites' {' and '.join(own)} count only with queue=length or queue=time"
    if sites.capacity is not None and instance.queue is None:
        yield "the sites' capacities are not used without a queue: add queue=capacity"
    if instance.staff and instance.queue is None:
        yield f"without a queue one server is enough, so staff={instance.staff} only counts the centres"
    fixed = sites.servers is not None or getattr(instance.queue, "servers", 1) > 1
    if instance.staff and fixed and not instance.baseline:
        yield "with staff the plan decides the servers of each centre: those given count only for a baseline"
    new = instance.cost[~instance.is_existing]
    if instance.budget is not None and len(new) and new.min() > instance.budget:
        yield f"budget={instance.budget:,.15g} buys no site: the cheapest costs {new.min():,.15g}"
