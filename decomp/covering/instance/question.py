"""What a planner asks: where do p centres go, what does a budget buy, or how many centres meet a target?"""

import re
from typing import Any

from decomp.covering.instance.places import LARGEST_NUMBER
from decomp.errors import InputError, require_integer, require_number

NEARLY = 1 - 1e-12  # of a target is enough: as a float, five sixths of six people are more than five


def checked_question(p: Any, budget: Any, target: Any) -> tuple[int | None, float | None, float | None]:
    if target is not None:
        if p is not None or budget is not None:
            other = "p" if budget is None else "budget"
            raise InputError(f"target asks for the fewest centres, so it does not go with {other}")
        return None, None, _share(target)
    if p is None and budget is None:
        raise InputError("p is missing: give p=<number>, or else target=<share of the people> or budget=")
    return (
        None if p is None else require_integer("p", p, 1),
        None if budget is None else require_number("budget", budget, 0, LARGEST_NUMBER),
        None,
    )


def _share(target: Any) -> float:
    written = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", target) if isinstance(target, str) else None
    share = float(f"{written[1]}e-2") if written else require_number("target", target)
    if not 0 < share <= 1:
        meant = f" (did you mean target={share:g}%?)" if not written and 1 < share <= 100 else ""
        raise InputError(f"target must be a share above 0 and at most 1, such as 0.9, not {target}{meant}")
    return share
