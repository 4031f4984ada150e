"""Users' columns as the engine's. Each kind has a variable for the cost, one a row and one a quantity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners, starts
from decomp.columns.column import Column, numbers
from decomp.columns.graph import Graph, Path
from decomp.columns.model import ColumnModel, unknown
from decomp.columns.paths.network import build_network
from decomp.columns.paths.variables import PathVariables
from decomp.engine.structure.columns import Columns
from decomp.errors import InputError

MOST_LIMITED = 3  # rows that become resources of one graph: each makes its labels harder to dominate


class ColumnEncoding:
    """Checks each column on its way in, and sends it along for the way back.

    The variables of a kind are in that order, so its `rows` and `quantities` map names to places among them.
    If some kind has a least count, each has a last place, `one`, at which every column has a 1. After all the
    kinds come the arcs of the `graphs`, and then the master's `own` variables. A cost is counted in `unit`s,
    a power of two.

    Attributes:
        is_item: By place: the rows that at most one column covers, and to which none adds a fraction or less
            than 0.
    """

    def __init__(self, model: ColumnModel) -> None:
        self.model, self.kinds, kinds = model, list(model.kinds), list(model.kinds.values())
        self.rows = {row: place for place, row in enumerate(model.rows, 1)}
        self.quantities = {name: place for place, name in enumerate(model.quantities, 1 + len(self.rows))}
        self.names: list[Any] = [None, *self.rows, *self.quantities]  # by place
        self.one = [len(self.names)] * any(kind.least for kind in kinds)
        self.size, self.unit = len(self.names) + len(self.one), 1.0
        self.whole = np.array([kind.integer for kind in kinds])
        self.counted = np.zeros(self.size, bool)  # the places whose amounts are integers, and not below 0
        packed = [self.rows[row] for row in (*model.pairs, *model.subset_rows)]
        self.counted[[*self.quantities.values(), *packed, *self.one]] = True
        self._integral = self.counted.copy()  # those whose amounts are integers
        self._integral[[self.rows[row] for row in model.penalties if model.cost_step]] = True
        self.signed = np.zeros(self.size, bool)  # those that have been seen below 0
        self._first = WeakValueDictionary[bytes, Column]()  # of equal columns, for as long as it is in use

        terms = {
            k: self._graph_terms(kind._graph, self.kinds[k]) for k, kind in enumerate(kinds) if kind._graph
        }
        self.is_item = self._items(
            packed, [each for both in terms.values() for each in both], len(terms) == len(kinds)
        )
        self.counted |= self.is_item
        loosened = [self.rows[row] for row in model._loosened_rows() if model.rows[row][0] == -np.inf]
        limitable = np.setdiff1d(loosened * (len(terms) == len(kinds)), np.flatnonzero(self.signed)).astype(
            int
        )
        self.graphs, end = dict[int, PathVariables](), len(kinds) * self.size
        for k, (by_arc, by_node) in terms.items():
            limited = np.intersect1d(limitable, np.append(by_arc.indices, by_node.indices))
            limited = limited if self.whole[k] and len(limited) <= MOST_LIMITED else limited[:0]
            is_item = self.is_item & self.whole[k]
            network = build_network(kinds[k].pricers[0], by_arc, by_node, is_item, limited, self.kinds[k])
            self.graphs[k] = PathVariables(network, k, self.places_of(k), end)
            end = self.graphs[k].arcs.stop
        self.own = end + np.arange(len(model._own_variables))
        self.n_variables = end + len(self.own)
        paired, places = np.full(self.size, -1), np.array([self.rows[row] for row in model.pairs], np.int64)
        paired[places] = places - 1
        self.item_of = self.spread(np.where(self.whole[:, None], paired, -1), -1, -1)  # for `pairs`

    def places_of(self, kind: int) -> slice:
        return slice(kind * self.size, (kind + 1) * self.size)

    def spread(self, by_kind: Any, on_arcs: Any, own: Any) -> Array:
        """A value for each variable, from those of the kinds' places, the arcs and the master's own."""
        places = np.broadcast_to(by_kind, (len(self.kinds), self.size)).ravel()
        arcs = self.n_variables - len(self.own) - len(places)
        return np.concatenate([places, np.broadcast_to(on_arcs, arcs), np.broadcast_to(own, len(self.own))])

    def variables(self, places: Sequence[int] | Array, kinds: Array | None = None) -> Array:
        """Those of each place in these kinds, or in all, one place after the other."""
        kinds = np.arange(len(self.kinds)) if kinds is None else kinds
        return (np.array(places, np.int64)[:, None] + self.size * kinds).ravel()

    def sums(self, places: Sequence[int], kinds: Array | None = None) -> csr_array:
        variables, count = self.variables(places, kinds), len(self.kinds if kinds is None else kinds)
        entries = np.ones(len(variables)), variables, count * np.arange(len(places) + 1)
        return csr_array(entries, (len(places), self.n_variables))

    def _graph_terms(self, graph: Graph, name: str) -> tuple[csr_array, csr_array]:
        """What each arc, and each node, adds to the places other than the cost's."""
        if self.model.pairs:
            raise InputError(
                f"pairs: the graph of {name} cannot keep rows together, and needs no pairs to branch on"
            )
        arcs = zip(graph._cost.tolist(), graph._arc_rows, graph._arc_quantities, strict=True)
        nodes: list[tuple[float, Any, Any]] = [(0.0, rows, {}) for rows in graph._node_rows]
        both = []
        for parts, what in (list(arcs), "an arc"), (nodes, "a node"):
            start, place, value = self._entries(parts, f"{what} of the graph of {name}")
            both.append(csr_array((value * (place > 0), place, start), (len(parts), self.size)))
        both[1] += csr_array(
            (np.ones(len(self.one)), ([graph._source] * len(self.one), self.one)), both[1].shape
        )
        for each in both:
            each.eliminate_zeros()
            each.sort_indices()
        return both[0], both[1]

    def _items(self, named: list[int], terms: list[csr_array], only_graphs: bool) -> Array:
        """Of the columns that a user's pricer will make, only the `named` rows are known to be items."""
        is_item, loosened = np.zeros(self.size, bool), self.model._loosened_rows()
        is_item[named] = True
        if only_graphs:
            is_item[
                [
                    place
                    for row, place in self.rows.items()
                    if self.model.rows[row][1] == 1 and row not in loosened
                ]
            ] = True
        for each in terms:
            is_item[each.indices[(each.data < 0) | (each.data % 1 != 0)]] = False
        return is_item

    def encode_given(self, columns: Sequence[Column], whose: str) -> Columns:
        """Columns that come from no pricer, and so name their own kinds."""
        return self.encode(
            columns, np.array([self._kind_of(each, whose) for each in columns], np.int64), whose
        )

    def _kind_of(self, column: Column, whose: str) -> int:
        if column.kind is None and len(self.kinds) > 1:
            raise InputError(f"{whose} needs its kind, one of {', '.join(map(repr, self.kinds))}")
        if column.kind is not None and column.kind not in self.kinds:
            raise InputError(f"{whose}: {unknown('kind', column.kind, self.kinds)}")
        return 0 if column.kind is None else self.kinds.index(column.kind)

    def encode(self, columns: Sequence[Column], kinds: Array, whose: str) -> Columns:
        if not self.graphs.keys().isdisjoint(kinds.tolist()):
            return Columns.join(
                [
                    self._path(column, kind, whose)
                    if kind in self.graphs
                    else self.encode([column], np.array([kind]), whose)
                    for column, kind in zip(columns, kinds.tolist(), strict=True)
                ]
            )
        start, place, value = self._entries(
            [(each.cost, each.rows, each.quantities) for each in columns], whose, self.one
        )
        value[start[:-1]] /= self.unit
        owner = owners(start)
        order = np.argsort(owner.astype(np.int64) * self.size + place)
        used = np.flatnonzero(value[order])
        variable, value = (place + self.size * kinds[owner])[order[used]], value[order[used]]
        encoded = Columns(kinds, np.zeros(len(kinds), bool), np.searchsorted(used, start), variable, value)
        originals = (self._first.setdefault(_key(encoded, k), column) for k, column in enumerate(columns))
        return replace(encoded, originals=np.fromiter(originals, object, len(columns)))

    def _entries(
        self, parts: Sequence[tuple[float, Any, Any]], whose: str, ones: Sequence[int] = ()
    ) -> tuple[Array, Array, Array]:
        """Costs with their rows and quantities, in compressed form: offsets, places and amounts."""
        places, amounts, lengths = list[int](), list[float](), list[int]()
        for cost, rows, quantities in parts:
            places += [
                0,
                *self.places(rows, "row", whose),
                *self.places(quantities, "quantity", whose),
                *ones,
            ]
            amounts += [cost, *rows.values(), *quantities.values(), *[1] * len(ones)]
            lengths.append(1 + len(rows) + len(quantities) + len(ones))
        place = np.array(places, np.int64)
        return starts(lengths), place, self._checked(place, amounts, whose)

    def _path(self, column: Column, kind: int, whose: str) -> Columns:
        graph, path = self.model.kinds[self.kinds[kind]].pricers[0], column.data
        if not isinstance(path, Path):
            raise InputError(
                f"{whose} of {self.kinds[kind]} must be a path, as its graph's `column` makes them"
            )
        if fault := graph._fault(path.arcs):
            raise InputError(f"{whose}: {fault}")
        return self.graphs[kind].columns(self.graphs[kind].from_graph(path.arcs), self.unit)

    def places(self, terms: Mapping[Any, float], what: str, whose: str) -> list[int]:
        known = self.rows if what == "row" else self.quantities
        try:
            return [known[name] for name in terms]
        except KeyError as missing:
            raise InputError(f"{whose}: {unknown(what, missing.args[0], known)}") from None

    def _checked(self, place: Array, amounts: list[float], whose: str) -> Array:
        def refuse(wrong: Array, rule: str) -> None:
            for k in np.flatnonzero(wrong)[:1]:
                what = (
                    f"{amounts[k]!r} of {self.names[place[k]]!r}" if place[k] else f"the cost {amounts[k]!r}"
                )
                raise InputError(f"{whose} has {what}, which must be {rule}")

        value = numbers(amounts)
        refuse(~(np.abs(value) < 1e20), "a finite number")
        refuse(self.counted[place] & ((value < 0) | (value % 1 != 0)), "a whole number, and not below 0")
        refuse(
            self._integral[place] & (value % 1 != 0),
            "a whole number, since its row has a penalty and the model a cost_step",
        )
        if step := self.model.cost_step:
            steps = value / step
            off = np.abs(steps - np.round(steps)) > 1e-9 + 1e-12 * np.abs(steps)
            refuse((place == 0) & off, f"a multiple of cost_step, {step:g}")
        self.signed[place[value < 0]] = True
        return value

    def decode(self, columns: Columns, k: int) -> Column | None:
        """None for a master variable, and for the empty column, which stands for a kind's unused count."""
        kind = int(columns.block[k])
        if columns.start[k] == columns.start[k + 1] or kind >= len(self.kinds):
            return None
        if paths := self.graphs.get(kind):
            arcs = paths.to_graph(paths.paths(columns.take(np.array([k]))).arcs)
            return self.model.kinds[self.kinds[kind]].pricers[0]._column(arcs, self.kinds[kind])
        assert columns.originals is not None
        return replace(columns.originals[k], kind=self.kinds[columns.block[k]])


def _key(columns: Columns, k: int) -> bytes:
    variable, value = columns.entries(k)
    return variable.tobytes() + value.tobytes()
