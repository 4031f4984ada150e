"""Plots for notebooks. Each draws on the axes given, or on new ones, and returns them."""

from typing import Any

import numpy as np

from decomp.api.result import Result
from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.errors import InputError
from decomp.report.drawing import PALETTE, telling_range


def _axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    return ax


def _near(xy: Array, longitude: float) -> Array:
    """With longitudes within 180° of this one, so that a map is not torn at the 180th meridian."""
    return xy - np.round((xy - longitude) / 360) * [360, 0]


def plot_plan(result: Result, ax: Any = None) -> Any:
    """The centres, who goes where, and who is left out, in the instance's own coordinates."""
    from matplotlib.collections import LineCollection

    instance, plan = result.instance, result.plan
    if not isinstance(instance, Instance) or not plan or instance.points.xy is None:
        raise InputError("plot_plan needs a plan for points with coordinates")
    ax, points, sites = _axes(ax), instance.points.xy, instance.sites.xy
    if instance.points.geographic:
        points, sites = _near(points, points[0, 0]), None if sites is None else _near(sites, points[0, 0])
    served = plan.assignment >= 0
    palette = np.resize(PALETTE, len(plan.sites))
    colours = palette[np.searchsorted(plan.sites, plan.assignment[served])]
    size = min(30, 6000 / len(points)) * np.clip(instance.demand / (instance.demand.mean() or 1), 0.2, 6)
    ax.scatter(*points[served].T, s=size[served], c=colours, linewidths=0, label="served")
    ax.scatter(*points[~served].T, s=size[~served], c="#cc2222", marker="x", linewidths=0.8, label="left out")
    if sites is not None:
        trips = np.stack([points[served], sites[plan.assignment[served]]], axis=1)
        ax.add_collection(LineCollection(list(trips), colors=colours, linewidths=0.5, alpha=0.5))
        ax.scatter(
            *sites[plan.sites].T, s=45, c=palette, marker="s", edgecolors="black", zorder=3, label="centre"
        )
    geographic = instance.points.geographic
    ax.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())) if geographic else 1)
    ax.set(xlabel="longitude" if geographic else "x", ylabel="latitude" if geographic else "y")
    ax.legend()
    return ax


def plot_trace(result: Result, ax: Any = None) -> Any:
    """The bound and the best solution over time."""
    ax, values = _axes(ax), []
    for name, label, colour in (("objective", "plan", "#111111"), ("bound", "bound", "#bb2222")):
        rows = [row for row in result.trace if getattr(row, name) is not None]
        values.append([getattr(row, name) for row in rows])
        ax.step([row.seconds for row in rows], values[-1], where="post", color=colour, label=label)
    if any(values):
        ax.set_ylim(telling_range(*values))
    ax.set(xlabel="seconds", ylabel="objective")
    ax.legend()
    return ax
