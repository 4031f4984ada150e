"""One run: from an instance and a method to a checked result."""

import math
import signal
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import asdict
from typing import Any

from decomp.api.kernels import load_kernels
from decomp.api.kinds import kind_of
from decomp.api.result import Result
from decomp.engine.control.clock import Clock, now
from decomp.engine.control.record import Record, TraceRow
from decomp.engine.pricing.actors import RayActors
from decomp.engine.pricing.workers import Threads
from decomp.engine.problem import Findings, Question
from decomp.engine.run import Run, Settings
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
from decomp.kind import Kind, Subject
from decomp.methods import METHODS
from decomp.methods.base import Finish, Method, execute


def solve(
    instance: Subject,
    method: str | Method = "auto",
    *,
    time_limit: float = 60,
    gap: float = 0.0,
    clusters: int | None = None,
    partition: Mapping[str, Any] | None = None,
    multipliers: Multipliers | None = None,
    workers: int | None = None,
    pricing: str = "threads",
    seed: int = 0,
    short_trips: bool = True,
    on_progress: Callable[[TraceRow], None] | None = None,
    started: float | None = None,
) -> Result:
    """Solve until the gap, the method or the time is used up. Ctrl-C ends it with the best so far.

    `method` is a name, or an object such as `LagClus(step_rule="polyak")`. `partition` maps each
    site's id to its cluster. `multipliers` are an earlier result's, to start from. `started`, a
    reading of `time.monotonic`, makes work done before this call count toward the time.
    `pricing` is where SCIP prices blocks and clusters: in `threads`, or on `ray` actors.
    With `short_trips`, the last of the time goes to shortening the trips of a plan for clinics.
    """
    used = 0.0 if started is None else time.monotonic() - started
    kind = kind_of(instance)
    if not isinstance(method, Method):
        require_choice("method", method, METHODS)
        method = METHODS[method]()
    settings = Settings(
        clusters=None if clusters is None else require_integer("clusters", clusters, 1),
        partition=partition,
        workers=available_cores() if workers is None else require_integer("workers", workers, 1, 4096),
        seed=require_integer("seed", seed, 0, 2**62),
        short_trips=short_trips,
    )
    limit, gap = require_number("time_limit", time_limit, 0), require_number("gap", gap, 0)
    require_flag("short_trips", short_trips)
    require_choice("pricing", pricing, ("threads", "ray"))
    _check_fit(kind, instance, method, settings, multipliers)
    load_kernels(kind.rehearsals(instance))  # compiling does not count

    started = now() - used
    pricers = (
        RayActors(workers, settings.workers, kind.for_pricing)
        if pricing == "ray"
        else Threads(settings.workers)
    )
    with (
        closing(pricers),
        holding_signals(signal.SIGINT) as stop,
        closing(Run(Record(Clock(limit, started, stop), gap=gap), settings, pricers)) as run,
    ):
        problem = kind.pose(instance, run)
        if on_progress:
            run.record.on_progress = lambda row: on_progress(_signed(row, problem.sense))
        run.multipliers.update(multipliers.values if multipliers else {})
        finish = execute(method, problem)
        chosen = {
            "time_limit": limit,
            "gap": gap,
            "clusters": clusters,
            "workers": settings.workers,
            "pricing": pricing,
            "seed": seed,
        } | ({} if short_trips else {"short_trips": False})
        options = {f"method.{key}": value for key, value in asdict(method).items()}
        return _checked(_result(instance, method.name, problem, finish, chosen | options), run.record)


def _check_fit(
    kind: Kind, instance: Subject, method: Method, settings: Settings, start: Multipliers | None
) -> None:
    """Refuse options that contradict the instance, and say which ones will do nothing."""
    if start and not instance.had(start.fingerprint):
        other = (
            f"another instance, {start.instance}"
            if start.instance != instance.name
            else "other data or settings"
        )
        raise InputError(f"multipliers: these were saved for {other}, and do not fit {instance.name}")
    idle = list(kind.idle(instance, method.name, asdict(method), settings))
    for option in idle + ["multipliers"] * bool(start and method.name in ("lp", "mip")):
        warnings.warn(
            f"{option} has no effect on this run of method={method.name}", InputWarning, stacklevel=3
        )


def _result(
    instance: Subject, method: str, problem: Question, finish: Finish, settings: dict[str, Any]
) -> Result:
    record, multipliers, sense = problem.run.record, problem.run.multipliers, problem.sense
    withdrawn = record.raw_bound == math.inf
    own_bound = record.raw_bound if finish.bound is None or withdrawn else finish.bound
    record.note()
    stop_reason = _stop_reason(record, finish, problem.settled())
    found = problem.finish(Findings(record.solution, record.objective, record.bound))
    saved = Multipliers(instance=instance.name, fingerprint=instance.fingerprint(), values=multipliers)
    return Result(
        instance=instance,
        method=method,
        status="unbounded" if record.unbounded else found.status or _status(found),
        stop_reason=stop_reason,
        objective=_finite(sense * found.objective),
        bound=_finite(sense * found.bound),
        method_bound=_finite(sense * own_bound),
        seconds=record.clock.elapsed,
        iterations=finish.iterations,
        decomposition=problem.run.cut,
        trace=tuple(_signed(row, sense) for row in record.trace),
        multipliers=saved if multipliers else None,
        settings=settings,
        caveats=() if found.bound == found.objective or record.unbounded else tuple(record.doubts),
        certified_bound=found.certified_bound,
        _solution=found.solution,
        _details=found.details,
    )


def _status(found: Findings) -> str:
    if found.solution is None:
        return "infeasible" if found.bound == -math.inf else "bound_only"
    return "optimal" if found.bound == found.objective else "feasible"


def _stop_reason(record: Record, finish: Finish, settled: bool) -> str:
    if record.clock.interrupted:
        return "interrupted"
    if settled or record.unbounded:
        return "converged" if record.solution is None else "gap_closed"
    return "time_limit" if record.clock.expired else "converged" if finish.converged else "iteration_limit"


def _checked(result: Result, record: Record) -> Result:
    if broken := result.faults():
        raise own_fault(broken[0])
    record.check_bound()
    for caveat in result.caveats:
        warnings.warn(f"no proof of optimality: {caveat}", InputWarning, stacklevel=3)
    return result


def _finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _signed(row: TraceRow, sense: int) -> TraceRow:
    """From the engine's maximising to the model's own sense."""
    objective, bound = (
        None if value is None else sense * value + 0.0 for value in (row.objective, row.bound)
    )
    return row._replace(objective=objective, bound=bound)
