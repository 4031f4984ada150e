"""Warm-up compilation of a column model's kernels, in groups that compile side by side."""

import numpy as np

from decomp.columns.decompose import capacity_cuts, master_program
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.graph import Graph, Resource
from decomp.columns.model import ColumnKind, ColumnModel
from decomp.columns.paths.pricer import PathPricer
from decomp.columns.paths.reductions import PathReducer
from decomp.columns.request import Request
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import PathParameters
from decomp.engine.precompile import ENGINE, SMALL_MASTERS, subset_rows
from decomp.engine.structure.coupling import Coupling
from decomp.engine.structure.restrictions import Restrictions
from decomp.kind import Precompiler


def needed(model: ColumnModel) -> list[Precompiler]:
    if any(kind._graph for kind in model.kinds.values()):
        return [labelling, subset_rows, capacities, *SMALL_MASTERS, *ENGINE]
    return [*[subset_rows] * bool(model.subset_rows), *SMALL_MASTERS, *ENGINE]


def _tiny() -> ColumnEncoding:
    arcs, load = [(0, 1), (1, 0), (0, 2), (2, 0)], Resource(nodes={1: 2, 2: 2}, upper=3)
    graph = Graph(arcs, cost=-1, source=0, sink=0, resources=[load, load], node_rows={1: [1], 2: [2]})
    return ColumnEncoding(ColumnModel(rows={1: ("==", 1), 2: ("==", 1)}, kinds=ColumnKind(graph, count=2)))


def labelling() -> None:
    encoding, clock = _tiny(), Clock()
    program, pricer = master_program(encoding), PathPricer(encoding.graphs[0], PathParameters(), Workers(1))
    root = Restrictions(program.lower, program.upper, np.ones(1), Coupling.of(program, np.ones(2)))
    request = Request(program.objective, np.zeros(2), root, 1.0)
    pricer.allows(pricer.price(request, clock, exact=False).columns, root)
    PathReducer(pricer, -1).best(request, 1.0, 2, clock)


def capacities() -> None:
    encoding = _tiny()
    cuts = capacity_cuts(encoding, PathParameters())
    assert cuts is not None
    cuts.broken(np.zeros(encoding.n_variables), Clock())
