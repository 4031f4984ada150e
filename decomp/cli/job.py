"""One job of the command line: read, solve, write, and say what happened."""

import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import scipy.spatial  # noqa: F401  (imported now, so that it does not count as the run's time)

from decomp.cli.options import Options, instance_from, method_from
from decomp.covering.instance import Instance
from decomp.engine.record import TraceRow
from decomp.errors import InputError, InputWarning
from decomp.files.disk import refuse_to_overwrite
from decomp.files.export import export
from decomp.files.saved import in_run, load_multipliers, read_partition, read_plan
from decomp.files.table import Spelling
from decomp.report.folder import outputs
from decomp.report.jobs import mark_job, read_jobs
from decomp.report.progress import progress
from decomp.report.summary import number, percent, printable, simulation_summary
from decomp.result import Result, require_promise, require_visits
from decomp.run import score, solve

SIMULATED_VISITS = 200_000


def run_alone(options: Options, folder: Path) -> None:
    with _plain_warnings(""), progress() as show:
        result, simulation = _run(options, folder, in_sweep=False, say=_say, show=show)
    if result:
        _say(result.summary())
        if simulation:
            _say(simulation_summary(simulation))
        _say(f"Report    {_short(folder / 'report.html')}")
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt


def run_in_sweep(options: Options, folder: Path, job: int, swept: dict[str, str]) -> None:
    """A failure is noted in the job's folder, and the sweep goes on."""
    title = f"#{job} " + " ".join(f"{name}={value}" for name, value in swept.items())
    mark_job(folder, job, swept, "unfinished")
    try:
        with _plain_warnings(f"#{job} "):
            result, _ = _run(options, folder, in_sweep=True, say=lambda text: None, show=None)
    except Exception as error:
        if not isinstance(error, InputError):
            traceback.print_exc()
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        mark_job(folder, job, swept, "failed", cause)
        print(printable(f"error: {title}: {cause}"), file=sys.stderr, flush=True)
        return
    assert result is not None
    mark_job(folder, job, swept, "done")
    figures = f"{number(result.objective)}, gap {percent(result.gap)}, {result.seconds:.1f} s"
    _say(f"{title}: {result.status}, {figures}")
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt


def end_sweep(folder: Path) -> bool:
    """Summarise what the jobs left, and return whether any of them failed."""
    from decomp.report.sweep import summarise

    jobs = read_jobs(folder)
    _say(f"\n{summarise(folder, jobs)}\n")
    _say(f"Summary   {_short(folder / 'summary.html')} (also .csv, .md and .tex)")
    return not all(job.result for job in jobs)


def _run(
    options: Options,
    folder: Path,
    in_sweep: bool,
    say: Callable[[str], None],
    show: Callable[[TraceRow], None] | None,
) -> tuple[Result | None, dict[str, Any]]:
    started, method = time.monotonic(), method_from(options["method"], in_sweep)
    instance, spelling = instance_from(options, in_sweep), Spelling(encoding=options["encoding"])
    for note in getattr(instance, "notes", ()):
        say(f"Columns   {note}")
    usual = {"partition": "clusters.csv", "multipliers": "multipliers.json", "plan": "result.json"}
    files = {name: in_run(str(options[name]), file) for name, file in usual.items() if options[name]}
    instance = replace(instance, sources=(*instance.sources, *files.values())) if files else instance
    settings = {name: options[name] for name in ("clusters", "seed")}
    if isinstance(instance, Instance) and "partition" in files:
        settings["partition"] = read_partition(files["partition"], instance, spelling)
    if isinstance(instance, Instance) and options["export"]:
        if in_sweep:
            raise InputError("export writes one model, so it does not go with a sweep")
        say("Exported  {} and {}".format(*export(instance, options["export"], **settings)))
        return None, {}

    refuse_to_overwrite(outputs(instance, folder), instance.sources)
    if visits := options["simulate"]:
        require_promise(instance)
        visits = SIMULATED_VISITS if visits is True else require_visits(visits)
    settings |= {name: options[name] for name in ("time_limit", "gap", "workers")}
    settings |= {"method": method, "on_progress": show, "started": started}
    if "multipliers" in files:
        settings["multipliers"] = load_multipliers(files["multipliers"])
    if isinstance(instance, Instance) and "plan" in files:
        assignment, centres = read_plan(files["plan"], instance, spelling)
        result = score(instance, assignment=assignment, centres=options["centres"] or centres)
    elif isinstance(instance, Instance) and options["centres"]:
        result = score(instance, centres=options["centres"], **settings)
    else:
        result = solve(instance, **settings)
    simulation = (
        result.simulate(visits=visits, seed=options["seed"])
        if visits and result.stop_reason != "interrupted"
        else {}
    )
    result.save(folder, simulation=simulation)
    return result, simulation


@contextmanager
def _plain_warnings(prefix: str) -> Iterator[None]:
    with warnings.catch_warnings(action="default", category=InputWarning):
        warnings.showwarning = lambda message, *_: print(
            printable(f"warning: {prefix}{message}"), file=sys.stderr
        )  # type: ignore[assignment]
        yield


def _say(text: str) -> None:
    print(printable(text), flush=True)


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
