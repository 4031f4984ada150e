"""The geometry of a report's pictures. They are drawn by the page, so that a run need not load matplotlib."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from decomp.api.result import Result
from decomp.arrays import Array, owners
from decomp.covering.answers import explain
from decomp.covering.bounds.clusters import relaxed_points
from decomp.covering.instance.instance import Instance
from decomp.engine.control.record import TraceRow
from decomp.generic.model import BlockModel, Structure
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
MATRIX_CELLS = 250


def telling_range(objectives: Sequence[float], bounds: Sequence[float]) -> tuple[float, float]:
    """A range of values that shows the end of a run, even if its first bounds were far away."""
    last = [series[-1] for series in (objectives, bounds) if series]
    every = [*objectives, *bounds]
    reach = max(4 * (max(last) - min(last)), 0.03 * abs(last[0]), 1e-9)
    low, high = max(min(every), min(last) - reach), min(max(every), max(last) + reach)
    margin = 0.08 * (high - low) or 0.01 * abs(high) or 1.0
    return low - margin, high + margin


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= 7)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def chart(trace: Sequence[TraceRow]) -> dict[str, Any] | None:
    """The bound and the plan over time, over a band for each phase."""
    series = {
        name: [(row.seconds, value) for row in trace if (value := getattr(row, name)) is not None]
        for name in ("objective", "bound")
    }
    if not any(series.values()):
        return None
    low, high = telling_range(*([value for _, value in points] for points in series.values()))
    end = max(trace[-1].seconds, 1e-3)

    def x(seconds: float) -> float:
        return round(WIDTH * seconds / end, 1)

    def y(value: float) -> float:
        return round(min(max(HEIGHT * (high - value) / (high - low), -10), HEIGHT + 10), 1)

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
        "across": [(x(tick), f"{tick:.4g}") for tick in _ticks(0, end)],
        "down": [(y(tick), number(tick)) for tick in _ticks(low, high)],
    }


def flat(instance: Instance, xy: Array) -> Array:
    """Coordinates in which a circle looks round: metres from the first point, for degrees."""
    assert instance.points.xy is not None
    moved = xy - instance.points.xy[0]
    if not instance.points.geographic:
        return moved
    moved[:, 0] = ((moved[:, 0] + 180) % 360 - 180) * np.cos(np.radians(instance.points.xy[:, 1].mean()))
    return moved * 111_195


def plan_map(result: Result, instance: Instance) -> dict[str, Any] | None:
    """Columns of points and centres for the page's map, on a grid of whole numbers."""
    plan, reach = result.plan, instance.reach
    if instance.points.xy is None or not plan:
        return None
    points = flat(instance, instance.points.xy)
    sites = (
        flat(instance, instance.sites.xy[plan.sites]) if instance.sites.xy is not None else np.zeros((0, 2))
    )
    unit = float(np.ptp(np.vstack([points, sites]), axis=0).max()) / 1e5 or 1e-5
    centre = np.full(len(instance.sites) + 1, -1)
    centre[plan.sites] = np.arange(len(plan.sites))
    data = {
        "palette": PALETTE,
        "reasons": explain.REASONS,
        "metres": unit if instance.points.geographic else None,
        "unit": unit,
        "id": instance.point_ids,
        "xy": np.round(points / unit).astype(int).T.tolist(),
        "people": instance.demand.round(2).tolist(),
        "centre": centre[plan.assignment].tolist(),
        "reason": explain.reasons(instance, plan).tolist(),
        "centres": [each._asdict() for each in result.centres()],
        "centreXY": np.round(sites / unit).astype(int).T.tolist(),
    }
    labels = result._clusters
    if labels is not None and labels.max() + 1 < len(labels):
        cluster = np.full(len(points), -1)
        farthest_first = np.argsort(-reach.distance, kind="stable")
        cluster[reach.point[farthest_first]] = labels[reach.site[farthest_first]]
        relaxed = relaxed_points(instance, labels) if result._relaxed is None else result._relaxed
        data |= {"cluster": cluster.tolist(), "relaxed": relaxed.astype(int).tolist()}
    return data


def matrix_picture(model: BlockModel, structure: Structure) -> dict[str, Any] | None:
    """The coefficients with the master's rows first, then block by block, on a coarse grid."""
    matrix, row_block = model.program.matrix, structure.row_block
    if not matrix.nnz:
        return None
    entry_block = row_block[owners(matrix.indptr)]
    column_block = np.full(matrix.shape[1], structure.n_blocks)
    np.minimum.at(column_block, matrix.indices[entry_block >= 0], entry_block[entry_block >= 0])
    height, width = (min(size, MATRIX_CELLS) for size in matrix.shape)
    down, across = (
        np.argsort(np.argsort(blocks, kind="stable")) * cells // len(blocks)
        for blocks, cells in ((row_block, height), (column_block, width))
    )
    colour = np.where(entry_block < 0, len(PALETTE), entry_block % len(PALETTE))
    cells = np.unique(np.column_stack([colour, across[matrix.indices], down[owners(matrix.indptr)]]), axis=0)
    paths = {
        (*PALETTE, "#333333")[k]: "".join(f"M{x} {y}h1v1h-1z" for _, x, y in group)
        for k, group in groupby(cells.tolist(), lambda cell: cell[0])
    }
    return {"width": width, "height": height, "paths": paths}
