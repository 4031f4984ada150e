"""What a network that exists already can serve."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from decomp.api.result import Result
from decomp.api.solve import solve
from decomp.covering.answers.details import PlanDetails
from decomp.covering.answers.scoring import given_plan, only_these_sites
from decomp.covering.baseline import measured
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import objective
from decomp.engine.control.clock import Clock


def score(
    instance: Instance,
    *,
    centres: Iterable[Any] | None = None,
    assignment: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Result:
    """Count the people that a given network serves. p becomes its number of centres.

    Args:
        instance: The points, the sites and the queue.
        centres: The ids of the open sites. Given alone, the points are assigned as well as can be, and the
            bound is for those centres.
        assignment: Each served point's site, by their ids. That very plan is checked and counted.
        **options: For `solve`, if there is no assignment.

    Returns:
        The result for that network.

    Raises:
        InputError: If an id is unknown, or the plan breaks the model.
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
        objective=objective(instance, plan),
        bound=None,
        method_bound=None,
        seconds=time.monotonic() - began,
        iterations=0,
        decomposition=None,
        trace=(),
        multipliers=None,
        settings={},
        _solution=plan,
        _details=PlanDetails(baseline=measured(instance, Clock(), 0)),
    )
