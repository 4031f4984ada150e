"""A plan on a map: the data that the page draws, and a plot for notebooks."""

from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers import explain
from decomp.covering.bounds.clusters import relaxed_points
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.report.drawing import PALETTE


def plan_map(
    instance: Instance, plan: Plan | None, labels: Array | None, relaxed: Array | None
) -> dict[str, Any] | None:
    """Columns of points and centres for the page's map, on a grid of whole numbers.

    `relaxed` marks the points with a relaxed row, where the sites' cluster `labels` do not tell.
    """
    if instance.points.xy is None or not plan:
        return None
    points = _flat(instance, instance.points.xy)
    sites = (
        _flat(instance, instance.sites.xy[plan.sites]) if instance.sites.xy is not None else np.zeros((0, 2))
    )
    unit = float(np.ptp(np.vstack([points, sites]), axis=0).max()) / 1e5 or 1e-5
    centre = np.full(len(instance.sites) + 1, -1)
    centre[plan.sites] = np.arange(len(plan.sites))
    data = {
        "palette": PALETTE,
        "reasons": explain.REASONS,
        "metres": unit if instance.points.on_earth else None,
        "unit": unit,
        "id": [instance.points.label(i) for i in range(len(points))],
        "xy": np.round(points / unit).astype(int).T.tolist(),
        "people": instance.demand.round(2).tolist(),
        "centre": centre[plan.assignment].tolist(),
        "reason": explain.reasons(instance, plan).tolist(),
        "centres": [
            each._asdict() | {"name": instance.sites.label(j)}
            for j, each in zip(plan.sites.tolist(), explain.centres(instance, plan), strict=True)
        ],
        "centreXY": np.round(sites / unit).astype(int).T.tolist(),
    }
    if labels is not None and labels.max() + 1 < len(labels):
        cluster = instance.reach.at_nearest_site(labels, -1)
        relaxed = relaxed_points(instance, labels) if relaxed is None else relaxed
        data |= {"cluster": cluster.tolist(), "relaxed": relaxed.astype(int).tolist()}
    return data


def _flat(instance: Instance, xy: Array) -> Array:
    """Coordinates in which a circle looks round: metres from the first point, for degrees."""
    assert instance.points.xy is not None
    moved = xy - instance.points.xy[0]
    if not instance.points.geographic:
        return moved
    moved[:, 0] = ((moved[:, 0] + 180) % 360 - 180) * np.cos(np.radians(instance.points.xy[:, 1].mean()))
    return moved * 111_195


def draw_plan(instance: Instance, plan: Plan, ax: Any) -> None:
    from matplotlib.collections import LineCollection

    points, sites = instance.points.xy, instance.sites.xy
    assert points is not None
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


def _near(xy: Array, longitude: float) -> Array:
    """With longitudes within 180° of this one, so that a map is not torn at the 180th meridian."""
    return xy - np.round((xy - longitude) / 360) * [360, 0]
