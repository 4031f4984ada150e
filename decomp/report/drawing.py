"""The geometry of a report's chart. It is drawn by the page, so that a run need not load matplotlib."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from decomp.engine.control.state import TraceRow
from decomp.report.summary import number

PALETTE = (
    "#4477aa",
    "#228833",
    "#aa3377",
    "#ccbb44",
    "#66ccee",
    "#ee7733",
    "#009988",
    "#775599",
    "#997755",
    "#99bb55",
)
WIDTH, HEIGHT = 800, 240


def telling_range(objectives: Sequence[float], bounds: Sequence[float]) -> tuple[float, float]:
    """A range of values that shows the end of a run, even if its first bounds were far away."""
    last = [series[-1] for series in (objectives, bounds) if series]
    every = [*objectives, *bounds]
    reach = max(4 * (max(last) - min(last)), 0.03 * abs(last[0]), 1e-9)
    low, high = max(min(every), min(last) - reach), min(max(every), max(last) + reach)
    margin = 0.08 * (high - low) or 0.01 * abs(high) or 1.0
    return low - margin, high + margin


def _ticks(low: float, high: float, most: int = 7, least_step: float = 0.0) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = max(next(power * k for k in (1, 2, 5, 10, 20) if (high - low) / (power * k) <= most), least_step)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def chart(trace: Sequence[TraceRow], whole: bool = False) -> dict[str, Any] | None:
    """The bound and the plan over time, over a band for each phase. A `whole` number has whole ticks."""
    series = {
        name: [(row.seconds, value) for row in trace if (value := getattr(row, name)) is not None]
        for name in ("objective", "bound")
    }
    if not any(series.values()):
        return None
    low, high = telling_range(*([value for _, value in points] for points in series.values()))
    if whole:
        values = [value for points in series.values() for _, value in points]
        low, high = min(values) - 0.6, max(values) + 0.6
    end = max(trace[-1].seconds, 1e-3)

    def x(seconds: float) -> float:
        return round(WIDTH * seconds / end, 1)

    def y(value: float) -> float:
        return round(min(max(HEIGHT * (high - value) / (high - low), 1), HEIGHT - 1), 1)

    def path(points: list[tuple[float, float]]) -> str:
        steps = {x(seconds): y(value) for seconds, value in points}
        first = f"M{min(x(points[0][0]), WIDTH - 4)} {y(points[0][1])}" if points else ""
        return first + "".join(f"H{across}V{down}" for across, down in steps.items())

    runs = [(phase, next(rows).seconds) for phase, rows in groupby(trace, lambda row: row.phase)]
    runs[0] = runs[0][0], 0.0
    colours = {phase: PALETTE[k % len(PALETTE)] for k, phase in enumerate(dict(runs))}
    ends = [*(began for _, began in runs[1:]), end]
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "paths": {name: path(points) for name, points in series.items()},
        "bands": [
            (x(began), x(until - began), phase) for (phase, began), until in zip(runs, ends, strict=True)
        ],
        "colours": colours,
        "across": [(x(tick), f"{tick:.4g}") for tick in _ticks(0, end, 5)],
        "down": [(y(tick), number(tick)) for tick in _ticks(low, high, least_step=whole)],
    }
