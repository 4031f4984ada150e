"""Places from what a program passed in. pandas objects join by their labels, without importing pandas."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places, make_places
from decomp.covering.instance.queues import Capacity
from decomp.errors import InputError, InputWarning
from decomp.files.tables.ids import Index


def given_points(
    count: int,
    labels: Sequence[Any] | None,
    ids: Sequence[Any] | None,
    demand: Any,
    settings: dict[str, Any],
    xy: Array | None = None,
    geographic: bool = False,
) -> Places:
    """`labels` are those of the data frame that the rows came from."""
    ids = aligned("point_ids", ids, labels)
    demand = aligned("demand", demand, labels, ids)
    weight, group = (aligned(k, settings.pop(k, None), labels, ids) for k in ("point_weight", "point_group"))
    points = make_places("point", count, ids, xy, geographic, demand=demand, weight=weight)
    if group is not None and (isinstance(group, str) or np.shape(group) != (count,)):
        raise InputError(f"point_group must have one value for each of the {count} points")
    return points if group is None else replace(points, group=tuple(map(str, group)))


def given_sites(
    count: int,
    labels: Sequence[Any] | None,
    ids: Sequence[Any] | None,
    settings: dict[str, Any],
    xy: Array | None = None,
    geographic: bool = False,
) -> Places:
    ids = aligned("site_ids", ids, labels)
    own = {
        name: aligned(f"site_{name}", settings.pop(f"site_{name}", None), labels, ids)
        for name in ("capacity", "servers", "service_rate", "cost")
    }
    if own["capacity"] is not None:
        settings.setdefault("queue", Capacity())
    return make_places("site", count, ids, xy, geographic, **own)


def labels_of(values: Any) -> list[Any] | None:
    """The index of a series or a data frame."""
    return list(values.index) if hasattr(values, "reindex") else None


def aligned(name: str, values: Any, labels: Sequence[Any] | None, ids: Sequence[Any] | None = None) -> Any:
    """A series in the order of a frame's `labels`, or else of the `ids`. Anything else stays as it is.

    Plain row numbers on one side and names on the other leave nothing to join by but the position.
    """
    own = labels_of(values)
    if own is None or (labels is not None and own == list(labels)):
        return values
    index, counted = Index([str(label) for label in own]), _counts_rows(own)
    missing: list[str] = []
    for wanted in (labels, None if counted else ids):
        names = [] if wanted is None else [str(label) for label in wanted]
        rows = index.match(set(names))
        if names and all(label in rows for label in names):
            if len(set(own)) < len(own):
                raise InputError(f"{name} cannot be joined by its index, in which a label is repeated")
            return values.iloc[[rows[label] for label in names]]
        if rows and (wanted is labels or isinstance(own[0], str)):
            missing = missing or [label for label in names if label not in rows]
    if labels is None and not missing:
        return values
    if labels is not None and len(labels) == len(own) and (counted or (_counts_rows(labels) and not missing)):
        note = f"{name} has no labels in common with the rest, and was taken in the order given"
        warnings.warn(note, InputWarning, stacklevel=4)
        return values
    label = missing[0] if missing else next(map(str, labels or ()), "")
    raise InputError(f"{name} has no value for {label!r}: a series is joined by its index, not by position")


def _counts_rows(labels: Sequence[Any]) -> bool:
    return list(labels) == list(range(len(labels)))
