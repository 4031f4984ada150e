"""The PMCLAP as a kind of problem."""

from collections.abc import Iterator

from decomp.covering.answers.answer import FILES, PlanAnswer
from decomp.covering.instance.instance import Instance
from decomp.covering.precompile import clusters, needed, sites
from decomp.covering.problem import build_problem
from decomp.covering.target import FewestCentres
from decomp.engine.precompile import simplex
from decomp.kind import Kind, ProblemOptions


def _unused_options(instance: Instance, method: str, options: ProblemOptions) -> Iterator[str]:
    cuts = method in ("lagclus", "colgen", "branch_price")
    if options.clusters and (not cuts or options.partition is not None):
        yield "clusters"
    if options.partition is not None and not cuts:
        yield "partition"


COVERING = Kind(
    instances=Instance,
    build=lambda instance, *rest: (FewestCentres if instance.target else build_problem)(instance, *rest),
    answer=PlanAnswer,
    files=lambda _: FILES,
    unused_options=_unused_options,
    precompilers=needed,
    for_pricing=[sites, simplex, clusters],
)
