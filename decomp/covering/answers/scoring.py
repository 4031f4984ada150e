"""A network that exists already, as an instance or as a plan."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, faults
from decomp.errors import InputError, hint


def only_these_sites(instance: Instance, centres: Iterable[Any]) -> Instance:
    """The instance in which these sites, and no others, are open."""
    ids = tuple(instance.site_ids[j] for j in instance.find_sites(centres, "centres"))
    if not ids:
        raise InputError("centres is empty: there is no network to score")
    return replace(instance, p=len(ids), existing=ids, budget=None, target=None)


def given_plan(
    instance: Instance, assignment: Mapping[Any, Any], centres: Iterable[Any] | None
) -> tuple[Instance, Plan]:
    """The plan, checked, and the instance of its centres."""
    used = list(dict.fromkeys(map(str, assignment.values())))
    site_of = dict(zip(used, instance.find_sites(used, "plan"), strict=True))
    instance = only_these_sites(instance, used if centres is None else centres)
    position = {name: i for i, name in enumerate(instance.point_ids)}
    sites = np.full(len(position), -1, np.int32)
    for point, site in assignment.items():
        if str(point) not in position:
            raise InputError(f"plan: {str(point)!r} is not the id of a point{hint(point, position)}")
        sites[position[str(point)]] = site_of[str(site)]
    plan = Plan(np.flatnonzero(instance.is_existing), sites)
    if broken := faults(instance, plan):
        more = f" (and {len(broken) - 3} more)" if len(broken) > 3 else ""
        raise InputError(
            f"plan does not hold: {'; '.join(broken[:3])}{more}. Use centres= to assign the points anew"
        )
    return instance, plan
