"""How far it is from the points to the sites, beyond the radius too."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance import reach as reaches
from decomp.covering.instance.places import Places
from decomp.covering.instance.reach import EARTH_RADIUS, TOLERANCE, Reach
from decomp.errors import InputError, InputWarning

METRES = {
    name: length
    for names, length in (
        ("m metre metres meter meters", 1.0),
        ("km kilometre kilometres kilometer kilometers", 1000.0),
        ("mi mile miles", 1609.344),
        ("ft foot feet", 0.3048),
    )
    for name in names.split()
}
MOST_LISTED = 250_000  # pairs: with more, and no radius, straight lines are worked out when they are needed


class Nearest(NamedTuple):
    """For each point a `site` and the `distance` to it; −1 and infinity if none is known."""

    site: Array
    distance: Array

    @staticmethod
    def among(site: Array, point: Array, distance: Array, n_points: int) -> "Nearest":
        """The nearest of each point's pairs. A tie goes to the site that is listed first."""
        least, first = np.full(n_points, np.inf), np.full(n_points, np.iinfo(np.int32).max, np.int32)
        np.minimum.at(least, point, distance)
        tied = distance <= least[point] * (1 + TOLERANCE)
        np.minimum.at(first, point[tied], site[tied].astype(np.int32))
        return Nearest(np.where(least < np.inf, first, np.int32(-1)), least)


class Travel(ABC):
    """A source of distances."""

    @abstractmethod
    def nearest(self, sites: Array) -> Nearest:
        """Each point's nearest among these sites."""


@dataclass(frozen=True, eq=False)
class KnownPairs(Travel):
    """The pairs that a table gives, in any order."""

    site: Array
    point: Array
    distance: Array
    n_points: int

    def nearest(self, sites: Array) -> Nearest:
        own = np.isin(self.site, sites, kind="table")
        return Nearest.among(self.site[own], self.point[own], self.distance[own], self.n_points)


@dataclass(frozen=True, eq=False)
class DistanceMatrix(Travel):
    """A row a point and a column a site, with NaN where no distance is known."""

    distances: Array

    def nearest(self, sites: Array) -> Nearest:
        own = self.distances[:, sites]
        least = np.fmin.reduce(own, axis=1, initial=np.inf)
        point, k = np.nonzero(own <= least[:, None] * (1 + TOLERANCE))
        return Nearest.among(sites[k], point, own[point, k], len(own))


@dataclass(frozen=True, eq=False)
class Streets(Travel):
    """Shortest paths in a networkx graph, from the nodes of the points to those of the sites."""

    graph: Any
    sites: Sequence[Hashable]
    points: Sequence[Hashable]
    weight: str

    def nearest(self, sites: Array) -> Nearest:
        import networkx as nx

        if not len(sites):
            return Nearest.among(sites, sites, np.zeros(0), len(self.points))
        site_at = {self.sites[j]: j for j in sorted(sites.tolist(), reverse=True)}
        towards = self.graph.reverse(copy=False) if self.graph.is_directed() else self.graph
        lengths, paths = nx.multi_source_dijkstra(towards, site_at, weight=self.weight)
        return Nearest(
            np.array([site_at[paths[node][0]] if node in paths else -1 for node in self.points], np.int32),
            np.array([lengths.get(node, np.inf) for node in self.points], float),
        )


class StraightLines(Travel):
    """Straight lines in the plane, or great circles. On the Earth they are in metres, or in the `unit`."""

    def __init__(self, sites: Places, points: Places, unit: str | None) -> None:
        if sites.xy is None or points.xy is None:
            raise InputError("without distances=, both the points and the sites need coordinates")
        if sites.geographic != points.geographic:
            raise InputError(
                "the points and the sites must both have latitude and longitude, or both x and y"
            )
        if points.on_earth and unit and unit.lower() not in METRES:
            raise InputError(
                f"unit={unit} needs a table of travel distances or times: give distances=. "
                "Straight lines are in m, km, miles or feet"
            )
        self.geographic, self.unit = points.geographic, unit
        self.scale = metres_in(unit) if points.on_earth else 1.0
        self._sites, self._points = (
            reaches.on_unit_sphere(xy) if self.geographic else xy for xy in (sites.xy, points.xy)
        )

    def reach(self, radius: float, *, optional: bool = False) -> Reach:
        """The pairs within the radius. If that is `optional` and infinite, many pairs are left unlisted."""
        from scipy.spatial import cKDTree

        here, there, limit = self._sites, self._points, self._chord(radius)
        if self.geographic and not self.unit and 0 < radius < 50:
            note = f"radius={radius:g} looks like kilometres, but on latitude and longitude it is in metres"
            advice = f"did you mean radius={1000 * radius:g}? Or give unit=km"
            warnings.warn(f"{note}: {advice}", InputWarning, stacklevel=3)
        if optional and radius >= 1e300 and len(here) * len(there) > MOST_LISTED:
            return replace(self._listing(np.zeros(0, int), np.zeros(0, int), np.zeros(0)), listed=False)
        tree = cKDTree(there)
        if len(here) * len(there) > reaches.MAX_PAIRS:
            sample = here[np.random.default_rng(0).integers(len(here), size=256)]
            estimate = tree.query_ball_point(sample, limit, return_length=True).mean() * len(here)
            if estimate > reaches.MAX_PAIRS / 4:
                far_beyond = estimate > 2 * reaches.MAX_PAIRS
                reaches.refuse_too_many(
                    estimate if far_beyond else cKDTree(here).count_neighbors(tree, limit)
                )
        found = cKDTree(here).sparse_distance_matrix(tree, limit, output_type="ndarray")
        return self._listing(found["i"], found["j"], self._length(found["v"]), radius)

    def within(self, limits: Array) -> Reach:
        """For each point, the sites that are no farther than its own limit."""
        from scipy.spatial import cKDTree

        tree, chords = cKDTree(self._sites), self._chord(limits)
        counts = tree.query_ball_point(self._points, chords, return_length=True)
        reaches.refuse_too_many(counts.sum(), by_radius=False)
        site = np.fromiter(chain.from_iterable(tree.query_ball_point(self._points, chords)), np.int32)
        point = np.repeat(np.arange(len(counts)), counts)
        return self._listing(site, point, self.between(site, point))

    def between(self, sites: Array, points: Array) -> Array:
        """From each of these points to its own of these sites."""
        return self._length(np.linalg.norm(self._sites[sites] - self._points[points], axis=-1))

    def nearest(self, sites: Array) -> Nearest:
        from scipy.spatial import cKDTree

        if not len(sites):
            return Nearest.among(sites, sites, np.zeros(0), len(self._points))
        tree = cKDTree(self._sites[sites])
        chords, found = tree.query(self._points, [1, 2])
        tied = np.flatnonzero(chords[:, 1] <= (room := chords[:, 0] * (1 + 2 * TOLERANCE) + 1e-15))
        rivals = tree.query_ball_point(self._points[tied], room[tied])
        site = sites[np.fromiter(chain(found[:, 0], *rivals), np.int64)]
        point = np.append(np.arange(len(found)), np.repeat(tied, np.fromiter(map(len, rivals), np.int64)))
        return Nearest.among(site, point, self.between(site, point), len(found))

    def _listing(self, site: Array, point: Array, distance: Array, radius: float = np.inf) -> Reach:
        shape = len(self._sites), len(self._points)
        return replace(reaches.from_pairs(site, point, distance, shape, radius), straight=True)

    def _chord(self, length: Any) -> Any:
        """What a k-d tree measures for this length, and a hair more."""
        length = np.minimum(length, 1e300) * self.scale * (1 + 2 * TOLERANCE)
        return 2 * np.sin(np.minimum(length / EARTH_RADIUS, np.pi) / 2) + 1e-15 if self.geographic else length

    def _length(self, chord: Array) -> Array:
        metres = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1)) if self.geographic else chord
        return metres / self.scale


def metres_in(unit: str | None) -> float:
    """The length of a unit; 1 if it is no length."""
    return METRES.get((unit or "").lower(), 1.0)
