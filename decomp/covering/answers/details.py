"""What a run leaves for its answer, beside the plan and the bound."""

from collections.abc import Sequence
from typing import NamedTuple

from decomp.arrays import Array
from decomp.covering.bounds.certificate import Certificate
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.engine.control.state import TraceRow


class Count(NamedTuple):
    """Of a target: no fewer centres than `least` meet it, which is None if no number does.

    The `multipliers` alone, with the `staff_rate` of a server, rule out fewer than `certified`. `most` is
    what the last plan served. The `trace` is of the number of centres, and of its bound.
    """

    least: int | None
    certified: int
    multipliers: Array
    most: float
    staff_rate: float = 0.0
    trace: Sequence[TraceRow] = ()


class BaselinePlan(NamedTuple):
    """A baseline: the instance in which just its centres are open, and who goes where. It need not hold."""

    instance: Instance
    plan: Plan


class PlanDetails(NamedTuple):
    """Each site's cluster, and the points with a relaxed row where the clusters do not tell."""

    certificate: Certificate | None = None
    clusters: Array | None = None
    relaxed: Array | None = None
    target: Count | None = None
    baseline: BaselinePlan | None = None
