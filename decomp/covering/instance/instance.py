"""A PMCLAP instance, and the ways to build one."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance import reach as reaches
from decomp.covering.instance.baseline import Baseline
from decomp.covering.instance.capacities import capacity_levels, own_promise, site_capacities
from decomp.covering.instance.fingerprint import digest_of
from decomp.covering.instance.graphs import covering_graph
from decomp.covering.instance.labelled import given_points, given_sites, labels_of
from decomp.covering.instance.mistakes import likely_mistakes
from decomp.covering.instance.places import Places, as_numbers
from decomp.covering.instance.question import (
    NEARLY,
    checked_question,
    checked_radius,
    checked_unit,
    refuse_unbuilt,
)
from decomp.covering.instance.queues import Capacity, Promise, Queue
from decomp.covering.instance.reach import Reach
from decomp.covering.instance.travel import (
    DistanceMatrix,
    KnownPairs,
    Nearest,
    StraightLines,
    Streets,
    Travel,
)
from decomp.errors import InputError, InputWarning, hint
from decomp.files.tables.ids import numbered


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Instance:
    """A PMCLAP (Marianov and Serra, 1998): open p sites, and give each point to at most one that reaches it.

    Build one with `decomp.load` or a `from_…` constructor. Those share the keywords `name`, `queue`,
    `budget`, `target`, `existing`, `objective`, `assign`, `staff`, `unit` and `baseline`, as below;
    `point_weight` and `point_group`, with a value for each point; `site_cost`, with one for each site; and
    likewise `site_capacity`, `site_servers` and `site_service_rate`, which replace the queue's own where they
    are not NaN.

    Attributes:
        name: For summaries and reports.
        points: The demand points, with their ids, coordinates and people.
        sites: The candidate sites.
        reach: The pairs of a site and a point that are within the radius.
        p: The number of centres. With a budget, staff or nearest assignment, it is the most.
        radius: How far people will go.
        queue: What limits the people at a centre: a `QueueLength`, a `QueueTime`, a `Capacity` or None.
        budget: The money for opening sites.
        target: The share of the people to serve with the fewest centres, in place of p.
        existing: The ids of the sites that stay open.
        objective: "coverage"; or "mean_distance" or "longest_distance", which serve everybody.
        assign: "planned", or "nearest" if everyone in reach of a centre goes to the nearest.
        staff: The most servers in all. Each centre gets as many as its people need.
        unit: What the radius and the distances are in, such as "km" or "minutes".
        baseline: A network to compare the plan with: "existing", or the ids of its sites.
        travel: The distances beyond the radius, as far as they are known.
        notes: Which columns were read.
        joined: How a table of distances was joined to the places.
        sources: The files that were read, which output must not overwrite.
        origin: Those files and how they were read, for `verify`.

    Raises:
        InputError: If the values contradict each other.
    """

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
    objective: str = "coverage"
    assign: str = "planned"
    staff: int | None = None
    unit: str | None = None
    baseline: Any = None
    travel: Travel | None = None
    notes: tuple[str, ...] = ()  # which columns were read
    joined: str = ""  # and how a table of distances was joined
    sources: tuple[Path, ...] = ()  # which output must not overwrite
    origin: Mapping[str, Any] | None = None  # the files, and how they were read

    def __post_init__(self) -> None:
        checked = checked_question(self.p, self.budget, self.target, self.staff)
        refuse_unbuilt(
            self.objective,
            self.assign,
            target=bool(checked["target"]),
            weighted=self.points.weight is not None,
        )
        existing = tuple(self.site_ids[j] for j in self.find_sites(self.existing, "existing"))
        checked |= {
            "existing": existing,
            "unit": checked_unit(self.unit),
            "baseline": self._baseline(existing),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        p = self.p
        if self.target and not self.demand.any():
            raise InputError("target is a share of the people, and there are none")
        if self.serves_everybody and not self.worth.any():
            raise InputError(f"objective={self.objective} is over the people, and there are none that count")
        if not (self.reach.listed or self.serves_everybody):
            raise InputError("objective=coverage needs a radius: load the instance again, with one")
        if not isinstance(self.queue, Promise | Capacity | None):
            raise InputError(
                f"queue must be a QueueLength, a QueueTime, a Capacity or None, not {self.queue!r}"
            )
        if p and self.opens_exactly_p and p > len(self.sites):
            raise InputError(f"p={p} is more than the {len(self.sites)} candidate sites")
        if p and len(existing) > p:
            raise InputError(f"existing lists {len(existing)} sites, more than p={p}; they count toward p")
        if self.staff and len(existing) > self.staff:
            raise InputError(f"staff={self.staff} is too few for the {len(existing)} sites that stay open")
        self.capacity, self.cost  # noqa: B018  (a site with an impossible promise or no cost is refused now)

    def _baseline(self, existing: tuple[str, ...]) -> Baseline | None:
        given = self.baseline
        if isinstance(given, str) and given == "existing":
            if not existing:
                raise InputError("baseline=existing needs some: give existing= or columns.existing=")
            return Baseline("the existing centres", existing)
        if given is None:
            return None
        if not isinstance(given, Iterable):
            raise InputError(f"baseline must be existing, a list of sites or a run's folder, not {given!r}")
        known = given if isinstance(given, Baseline) else Baseline("the given centres", given)  # type: ignore[arg-type]
        if not (sites := self.find_sites(known.sites, "baseline")):
            raise InputError("baseline has no centres, so there is nothing to compare with")
        return known._replace(sites=tuple(self.site_ids[j] for j in sites))

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self.points)} points, {len(self.sites)} sites, {self.question}>"

    @property
    def question(self) -> str:
        asked = {"p": self.p, "budget": self.budget, "target": self.target, "staff": self.staff}
        return ", ".join(f"{name}={value:.15g}" for name, value in asked.items() if value is not None)

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        *,
        demand: Any,
        p: int | None = None,
        radius: float | None = None,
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
            radius: How far people will go, in metres or the `unit` if geographic. Coverage needs one.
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
        own = given_points(len(xy), labels, point_ids, demand, settings, xy, geographic)
        if sites is not None:
            xy, labels = np.atleast_2d(as_numbers("sites", sites)), labels_of(sites) or labels_of(site_ids)
        elif site_ids is None:
            site_ids = own.ids
        candidates = given_sites(len(xy), labels, site_ids, settings, xy, geographic)
        radius = checked_radius(radius, objective := settings.get("objective", "coverage"))
        travel = StraightLines(candidates, own, checked_unit(settings.get("unit")))
        reach = travel.reach(radius, optional=objective != "coverage")
        return assemble(own, candidates, reach, p, radius, travel=travel, **settings)

    @classmethod
    def from_matrix(
        cls,
        distances: Any,
        *,
        demand: Any,
        p: int | None = None,
        radius: float | None = None,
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
        own = given_points(matrix.shape[0], rows, point_ids, demand, settings)
        candidates = given_sites(matrix.shape[1], columns, site_ids, settings)
        radius = checked_radius(radius, settings.get("objective", "coverage"))
        point, site = np.nonzero(matrix <= radius * (1 + reaches.TOLERANCE))
        reach = reaches.from_pairs(site, point, matrix[point, site], (len(candidates), len(own)), radius)
        return assemble(own, candidates, reach, p, radius, travel=DistanceMatrix(matrix), **settings)

    @classmethod
    def from_network(
        cls,
        graph: Any,
        *,
        demand: Mapping[Hashable, float],
        p: int | None = None,
        radius: float | None = None,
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
        radius = checked_radius(radius, settings.get("objective", "coverage"))
        reach = reaches.from_network(graph, nodes, homes, radius, weight)

        def located(chosen: list[Hashable]) -> Array | None:
            data = [graph.nodes[node] for node in chosen]
            known = all("x" in node and "y" in node for node in data)
            return as_numbers("x and y", [(node["x"], node["y"]) for node in data]) if known else None

        geographic = str(graph.graph.get("crs", "")).lower() == "epsg:4326"
        own = given_points(
            len(homes), None, numbered(list(map(str, homes))), people, settings, located(homes), geographic
        )
        candidates = given_sites(len(nodes), labels_of(sites), nodes, settings, located(nodes), geographic)
        travel = Streets(graph, nodes, homes, weight)
        return assemble(own, candidates, reach, p, radius, travel=travel, **settings)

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
    def worth(self) -> Array:
        """What serving each point is worth: its weight, or else its people."""
        return self.demand if self.points.weight is None else self.points.weight

    @property
    def counts(self) -> Array:
        """Which points matter to a plan, for their people or their weight."""
        return (self.demand > 0) | (self.worth > 0)

    @property
    def serves_everybody(self) -> bool:
        return self.objective != "coverage"

    @property
    def sense(self) -> int:
        return -1 if self.serves_everybody else 1

    @property
    def opens_exactly_p(self) -> bool:
        return self.p is not None and self.budget is None and self.staff is None and self.assign == "planned"

    @property
    def beyond_the_pmclap(self) -> str:
        """The options by which it asks for more than the most people, sent to centres of a given size."""
        asked = {
            f"objective={self.objective}": self.serves_everybody,
            "assign=nearest": self.assign == "nearest",
            "staff": self.staff is not None,
            "columns.weight": self.points.weight is not None,
        }
        return " and ".join(option for option, given in asked.items() if given)

    @property
    def is_pmclap(self) -> bool:
        return not self.beyond_the_pmclap

    @property
    def in_metres(self) -> bool:
        """Whether the radius and the distances are known to be, though no unit was given."""
        return self.points.on_earth and self.reach.straight and not self.unit

    @property
    def distance_unit(self) -> str | None:
        """The one that was given, or else metres where that is known."""
        return "m" if self.in_metres else self.unit

    def lengths(self, sites: Any, points: Any) -> Array:
        """From each of these points to its own of these sites; infinite where that is out of reach."""
        if isinstance(self.travel, StraightLines) and not self.reach.listed:
            return self.travel.between(sites, points)
        pairs = self.reach.pairs(sites, points)
        return np.where(pairs < 0, np.inf, self.reach.distance[pairs] if len(self.reach) else 0.0)

    def within(self, limits: Array | float) -> Reach:
        """The pairs in reach that are no longer than a limit, which may be one for each point."""
        limits = np.broadcast_to(limits, len(self.points))
        if isinstance(self.travel, StraightLines) and not self.reach.listed:
            return self.travel.within(limits)
        return self.reach.keeping(self.reach.distance <= limits[self.reach.point] * (1 + reaches.TOLERANCE))

    def nearest(self, sites: Array, *, in_reach: bool = True) -> Nearest:
        """Each point's nearest among these sites: of those `in_reach`, or else at any known distance."""
        reach = self.reach
        if self.travel and not (in_reach and reach.listed):
            return self.travel.nearest(sites)
        return KnownPairs(reach.site, reach.point, reach.distance, reach.n_points).nearest(sites)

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

    def promise_at(self, site: int, servers: int | None = None) -> Promise | None:
        """The promise with this site's own service rate, and its own servers unless they are given."""
        return own_promise(self.queue, self.sites, site, servers) if isinstance(self.queue, Promise) else None

    @cached_property
    def capacity(self) -> Array:
        """The people that each site may serve: with staff, if it had as many servers as it could use."""
        return self.levels[:, -1]

    @cached_property
    def levels(self) -> Array:
        """A row of capacities a site: just one, or with staff those for 1, 2, … servers."""
        if self.staff:
            return self._rounded(capacity_levels(self.queue, self.sites, self.staff, self.demand_in_reach))
        return self._rounded(site_capacities(self.queue, self.sites))[:, None]

    def _rounded(self, capacity: Array) -> Array:
        """Down, if all demands are whole numbers."""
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
        if not self.reach.listed:
            return np.full(len(self.sites), self.demand.sum())
        return np.bincount(self.reach.site, self.demand[self.reach.point], minlength=len(self.sites))

    def fingerprint(self) -> str:
        """Equal for instances that are the same problem."""
        return digest_of(self, self.capacity)

    def had(self, fingerprint: str) -> bool:
        """Whether a stored fingerprint is this instance's. Some were made from capacities a hair too low."""
        if fingerprint == self.fingerprint():
            return True
        low = site_capacities(self.queue, self.sites, allows=lambda each: each.max_arrivals / each.visit_rate)
        return fingerprint == digest_of(self, self._rounded(low))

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
