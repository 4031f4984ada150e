"""A sweep over what a planner chooses: what each run serves, and which sites it opens."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from decomp.files.disk import write_csv
from decomp.report.jobs import Job, varying
from decomp.report.summary import number, percent
from decomp.report.tables import TextTable

CHOICES = {
    "p": "centres (p)",
    "radius": "radius",
    "target": "target",
    "budget": "budget",
    "queue.servers": "servers a centre",
    "staff": "servers in all",
}
MOST_SITES = 300  # on the page: the file has them all


def value_of(job: Job, option: str) -> float | None:
    typed = job.options.get(option, "")
    try:
        return float(typed.removesuffix("%")) / (100 if typed.endswith("%") else 1)
    except ValueError:
        return None


def is_distance(job: Job) -> bool:
    """Whether its objective is one."""
    return job.result.get("sense") == "min"


def share_of(job: Job, key: str) -> float | None:
    """Of the people, or of their weight if that is what is served."""
    served, total = job.result[key], job.result.get("weight") or job.result["people"]
    return served / total if served is not None and total and not is_distance(job) else None


def plan_tables(folder: Path, jobs: Sequence[Job], swept: Sequence[str]) -> list[tuple[str, TextTable]]:
    """It also writes chosen_sites.csv."""
    jobs = [job for job in jobs if "open_sites" in job.result]
    if not jobs or not {*CHOICES, "assign", "objective"} & {*swept}:
        return []
    varied = varying(jobs, swept) or list(swept)
    return [
        ("Plans", _plans(jobs, varied)),
        (f"Sites chosen, by {' and '.join(varied)}", _sites(folder, jobs, varied)),
    ]


def _plans(jobs: Sequence[Job], varied: list[str]) -> TextTable:
    def figures(job: Job) -> dict[str, Any]:
        result, everyone = job.result, job.result.get("everyone") or {}

        def length(value: float | None) -> str:
            return number(value and float(f"{value:.3g}")) + f" {result.get('unit')}" * bool(
                value and result.get("unit")
            )

        return {
            f"share{' of the weight' * bool(jobs[0].result.get('weight'))} served": percent(
                share_of(job, "objective"), 1
            ),
            "at most": percent(share_of(job, "bound"), 1),
            "centres": number(len(result["open_sites"]) or None),
            "at least": number(result.get("centres_bound")),
            "cost": number(result.get("cost")),
            "people": number(result.get("served", result["objective"])),
            "mean trip": length(result.get("mean_distance")),
            "longest trip": length(result["longest_distance"] if is_distance(job) else None),
            "proved at least": length(result["bound"] if is_distance(job) else None),
            "everyone: mean": length(everyone.get("mean_distance")),
            "everyone: longest": length(everyone.get("longest_distance")),
            "status": result["status"],
        }

    rows = list(map(figures, jobs))
    titles = [title for title in rows[0] if any(row[title] != "–" for row in rows)]
    options = ([job.options.get(name, "") for name in varied] for job in jobs)
    return TextTable(
        [*varied, *titles],
        [[*own, *(row[t] for t in titles)] for own, row in zip(options, rows, strict=True)],
    )


def _sites(folder: Path, jobs: Sequence[Job], varied: list[str]) -> TextTable:
    """The sites that most runs choose come first."""
    runs = [" ".join(f"{name}={job.options.get(name, '')}" for name in varied) for job in jobs]
    names = {site: name for job in jobs for site, name in job.result.get("site_names", {}).items()}
    opened = [set(job.result["open_sites"]) for job in jobs]
    times = Counter(site for job in jobs for site in job.result["open_sites"])
    marks = {site: [site in each for each in opened] for site in times}
    order = sorted(times, key=lambda site: (times[site], marks[site]), reverse=True)
    rows = ([site, names.get(site), times[site], *map(int, marks[site])] for site in order)
    write_csv(folder / "chosen_sites.csv", ["site", "name", "runs", *runs], rows)
    shown = [
        [names.get(site, site), str(times[site]), *("●" * mark for mark in marks[site])]
        for site in order[:MOST_SITES]
    ]
    titles = [run.partition("=")[2] for run in runs] if len(varied) == 1 else runs
    return TextTable(["site", "runs", *titles], shown)
