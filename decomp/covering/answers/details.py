"""What a run leaves for its answer, beside the plan and the bound."""

from typing import NamedTuple

from decomp.arrays import Array
from decomp.covering.bounds.certificate import Certificate


class Count(NamedTuple):
    """Of a target: no fewer centres than `least` meet it, which is None if no number does.

    The `multipliers` alone rule out fewer than `certified`. `most` is what the last plan served.
    """

    least: int | None
    certified: int
    multipliers: Array
    most: float


class PlanDetails(NamedTuple):
    """Each site's cluster, and the points with a relaxed row where the clusters do not tell."""

    certificate: Certificate | None = None
    clusters: Array | None = None
    relaxed: Array | None = None
    target: Count | None = None
