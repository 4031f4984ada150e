"""What a network that exists already can serve."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from decomp.api.result import Result
from decomp.api.solve import solve
from decomp.covering.answers.scoring import given_plan, only_these_sites
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import served


def score(
    instance: Instance,
    *,
    centres: Iterable[Any] | None = None,
    assignment: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Result:
    """How many people a given network serves.

    With `centres` alone, the points are assigned as well as can be, and the bound is for those
    centres; `options` go to `solve`. With an `assignment` of point ids to site ids, that very plan
    is checked and counted. Either way, p becomes the number of centres.
    """
    if assignment is None:
        return solve(only_these_sites(instance, centres or ()), **options)
    began = time.monotonic()
    instance, plan = given_plan(instance, assignment, centres)
    return Result(
        instance=instance,
        method="given",
        status="feasible",
        stop_reason="converged",
        objective=served(instance, plan),
        bound=None,
        method_bound=None,
        seconds=time.monotonic() - began,
        iterations=0,
        decomposition=None,
        trace=(),
        multipliers=None,
        settings={},
        _solution=plan,
    )
