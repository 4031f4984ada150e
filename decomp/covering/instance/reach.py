"""Which site reaches which point. It is always kept sparse."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners, starts
from decomp.covering.instance.places import Places
from decomp.errors import InputError, InputWarning

EARTH_RADIUS = 6_371_008.8
TOLERANCE = 1e-9
MAX_PAIRS = 30_000_000


@dataclass(frozen=True, eq=False)
class Reach:
    """Site j reaches `point[start[j]:start[j + 1]]`, in rising order, at these distances."""

    start: Array
    point: Array
    distance: Array
    n_points: int
    straight: bool = False  # whether those are from the coordinates

    def __len__(self) -> int:
        return len(self.point)

    @cached_property
    def site(self) -> Array:
        return owners(self.start)

    def matrix(self) -> csr_array:
        """A row a site, a column a point."""
        return csr_array(
            (np.ones(len(self), np.int32), self.point, self.start), (len(self.start) - 1, self.n_points)
        )

    def pairs(self, sites: Array, points: Array) -> Array:
        return find_pairs(self.start, self.point, sites, points)

    def at_nearest_site(self, values: Array, otherwise: int) -> Array:
        """For each point the value that its nearest site has, or `otherwise` if no site reaches it."""
        found, farthest_first = np.full(self.n_points, otherwise), np.argsort(-self.distance, kind="stable")
        found[self.point[farthest_first]] = values[self.site[farthest_first]]
        return found


def find_pairs(start: Array, point: Array, sites: Array, points: Array) -> Array:
    """The position of each (site, point) pair, or −1 where the point is out of reach."""
    if not len(point):
        return np.full(len(sites), -1)
    low, high = start[sites], start[sites + 1]
    for _ in range(int((high - low).max(initial=0)).bit_length()):  # all the bisections at once
        middle = (low + high) // 2
        before = (middle < high) & (point.take(middle, mode="clip") < points)
        low, high = np.where(before, middle + 1, low), np.where(before, high, middle)
    return np.where((low < start[sites + 1]) & (point.take(low, mode="clip") == points), low, -1)


def from_pairs(site: Array, point: Array, distance: Array, shape: tuple[int, int], radius: float) -> Reach:
    """Keep the pairs within the radius. `shape` is (sites, points)."""
    near = np.flatnonzero(np.isfinite(distance) & (distance <= radius * (1 + TOLERANCE)))
    refuse_too_many(len(near))
    near = near[np.argsort(site[near].astype(np.int64) * shape[1] + point[near])]
    start = starts(np.bincount(site[near], minlength=shape[0]))
    return Reach(start, point[near].astype(np.int32), distance[near], shape[1])


def from_coordinates(sites: Places, points: Places, radius: float) -> Reach:
    """Straight lines in the plane, or great circles in metres."""
    from scipy.spatial import cKDTree

    if sites.xy is None or points.xy is None:
        raise InputError("without distances=, both the points and the sites need coordinates")
    if sites.geographic != points.geographic:
        raise InputError("the points and the sites must both have latitude and longitude, or both x and y")
    here, there, limit = sites.xy, points.xy, radius * (1 + 2 * TOLERANCE)
    if points.geographic:
        if 0 < radius < 50:
            note = f"radius={radius:g} looks like kilometres, but on latitude and longitude it is in metres"
            warnings.warn(f"{note}: did you mean radius={1000 * radius:g}?", InputWarning, stacklevel=3)
        here, there = _on_unit_sphere(here), _on_unit_sphere(there)
        limit = 2 * np.sin(min(limit / EARTH_RADIUS, np.pi) / 2) + 1e-15
    tree = cKDTree(there)
    if len(here) * len(there) > MAX_PAIRS:
        sample = here[np.random.default_rng(0).integers(len(here), size=256)]
        estimate = tree.query_ball_point(sample, limit, return_length=True).mean() * len(here)
        if estimate > MAX_PAIRS / 4:
            refuse_too_many(
                estimate if estimate > 2 * MAX_PAIRS else cKDTree(here).count_neighbors(tree, limit)
            )
    found = cKDTree(here).sparse_distance_matrix(tree, limit, output_type="ndarray")
    distance = (
        2 * EARTH_RADIUS * np.arcsin(np.minimum(found["v"] / 2, 1)) if points.geographic else found["v"]
    )
    return replace(
        from_pairs(found["i"], found["j"], distance, (len(here), len(there)), radius), straight=True
    )


def from_network(
    graph: Any, sites: Sequence[Hashable], points: Sequence[Hashable], radius: float, weight: str
) -> Reach:
    """Shortest paths from each point to each site, in a networkx graph."""
    import networkx as nx

    for node in (*sites, *points):
        if node not in graph:
            raise InputError(f"{node!r} is not a node of the network")
    for tail, head, length in graph.edges(data=weight):
        if not isinstance(length, int | float | np.number) or not length >= 0:
            raise InputError(
                f"the edge from {tail!r} to {head!r} needs a {weight!r} of 0 or more, not {length!r}"
            )
    towards = graph.reverse(copy=False) if graph.is_directed() else graph
    homes: dict[Hashable, list[int]] = {}
    for i, node in enumerate(points):
        homes.setdefault(node, []).append(i)
    pairs: list[tuple[int, int, float]] = []
    for j, site in enumerate(sites):
        lengths = nx.single_source_dijkstra_path_length(towards, site, radius * (1 + TOLERANCE), weight)
        pairs += [(j, i, length) for node, length in lengths.items() for i in homes.get(node, ())]
        refuse_too_many(len(pairs))
    table = np.array(pairs, dtype=float).reshape(-1, 3)
    return from_pairs(
        table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2], (len(sites), len(points)), radius
    )


def refuse_too_many(pairs: float) -> None:
    if pairs > MAX_PAIRS:
        raise InputError(
            f"the radius puts about {pairs:,.0f} site-point pairs in reach, and the limit is {MAX_PAIRS:,}: "
            "use a smaller radius (metres for latitude and longitude), give fewer candidates with sites=, "
            "or merge nearby points"
        )


def straight_lines(here: Array, there: Array, geographic: bool) -> Array:
    """From each place to the other's: in the plane, or through the Earth in metres."""
    if geographic:
        here, there = EARTH_RADIUS * _on_unit_sphere(here), EARTH_RADIUS * _on_unit_sphere(there)
    return np.array(np.linalg.norm(here - there, axis=1))


def _on_unit_sphere(degrees: Array) -> Array:
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
