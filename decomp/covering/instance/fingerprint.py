"""A digest by which a stored result knows its instance again."""

import hashlib
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.travel import StraightLines


def digest_of(instance: Any, capacity: Array) -> str:
    """What came after a release is added only where it is used, so that stored digests still match."""
    digest = hashlib.sha256("\0".join([str(instance.p), *instance.point_ids, *instance.site_ids]).encode())
    reach = instance.reach
    for values in (instance.demand, capacity.round(6), instance.is_existing, reach.start, reach.point):
        digest.update(values.astype("<f8").tobytes())
    if instance.budget is not None or instance.target is not None:
        digest.update(instance.question.encode() + instance.cost.astype("<f8").tobytes())
    if not instance.is_pmclap:
        digest.update(f"{instance.objective} {instance.assign} {instance.staff}".encode())
        for values in (instance.worth, instance.levels.round(6), *_what_distances_decide(instance)):
            digest.update(np.asarray(values, "<f8").tobytes())
    return digest.hexdigest()


def _what_distances_decide(instance: Any) -> tuple[Any, ...]:
    """In a form that another machine's rounding errors leave as it is."""
    if instance.serves_everybody and isinstance(instance.travel, StraightLines):
        return instance.points.xy, instance.sites.xy, instance.travel.scale
    if instance.serves_everybody:
        return (instance.reach.distance,)
    return (instance.reach.by_preference()[0],) if instance.assign == "nearest" else ()
