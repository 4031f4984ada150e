"""The PMCLAP as a kind of problem."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from decomp.covering.answers.answer import FILES, PlanAnswer
from decomp.covering.answers.details import BaselinePlan
from decomp.covering.baseline import measured
from decomp.covering.fewest import FewestLocations
from decomp.covering.instance.instance import Instance
from decomp.covering.longest import LeastRadius
from decomp.covering.precompile import clusters, needed, sites
from decomp.covering.problem import build_problem
from decomp.covering.target import FewestCentres
from decomp.engine.precompile import simplex
from decomp.engine.problem import FinalResult, ProblemSeries
from decomp.engine.run import Run
from decomp.errors import InputError
from decomp.kind import Kind, ProblemOptions


def _unused_options(instance: Instance, method: str, options: ProblemOptions) -> Iterator[str]:
    for option in () if instance.is_pmclap else ("graph", "formulation"):
        if (value := getattr(options, option)) != options._field_defaults[option]:
            raise InputError(f"method.{option}={value} does not go with {instance.beyond_the_pmclap}")
    cuts = method in ("lagclus", "colgen", "branch_price")
    if options.clusters and (not cuts or options.partition is not None):
        yield "clusters"
    if options.partition is not None and not cuts:
        yield "partition"


def _build(instance: Instance, run: Run, options: ProblemOptions) -> ProblemSeries:
    baseline = measured(instance, run.state.clock, run.seed)
    series: Any
    if instance.objective == "longest_distance":
        series = LeastRadius(instance, run, options)
    elif instance.target:
        series = (FewestCentres if instance.is_pmclap else FewestLocations)(instance, run, options)
    else:
        series = build_problem(instance, run, options)
    if baseline:
        series.finish = partial(_with_baseline, series.finish, baseline)
    return series


def _with_baseline(
    finish: Callable[[FinalResult], FinalResult], baseline: BaselinePlan, found: FinalResult
) -> FinalResult:
    found = finish(found)
    return found._replace(details=found.details._replace(baseline=baseline))


COVERING = Kind(
    instances=Instance,
    build=_build,
    answer=PlanAnswer,
    files=lambda _: FILES,
    unused_options=_unused_options,
    precompilers=needed,
    for_pricing=[sites, simplex, clusters],
)
