"""A sweep's figures, as PDF for a paper and as SVG for the page."""

import base64
import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, product
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from decomp.report.drawing import PALETTE, telling_range
from decomp.report.jobs import Job, varying
from decomp.report.summary import number
from decomp.report.sweep_plans import CHOICES, share_of, value_of

MOST_PANELS = 24
STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


def plan_figures(folder: Path, jobs: Sequence[Job], swept: list[str]) -> list[tuple[str, str]]:
    """Each figure's heading and its SVG in base 64."""
    drawn = []
    for option in (option for option in CHOICES if option in swept):
        known = [job for job in jobs if value_of(job, option) is not None and job.result.get("people")]
        if planned := [job for job in known if job.result["objective"] is not None]:
            with _styled():
                svg = _save(
                    _served(planned, option, swept), folder / f"served_by_{option.split('.')[-1]}.pdf"
                )
            drawn.append((f"People served against {option}", svg))
    return drawn


def bound_figures(folder: Path, jobs: Sequence[Job], swept: list[str]) -> list[tuple[str, str]]:
    if not (traced := [job for job in jobs if job.bounds()]):
        return []
    with _styled():
        return [("Bounds over time", _save(_bounds(traced, swept), folder / "bounds.pdf"))]


@contextmanager
def _styled() -> Iterator[None]:
    # The warnings are of glyphs that the font lacks.
    with (
        matplotlib.rc_context(STYLE),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def _save(figure: Figure, path: Path) -> str:
    figure.savefig(path)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg")
    return base64.b64encode(svg.getvalue()).decode()


def _grouped(jobs: Sequence[Job], key: Callable[[Job], str]) -> dict[str, list[Job]]:
    groups = defaultdict(list)
    for job in jobs:
        groups[key(job)].append(job)
    return groups


def _label(job: Job, names: Sequence[str]) -> str:
    values = {name: job.options[name] for name in names if name in job.options}
    bare = ("method", "variant", "instance")
    return " ".join(
        value[-40:] if name in bare else f"{name}={value[-30:]}" for name, value in values.items()
    )


def _served(jobs: Sequence[Job], option: str, swept: list[str]) -> Figure:
    """With a target the number of centres varies too, and gets a panel."""
    counting = all(job.result.get("centres_bound") for job in jobs)
    figure = Figure(figsize=(5.2, 3.2 + 2 * counting), layout="constrained")
    axes = figure.subplots(1 + counting, sharex=True, squeeze=False)[:, 0]
    others = varying(jobs, [name for name in swept if name != option])
    for (label, group), colour in zip(
        _grouped(jobs, lambda job: _label(job, others)).items(), cycle(PALETTE)
    ):
        group.sort(key=lambda job: value_of(job, option) or 0)
        x = [value_of(job, option) for job in group]
        shares = [share_of(job, "objective") for job in group]
        bounds = [share_of(job, "bound") or share_of(job, "objective") for job in group]
        _with_bound(axes[0], x, shares, bounds, colour, label or "plan")
        if counting:
            centres = [len(job.result["open_sites"]) for job in group]
            _with_bound(axes[1], x, centres, [job.result["centres_bound"] for job in group], colour, "")
            axes[1].set(ylabel="centres")
            axes[1].yaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].plot([], [], "_--", color="#777777", linewidth=1, label="proved bound")
    axes[0].set(ylabel="share of the people served")
    axes[0].yaxis.set_major_formatter(lambda value, _: f"{100 * value:.4g}%")
    axes[0].legend(frameon=False)
    axes[-1].set(xlabel=CHOICES[option])
    axes[-1].xaxis.set_major_locator(MaxNLocator(5, integer=option in ("p", "queue.servers")))
    if len(values := {value_of(job, option) or 0 for job in jobs}) <= 5:
        axes[-1].set_xticks(sorted(values))
    axes[-1].xaxis.set_major_formatter(lambda x, _: f"{100 * x:.4g}%" if option == "target" else number(x))
    return figure


def _with_bound(ax: Any, x: list[Any], plans: list[Any], bounds: list[Any], colour: str, label: str) -> None:
    ax.plot(x, plans, "o-", color=colour, label=label)
    ax.plot(x, bounds, "_--", color=colour, linewidth=1, markersize=12)
    ax.fill_between(x, plans, bounds, color=colour, alpha=0.25, linewidth=0)
    ax.grid(axis="y", color="#eeeeee")


def _bounds(jobs: Sequence[Job], swept: list[str]) -> Figure:
    """A panel a problem, with the time axis shared by all and the best plan as a dotted line."""
    panels = list(_grouped(jobs, lambda job: job.result["fingerprint"]).values())[:MOST_PANELS]
    within = [name for name in swept if any(varying(panel, [name]) for panel in panels)]
    within = [name for name in within if name != "method" or "variant" not in within]
    between = [
        "instance",
        *varying(jobs, [name for name in swept if name not in (*within, "instance", "method")]),
    ]
    labels = list(_grouped(jobs, lambda job: _label(job, within)))
    styles = dict(zip(labels, cycle(product(("-", "--", "-."), PALETTE))))
    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(9.5, 0.8 + 2.6 * rows + 0.06 * len(labels)), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    lines = {}
    for ax, panel in zip(axes, panels, strict=False):
        last = []
        for job in panel:
            label, (seconds, bounds) = _label(job, within), zip(*job.bounds(), strict=True)
            dashes, colour = styles[label]
            lines[label or "bound"] = ax.step(
                seconds, bounds, dashes, where="post", color=colour, marker="o", markersize=4, markevery=[-1]
            )[0]
            last.append(bounds[-1])
        minimises = panel[0].result.get("sense") == "min"
        plans = sorted(
            (job.result["objective"] for job in panel if job.result["objective"] is not None),
            reverse=minimises,
        )[-1:]
        if plans:
            lines["best plan"] = ax.axhline(plans[0], color="black", linestyle=":", linewidth=1)
        every = [bound for job in panel for _, bound in job.bounds()]
        ax.set_ylim(telling_range(plans, [*every, sorted(last, reverse=minimises)[len(last) // 2]]))
        ax.set(title=_label(panel[0], between), xscale="log", xlabel="seconds")
        ax.tick_params(labelbottom=True)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.yaxis.set_major_formatter(lambda value, _: number(value))
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    figure.supylabel("bound", fontsize=9)
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4, frameon=False)
    return figure
