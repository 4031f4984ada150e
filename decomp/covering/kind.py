"""The PMCLAP as a kind of problem."""

from collections.abc import Iterator, Mapping
from typing import Any

from decomp.covering.answers.answer import FILES, PlanAnswer
from decomp.covering.instance.instance import Instance
from decomp.covering.problem import pose
from decomp.covering.rehearsals import needed, sites
from decomp.covering.target import Fewest
from decomp.engine.run import Settings
from decomp.kind import Kind


def _idle(instance: Instance, method: str, options: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    cuts = method in ("lagclus", "colgen", "branch_price")
    if settings.clusters and (not cuts or settings.partition is not None):
        yield "clusters"
    if settings.partition is not None and not cuts:
        yield "partition"


COVERING = Kind(
    instances=Instance,
    pose=lambda instance, run: Fewest(instance, run) if instance.target else pose(instance, run),
    answer=PlanAnswer,
    files=lambda _: FILES,
    idle=_idle,
    rehearsals=needed,
    for_pricing=[sites],
)
