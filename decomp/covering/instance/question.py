"""What a planner asks: within which limits, for which objective, and which options go together."""

import math
import re
from typing import Any

from decomp.covering.instance.places import LARGEST_NUMBER
from decomp.errors import InputError, require_choice, require_integer, require_number

NEARLY = 1 - 1e-12  # of a target is enough: as a float, five sixths of six people are more than five
OBJECTIVES = "coverage", "mean_distance", "longest_distance"
ASSIGNMENTS = "planned", "nearest"


def checked_question(p: Any, budget: Any, target: Any, staff: Any) -> dict[str, Any]:
    """The limits on a plan, as numbers, by their names."""
    if target is not None and (p is not None or budget is not None):
        other = "p" if budget is None else "budget"
        raise InputError(f"target asks for the fewest centres, so it does not go with {other}")
    if all(limit is None for limit in (p, budget, target, staff)):
        raise InputError("p is missing: give p=<number>, or else target=<share of the people> or budget=")
    return {
        "p": None if p is None else require_integer("p", p, 1),
        "budget": None if budget is None else require_number("budget", budget, 0, LARGEST_NUMBER),
        "target": None if target is None else _share(target),
        "staff": None if staff is None else require_integer("staff", staff, 1, LARGEST_NUMBER),
    }


def refuse_unbuilt(objective: Any, assign: Any, *, target: bool, weighted: bool) -> None:
    """Raise an error for options that do not go together."""
    require_choice("objective", objective, OBJECTIVES)
    require_choice("assign", assign, ASSIGNMENTS)
    if target and objective != "coverage":
        raise InputError(f"target does not go with objective={objective}, which serves everybody: give p=")
    if target and weighted:
        raise InputError("target does not go with columns.weight: it is a share of the people")
    if weighted and objective == "longest_distance":
        raise InputError(
            "columns.weight does not go with objective=longest_distance, in which all count alike"
        )


def checked_radius(radius: Any, objective: Any) -> float:
    """It is infinite if a distance is the objective, and none is given."""
    require_choice("objective", objective, OBJECTIVES)
    return math.inf if radius is None and objective != "coverage" else require_number("radius", radius, 0)


def checked_unit(unit: Any) -> str | None:
    if unit is not None and not (isinstance(unit, str) and re.search(r"[^\W\d_]", unit) and len(unit) <= 30):
        raise InputError(f"unit must be a short word, such as m, km or minutes, not {unit!r}")
    return unit and unit.strip()


def _share(target: Any) -> float:
    written = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", target) if isinstance(target, str) else None
    share = float(f"{written[1]}e-2") if written else require_number("target", target)
    if not 0 < share <= 1:
        meant = f" (did you mean target={share:g}%?)" if not written and 1 < share <= 100 else ""
        raise InputError(f"target must be a share above 0 and at most 1, such as 0.9, not {target}{meant}")
    return share
