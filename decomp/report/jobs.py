"""A sweep's jobs. Each leaves a job.json in its own folder, so that a sweep can be read however it ended."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from decomp.errors import InputError
from decomp.files.disk import read_json, write_json
from decomp.report.summary import titled

JOB_FILE = "job.json"
BOUNDING = "lagclus", "colgen", "lagrangean"
OWN_PHASES = {name: name for name in BOUNDING} | {"branch_price": "tree"}


@dataclass(frozen=True)
class Job:
    """`result` is empty, and `cause` says why, unless the job ended well."""

    number: int
    folder: Path
    options: Mapping[str, str]
    state: str
    cause: str
    result: Mapping[str, Any]
    short: Mapping[str, str] = field(default_factory=dict)  # the options for titles

    @property
    def sign(self) -> int:
        """Times this, a smaller bound is a better one."""
        return -1 if self.result.get("sense") == "min" else 1

    @cached_property
    def history(self) -> list[dict[str, Any]]:
        return self._rows("iterations.csv")

    @cached_property
    def own_rows(self) -> list[dict[str, Any]]:
        """The iterations of the method that was named, without those of its warm start."""
        return [row for row in self.history if row["phase"] == OWN_PHASES.get(self.result["method"])]

    @property
    def never_began(self) -> bool:
        return self.result.get("method") in OWN_PHASES and "statistics" in self.result and not self.own_rows

    @cached_property
    def bounds(self) -> list[tuple[float, float]]:
        """Seconds and bound. For a method that only bounds they are its own, before any rounding."""
        bounds = [
            (row["seconds"], row["best_bound"]) for row in self.history if row["best_bound"] is not None
        ]
        traced = [
            (row["seconds"], row["bound"]) for row in self._rows("trace.csv") if row["bound"] is not None
        ]
        return bounds if bounds and self.result["method"] in BOUNDING else traced

    @property
    def added(self) -> float | None:
        """By how much the method improved on its warm start."""
        start = self.result.get("start_bound")
        return (
            None if start is None or not self.bounds else max(self.sign * (start - self.bounds[-1][1]), 0.0)
        )

    def _rows(self, name: str) -> list[dict[str, Any]]:
        """A table of numbers beside the result, if the job has left one."""
        try:
            with (self.folder / name).open(encoding="utf-8") as file:
                return [
                    {
                        key: cell if key == "phase" else float(cell) if cell else None
                        for key, cell in row.items()
                    }
                    for row in (csv.DictReader(file) if self.result else ())
                ]
        except (OSError, ValueError, TypeError):
            return []


def varying(jobs: Sequence[Job], names: Sequence[str]) -> list[str]:
    """Those of the options on which the jobs differ."""
    return [name for name in names if len({job.options.get(name) for job in jobs}) > 1]


def mark_job(folder: Path, number: int, options: Mapping[str, str], state: str, cause: str = "") -> None:
    """`state` is unfinished, failed or done."""
    content = {"format_version": 1, "job": number, "options": dict(options), "state": state, "cause": cause}
    write_json(folder / JOB_FILE, content)


def forget_jobs(folder: Path) -> None:
    """Keep an earlier sweep in this folder out of the next one's summary. Its results stay."""
    for file in folder.glob(f"*/{JOB_FILE}"):
        file.replace(file.with_name("earlier_job.json"))


def read_jobs(folder: Path) -> list[Job]:
    jobs = []
    for file in folder.rglob(JOB_FILE):
        mark = read_json(file)
        if not isinstance(mark, dict) or not {"job", "options", "state", "cause"} <= mark.keys():
            continue
        state, cause = mark["state"], mark["cause"]
        result: dict[str, Any] = {}
        try:
            result = read_json(file.with_name("result.json")) if state == "done" else {}
        except InputError as error:
            state, cause = "failed", str(error)
        result.pop("assignment", None)
        cause = cause or ("it was stopped before it wrote a result" if state == "unfinished" else "")
        jobs.append(Job(mark["job"], file.parent, mark["options"], state, cause, result))
    if not jobs:
        raise InputError(f"{folder} holds no job of a sweep")
    return [replace(job, short=_for_titles(job, jobs)) for job in sorted(jobs, key=lambda job: job.number)]


def _for_titles(job: Job, jobs: Sequence[Job]) -> dict[str, str]:
    """A file goes by its name alone, unless another job has a different file of that name."""
    short = {name: titled(name, value) for name, value in job.options.items()}
    for name in [name for name in short if short[name] != job.options[name]]:
        values = {other.options.get(name, "") for other in jobs}
        if sum(titled(name, value) == short[name] for value in values) > 1:
            short[name] = job.options[name]
    return short
