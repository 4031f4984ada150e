"""One job of the command line: read, solve, write, and say what happened."""

import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import scipy.spatial  # noqa: F401

from decomp.api.kernels import load_kernels
from decomp.api.kinds import kind_of, kinds, read_instance
from decomp.api.result import Result, protect_inputs
from decomp.api.score import score
from decomp.api.solve import solve
from decomp.cli.options import Options, method_from
from decomp.console import plain_warnings, say
from decomp.covering.answers.facts import simulation_summary
from decomp.covering.answers.simulation import require_promise, require_visits
from decomp.covering.export import export
from decomp.covering.readers.saved import read_partition, read_plan
from decomp.engine.control.state import TraceRow
from decomp.errors import InputError
from decomp.files.multipliers import in_run, load_multipliers
from decomp.files.tables.headers import Spelling
from decomp.interrupts import deferring_signals
from decomp.report.jobs import mark_job, read_jobs
from decomp.report.progress import progress
from decomp.report.summary import number, percent, titled

SIMULATED_VISITS = 200_000
kinds()  # imported now, as scipy.spatial is, so that it does not count as the run's time


def run_alone(options: Options, folder: Path) -> None:
    """The result is written before anything optional: the summary, and the simulation."""
    with plain_warnings(""), ExitStack() as writing:
        with nullcontext() if options.get("log") else progress() as show:
            result = _run(options, folder, writing, job="", show=show)
        if not result:
            return
        say(result.summary())
        say(f"Report    {_short(folder / 'report.html')}")
    if simulation := _simulate(result, options, folder):
        say(simulation_summary(simulation))


def run_in_sweep(options: Options, folder: Path, job: int, swept: dict[str, str]) -> None:
    """A failure is noted in the job's folder, and the sweep goes on."""
    title = f"#{job} " + " ".join(f"{name}={value}" for name, value in swept.items())
    short = " ".join(f"{name}={titled(name, value)}" for name, value in swept.items())
    mark_job(folder, job, swept, "unfinished")
    try:
        with plain_warnings(f"#{job} "), ExitStack() as writing:
            result = _run(options, folder, writing, job=f"Job #{job} {short}", show=None)
            assert result is not None
            mark_job(folder, job, swept, "done")
            figures = f"{number(result.objective)}, gap {percent(result.gap)}, {result.seconds:.1f} s"
            say(f"{title}: {result.status}, {figures}")
        _simulate(result, options, folder)
    except Exception as error:
        if not isinstance(error, InputError):
            say(traceback.format_exc(), error=True)
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        mark_job(folder, job, swept, "failed", cause)
        say(f"error: {title}: {cause}", error=True)


def end_sweep(folder: Path) -> bool:
    """Summarise what the jobs left, and return whether any of them failed."""
    from decomp.report.sweep import summarise

    jobs = read_jobs(folder)
    say(f"\n{summarise(folder, jobs)}\n")
    say(f"Summary   {_short(folder / 'summary.html')} (also .csv, .md and .tex)")
    return not all(job.result for job in jobs)


def _run(
    options: Options,
    folder: Path,
    writing: ExitStack,
    job: str,
    show: Callable[[TraceRow], None] | None,
) -> Result | None:
    """Solve and save. From the start of solving until `writing` is closed, a signal only stops the solver.

    In a sweep the `job` has a title.
    """
    in_sweep = bool(job)
    started, method = time.monotonic(), method_from(options["method"], in_sweep)
    instance, notes = read_instance(options, in_sweep)
    spelling = Spelling(encoding=options["encoding"])
    for note in () if in_sweep else notes:
        say(f"Columns   {note}")
    usual = {"partition": "clusters.csv", "multipliers": "multipliers.json", "plan": "result.json"}
    usual["start"] = "solution.sol"
    files = {name: in_run(str(options[name]), file) for name, file in usual.items() if options.get(name)}
    instance = replace(instance, sources=(*instance.sources, *files.values())) if files else instance
    settings = {name: options[name] for name in ("clusters", "seed")}
    if "partition" in files:
        settings["partition"] = read_partition(files["partition"], instance, spelling)
    if options["export"]:
        if in_sweep:
            raise InputError("export writes one model, so it does not go with a sweep")
        say("Exported  {} and {}".format(*export(instance, options["export"], **settings)))
        return None

    protect_inputs(instance, folder)
    if options["simulate"]:
        require_promise(instance.queue)
        _visits(options)
    settings |= {name: options[name] for name in ("time_limit", "gap", "workers")}
    settings["pricing"] = options.get("pricing", "threads")  # configs of the first release have none
    settings["short_trips"] = options.get("short_trips", True)
    settings["log"] = options.get("log", False)
    if "multipliers" in files:
        settings["multipliers"] = load_multipliers(files["multipliers"])
    if "start" in files:
        if not kind_of(instance).takes_start:
            raise InputError(f"start is a solution of a block model, and {instance.name} is not one")
        settings["start"] = files["start"]
    if "plan" not in files:
        started -= time.monotonic()
        # Ctrl-C may still cut this off, and it is not timed.
        load_kernels(kind_of(instance).precompilers(instance))
        started += time.monotonic()
    settings |= {"method": method, "on_progress": show, "started": started}
    writing.enter_context(deferring_signals())
    if "plan" in files:
        assignment, centres = read_plan(files["plan"], instance, spelling)
        result = score(instance, assignment=assignment, centres=options["centres"] or centres)
    elif options["centres"]:
        result = score(instance, centres=options["centres"], **settings)
    else:
        result = solve(instance, **settings)
    result = replace(result, _job=job)
    result.save(folder)
    return result


def _visits(options: Options) -> int:
    return SIMULATED_VISITS if options["simulate"] is True else require_visits(options["simulate"])


def _simulate(result: Result, options: Options, folder: Path) -> dict[str, Any]:
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    simulation = result.simulate(visits=_visits(options), seed=options["seed"]) if options["simulate"] else {}
    if simulation:
        result.save(folder, simulation=simulation)
    return simulation


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
