"""Demand points and candidate sites, as users give them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError

LARGEST_NUMBER = 1e15


@dataclass(frozen=True, kw_only=True, eq=False)
class Places:
    """Named places. `xy` holds x and y or, if `geographic`, longitude and latitude.

    Points have a `demand`, and may have a `weight` and a `group`. Sites may have their own `capacity`,
    `servers` and `service_rate`, with NaN where the queue's value applies, and a `cost`. `crs` is the system
    of a plane in metres, if known.
    """

    ids: tuple[str, ...]
    xy: Array | None = None
    geographic: bool = False
    demand: Array | None = None
    capacity: Array | None = None
    servers: Array | None = None
    service_rate: Array | None = None
    cost: Array | None = None
    names: tuple[str, ...] | None = None
    crs: str | None = None
    weight: Array | None = None
    group: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def on_earth(self) -> bool:
        return self.geographic or self.crs is not None

    def label(self, k: int) -> str:
        """What a person would call it."""
        return (self.names[k] if self.names else "") or self.ids[k]

    def distinct_labels(self) -> list[str]:
        """A name that several have is followed by the id."""
        labels = [self.label(k) for k in range(len(self))]
        times = Counter(labels)
        return [
            f"{name} ({own})" if times[name] > 1 else name for name, own in zip(labels, self.ids, strict=True)
        ]


def could_be_degrees(xy: Array) -> bool:
    return bool((np.abs(xy) <= [180, 90]).all() and (xy % 1).any())


def make_places(
    kind: str,
    count: int,
    ids: Sequence[Any] | None = None,
    xy: Array | None = None,
    geographic: bool = False,
    **amounts: Any,
) -> Places:
    """Check what a program passed in. `kind` is "point" or "site", for messages."""
    names = tuple(str(k + 1) for k in range(count)) if ids is None else tuple(map(str, ids))
    if count == 0:
        raise InputError(f"there are no {kind}s")
    if len(names) != count:
        raise InputError(f"there are {count} {kind}s but {len(names)} {kind} ids")
    if len(set(names)) < count:
        raise InputError(f"the {kind} id {Counter(names).most_common(1)[0][0]!r} is repeated")
    if xy is not None:
        if xy.shape != (count, 2):
            raise InputError(f"{kind} coordinates must have the shape ({count}, 2), not {xy.shape}")
        for k in np.flatnonzero(~(np.abs(xy) <= LARGEST_NUMBER).all(axis=1))[:1]:
            raise InputError(f"{kind} {names[k]}: a coordinate is missing or not finite")
        for k in np.flatnonzero(geographic & (np.abs(xy[:, 1]) > 90))[:1]:
            raise InputError(f"{kind} {names[k]}: latitude {xy[k, 1]:g} is beyond ±90; are the two swapped?")
    checked: dict[str, Any] = {
        name: _amounts(name, values, kind, names) for name, values in amounts.items() if values is not None
    }
    return Places(ids=names, xy=xy, geographic=geographic, **checked)


def as_numbers(name: str, values: Any) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None


def _amounts(name: str, values: Any, kind: str, ids: tuple[str, ...]) -> Array:
    numbers = as_numbers(name, values)
    if numbers.shape != (len(ids),):
        raise InputError(f"{name} must have one value for each of the {len(ids)} {kind}s")
    bad = ~((numbers >= 0) & (numbers <= LARGEST_NUMBER)) if name in ("demand", "weight") else numbers < 0
    bad |= (name == "cost") & (numbers > LARGEST_NUMBER)
    for k in np.flatnonzero(bad)[:1]:
        raise InputError(
            f"{kind} {ids[k]}: {name} must be between 0 and {LARGEST_NUMBER:g}, not {numbers[k]:g}"
        )
    return numbers
