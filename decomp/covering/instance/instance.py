"""A PMCLAP instance, and the ways to build one."""

import hashlib
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance import reach as reaches
from decomp.covering.instance.graphs import covering_graph
from decomp.covering.instance.places import Places, as_numbers, make_places
from decomp.covering.instance.queues import Capacity, Promise, Queue
from decomp.covering.instance.reach import Reach
from decomp.errors import InputError, InputWarning, hint, require_integer, require_number


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Instance:
    """Open `p` of the sites, and give each point whole to at most one that reaches it.

    Build one with `decomp.load` or a `from_…` constructor. They share these keywords: `queue`;
    `existing`, the ids of sites that stay open; and `site_capacity`, `site_servers` and
    `site_service_rate`, which have one value a site and replace the queue's own where not NaN.
    """

    name: str
    points: Places
    sites: Places
    reach: Reach
    p: int
    radius: float
    queue: Queue = None
    existing: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # which columns were read
    sources: tuple[Path, ...] = ()  # which output must not overwrite
    origin: Mapping[str, Any] | None = None  # the files, and how they were read

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", require_integer("p", self.p, 1))
        object.__setattr__(
            self, "existing", tuple(self.site_ids[j] for j in self.find_sites(self.existing, "existing"))
        )
        if not isinstance(self.queue, Promise | Capacity | None):
            raise InputError(
                f"queue must be a QueueLength, a QueueTime, a Capacity or None, not {self.queue!r}"
            )
        if self.p > len(self.sites):
            raise InputError(f"p={self.p} is more than the {len(self.sites)} candidate sites")
        if len(self.existing) > self.p:
            raise InputError(
                f"existing lists {len(self.existing)} sites, more than p={self.p}; they count toward p"
            )
        self.capacity  # noqa: B018  (a site whose promise is impossible is refused now)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self.points)} points, {len(self.sites)} sites, p={self.p}>"

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        *,
        demand: Any,
        p: int,
        radius: float,
        sites: Any = None,
        geographic: bool = False,
        point_ids: Sequence[Any] | None = None,
        site_ids: Sequence[Any] | None = None,
        **settings: Any,
    ) -> "Instance":
        """From rows of (x, y), or (longitude, latitude) if `geographic`. By default each point is a site."""
        xy = np.atleast_2d(as_numbers("points", points))
        own = make_places("point", len(xy), point_ids, xy, geographic, demand=demand)
        if sites is not None:
            xy = np.atleast_2d(as_numbers("sites", sites))
        elif site_ids is None:
            site_ids = own.ids
        candidates = _sites(len(xy), site_ids, settings, xy, geographic)
        radius = require_number("radius", radius, 0)
        return assemble(
            own, candidates, reaches.from_coordinates(candidates, own, radius), p, radius, **settings
        )

    @classmethod
    def from_matrix(
        cls,
        distances: Any,
        *,
        demand: Any,
        p: int,
        radius: float,
        point_ids: Sequence[Any] | None = None,
        site_ids: Sequence[Any] | None = None,
        **settings: Any,
    ) -> "Instance":
        """From a row a point and a column a site; NaN is out of reach. A data frame's labels are the ids."""
        if hasattr(distances, "columns"):
            point_ids = list(distances.index) if point_ids is None else point_ids
            site_ids = list(distances.columns) if site_ids is None else site_ids
            if hasattr(demand, "reindex") and set(demand.index) == set(distances.index):
                demand = demand.reindex(distances.index)
        matrix = as_numbers("distances", distances)
        if matrix.ndim != 2 or (matrix < 0).any():
            raise InputError(
                "distances must be a matrix of a row a point and a column a site, with none negative"
            )
        own = make_places("point", matrix.shape[0], point_ids, demand=demand)
        candidates = _sites(matrix.shape[1], site_ids, settings)
        radius = require_number("radius", radius, 0)
        point, site = np.nonzero(matrix <= radius * (1 + reaches.TOLERANCE))
        reach = reaches.from_pairs(site, point, matrix[point, site], (len(candidates), len(own)), radius)
        return assemble(own, candidates, reach, p, radius, **settings)

    @classmethod
    def from_network(
        cls,
        graph: Any,
        *,
        demand: Mapping[Hashable, float],
        p: int,
        radius: float,
        sites: Iterable[Hashable] | None = None,
        weight: str = "length",
        **settings: Any,
    ) -> "Instance":
        """From a networkx street network and the people at its nodes, who travel from point to site.

        Nodes with `x` and `y` appear on the map.
        """
        homes = list(demand.keys())
        nodes = homes if sites is None else list(sites)
        radius = require_number("radius", radius, 0)
        reach = reaches.from_network(graph, nodes, homes, radius, weight)

        def located(chosen: list[Hashable]) -> Array | None:
            data = [graph.nodes[node] for node in chosen]
            known = all("x" in node and "y" in node for node in data)
            return as_numbers("x and y", [(node["x"], node["y"]) for node in data]) if known else None

        geographic = str(graph.graph.get("crs", "")).lower() == "epsg:4326"
        people = [demand[node] for node in homes]
        own = make_places("point", len(homes), homes, located(homes), geographic, demand=people)
        candidates = _sites(len(nodes), nodes, settings, located(nodes), geographic)
        return assemble(own, candidates, reach, p, radius, **settings)

    @property
    def point_ids(self) -> tuple[str, ...]:
        return self.points.ids

    @property
    def site_ids(self) -> tuple[str, ...]:
        return self.sites.ids

    @property
    def demand(self) -> Array:
        assert self.points.demand is not None
        return self.points.demand

    @cached_property
    def sites_are_points(self) -> bool:
        """Whether site k stands at point k."""
        return self.site_ids == self.point_ids and np.array_equal(self.sites.xy, self.points.xy)  # type: ignore[arg-type]

    @cached_property
    def is_existing(self) -> Array:
        kept = np.zeros(len(self.sites), bool)
        kept[self.find_sites(self.existing, "existing")] = True
        return kept

    def find_sites(self, ids: Iterable[Any], option: str) -> list[int]:
        position = {name: j for j, name in enumerate(self.site_ids)}
        found: dict[int, None] = {}
        for name in map(str, [ids] if isinstance(ids, str) else ids):
            if name not in position:
                raise InputError(f"{option}: {name!r} is not the id of a site{hint(name, position)}")
            if position[name] in found:
                raise InputError(f"{option}: the site {name!r} is repeated")
            found[position[name]] = None
        return list(found)

    def promise_at(self, site: int) -> Promise | None:
        """The promise with this site's own servers and service rate."""
        if not isinstance(self.queue, Promise):
            return None
        columns = {"servers": self.sites.servers, "service_rate": self.sites.service_rate}
        own: dict[str, Any] = {
            k: float(v[site]) for k, v in columns.items() if v is not None and not np.isnan(v[site])
        }
        try:
            return replace(self.queue, **own) if own else self.queue
        except InputError as error:
            raise InputError(f"site {self.site_ids[site]}: {error}") from None

    @cached_property
    def capacity(self) -> Array:
        """The people that each site may serve, rounded down if all demands are whole numbers.

        A site's own capacity replaces a plain `Capacity`, and caps what a promise allows.
        """
        return self._capacity(lambda promise: promise.capacity)

    def _capacity(self, allows: Callable[[Promise], float]) -> Array:
        count, queue = len(self.sites), self.queue
        own = np.full(count, np.nan) if self.sites.capacity is None else self.sites.capacity
        if isinstance(queue, Promise):
            promises = [self.promise_at(j) or queue for j in range(count)]
            allowed = {promise: allows(promise) for promise in set(promises)}
            capacity = np.fmin(own, [allowed[promise] for promise in promises])
        elif isinstance(queue, Capacity):
            capacity = np.where(np.isnan(own), np.nan if queue.capacity is None else queue.capacity, own)
            for j in np.flatnonzero(np.isnan(capacity))[:1]:
                raise InputError(
                    f"queue.capacity is missing, and site {self.site_ids[j]} has no capacity of its own"
                )
        else:
            capacity = np.full(count, np.inf)
        return np.floor(capacity) if (self.demand % 1 == 0).all() else capacity

    @cached_property
    def demand_in_reach(self) -> Array:
        return np.bincount(self.reach.site, self.demand[self.reach.point], minlength=len(self.sites))

    def fingerprint(self) -> str:
        """Equal for instances that are the same problem."""
        return self._fingerprint(self.capacity)

    def had(self, fingerprint: str) -> bool:
        """Whether a stored fingerprint is this instance's. Some were made from capacities a hair too low."""
        return fingerprint == self.fingerprint() or fingerprint == self._fingerprint(
            self._capacity(lambda promise: promise.max_arrivals / promise.visit_rate)
        )

    def _fingerprint(self, capacity: Array) -> str:
        digest = hashlib.sha256("\0".join([str(self.p), *self.point_ids, *self.site_ids]).encode())
        for values in (
            self.demand,
            capacity.round(6),
            self.is_existing,
            self.reach.start,
            self.reach.point,
        ):
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def covering_graph(self) -> Any:
        """The covering graph in networkx: a node a site id, and as `weight` the points two sites share."""
        import networkx as nx

        graph = nx.from_scipy_sparse_array(covering_graph(self.reach, self.sites_are_points, weighted=True))
        return nx.relabel_nodes(graph, dict(enumerate(self.site_ids)))


def _sites(
    count: int,
    ids: Sequence[Any] | None,
    settings: dict[str, Any],
    xy: Array | None = None,
    geographic: bool = False,
) -> Places:
    own = {name: settings.pop(f"site_{name}", None) for name in ("capacity", "servers", "service_rate")}
    if own["capacity"] is not None:
        settings.setdefault("queue", Capacity())
    return make_places("site", count, ids, xy, geographic, **own)


def assemble(
    points: Places,
    sites: Places,
    reach: Reach,
    p: Any,
    radius: float,
    *,
    queue: Queue = None,
    existing: Iterable[Any] = (),
    name: str = "instance",
    notes: tuple[str, ...] = (),
    sources: tuple[Path, ...] = (),
    origin: Mapping[str, Any] | None = None,
) -> Instance:
    """The one way into the model."""
    if points.demand is None:
        raise InputError("demand is missing")
    kept = (existing,) if isinstance(existing, str) else tuple(existing)
    instance = Instance(
        name=name,
        points=points,
        sites=sites,
        reach=reach,
        p=p,
        radius=radius,
        queue=queue,
        existing=kept,
        notes=notes,
        sources=sources,
        origin=origin,
    )
    for note in likely_mistakes(instance):
        warnings.warn(note, InputWarning, stacklevel=3)
    return instance


def likely_mistakes(instance: Instance) -> Iterator[str]:
    reach, sites, radius = instance.reach, instance.sites, instance.radius
    if instance.sites_are_points and len(sites) > 1 and (reach.site == reach.point).all():
        yield f"radius={radius:g} lets no point reach another"
    elif not len(reach):
        yield f"radius={radius:g} lets no site reach any point"
    xy = instance.points.xy
    if xy is not None and not instance.points.geographic and radius >= 50:
        small = (np.abs(xy) <= [180, 90]).all() and np.ptp(xy, axis=0).max() < 5
        if small and (xy % 1).any():
            yield "x and y look like degrees; if they are, give columns.lon= and columns.lat="
    if instance.queue is not None and (instance.demand_in_reach <= instance.capacity).all():
        yield "the queues never bind: every site can serve all the people in its reach"
    own = [name for name in ("servers", "service_rate") if getattr(sites, name) is not None]
    if own and not isinstance(instance.queue, Promise):
        yield f"the sites' {' and '.join(own)} count only with queue=length or queue=time"
    if sites.capacity is not None and instance.queue is None:
        yield "the sites' capacities are not used without a queue: add queue=capacity"
