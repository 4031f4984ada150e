"""A sweep's figures of bounds: by time, by iteration, and a performance profile.

A PDF has a panel for each case. The page has each panel as a picture of its own, so that a phone can show it.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from decomp.report.comparison import Comparison
from decomp.report.drawing import PALETTE, telling_range
from decomp.report.jobs import Job
from decomp.report.summary import number
from decomp.report.sweep_figures import as_svg, styled

MOST_PANELS = 24
Panel = Callable[[Any], None]  # draws on the axes that it is given


def bound_figures(folder: Path, comparison: Comparison) -> list[tuple[str, list[str]]]:
    """Each figure's heading, and its panels as SVG in base 64. It writes the PDFs."""
    names = dict.fromkeys(map(comparison.competitor, comparison.jobs))
    styles = dict(zip(names, cycle(product(("-", "-.", (0, (5, 1))), PALETTE))))
    cases, draw = comparison.cases[:MOST_PANELS], partial(_convergence, comparison, styles)
    shown = f" (the first {MOST_PANELS} of {len(comparison.cases)} cases)" * (
        len(comparison.cases) > MOST_PANELS
    )
    iterated = [case for case in cases if any(job.own_rows for job in case)]
    contested = sum(each[0].number in comparison.times for each in comparison.contests) > 1
    figures: dict[tuple[str, str], list[Panel]] = {
        ("Bounds over time" + shown, "bounds"): [partial(draw, case, "seconds") for case in cases],
        ("Bounds by iteration" + shown, "iterations"): [
            partial(draw, case, "iteration") for case in iterated
        ],
        ("Performance profile", "profile"): [partial(_profile, comparison, styles)] * contested,
    }
    drawn = []
    with styled():
        for (heading, name), panels in figures.items():
            if panels:
                _figure(panels, len(names)).savefig(folder / f"{name}.pdf")
                drawn.append((heading, [as_svg(_figure([panel], len(names))) for panel in panels]))
    return drawn


def _figure(panels: list[Panel], competitors: int) -> Figure:
    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.2 * columns, 2.8 * rows + 0.17 * (competitors + 2)), layout="constrained")
    entries: dict[str, Any] = {}
    for place, panel in enumerate(panels, 1):
        panel(ax := figure.add_subplot(rows, columns, place))
        entries |= {name: line for line, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    across = columns * (2 if max(map(len, entries), default=0) < 22 else 1)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=across, frameon=False)
    return figure


def _convergence(comparison: Comparison, styles: dict[str, Any], case: list[Job], axis: str, ax: Any) -> None:
    """Each job's best bound and master's value. Seeds share a colour."""
    for job in case:
        name, rows = comparison.competitor(job), job.own_rows
        points = job.bounds if axis == "seconds" else [(row[axis], row["best_bound"]) for row in rows]
        dashes, colour = styles[name]
        if points := [point for point in points if point[1] is not None]:
            line = {"linestyle": dashes, "color": colour, "marker": "o", "markersize": 4, "markevery": [-1]}
            ax.step(*zip(*points, strict=True), where="post", label=name or "bound", **line)
        if masters := [(row[axis], row["master_value"]) for row in rows if row["master_value"] is not None]:
            ax.plot(*zip(*masters, strict=True), ":", color=colour, linewidth=1.3)
    if any(row["master_value"] is not None for job in case for row in job.own_rows):
        ax.plot([], [], ":", color="#555555", label="master's value")
    sign = case[0].sign
    plans = sorted(sign * job.result["objective"] for job in case if job.result["objective"] is not None)[-1:]
    starts = [sign * start for job in case if (start := job.result.get("start_bound")) is not None]
    low, high = _value_range(case, plans, starts)
    for values, name, colour in ((plans, "best solution", "black"), (starts, "warm start", "#999999")):
        if values and low <= max(values) <= high:
            ax.axhline(sign * max(values), color=colour, linestyle="--", linewidth=0.8, label=name, zorder=1)
    ax.set(
        title=comparison.case(case[0]), xlabel=axis, ylim=sorted((sign * low, sign * high)), ylabel="bound"
    )
    ax.yaxis.set_major_formatter(lambda value, _: number(float(f"{value:.12g}")))
    if axis == "iteration":
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    elif began := [job.own_rows[0]["seconds"] for job in case if job.own_rows]:
        ax.set_xlim(left=0.9 * min(began) * (len(began) == len(case)))


def _value_range(case: list[Job], plans: list[float], starts: list[float]) -> tuple[float, float]:
    """From the warm start to beyond the best bound, where the master's value comes from. Less is better."""
    ends = sorted(job.sign * job.bounds[-1][1] for job in case)
    if starts and (span := max(*starts, ends[len(ends) // 2]) - ends[0]) > 1e-7 * abs(ends[0]):
        return ends[0] - 0.5 * span, ends[0] + 1.15 * span
    return telling_range(plans, [*(job.sign * bound for job in case for _, bound in job.bounds), ends[0]])


def _profile(comparison: Comparison, styles: dict[str, Any], ax: Any) -> None:
    """How often each reached the common bound within some factor of the fastest (Dolan and Moré, 2002)."""
    ratios: dict[str, list[float]] = {name: [] for name in styles}
    contests = [each for each in comparison.contests if each[0].number in comparison.times]
    for contest in contests:
        times = {
            job.number: max(t, 1e-3) for job in contest if (t := comparison.times[job.number]) is not None
        }
        for job in contest:
            ratios[comparison.competitor(job)].append(times.get(job.number, math.inf) / min(times.values()))
    end = 1.25 * max(2, *(ratio for each in ratios.values() for ratio in each if ratio < math.inf))
    for name, each in ratios.items():
        reached, (dashes, colour) = sorted(filter(math.isfinite, each)), styles[name]
        shares = [count / len(contests) for count in (*range(len(reached) + 1), len(reached))]
        ax.step([1, *reached, end], shares, where="post", linestyle=dashes, color=colour, label=name)
    ax.set(xlabel="time to the common bound, over the fastest's", ylabel=f"share of {len(contests)} runs")
    ax.set_xscale("log", base=2)
    ax.set_ylim(0, 1.05)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:.0%}")
