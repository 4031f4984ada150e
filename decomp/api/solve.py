"""One run: from an instance and a method to a checked result."""

import math
import signal
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from os import PathLike
from typing import Any

from decomp.api.kernels import load_kernels
from decomp.api.kinds import kind_of
from decomp.api.result import Result
from decomp.console import say
from decomp.engine.control.clock import Clock, now
from decomp.engine.control.state import OptimisationState, TraceRow
from decomp.engine.parallel.ray_workers import RayWorkers
from decomp.engine.parallel.workers import Workers
from decomp.engine.problem import FinalResult, ProblemSeries
from decomp.engine.run import Run
from decomp.errors import (
    InputError,
    InputWarning,
    own_fault,
    require_choice,
    require_flag,
    require_integer,
    require_number,
)
from decomp.files.multipliers import Multipliers
from decomp.installation import available_cores
from decomp.interrupts import holding_signals
from decomp.kind import Kind, ProblemOptions, Subject
from decomp.methods import METHODS
from decomp.methods.base import Method, MethodResult, execute
from decomp.report.log import IterationLog, statistics_table


def solve(
    instance: Subject,
    method: str | Method = "auto",
    *,
    time_limit: float = 60,
    gap: float = 0.0,
    clusters: int | None = None,
    partition: Mapping[str, Any] | None = None,
    multipliers: Multipliers | None = None,
    start: Mapping[Any, float] | str | PathLike[str] | None = None,
    workers: int | None = None,
    pricing: str = "threads",
    seed: int = 0,
    short_trips: bool = True,
    on_progress: Callable[[TraceRow], None] | None = None,
    started: float | None = None,
    log: bool = False,
) -> Result:
    """Solve an instance until the gap, the method or the time is used up.

    Ctrl-C ends it with the best so far.

    Args:
        instance: An `Instance`, a `BlockModel` or a `ColumnModel`.
        method: A name (auto, lagclus, colgen, branch_price, lagrangean, lp, mip), or an object with options,
            such as `LagClus(step_rule="polyak")`.
        time_limit: In seconds.
        gap: The relative gap between the bound and the solution at which to stop.
        clusters: How many to cut the problem into. By default they are chosen for the bound.
        partition: Each site's cluster by its id, in place of a cut of our own.
        multipliers: An earlier result's, or those from `load_multipliers`, to start from.
        start: A block model's solution to start from: a .sol file, an earlier run's folder, or a mapping from
            names to values. A variable that it does not name is 0.
        workers: The cores to use; by default all.
        pricing: Where blocks and clusters are priced: in "threads", or on "ray" actors.
        seed: Of every random choice. With the same seed and workers, a run that ends by itself repeats
            exactly.
        short_trips: Whether the last of the time goes to shortening the trips of a plan for centres.
        on_progress: Called with a row of the trace whenever the solution, the bound or the phase changes.
            If it raises `StopIteration`, the run ends as "interrupted", with the best so far.
        started: A reading of `time.monotonic`, so that work before this call counts toward the time limit.
        log: Whether to print a line for each iteration of a dual method, and statistics at the end.

    Returns:
        The result, whatever its status. Its solution has been checked against the instance.

    Raises:
        InputError: If an option is bad or does not fit the instance, or a user's function fails or answers
            wrongly.
    """
    used, kind = 0.0 if started is None else time.monotonic() - started, kind_of(instance)
    if not isinstance(method, Method):
        require_choice("method", method, METHODS)
        method = METHODS[method]()
    count = None if clusters is None else require_integer("clusters", clusters, 1)
    cores = available_cores() if workers is None else require_integer("workers", workers, 1, 4096)
    seed = require_integer("seed", seed, 0, 2**62)
    limit, gap = require_number("time_limit", time_limit, 0), require_number("gap", gap, 0)
    require_flag("short_trips", short_trips)
    require_flag("log", log)
    require_choice("pricing", pricing, ("threads", "ray"))
    options = ProblemOptions(
        count, partition, short_trips, start, **method._options_for(ProblemOptions._fields)
    )
    _check_fit(kind, instance, method, options, multipliers)
    load_kernels(kind.precompilers(instance))  # compiling does not count
    started = now() - used
    chosen: dict[str, Any] = {"time_limit": limit, "gap": gap, "clusters": clusters, "workers": cores}
    chosen |= (
        {"pricing": pricing, "seed": seed}
        | ({} if short_trips else {"short_trips": False})
        | method._settings
    )
    with (
        closing(RayWorkers(workers, cores, kind.for_pricing) if pricing == "ray" else Workers(cores)) as pool,
        holding_signals(signal.SIGINT) as stop,
    ):
        state = OptimisationState(
            Clock(limit, started, stop),
            gap=gap,
            sense=instance.sense,
            on_progress=on_progress,
            on_iteration=IterationLog() if log else None,
        )
        with closing(
            Run(state, pool, method._parameters, seed, dict(multipliers.values if multipliers else {}))
        ) as run:
            series = kind.build(instance, run, options)
            result = _result(instance, method.name, run, series, execute(method, series), chosen)
            if log:
                say(statistics_table(result))
            return _checked(result, state)


def _check_fit(
    kind: Kind, instance: Subject, method: Method, options: ProblemOptions, saved: Multipliers | None
) -> None:
    """Refuse options that contradict the instance, and say which ones will do nothing."""
    if options.start is not None and not kind.takes_start:
        raise InputError(f"start is a solution of a block model, and {instance.name} is not one")
    if saved and not instance.had(saved.fingerprint):
        other = (
            f"another instance, {saved.instance}"
            if saved.instance != instance.name
            else "other data or settings"
        )
        raise InputError(f"multipliers: these were saved for {other}, and do not fit {instance.name}")
    unused = list(kind.unused_options(instance, method.name, options))
    for option in unused + ["multipliers"] * bool(saved and method.name in ("lp", "mip")):
        warnings.warn(
            f"{option} has no effect on this run of method={method.name}", InputWarning, stacklevel=3
        )


def _result(
    instance: Subject,
    method: str,
    run: Run,
    series: ProblemSeries,
    ended: MethodResult,
    settings: dict[str, Any],
) -> Result:
    state = run.state
    own_bound = state.raw_bound if ended.bound is None or state.raw_bound == math.inf else ended.bound
    stop_reason = _stop_reason(state, ended, series.solved())
    state.add_to_trace()
    found = series.finish(FinalResult(state.solution, state.objective, state.bound))
    saved = Multipliers(instance=instance.name, fingerprint=instance.fingerprint(), values=run.multipliers)
    return Result(
        instance=instance,
        method=method,
        status="unbounded" if state.unbounded else found.status or _status(found),
        stop_reason=stop_reason,
        objective=state.signed(found.objective),
        bound=state.signed(found.bound),
        method_bound=state.signed(own_bound),
        seconds=state.clock.elapsed,
        iterations=ended.iterations,
        decomposition=run.partition,
        trace=tuple(state.trace),
        multipliers=saved if run.multipliers else None,
        settings=settings,
        caveats=() if found.bound == found.objective or state.unbounded else tuple(state.caveats),
        certified_bound=found.certified_bound,
        start_bound=state.signed(state.start_bound),
        history=tuple(state.history),
        statistics=state.clock.statistics.as_dict(),
        _solution=found.solution,
        _details=found.details,
    )


def _status(found: FinalResult) -> str:
    if found.solution is None:
        return "infeasible" if found.bound == -math.inf else "bound_only"
    return "optimal" if found.bound == found.objective else "feasible"


def _stop_reason(state: OptimisationState, ended: MethodResult, solved: bool) -> str:
    if state.clock.interrupted:
        return "interrupted"
    if solved or state.unbounded:
        return "converged" if state.solution is None else "gap_closed"
    return "time_limit" if state.clock.expired else "converged" if ended.converged else "iteration_limit"


def _checked(result: Result, state: OptimisationState) -> Result:
    if broken := result.faults():
        raise own_fault(broken[0])
    state.check_bound()
    for caveat in result.caveats:
        warnings.warn(f"no proof of optimality: {caveat}", InputWarning, stacklevel=3)
    return result
