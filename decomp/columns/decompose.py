"""A column model as the engine's decomposition: its rows, what the tree branches on, and where cuts apply."""

import numpy as np
from scipy.sparse import csr_array, identity, vstack

from decomp.arrays import Array
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.model import ColumnModel
from decomp.columns.paths.capacity_cuts import CapacityCuts
from decomp.columns.paths.pricer import PathPricer
from decomp.columns.pricer import ColumnPricer
from decomp.columns.scales import Scales, trial_columns
from decomp.engine.parameters import PathParameters
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program
from decomp.engine.structure.subset_rows import PackingSets


def decompose(encoding: ColumnEncoding, run: Run) -> Decomposition:
    """Also sets the encoding's unit and the run's tolerance. The starting solution's columns come last."""
    model, n_kinds, n_own = encoding.model, len(encoding.kinds), len(encoding.own)
    given = [*model.columns, *(column for column, _ in model.solution or ())]
    graphs = {k: PathPricer(each, run.parameters.paths, run.workers) for k, each in encoding.graphs.items()}
    starting = encoding.encode_given(given, "a starting column")
    scales = Scales.of(
        starting, trial_columns(encoding, master_program(encoding), graphs, run.state.clock), encoding
    )
    encoding.unit, run.state.tolerance = scales.unit, scales.tolerance
    starting, master = encoding.encode_given(given, "a starting column"), master_program(encoding)
    arcs = np.repeat(
        list(encoding.graphs), [len(each.network.tail) for each in encoding.graphs.values()]
    ).astype(int)
    continuous = ~np.append(encoding.whole, master.integer[encoding.own])
    return Decomposition(
        master=master,
        block_of=encoding.spread(np.arange(n_kinds)[:, None], arcs, n_kinds + np.arange(n_own)),
        n_blocks=n_kinds + n_own,
        pricer=ColumnPricer(encoding, master, starting, run, graphs),
        price_scale=scales.price,
        multiplicity=np.array([kind.count for kind in model.kinds.values()] + [1] * n_own, float),
        master_variables=encoding.own,
        first_columns=Columns.join([Columns.empty(np.arange(n_kinds)), starting]),
        sums=_sums(encoding),
        item_of=encoding.item_of,
        paired=bool(model.pairs),
        many_nodes=True,
        proper=model.limits,
        by_labelling=bool(graphs),
        packing=_packing(encoding),
        continuous=continuous if continuous.any() else None,
    )


def row_names(model: ColumnModel) -> list[str]:
    return [
        *map(str, model.rows),
        *(f"the least count of {name}" for name, kind in model.kinds.items() if kind.least),
    ]


def master_program(encoding: ColumnEncoding) -> Program:
    """The model's rows, and then one for each least count."""
    model, own = encoding.model, encoding.model._own_variables
    least = [(k, kind.least) for k, kind in enumerate(model.kinds.values()) if kind.least]
    sides = np.array([*model.rows.values(), *((count, np.inf) for _, count in least)]).reshape(-1, 2)
    entries = [
        (amount, encoding.rows[row] - 1, v)
        for v, each in zip(encoding.own, own, strict=True)
        for row, amount in each.rows.items()
        if amount
    ]
    amounts, rows, variables = np.array(entries).reshape(-1, 3).T
    matrix = encoding.sums(list(encoding.rows.values()))
    matrix += csr_array((amounts, (rows.astype(int), variables.astype(int))), matrix.shape)
    integer = np.array([each.integer for each in own], bool)
    lower, upper = np.array([(each.lower, each.upper) for each in own], float).reshape(-1, 2).T
    is_cost = np.arange(encoding.size) == 0
    return Program(
        objective=model.sense * encoding.spread(is_cost * encoding.unit, 0.0, [each.cost for each in own]),
        matrix=csr_array(
            vstack([matrix, *(encoding.sums(encoding.one, np.array([k])) for k, _ in least)], format="csr")
        ),
        row_lower=sides[:, 0].copy(),
        row_upper=sides[:, 1].copy(),
        lower=encoding.spread(
            np.where(encoding.counted, 0.0, -np.inf), 0.0, np.where(integer, np.ceil(lower), lower)
        ),
        upper=encoding.spread(np.inf, np.inf, np.where(integer, np.floor(upper), upper)),
        integer=encoding.spread(encoding.counted & encoding.whole[:, None], False, integer),
    )


def _sums(encoding: ColumnEncoding) -> csr_array:
    """The sums to branch on: each quantity's total, and whether a row of `pairs` is covered, by kind too."""
    kinds, rows = np.flatnonzero(encoding.whole), [encoding.rows[row] for row in encoding.model.pairs]
    single = csr_array(identity(encoding.n_variables, format="csr"))
    by_kind = single[encoding.variables(rows if len(kinds) > 1 else [], kinds)]
    sums = [encoding.sums([*encoding.quantities.values(), *rows], kinds), by_kind]
    return csr_array(vstack([*sums, *_path_sums(encoding)], format="csr"))


def _path_sums(encoding: ColumnEncoding) -> list[csr_array]:
    """The paths of each graph and its visits to each node, and the flow on each edge and on each arc.

    An edge has the arcs of all the graphs between two nodes, both ways.
    """
    ends, groups = _ends(encoding), []
    for each in (each for k, each in encoding.graphs.items() if encoding.whole[k]):
        network, own = each.network, np.arange(each.arcs.start, each.arcs.stop)
        groups += [
            (own, network.head),
            (
                own,
                np.arange(len(own))
                if network.reverse is None
                else np.minimum(network.reverse, np.arange(len(own))),
            ),
        ]
    arcs = np.concatenate([np.zeros(0, int), *(own for own, _ in groups[::2])])
    groups.append((arcs, np.sort(ends[arcs], axis=1) @ [ends.max(initial=0) + 1, 1]))
    sums, seen = [], set[bytes]()
    for own, labels in groups:
        distinct, row = np.unique(labels, return_inverse=True)
        matrix = csr_array((np.ones(len(own)), (row, own)), (len(distinct), encoding.n_variables))
        keys = [each.tobytes() for each in np.split(matrix.indices.astype(np.int64), matrix.indptr[1:-1])][
            : len(distinct)
        ]
        sums.append(matrix[np.flatnonzero([key not in seen for key in keys])])
        seen.update(keys)
    return sums


def _ends(encoding: ColumnEncoding) -> Array:
    """For each variable that is an arc, the numbers of its two nodes' names; else −1 twice."""
    ends, numbers = np.full((encoding.n_variables, 2), -1), dict[object, int]()
    for each in encoding.graphs.values():
        own = np.array([numbers.setdefault(name, len(numbers)) for name in each.network.names])
        ends[each.arcs] = np.column_stack([own[each.network.tail], own[each.network.head]])
    return ends


def _packing(encoding: ColumnEncoding) -> PackingSets | None:
    """A graph counts its visits to every item, and a user's pricer those to the `subset_rows`."""
    named = np.isin(np.arange(encoding.size), [encoding.rows[row] for row in encoding.model.subset_rows])
    counts = [
        whole & (encoding.is_item if k in encoding.graphs else named)
        for k, whole in enumerate(encoding.whole)
    ]
    if not encoding.graphs and not np.any(counts):
        return None
    return PackingSets(
        encoding.spread(np.where(counts, np.arange(encoding.size) - 1, -1), -1, -1), _ends(encoding)
    )


def capacity_cuts(encoding: ColumnEncoding, parameters: PathParameters) -> CapacityCuts | None:
    """Where nothing but whole paths can cover the rows."""
    model, needed = encoding.model, encoding.is_item.copy()
    if len(encoding.graphs) < len(model.kinds) or not encoding.whole.all() or not parameters.capacity_cuts:
        return None
    needed[1 : 1 + len(model.rows)] &= np.array([lower == 1 for lower, _ in model.rows.values()], bool)
    needed[[encoding.rows[row] for each in model._own_variables for row in each.rows]] = False
    return CapacityCuts(list(encoding.graphs.values()), needed, parameters.capacity_cuts)
