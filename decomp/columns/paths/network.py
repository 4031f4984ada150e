"""A user's graph in the form that the labelling takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components, shortest_path

from decomp.arrays import Array
from decomp.columns.graph import Graph, Resource, room
from decomp.engine.jit import kernel
from decomp.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """Node 0 is the source and the last is the sink. Resource 0, the main one, grows along every cycle.

    Only nodes have items, which are the rows that a path may visit once: an arc that has one is cut in two by
    a node of its own. The nodes' uses of resources are in their arcs'.

    Attributes:
        tail: Of each arc, with `head` and `cost`.
        original: Each arc's position in the graph; −1 for a second half.
        use: By arc and resource.
        lower: By node and resource, with `upper`.
        arc_terms: What each arc adds to the variables of its kind.
        node_terms: The same for each node.
        items: The part of that which is on items.
        limited: The variables whose totals are the last resources, in order. They have no windows yet.
        names: Each node's, the same in every graph that has it.
        reverse: If every path can be turned round at no cost, each arc's counterpart. The resources are then
            shifted so that labels from the sink are those from the source.
    """

    tail: Array
    head: Array
    cost: Array
    original: Array
    use: Array
    lower: Array
    upper: Array
    arc_terms: csr_array
    node_terms: csr_array
    items: csr_array
    limited: Array
    names: list[object]
    reverse: Array | None

    @property
    def n_nodes(self) -> int:
        return len(self.lower)

    @cached_property
    def visits(self) -> csr_array:
        """By node, with a column for each item that the network has."""
        return self.items[:, np.unique(self.items.indices)]

    def lengths(self, weights: Array) -> csr_array:
        """The graph with the least of these weights between each two nodes. None of them is negative."""
        order = np.argsort(weights, kind="stable")
        first = order[np.unique((self.tail * self.n_nodes + self.head)[order], return_index=True)[1]]
        return csr_array((weights[first], (self.tail[first], self.head[first])), (self.n_nodes,) * 2)


def build_network(
    graph: Graph, arc_terms: csr_array, node_terms: csr_array, is_item: Array, limited: Array, whose: str
) -> Network:
    """`is_item` is by the columns of the terms, of which the `limited` ones become resources too."""
    source, sink, nodes = graph._source, graph._sink, len(graph._nodes)
    circular = source == sink
    usable = np.flatnonzero(circular | ((graph._head != source) & (graph._tail != sink)))
    halved = usable[np.diff(arc_terms[usable][:, np.flatnonzero(is_item)].indptr) > 0]
    # The graph's nodes keep their numbers for now. Then come the nodes within arcs, and a copy of the sink.
    middle, last = nodes + np.arange(len(halved)), nodes + len(halved)
    head = np.where(graph._head == sink, last, graph._head)
    second_heads, head[halved] = head[halved], middle
    tail, head = np.append(graph._tail[usable], middle), np.append(head[usable], second_heads)
    original, nothing = np.append(usable, np.full(len(halved), -1)), np.zeros(len(halved))
    moved = np.isin(usable, halved)
    own_terms = vstack([arc_terms[usable] * ~moved[:, None], 0 * arc_terms[halved]], format="csr")
    node_terms = vstack([node_terms, arc_terms[halved], node_terms[[sink]] * (not circular)], format="csr")
    items = csr_array(node_terms * is_item)
    for each in own_terms, node_terms, items:
        each.eliminate_zeros()

    may_turn = circular and not (len(halved) or len(limited) or items[[source]].nnz)
    reverse = _reverse(graph, arc_terms) if may_turn else None
    columns = []
    for each in graph._resources:
        use, lower, upper = _on_arcs(graph, each, centred=reverse is not None)
        columns.append(
            (
                np.append(use[usable], nothing),
                np.concatenate([lower, nothing - np.inf, lower[[sink]]]),
                np.concatenate([upper, nothing + np.inf, upper[[sink]]]),
            )
        )
    main = _main_resource(
        columns, tail, head, np.diff(items.indptr) > 0, len(np.unique(items.indices)), whose
    )
    if not any(main is each for each in columns):
        reverse = None
    use, lower, upper = (
        np.column_stack(each) for each in zip(main, *(c for c in columns if c is not main), strict=True)
    )
    fits = _narrow(tail, head, use, lower, upper, source, last)
    at_nodes = node_terms[:, limited].toarray()
    amounts = own_terms[:, limited].toarray() + at_nodes[head] + np.outer(tail == source, at_nodes[source])
    use, lower, upper = np.c_[use, amounts], np.c_[lower, 0 * at_nodes], np.c_[upper, at_nodes + np.inf]

    inner = np.setdiff1d(np.append(tail[fits], head[fits]), [source, last])
    order = np.concatenate([[source], inner[np.argsort(lower[inner, 0], kind="stable")], [last]])
    number = np.zeros(last + 1, np.int64)
    number[order] = np.arange(len(order))
    if reverse is not None:
        reverse = (np.cumsum(fits) - 1)[reverse[fits]] if (fits == fits[reverse]).all() else None
    names: list[object] = [*graph._nodes, *(("within", arc) for arc in halved.tolist()), graph._nodes[sink]]
    kept = np.flatnonzero(fits)
    return Network(
        tail=number[tail[kept]],
        head=number[head[kept]],
        cost=np.append(graph._cost[usable], nothing)[kept],
        original=original[kept],
        use=use[kept],
        lower=lower[order],
        upper=upper[order],
        arc_terms=own_terms[kept],
        node_terms=node_terms[order],
        items=items[order],
        limited=limited,
        names=[names[node] for node in order.tolist()],
        reverse=reverse,
    )


def _reverse(graph: Graph, arc_terms: csr_array) -> Array | None:
    """Each arc's counterpart, if they are alike and only the total of each resource is limited."""
    nodes, resources = len(graph._nodes), graph._resources
    keys, turned = graph._tail * nodes + graph._head, graph._head * nodes + graph._tail
    order = np.argsort(keys)
    reverse = order[np.searchsorted(keys[order], turned).clip(max=len(keys) - 1)]
    if not len(keys) or (keys[reverse] != turned).any() or len(np.unique(keys)) < len(keys):
        return None
    alike = all((each == each[reverse]).all() for each in (graph._cost, *(r.arcs for r in resources)))
    totals = all(
        r.upper[0] < np.inf
        and not np.ptp(r.lower)
        and (r.upper == r.upper[0]).all()
        and min(r.arcs.min(), r.nodes.min()) >= 0
        for r in resources
    )
    return reverse if alike and totals and not (arc_terms != arc_terms[reverse]).nnz else None


def _on_arcs(graph: Graph, resource: Resource, centred: bool) -> tuple[Array, Array, Array]:
    """The arcs' uses, and the windows. `centred` on 0, each end of an arc gives half of its use."""
    leaving, upper = resource.nodes[graph._tail], resource.upper + room(resource)
    if not centred:
        return resource.arcs + leaving, resource.lower, upper
    half = (upper - resource.lower) / 2
    return resource.arcs + (leaving + resource.nodes[graph._head]) / 2, -half, half


def _main_resource(
    resources: list[tuple[Array, Array, Array]],
    tail: Array,
    head: Array,
    has_item: Array,
    n_items: int,
    whose: str,
) -> tuple[Array, Array, Array]:
    """The first that will do. Else the depth in a graph without cycles, or the number of items visited."""
    nodes = len(has_item)
    for each in resources:
        use, _, upper = each
        idle = use <= 1e-9 * np.abs(upper[-1])
        if upper[-1] < np.inf and (use >= 0).all() and _is_acyclic(tail[idle], head[idle], nodes):
            return each
    if _is_acyclic(tail, head, nodes):
        depth = _depths(tail, head, nodes)
        return np.zeros(len(tail)), depth, depth.copy()
    visits = has_item[head]
    if _is_acyclic(tail[~visits], head[~visits], nodes):
        return 1.0 * visits, np.zeros(nodes), np.full(nodes, n_items + 0.5)
    raise InputError(
        f"a path of {whose} could go round a cycle for ever. Every cycle must use up one resource that has "
        "an upper limit at the sink and never falls, or else every cycle must visit a row of at most 1"
    )


def _is_acyclic(tail: Array, head: Array, nodes: int) -> bool:
    graph = csr_array((np.ones(len(tail)), (tail, head)), (nodes, nodes))
    return connected_components(graph, connection="strong")[0] == nodes and not (tail == head).any()


def _depths(tail: Array, head: Array, nodes: int) -> Array:
    """The most arcs on a path to each node."""
    graph = csr_array(
        (np.ones(len(tail) + nodes), (np.append(tail, [nodes] * nodes), np.append(head, range(nodes)))),
        (nodes + 1,) * 2,
    )
    graph.data[:] = -1
    return -shortest_path(graph, "BF", indices=nodes)[:nodes]


def _narrow(
    tail: Array, head: Array, use: Array, lower: Array, upper: Array, source: int, sink: int
) -> Array:
    """Narrow the windows to what a path from source to sink can have. Returns which arcs still fit."""
    fits = np.ones(len(tail), bool)
    for r in np.flatnonzero((use >= 0).all(axis=0)):
        own = np.ascontiguousarray(use[:, r])
        earliest = _earliest(tail, head, own, lower[:, r].copy(), upper[:, r].copy(), source)
        latest = -_earliest(head, tail, own, -upper[:, r], -lower[:, r], sink)
        reached = (earliest < np.inf) & (latest > -np.inf)
        fits &= (
            reached[tail] & reached[head] & (np.maximum(earliest[tail] + own, earliest[head]) <= latest[head])
        )
        lower[reached, r], upper[reached, r] = earliest[reached], latest[reached]
    return fits


@kernel
def _earliest(tail: Array, head: Array, use: Array, lower: Array, upper: Array, start: int) -> Array:
    """The least of a resource with which each node is reached, by Bellman and Ford's passes."""
    earliest, changed = np.full(len(lower), np.inf), True
    earliest[start] = lower[start]
    while changed:
        changed = False
        for arc in range(len(tail)):
            arrival = max(earliest[tail[arc]] + use[arc], lower[head[arc]])
            if arrival < earliest[head[arc]] and arrival <= upper[head[arc]]:
                earliest[head[arc]], changed = arrival, True
    return earliest
