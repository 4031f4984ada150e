"""A sweep's summary: who won, a row a job, means by method, and figures."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from textwrap import fill
from typing import Any
from urllib.parse import quote

from decomp.console import printable
from decomp.files.disk import write_csv, write_text
from decomp.report.comparison import Comparison
from decomp.report.convergence import bound_figures
from decomp.report.jobs import Job, varying
from decomp.report.outcome import relative_gap
from decomp.report.page import TEMPLATES, render
from decomp.report.summary import counted, number, percent, titled
from decomp.report.sweep_figures import plan_figures
from decomp.report.sweep_plans import plan_tables
from decomp.report.tables import TextTable

# The name in summary.csv, the title elsewhere, and how a value is shown there.
COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "status": ("status", str),
    "objective": ("plan", number),
    "method_bound": ("method bound", number),
    "gap": ("gap", percent),
    "gap_to_best": ("to best", percent),
    "seconds": ("seconds", "{:.2f}".format),
    "iterations": ("iterations", number),
    "edges_cut": ("edges cut", number),
    "rows_relaxed": ("rows relaxed", number),
}
AVERAGED = tuple(COLUMNS)[3:]


def swept_options(jobs: Sequence[Job]) -> list[str]:
    """The options that differ between jobs, and the method and instance even if they do not."""
    names = dict.fromkeys(name for job in jobs for name in job.options)
    return [
        name
        for name in names
        if name in ("method", "instance") or len({job.options.get(name) for job in jobs}) > 1
    ]


def job_figures(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    """Each job's figures, by the names of summary.csv."""
    plans = defaultdict(list)
    for job in jobs:
        if job.result.get("objective") is not None:
            plans[job.result["fingerprint"]].append(job.result["objective"])
    found = []
    for job in jobs:
        figures = {"status": job.state, **job.result, **(job.result.get("decomposition") or {})}
        best = (min if figures.get("sense") == "min" else max)(
            plans[figures.get("fingerprint")], default=None
        )
        figures["gap_to_best"] = relative_gap(best, figures.get("method_bound"))
        # The last two are only in the CSV file.
        found.append({name: figures.get(name) for name in (*COLUMNS, *("bound", "stop_reason"))})
    return found


def _shown(figures: dict[str, Any], names: Sequence[str]) -> list[str]:
    return ["–" if figures[name] is None else COLUMNS[name][1](figures[name]) for name in names]


def _job_table(jobs: Sequence[Job], rows: list[dict[str, Any]], swept: list[str]) -> TextTable:
    causes, differ = any(job.cause for job in jobs), varying(jobs, swept)

    def option(job: Job, name: str) -> str:
        """The folders of a file may be all that tells two jobs apart."""
        return job.options.get(name, "") if name in differ else titled(name, job.options.get(name, ""))

    return TextTable(
        ["job", *swept, *(title for title, _ in COLUMNS.values()), *["cause"] * causes],
        [
            [
                str(job.number),
                *(option(job, name) for name in swept),
                *_shown(row, list(COLUMNS)),
                *[job.cause] * causes,
            ]
            for job, row in zip(jobs, rows, strict=True)
        ],
    )


def _means_table(jobs: Sequence[Job], rows: list[dict[str, Any]], swept: list[str]) -> TextTable:
    """A method with other options counts as another method."""
    keys = [name for name in swept if name.partition(".")[0] in ("method", "variant")]
    grouped = defaultdict(list)
    for job, row in zip(jobs, rows, strict=True):
        if job.result:
            grouped[tuple(job.options.get(name, "") for name in keys)].append(row)
    lines = []
    for key, group in grouped.items():
        known = {name: [row[name] for row in group if row[name] is not None] for name in AVERAGED}
        means = {name: fmean(values) if values else None for name, values in known.items()}
        means |= {name: round(mean, 1) for name in AVERAGED[3:] if (mean := means[name])}
        proved = sum(row["status"] == "optimal" for row in group)
        lines.append([*key, str(len(group)), str(proved), *_shown(means, AVERAGED)])
    return TextTable([*keys, "jobs", "proved", *(COLUMNS[name][0] for name in AVERAGED)], lines)


def _write_jobs(
    path: Path, jobs: Sequence[Job], rows: list[dict[str, Any]], swept: list[str], comparison: Comparison
) -> None:
    def line(job: Job, row: dict[str, Any]) -> list[Any]:
        began = str(not job.never_began).lower() if job.result else None
        parts = job.result.get("start_bound"), job.added, comparison.times.get(job.number), began
        return [job.number, *map(job.options.get, swept), *row.values(), job.cause, *parts]

    parts = "start_bound", "method_added", "seconds_to_common_bound", "began"
    write_csv(path, ["job", *swept, *rows[0], "cause", *parts], map(line, jobs, rows))


def _links(folder: Path, jobs: Sequence[Job]) -> list[str]:
    reports = (job.folder / "report.html" for job in jobs)
    return [
        quote(report.relative_to(folder).as_posix()) if job.result else ""
        for job, report in zip(jobs, reports, strict=True)
    ]


def summarise(folder: Path, jobs: Sequence[Job]) -> str:
    """Write the summary's files, and return it as text."""
    swept, rows, done = swept_options(jobs), job_figures(jobs), [job for job in jobs if job.result]
    comparison, plans = Comparison(done, swept), plan_tables(folder, jobs, swept)
    _write_jobs(folder / "summary.csv", jobs, rows, swept, comparison)
    tables = [
        ("Jobs", _job_table(jobs, rows, swept), _links(folder, jobs)),
        ("Means by method", _means_table(jobs, rows, swept), []),
    ]
    if comparison.times or any(job.own_rows or job.never_began for job in done):
        tables.append(("What each method added", comparison.parts(), _links(folder, comparison.jobs)))
    if (spread := comparison.spread()).rows:
        tables.append(("Spread over seeds", spread, []))
    write_text(
        folder / "summary.md", "\n".join(f"## {name}\n\n{table.markdown()}" for name, table, _ in tables)
    )
    write_text(folder / "summary.tex", "\n".join(f"% {name}\n{table.latex()}" for name, table, _ in tables))
    page = render(
        TEMPLATES / "summary.html",
        title=f"A sweep of {counted(len(jobs), 'job')}",
        plan_figures=plan_figures(folder, done, swept),
        plan_tables=plans,
        plan_links=_links(folder, [job for job in jobs if "open_sites" in job.result]),
        verdicts=(verdicts := comparison.verdicts()),
        tables=tables,
        figures=bound_figures(folder, comparison),
    )
    write_text(folder / "summary.html", page)
    texts = [f"{name}\n{table.plain()}" for name, table in (*(each[:2] for each in tables), *plans[:1])]
    return "\n\n".join([*texts, *(fill(printable(f"{case}: {text}"), 110) for case, text in verdicts)])
