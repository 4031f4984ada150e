"""A sweep's jobs. Each leaves a job.json in its own folder, so that a sweep can be read however it ended."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decomp.errors import InputError
from decomp.files.disk import read_json, write_json

JOB_FILE = "job.json"


@dataclass(frozen=True)
class Job:
    """`result` is empty, and `cause` says why, unless the job ended well."""

    number: int
    folder: Path
    options: Mapping[str, str]
    state: str
    cause: str
    result: Mapping[str, Any]

    def bounds(self) -> list[tuple[float, float]]:
        """Seconds and bound, from the job's trace."""
        try:
            with (self.folder / "trace.csv").open(encoding="utf-8") as file:
                return [
                    (float(row["seconds"]), float(row["bound"]))
                    for row in csv.DictReader(file)
                    if row["bound"]
                ]
        except (OSError, ValueError, KeyError):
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
    return sorted(jobs, key=lambda job: job.number)
