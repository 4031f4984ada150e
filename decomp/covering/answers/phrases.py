"""Distances, people and shares in words, rounded so that no figure contradicts what is said beside it."""

import math
from collections.abc import Callable, Sequence

from decomp.covering.instance.instance import Instance
from decomp.report.summary import counted, number, percent

MOST_NAMED = 12  # in a line


def people(count: float) -> str:
    return counted(float(f"{count:.12g}"), "person", "people")


def named(names: Sequence[str], most: int = MOST_NAMED) -> str:
    more, mark = len(names) - most, "; " if any(", " in name for name in names[:most]) else ", "
    return mark.join(names[:most]) + f" and {more:,} more" * (more > 0)


def percent_beside(share: float, mark: float, digits: int = 1) -> str:
    """With as many digits as it takes to show on which side of the mark it lies."""
    meets = share >= mark - 1e-12
    while digits < 8 and (round(100 * share, digits) >= round(100 * mark, 9)) != meets:
        digits += 1
    return percent(share, digits)


def share(instance: Instance, part: float, total: float) -> str:
    """Never 100% while someone is left out, and never on the wrong side of a target."""
    if not total:
        return "–"
    fraction, target = part / total, instance.target or 0.0
    if 0.999 < fraction < 1 - 1e-12 and (target <= 0.999 or target == 1):
        return percent(0.999, 1)
    return percent_beside(fraction, 1.0 if 0.999 < target <= fraction < 1 else target)


def distance(instance: Instance, length: float | None, rounding: Callable[[float], int] = round) -> str:
    """To three digits or so, in the user's unit. A limit is given a `rounding` that keeps it true."""
    if length is None or not math.isfinite(length):
        return "–"
    in_km = instance.in_metres and length >= 2000
    length, unit = (length / 1000, "km") if in_km else (length, instance.distance_unit)
    digits = max(0, 2 - math.floor(math.log10(length))) if length else 0
    digits = int(in_km) if instance.in_metres else digits
    rounded = rounding(round(length * 10**digits, 6)) / 10**digits
    return f"{f'{rounded:,.1f}' if in_km else number(rounded)} {unit or ''}".rstrip()


def radius(instance: Instance) -> str:
    """As it was given."""
    length, unit = instance.radius, instance.distance_unit
    length, unit = (length / 1000, "km") if instance.in_metres and length >= 2000 else (length, unit)
    return f"{length:,.10g} {unit or ''}".rstrip()
