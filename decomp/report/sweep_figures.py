"""A sweep's figures of what the plans serve, as PDF for a paper and as SVG for the page."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from decomp.report.comparison import grouped, label
from decomp.report.drawing import PALETTE
from decomp.report.jobs import Job, varying
from decomp.report.summary import number
from decomp.report.sweep_plans import CHOICES, is_distance, share_of, value_of

SERVED = "People served"
STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


def plan_figures(folder: Path, jobs: Sequence[Job], swept: list[str]) -> list[tuple[str, str]]:
    """Each figure's heading and its SVG in base 64."""
    drawn = []
    for option in (option for option in CHOICES if option in swept):
        known = [job for job in jobs if value_of(job, option) is not None and job.result.get("people")]
        planned = [job for job in known if job.result["objective"] is not None]
        for measure, group in grouped(planned, _measure).items():
            with styled():
                figure, name = _served(group, option, swept), "served" if measure == SERVED else measure
                figure.savefig(folder / f"{name.replace(' ', '_').lower()}_by_{option.split('.')[-1]}.pdf")
                drawn.append((f"{measure} against {option}", as_svg(figure)))
    return drawn


def _measure(job: Job) -> str:
    objective = job.result["question"]["objective"] if is_distance(job) else ""
    return objective.replace("_distance", " trip").capitalize() or SERVED


@contextmanager
def styled() -> Iterator[None]:
    # The warnings are of glyphs that the font lacks.
    with (
        matplotlib.rc_context(STYLE),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def as_svg(figure: Figure) -> str:
    """In base 64."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg")
    return base64.b64encode(svg.getvalue()).decode()


def _served(jobs: Sequence[Job], option: str, swept: list[str]) -> Figure:
    """With a target the number of centres varies too, and gets a panel."""
    counting = all(job.result.get("centres_bound") for job in jobs)
    figure = Figure(figsize=(4.2, 2.9 + 1.8 * counting), layout="constrained")
    axes = figure.subplots(1 + counting, sharex=True, squeeze=False)[:, 0]
    result, value = jobs[0].result, (lambda job, key: job.result[key]) if is_distance(jobs[0]) else share_of
    others = varying(jobs, [name for name in swept if name != option])
    for (name, group), colour in zip(grouped(jobs, lambda job: label(job, others)).items(), cycle(PALETTE)):
        group.sort(key=lambda job: value_of(job, option) or 0)
        x = [value_of(job, option) for job in group]
        shares = [value(job, "objective") for job in group]
        bounds = [value(job, "bound") or value(job, "objective") for job in group]
        _with_bound(axes[0], x, shares, bounds, colour, name or "plan")
        if counting:
            centres = [len(job.result["open_sites"]) for job in group]
            _with_bound(axes[1], x, centres, [job.result["centres_bound"] for job in group], colour, "")
            axes[1].set(ylabel="centres")
            axes[1].yaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].plot([], [], "_--", color="#777777", linewidth=1, label="proved bound")
    if is_distance(jobs[0]):
        axes[0].set(ylabel=_measure(jobs[0]).lower() + f" ({result['unit']})" * bool(result["unit"]))
    else:
        axes[0].set(ylabel=f"share of the {'weight' if result.get('weight') else 'people'} served")
        axes[0].yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    axes[0].legend(frameon=False)
    axes[-1].set(xlabel=CHOICES[option])
    axes[-1].xaxis.set_major_locator(MaxNLocator(5, integer=option in ("p", "queue.servers", "staff")))
    if len(values := {value_of(job, option) or 0 for job in jobs}) <= 5:
        axes[-1].set_xticks(sorted(values))
    axes[-1].xaxis.set_major_formatter(lambda x, _: f"{100 * x:.4g}%" if option == "target" else number(x))
    return figure


def _with_bound(ax: Any, x: list[Any], plans: list[Any], bounds: list[Any], colour: str, name: str) -> None:
    ax.plot(x, plans, "o-", color=colour, label=name)
    ax.plot(x, bounds, "_--", color=colour, linewidth=1, markersize=12)
    ax.fill_between(x, plans, bounds, color=colour, alpha=0.25, linewidth=0)
    ax.grid(axis="y", color="#eeeeee")
