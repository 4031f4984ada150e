"""Which site reaches which point. It is always kept sparse."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, order_within, owners, starts
from decomp.errors import InputError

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
    listed: bool = True  # if not, it has no pairs, though every site reaches every point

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

    def keeping(self, kept: Array) -> "Reach":
        """With the pairs that this mask marks."""
        start = starts(np.bincount(self.site[kept], minlength=len(self.start) - 1))
        return Reach(start, self.point[kept], self.distance[kept], self.n_points, self.straight)

    def by_preference(self) -> tuple[Array, Array]:
        """The pairs by point, nearest first, and their distances. A tie goes to the site listed first.

        Distances that differ by a rounding error are a tie, and are made equal.
        """
        order = order_within(self.point, self.distance)
        point, distance, farther = self.point[order], self.distance[order], np.ones(len(self), bool)
        farther[1:] = (point[1:] != point[:-1]) | (distance[1:] > distance[:-1] * (1 + TOLERANCE))
        tie = farther.cumsum() - 1
        return order[np.argsort(tie * len(self) + order, kind="stable")], distance[farther][tie]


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


def refuse_too_many(pairs: float, *, by_radius: bool = True) -> None:
    if pairs > MAX_PAIRS:
        cause = "the radius puts" if by_radius else "so few centres put"
        cure = "use a smaller radius (metres for latitude and longitude)" if by_radius else "open more"
        raise InputError(
            f"{cause} about {pairs:,.0f} site-point pairs in reach, and the limit is {MAX_PAIRS:,}: "
            f"{cure}, give fewer candidates with sites=, or merge nearby points"
        )


def straight_lines(here: Array, there: Array, geographic: bool) -> Array:
    """From each place to the other's: in the plane, or through the Earth in metres."""
    if geographic:
        here, there = EARTH_RADIUS * on_unit_sphere(here), EARTH_RADIUS * on_unit_sphere(there)
    return np.array(np.linalg.norm(here - there, axis=1))


def on_unit_sphere(degrees: Array) -> Array:
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
