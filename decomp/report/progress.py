"""Progress while a run goes on: one live line on a terminal, plain lines otherwise."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from decomp.console import say
from decomp.engine.control.state import TraceRow
from decomp.engine.parallel.ticker import Ticker
from decomp.report.outcome import relative_gap
from decomp.report.summary import number, percent


def line(row: TraceRow) -> str:
    gap = percent(relative_gap(row.objective, row.bound))
    figures = f"plan {number(row.objective):>11}  bound {number(row.bound):>11}  gap {gap:>7}"
    return f"{row.seconds:6.1f} s  {row.phase:<16} {figures}"


@contextmanager
def progress() -> Iterator[Callable[[TraceRow], None]]:
    if not (sys.stdout and sys.stdout.isatty()):
        yield _Lines()
        return
    from rich.live import Live
    from rich.text import Text

    latest: list[tuple[TraceRow, float]] = []

    def render() -> Text:
        if not latest:
            return Text("starting")
        row, at = latest[-1]
        return Text(line(row._replace(seconds=row.seconds + time.monotonic() - at)))

    def show(row: TraceRow) -> None:
        latest[:] = [(row, time.monotonic())]

    with Live(get_renderable=render, auto_refresh=False, transient=True) as live, Ticker(live.refresh, 0.2):
        yield show


class _Lines:
    """A line when the plan or the bound has changed, but ever less often."""

    def __init__(self) -> None:
        self._last = TraceRow(-1.0, "", 0, None, None)

    def __call__(self, row: TraceRow) -> None:
        if row[3:] != self._last[3:] and row.seconds >= 1.25 * self._last.seconds + 0.25:
            self._last = row
            say(line(row))
