"""A PMCLAP instance, and the ways to build one."""

import hashlib
import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance import reach as reaches
from decomp.covering.instance.graphs import covering_graph
from decomp.covering.instance.labelled import given_points, given_sites, labels_of
from decomp.covering.instance.places import Places, as_numbers, could_be_degrees
from decomp.covering.instance.question import NEARLY, checked_question
from decomp.covering.instance.queues import Capacity, Promise, Queue
from decomp.covering.instance.reach import Reach
from decomp.errors import InputError, InputWarning, hint, require_number
from decomp.files.tables.ids import numbered


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Instance:
    """A PMCLAP (Marianov and Serra, 1998): open p sites, and give each point to at most one that reaches it.

    Build one with `decomp.load` or a `from_…` constructor. Those share the keywords `name`, `queue`,
    `budget`, `target` and `existing`, as below; `site_cost`, with a value for each site; and likewise
    `site_capacity`, `site_servers` and `site_service_rate`, which replace the queue's own where they are not
    NaN.

    Attributes:
        name: For summaries and reports.
        points: The demand points, with their ids, coordinates and people.
        sites: The candidate sites.
        reach: The pairs of a site and a point that are within the radius.
        p: The number of centres; with a budget, the most.
        radius: How far people will go.
        queue: What limits the people at a centre: a `QueueLength`, a `QueueTime`, a `Capacity` or None.
        budget: The money for opening sites.
        target: The share of the people to serve with the fewest centres, in place of p.
        existing: The ids of the sites that stay open.
        notes: Which columns were read.
        joined: How a table of distances was joined to the places.
        sources: The files that were read, which output must not overwrite.
        origin: Those files and how they were read, for `verify`.

    Raises:
        InputError: If the values contradict each other.
    """

    sense: ClassVar[int] = 1  # it maximises
    name: str
    points: Places
    sites: Places
    reach: Reach
    p: int | None
    radius: float
    queue: Queue = None
    budget: float | None = None
    target: float | None = None
    existing: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # which columns were read
    joined: str = ""  # and how a table of distances was joined
    sources: tuple[Path, ...] = ()  # which output must not overwrite
    origin: Mapping[str, Any] | None = None  # the files, and how they were read

    def __post_init__(self) -> None:
        p, budget, target = checked_question(self.p, self.budget, self.target)
        existing = tuple(self.site_ids[j] for j in self.find_sites(self.existing, "existing"))
        if target and not self.demand.any():
            raise InputError("target is a share of the people, and there are none")
        for name, value in {"p": p, "budget": budget, "target": target, "existing": existing}.items():
            object.__setattr__(self, name, value)
        if not isinstance(self.queue, Promise | Capacity | None):
            raise InputError(
                f"queue must be a QueueLength, a QueueTime, a Capacity or None, not {self.queue!r}"
            )
        if p and budget is None and p > len(self.sites):
            raise InputError(f"p={p} is more than the {len(self.sites)} candidate sites")
        if p and len(existing) > p:
            raise InputError(f"existing lists {len(existing)} sites, more than p={p}; they count toward p")
        self.capacity, self.cost  # noqa: B018  (a site with an impossible promise or no cost is refused now)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self.points)} points, {len(self.sites)} sites, {self.question}>"

    @property
    def question(self) -> str:
        asked = {"p": self.p, "budget": self.budget, "target": self.target}
        return ", ".join(f"{name}={value:.15g}" for name, value in asked.items() if value is not None)

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        *,
        demand: Any,
        p: int | None = None,
        radius: float,
        sites: Any = None,
        geographic: bool = False,
        point_ids: Sequence[Any] | None = None,
        site_ids: Sequence[Any] | None = None,
        **settings: Any,
    ) -> "Instance":
        """Make an instance from coordinates. pandas objects are joined by their index.

        Args:
            points: Rows of (x, y), or of (longitude, latitude).
            demand: The people at each point.
            p: The number of centres to open.
            radius: How far people will go, in metres if geographic.
            sites: Rows like those of the points. By default each point is a site.
            geographic: Whether the rows are in degrees.
            point_ids: By default the row numbers from 1.
            site_ids: Likewise.
            **settings: The keywords that all the constructors share, as the class lists them.

        Returns:
            The instance.

        Raises:
            InputError: If the arrays do not fit together, or a value is bad.
        """
        xy, labels = np.atleast_2d(as_numbers("points", points)), labels_of(points) or labels_of(point_ids)
        own = given_points(len(xy), labels, point_ids, demand, xy, geographic)
        if sites is not None:
            xy, labels = np.atleast_2d(as_numbers("sites", sites)), labels_of(sites) or labels_of(site_ids)
        elif site_ids is None:
            site_ids = own.ids
        candidates = given_sites(len(xy), labels, site_ids, settings, xy, geographic)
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
        p: int | None = None,
        radius: float,
        point_ids: Sequence[Any] | None = None,
        site_ids: Sequence[Any] | None = None,
        **settings: Any,
    ) -> "Instance":
        """Make an instance from a matrix of distances or travel times.

        Args:
            distances: A row a point and a column a site. NaN is out of reach.
            demand: The people at each point.
            p: The number of centres to open.
            radius: How far people will go, in the unit of the matrix.
            point_ids: By default a data frame's labels, or else the numbers from 1.
            site_ids: Likewise.
            **settings: The keywords that all the constructors share, as the class lists them.

        Returns:
            The instance.

        Raises:
            InputError: If the arrays do not fit together, or a value is bad.
        """
        rows, columns = labels_of(point_ids), labels_of(site_ids)
        if hasattr(distances, "columns"):
            rows, columns = list(distances.index), list(distances.columns)
            point_ids = rows if point_ids is None else point_ids
            site_ids = columns if site_ids is None else site_ids
        matrix = as_numbers("distances", distances)
        if matrix.ndim != 2 or (matrix < 0).any():
            raise InputError(
                "distances must be a matrix of a row a point and a column a site, with none negative"
            )
        own = given_points(matrix.shape[0], rows, point_ids, demand)
        candidates = given_sites(matrix.shape[1], columns, site_ids, settings)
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
        p: int | None = None,
        radius: float,
        sites: Iterable[Hashable] | None = None,
        weight: str = "length",
        **settings: Any,
    ) -> "Instance":
        """Make an instance from a street network. People travel from their point to the site.

        Args:
            graph: A networkx graph. Nodes with `x` and `y` appear on the map.
            demand: The people at each node. A pandas series may have several homes on one.
            p: The number of centres to open.
            radius: How far people will go, along the shortest path.
            sites: The candidate nodes; by default those with demand.
            weight: The attribute that holds an edge's length.
            **settings: The keywords that all the constructors share, as the class lists them.

        Returns:
            The instance.

        Raises:
            InputError: If a node is unknown, or an edge has no length.
        """
        homes, people = [node for node, _ in demand.items()], [count for _, count in demand.items()]
        nodes = list(dict.fromkeys(homes) if sites is None else sites)
        radius = require_number("radius", radius, 0)
        reach = reaches.from_network(graph, nodes, homes, radius, weight)

        def located(chosen: list[Hashable]) -> Array | None:
            data = [graph.nodes[node] for node in chosen]
            known = all("x" in node and "y" in node for node in data)
            return as_numbers("x and y", [(node["x"], node["y"]) for node in data]) if known else None

        geographic = str(graph.graph.get("crs", "")).lower() == "epsg:4326"
        own = given_points(
            len(homes), None, numbered(list(map(str, homes))), people, located(homes), geographic
        )
        candidates = given_sites(len(nodes), labels_of(sites), nodes, settings, located(nodes), geographic)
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

    @property
    def in_metres(self) -> bool:
        """Whether the radius and the distances are known to be."""
        return self.points.on_earth and self.reach.straight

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
    def cost(self) -> Array:
        """What each site takes of the budget: nothing if it exists already, or if there is no budget."""
        if self.budget is None:
            return np.zeros(len(self.sites))
        if self.sites.cost is None:
            raise InputError("budget needs a cost for each site: a column of costs, or site_cost=")
        cost = np.where(self.is_existing, 0.0, self.sites.cost)
        for j in np.flatnonzero(np.isnan(cost))[:1]:
            raise InputError(f"site {self.site_ids[j]} has no cost; only an existing site may go without")
        return cost

    @cached_property
    def needed(self) -> float:
        """The fewest people that meet the target."""
        return (self.target or 0.0) * math.fsum(self.demand) * NEARLY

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
        if self.budget is not None or self.target is not None:
            digest.update(self.question.encode() + self.cost.astype("<f8").tobytes())
        return digest.hexdigest()

    def covering_graph(self) -> Any:
        """Make the covering graph, in which sites that compete for people are joined.

        Returns:
            A networkx graph with a node a site id, and as `weight` the points that two sites share.
        """
        import networkx as nx

        graph = nx.from_scipy_sparse_array(covering_graph(self.reach, self.sites_are_points, weighted=True))
        return nx.relabel_nodes(graph, dict(enumerate(self.site_ids)))


def assemble(
    points: Places,
    sites: Places,
    reach: Reach,
    p: Any,
    radius: float,
    *,
    existing: Iterable[Any] = (),
    name: str = "instance",
    **settings: Any,
) -> Instance:
    """The one way into the model."""
    if points.demand is None:
        raise InputError("demand is missing")
    kept = (existing,) if isinstance(existing, str) else tuple(existing)
    instance = Instance(
        name=name, points=points, sites=sites, reach=reach, p=p, radius=radius, existing=kept, **settings
    )
    for note in likely_mistakes(instance):
        warnings.warn(note, InputWarning, stacklevel=3)
    return instance


def likely_mistakes(instance: Instance) -> Iterator[str]:
    reach, points, sites, radius = instance.reach, instance.points, instance.sites, instance.radius
    if instance.sites_are_points and len(sites) > 1 and (reach.site == reach.point).all():
        yield f"radius={radius:g} lets no point reach another"
    elif not len(reach):
        yield f"radius={radius:g} lets no site reach any point"
    plain = not (points.on_earth or instance.joined)
    if plain and points.xy is not None and could_be_degrees(points.xy):
        width = np.hypot(*np.ptp(points.xy, axis=0))
        if radius >= max(50, width):
            yield "x and y look like degrees; if they are, give columns.lon= and columns.lat="
    if instance.queue is not None and (instance.demand_in_reach <= instance.capacity).all():
        yield "the queues never bind: every site can serve all the people in its reach"
    own = [name for name in ("servers", "service_rate") if getattr(sites, name) is not None]
    if own and not isinstance(instance.queue, Promise):
        yield f"the sites' {' and '.join(own)} count only with queue=length or queue=time"
    if sites.capacity is not None and instance.queue is None:
        yield "the sites' capacities are not used without a queue: add queue=capacity"
    new = instance.cost[~instance.is_existing]
    if instance.budget is not None and len(new) and new.min() > instance.budget:
        yield f"budget={instance.budget:,.15g} buys no site: the cheapest costs {new.min():,.15g}"
