"""What a user writes for columns that are paths: a graph, its resources, and the rows that it covers."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.columns.column import Column, as_amounts, numbers
from decomp.errors import InputError

ROOM = 1e-10  # of a window's size, by which a sum of floats may miss it


@dataclass(frozen=True, kw_only=True, eq=False)
class Resource:
    """Something that a path accumulates, such as load or time.

    A path begins with `lower` at its source. It adds a node's use on leaving it, and then the arc's. If it
    arrives with less than the next node's `lower` it waits for that, and it may not arrive with more than
    `upper`. Each field is one number for all, or a value for each arc or node in any of the forms that
    `Graph` takes.

    Args:
        arcs: What each arc uses. With a negative use the resource falls, down to `lower`.
        nodes: What each node uses.
        lower: The start of each node's window.
        upper: Its end.
    """

    arcs: Any = 0
    nodes: Any = 0
    lower: Any = 0
    upper: Any = math.inf


class Path(NamedTuple):
    """A path's `nodes`, from the source to the sink, and the positions of its `arcs` among the graph's."""

    nodes: list[Any]
    arcs: list[int]


class Graph:
    """A pricer: its columns are the paths from the source to the sink that keep all the resources' windows.

    A path may come back to a node, unless a row of at most 1 rules that out, but it passes through neither
    the source nor the sink. A chosen column's `data` has the path's `nodes` and `arcs`.

    Values by arc are a list in the order of `arcs`, a mapping from pairs of nodes, or a square matrix. Values
    by node are a mapping, or a list. Matrices, and lists by node, need nodes that are numbered from 0.

    Args:
        arcs: Pairs of a tail and a head. Nodes have any hashable names, and a pair may repeat.
        cost: By arc, or one number for all.
        source: Where every path begins.
        sink: Where it ends. It may be the source, as a depot is.
        resources: Labels are sorted by the first that has an upper limit and grows along every cycle, so the
            tightest should come first.
        node_rows: By node, what a visit puts into the master's rows, as a `Column` takes it.
        arc_rows: Likewise by arc.
        arc_quantities: By arc, its amounts of the model's quantities, for cuts and branches of your own.

    Raises:
        InputError: If an argument is malformed, or names a node or an arc that the graph lacks.
    """

    def __init__(
        self,
        arcs: Iterable[Sequence[Hashable]],
        *,
        cost: Any,
        source: Hashable,
        sink: Hashable,
        resources: Iterable[Resource] = (),
        node_rows: Any = None,
        arc_rows: Any = None,
        arc_quantities: Any = None,
    ) -> None:
        self._arcs = _pairs(arcs)
        self._nodes = list(dict.fromkeys([source, sink, *(node for arc in self._arcs for node in arc)]))
        self._number = {node: k for k, node in enumerate(self._nodes)}
        self._source, self._sink = self._number[source], self._number[sink]
        self._tail, self._head = (
            np.array([self._number[arc[end]] for arc in self._arcs], np.int64) for end in (0, 1)
        )
        for name, node, ends in ("source", source, self._tail), ("sink", sink, self._head):
            if self._arcs and self._number[node] not in ends:
                raise InputError(f"no arc {'leaves' if name == 'source' else 'enters'} the {name}, {node!r}")
        self._cost = self._numbers(cost, "a graph's cost", by_arc=True, default=math.nan)
        self._resources = [self._resource(each) for each in _resources(resources)]
        self._node_rows = self._terms(node_rows, "node_rows", by_arc=False)
        self._arc_rows = self._terms(arc_rows, "arc_rows", by_arc=True)
        self._arc_quantities = self._terms(arc_quantities, "arc_quantities", by_arc=True)

    def __repr__(self) -> str:
        return f"<Graph: {len(self._nodes):,} nodes, {len(self._arcs):,} arcs>"

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        source: Hashable,
        sink: Hashable,
        cost: str = "cost",
        resources: Iterable[Resource] = (),
        rows: str = "rows",
    ) -> "Graph":
        """Take the arcs and their values from a networkx graph. An undirected edge is an arc each way.

        Args:
            graph: Of any of networkx's four classes.
            source: Where every path begins.
            sink: Where it ends.
            cost: The attribute that has each edge's.
            resources: A field that is text names an attribute. Where that is missing, the default holds.
            rows: The attribute of nodes and of edges that has their rows. That of quantities is "quantities".

        Returns:
            A graph whose arcs are in the order of `graph.to_directed().edges`.

        Raises:
            InputError: If an attribute is nowhere to be found, or a value is malformed.
        """
        if not hasattr(graph, "to_directed"):
            raise InputError(f"from_networkx needs a networkx graph, not {graph!r:.200}")
        edges = list(graph.to_directed().edges(data=True))
        ends = {node for edge in edges for node in edge[:2]}
        nodes = {node: values for node, values in graph.nodes(data=True) if node in ends}

        def on_edges(name: str, default: Any) -> list[Any]:
            return [values.get(name, default) for _, _, values in edges]

        def looked_up(name: Any, field: Any) -> Any:
            if not isinstance(name, str):
                return name
            holders = [edge[2] for edge in edges] if field.name == "arcs" else graph.nodes.values()
            if not any(name in values for values in holders):
                raise InputError(
                    f"no {'edge' if field.name == 'arcs' else 'node'} has the attribute {name!r}"
                )
            if field.name == "arcs":
                return on_edges(name, field.default)
            return {node: values.get(name, field.default) for node, values in nodes.items()}

        return cls(
            [edge[:2] for edge in edges],
            cost=on_edges(cost, None),
            source=source,
            sink=sink,
            resources=[
                Resource(
                    **{field.name: looked_up(getattr(each, field.name), field) for field in fields(each)}
                )
                for each in _resources(resources)
            ],
            node_rows={node: values.get(rows, ()) for node, values in nodes.items()},
            arc_rows=on_edges(rows, ()),
            arc_quantities=on_edges("quantities", ()),
        )

    def column(
        self, nodes: Iterable[Hashable] = (), *, arcs: Iterable[int] = (), kind: str | None = None
    ) -> Column:
        """Make the column of a path, for a model to start from.

        Args:
            nodes: From the source to the sink.
            arcs: In their place, the positions of its arcs, as are needed where two arcs join the same nodes.
            kind: The name of its kind, if the model has several.

        Returns:
            The column, with its cost, rows and quantities.

        Raises:
            InputError: If it is no path of this graph, or breaks a window.
        """
        own = [int(arc) for arc in arcs] or [self._arc_between(pair) for pair in pairwise(nodes)]
        if fault := self._fault(own):
            raise InputError(fault)
        return self._column(own, kind)

    def _column(self, arcs: list[int], kind: str | None) -> Column:
        visited = [self._source, *self._head[arcs].tolist()]
        rows, quantities = Counter[Any](), Counter[Any]()
        for node in visited[: -1 if self._source == self._sink else None]:
            rows.update(self._node_rows[node])
        for arc in arcs:
            rows.update(self._arc_rows[arc])
            quantities.update(self._arc_quantities[arc])
        path = Path([self._nodes[node] for node in visited], arcs)
        return Column(math.fsum(self._cost[arcs]), rows, quantities=quantities, data=path, kind=kind)

    def _fault(self, arcs: list[int]) -> str | None:
        """Why these arcs are not one of its paths; None if they are."""
        if not arcs or min(arcs) < 0 or max(arcs) >= len(self._arcs):
            return f"a path needs at least one arc, and only the graph's: not {arcs}"
        tails, heads = self._tail[arcs].tolist(), self._head[arcs].tolist()
        name = f"the path {[self._nodes[node] for node in (tails[0], *heads)]!r:.200}"
        if [*tails, self._sink] != [self._source, *heads] or {self._source, self._sink} & set(tails[1:]):
            return f"{name} must lead from the source to the sink, and pass through neither"
        for number, each in enumerate(self._resources, 1):
            level = each.lower[self._source]
            for arc, tail, head in zip(arcs, tails, heads, strict=True):
                level = max(level + each.nodes[tail] + each.arcs[arc], each.lower[head])
                if level > each.upper[head] + 2 * room(each):
                    place = f"resource {number} at {self._nodes[head]!r}"
                    return f"{name} has {level:g} of {place}, whose limit is {each.upper[head]:g}"
        return None

    @cached_property
    def _between(self) -> dict[tuple[Any, Any], list[int]]:
        between: dict[tuple[Any, Any], list[int]] = {}
        for arc, pair in enumerate(self._arcs):
            between.setdefault(pair, []).append(arc)
        return between

    def _arc_between(self, pair: tuple[Any, Any]) -> int:
        if len(arcs := self._between.get(pair, [])) != 1:
            raise InputError(
                f"the graph has {len(arcs) or 'no'} arcs from {pair[0]!r} to {pair[1]!r}"
                + ": give the path's `arcs`" * bool(arcs)
            )
        return arcs[0]

    def _resource(self, given: Resource) -> Resource:
        """With an array in each field."""
        resource = Resource(
            **{
                each.name: self._numbers(
                    getattr(given, each.name), f"a resource's {each.name}", each.name == "arcs", each.default
                )
                for each in fields(Resource)
            }
        )
        for node in np.flatnonzero(resource.lower > resource.upper)[:1]:
            raise InputError(f"a resource's lower is above its upper at {self._nodes[node]!r}")
        return resource

    def _numbers(self, given: Any, whose: str, by_arc: bool, default: Any) -> Array:
        keys = self._arcs if by_arc else self._nodes
        values = [given] * len(keys) if np.isscalar(given) else self._each(given, whose, by_arc, default)
        array = numbers(values)
        for k in np.flatnonzero(~(np.abs(array) < 1e20) & (array != default))[:1]:
            raise InputError(f"{whose} must be a finite number, and is {values[k]!r} at {keys[k]!r}")
        return array

    def _terms(self, given: Any, whose: str, by_arc: bool) -> list[dict[Any, float]]:
        values = self._each({} if given is None else given, whose, by_arc, None)
        return [{} if each is None else as_amounts(each, f"each of {whose}") for each in values]

    def _each(self, given: Any, whose: str, by_arc: bool, default: Any) -> list[Any]:
        """A value for each arc, or for each node."""
        keys, what = (self._arcs, "arc") if by_arc else (self._nodes, "node")
        if hasattr(given, "loc") and given.ndim == 1 and (not by_arc or given.index.nlevels == 2):
            given = given.to_dict()
        if isinstance(given, Mapping):
            known = self._between if by_arc else self._number
            if given and keys and not any(key in known for key in given):
                raise InputError(f"{whose} names no {what} of the graph, such as {keys[-1]!r}")
            return [given.get(key, default) for key in keys]
        try:
            if by_arc and whose.startswith("a ") and np.ndim(given) == 2:
                matrix = given.loc if hasattr(given, "loc") else np.asarray(given)
                return [
                    matrix[self._index(tail, matrix), self._index(head, matrix)] for tail, head in self._arcs
                ]
            values = list(given)
            if by_arc and len(values) != len(keys):
                raise InputError(f"{whose} has {len(values):,} values for {len(keys):,} arcs")
            return values if by_arc else [values[self._index(node, values)] for node in keys]
        except InputError:
            raise
        except (TypeError, LookupError, ValueError):
            raise InputError(
                f"{whose} must have a value for each {what}, and {given!r:.100} does not"
            ) from None

    @staticmethod
    def _index(node: Any, values: Any) -> Any:
        """Python would count a negative position from the end."""
        if isinstance(values, list | np.ndarray) and node < 0:
            raise IndexError
        return node


def room(resource: Resource) -> float:
    limits = np.abs(np.append(resource.lower, resource.upper))
    return ROOM * float(limits[limits < np.inf].max())


def _pairs(arcs: Any) -> list[tuple[Any, Any]]:
    try:
        pairs = [(tail, head) for tail, head in (arcs.tolist() if isinstance(arcs, np.ndarray) else arcs)]
        hash(tuple(pairs))
    except (TypeError, ValueError):
        raise InputError(f"a graph's arcs must be pairs of nodes, not {arcs!r:.200}") from None
    return pairs


def _resources(given: Any) -> list[Resource]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, Resource) for each in listed):
        raise InputError(f"resources must be a list of Resource, not {given!r:.200}")
    return listed
