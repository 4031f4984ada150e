"""A plan on a map: the data that the page draws, and a plot for notebooks."""

from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers import explain, phrases
from decomp.covering.answers.figures import Account
from decomp.covering.bounds.clusters import relaxed_points
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.covering.instance.queues import Promise
from decomp.report.drawing import PALETTE
from decomp.report.summary import counted, percent


def page_data(account: Account, labels: Array | None, relaxed: Array | None) -> dict[str, Any]:
    """Columns of points and centres, for the page's search and its map.

    `relaxed` marks the points with a relaxed row, where the sites' cluster `labels` do not tell.
    """
    instance, plan, points = account.instance, account.now.plan, account.instance.points
    centre = np.full(len(instance.sites) + 1, -1)
    centre[plan.sites] = np.arange(len(plan.sites))
    data = {
        "reasons": explain.REASONS,
        "inMetres": instance.in_metres,
        "unit": instance.unit or "",
        "name": points.distinct_labels(),
        "id": points.ids if points.names else None,
        "people": instance.demand.round(4).tolist(),
        "centre": centre[plan.assignment].tolist(),
        "reason": explain.reasons(instance, plan).tolist(),
        "way": [float(f"{way:.5g}") if way < np.inf else None for way in account.now.way.tolist()],
        "change": account.before and account.change.tolist(),
        "centres": [
            _described(instance, instance.sites.label(j), each)
            for j, each in zip(plan.sites.tolist(), explain.centres(instance, plan), strict=True)
        ],
    }
    if points.xy is None:
        return data
    if labels is not None and labels.max() + 1 < len(labels):
        nearest = instance.nearest(np.arange(len(labels))).site
        relaxed = relaxed_points(instance, labels) if relaxed is None else relaxed
        data |= {"cluster": np.append(labels, -1)[nearest].tolist(), "relaxed": relaxed.astype(int).tolist()}
    closed = np.setdiff1d(account.before.plan.sites, plan.sites) if account.before else plan.sites[:0]
    return data | _on_a_grid(instance, plan.sites, closed)


def _described(instance: Instance, name: str, centre: explain.Centre) -> dict[str, Any]:
    lines = [f"{phrases.people(centre.people)} from {counted(centre.points, 'point')}"]
    lines += [counted(centre.servers, "server")] if instance.staff and centre.servers else []
    lines += [] if centre.utilisation is None else [f"utilisation {percent(centre.utilisation, 1)}"]
    if isinstance(instance.queue, Promise) and centre.probability is not None:
        kept = phrases.percent_beside(centre.probability, instance.queue.probability)
        lines += [f"mean wait {centre.wait_minutes:.1f} min", f"promise kept {kept}"]
    return {
        "name": name,
        "site": centre.site,
        "existing": centre.existing,
        "people": centre.people,
        "lines": lines,
    }


def _on_a_grid(instance: Instance, centres: Array, closed: Array) -> dict[str, Any]:
    """Where the points and these sites are, in whole numbers of a `cell`."""
    points, sites = instance.points, instance.sites
    assert points.xy is not None
    places = {"xy": _flat(instance, points.xy)}
    for key, own in (("centreXY", centres), ("closedXY", closed)):
        places[key] = np.zeros((0, 2)) if sites.xy is None else _flat(instance, sites.xy[own])
    cell = float(np.ptp(np.vstack(list(places.values())), axis=0).max()) / 1e5 or 1e-5
    grid = {key: np.round(xy / cell).astype(int).T.tolist() for key, xy in places.items()}
    return grid | {
        "palette": PALETTE,
        "cell": cell,
        "onEarth": points.on_earth,
        "straight": instance.reach.straight,
    }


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
    ax.scatter(
        *points[~served].T,
        s=size[~served],
        c="#cc2222",
        marker="x",
        linewidths=0.8,
        zorder=4,
        label="left out",
    )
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
