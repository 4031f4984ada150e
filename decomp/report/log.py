"""The log: a line for each iteration of a dual method, and a table of statistics at the end."""

from typing import Any

from decomp.console import say
from decomp.engine.control.history import COUNTERS, TIMERS, Iteration
from decomp.report.outcome import Outcome
from decomp.report.summary import number, percent
from decomp.report.tables import TextTable

# The title of each field of an iteration, its width, and its format.
FIELDS = {
    "iteration": ("iter", 5, "d"),
    "seconds": ("seconds", 7, ".2f"),
    "lagrangean_bound": ("Lagrangean", 12, ".9g"),
    "best_bound": ("best bound", 12, ".9g"),
    "master_value": ("master", 12, ".9g"),
    "objective": ("solution", 12, ".9g"),
    "columns_added": ("added", 5, "d"),
    "columns": ("columns", 7, "d"),
    "step": ("step", 8, ".3g"),
    "subgradient_norm": ("norm", 8, ".3g"),
    "blocks_solved": ("blocks", 6, "d"),
    "pricing_seconds": ("pricing", 7, ".3f"),
    "master_seconds": ("LP", 6, ".3f"),
}


class IterationLog:
    """Prints each row that it is called with. The titles come again with each phase, and every 40 lines."""

    def __init__(self) -> None:
        self._phase, self._lines = "", 0

    def __call__(self, row: Iteration) -> None:
        if row.phase != self._phase or self._lines == 40:
            self._phase, self._lines = row.phase, 0
            say(f"{'phase':<10}" + "".join(f" {title:>{width}}" for title, width, _ in FIELDS.values()))
        self._lines += 1
        cells = (_cell(getattr(row, name), width, form) for name, (_, width, form) in FIELDS.items())
        say(f"{row.phase:<10}{''.join(cells)}".rstrip())


def _cell(value: Any, width: int, form: str) -> str:
    return f" {'' if value is None else format(value, form):>{width}}"


def statistics_table(outcome: Outcome) -> str:
    """Where the time went, and what was counted."""
    seconds = {timer: outcome.statistics[f"{timer}_seconds"] for timer in TIMERS}
    seconds |= {"other": max(outcome.seconds - sum(seconds.values()), 0.0), "all": outcome.seconds}
    times = [
        [name, f"{each:.2f}", percent(each / (outcome.seconds or 1), 0)] for name, each in seconds.items()
    ]
    counts = [[name.replace("_", " "), number(outcome.statistics[name])] for name in COUNTERS]
    tables = TextTable(["Time", "seconds", "share"], times), TextTable(["Count", ""], counts)
    return "".join(f"\n{table.plain()}\n" for table in tables)
