"""A run's output folder: the files that every problem has, and a place for its own."""

import math
from pathlib import Path
from typing import Any

from decomp.engine.control.history import Iteration
from decomp.engine.control.state import TraceRow
from decomp.files.disk import write_csv, write_json, write_text
from decomp.files.formats import FORMAT_VERSION
from decomp.files.multipliers import write_multipliers
from decomp.report.outcome import Answer, Outcome
from decomp.report.page import report

FILES = "result.json", "trace.csv", "iterations.csv", "multipliers.json", "report.html"


def save(outcome: Outcome, answer: Answer, folder: Path) -> None:
    write_json(folder / "result.json", _fields(outcome) | answer.fields(folder))
    answer.write(folder)
    rows = (row._replace(seconds=round(row.seconds, 4)) for row in outcome.trace)
    write_csv(folder / "trace.csv", TraceRow._fields, rows)
    write_csv(folder / "iterations.csv", Iteration._fields, map(_rounded, outcome.history))
    if outcome.multipliers:
        write_multipliers(folder / "multipliers.json", outcome.multipliers)
    write_text(folder / "report.html", report(outcome, answer))


def _rounded(row: Iteration) -> list[Any]:
    """Times to a microsecond. Bounds keep every digit."""
    cells = row._asdict().items()
    return [round(value, 6) if value and name.endswith("seconds") else value for name, value in cells]


def _fields(outcome: Outcome) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "method": outcome.method,
        "instance": outcome.instance.name,
        "status": outcome.status,
        "stop_reason": outcome.stop_reason,
        "objective": tidy(outcome.objective),
        "bound": tidy(outcome.bound),
        "method_bound": tidy(outcome.method_bound),
        "start_bound": tidy(outcome.start_bound),
        "gap": tidy(outcome.gap),
        "seconds": tidy(outcome.seconds),
        "iterations": outcome.iterations,
        "statistics": dict(outcome.statistics),
        "certified_bound": tidy(outcome.certified_bound),
        "caveats": outcome.caveats,
        "decomposition": outcome.decomposition and outcome.decomposition._asdict(),
        "settings": {name: None if value == math.inf else value for name, value in outcome.settings.items()},
        "fingerprint": outcome.instance.fingerprint(),
    }


def tidy(value: float | None) -> float | None:
    """A whole number without its point."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
