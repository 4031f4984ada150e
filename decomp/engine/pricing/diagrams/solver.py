"""Pricing all the blocks that have a decision diagram, in one call."""

from collections.abc import Generator
from itertools import chain

import numpy as np

from decomp.arrays import Array, gather, starts
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import finish
from decomp.engine.pricing.diagrams.construction import Diagrams, construct
from decomp.engine.pricing.diagrams.layers import make_layers
from decomp.engine.pricing.diagrams.orders import ORDERS, Order
from decomp.engine.pricing.diagrams.paths import BlockDiagrams, best_paths, narrow, restrict
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.program import Program


class DiagramSolver:
    """A `BatchSolver` of longest paths. Block b has the diagram `diagram_of[b]`, or none if that is −1."""

    keeps_pairs = False

    def __init__(
        self, diagrams: Diagrams, diagram_of: Array, place: Array, block_of: Array, least: Array
    ) -> None:
        sizes = np.append(np.diff(diagrams.start), 0)[diagram_of]
        self.diagrams, self.covers = diagrams, sizes > 0
        self._copies = BlockDiagrams(
            diagram=diagram_of,
            variable_start=starts(np.bincount(block_of)),
            variables=np.argsort(block_of, kind="stable"),
            place=place,
            least=least,
            node_start=starts(sizes),
            size=np.zeros(len(sizes), np.int64),
            nodes=np.empty((sizes.sum(), 3), np.int32),
            lower=least.copy(),
            upper=least.copy(),
        )
        self._scratch = np.empty(len(place)), np.empty(max(2, sizes.max())), np.empty(len(least))

    def _restrict(self, blocks: Array, lower: Array, upper: Array, clock: Clock) -> None:
        """The work that is charged includes one pass over what is left of the diagrams."""
        steps = restrict(self.diagrams, self._copies, blocks, lower, upper)
        clock.spend(1e-4 + 2e-9 * (steps + self._copies.size[blocks].sum()) + 1e-8 * len(lower))

    def solve(
        self, blocks: Array, objective: Array, lower: Array, upper: Array, clock: Clock
    ) -> Columns | None:
        self._restrict(blocks, lower, upper, clock)
        if not best_paths(self.diagrams, self._copies, blocks, objective, *self._scratch):
            return None
        entries, start = gather(self._copies.variable_start, blocks)
        variables, x = self._copies.variables[entries], self._scratch[-1]
        used = np.flatnonzero(x[variables])
        rays = np.zeros(len(blocks), bool)
        return Columns(blocks, rays, np.searchsorted(used, start), variables[used], x[variables[used]])

    def narrow(
        self, blocks: Array, objective: Array, slack: float, lower: Array, upper: Array, clock: Clock
    ) -> None:
        self._restrict(blocks, lower, upper, clock)
        clock.spend(6e-9 * self._copies.size[blocks].sum())
        narrow(self.diagrams, self._copies, blocks, objective, slack, lower, upper)


def compile_blocks(
    program: Program,
    block_of: Array,
    row_block: Array,
    source: Array,
    most_states: Array,
    order: Order,
    clock: Clock,
) -> Generator[None, None, DiagramSolver]:
    """Compile, in steps, each block that is its own `source`. The others share that block's diagram.

    The blocks must be suitable, but for those whose source is −1.
    """
    compiled = source == np.arange(len(source))
    diagram_of = np.where(source >= 0, (np.cumsum(compiled) - 1)[source], -1)
    variables = np.flatnonzero(compiled[block_of])
    part = program.part(np.flatnonzero((row_block >= 0) & compiled[row_block]), variables)
    labels = diagram_of[block_of[variables]]
    layers = make_layers(part, labels, order(part.matrix, labels))
    clock.spend(2e-3 + 5e-7 * part.matrix.nnz)
    diagrams = yield from construct(layers, most_states[compiled], clock)
    place = np.argsort(np.argsort(labels, kind="stable")) - starts(np.bincount(labels))[labels]
    return DiagramSolver(diagrams, diagram_of, place[layers.variable], block_of, program.lower)


def diagram_solver(
    program: Program, block_of: Array, row_block: Array, source: Array, most_states: Array, clock: Clock
) -> DiagramSolver | None:
    """Compile the blocks in the order that suits the largest. None if that one compiles in no order.

    The orders are compared with a small part of its states. If that is enough for none, the first that
    succeeds is taken.
    """
    sizes = np.bincount(block_of) * (source == np.arange(len(source)))
    if not sizes.any():
        return None
    largest = np.where(np.arange(len(source)) == sizes.argmax(), source, -1)

    def compiled(chosen: Array, allowed: Array, order: Order) -> DiagramSolver:
        return finish(compile_blocks(program, block_of, row_block, chosen, allowed, order, clock))

    nodes = {order: len(compiled(largest, most_states // 20, order).diagrams.nodes) for order in ORDERS}
    fitting = sorted(filter(nodes.__getitem__, ORDERS), key=nodes.__getitem__)
    best = next(
        chain(fitting, (order for order in ORDERS if compiled(largest, most_states, order).covers.any())),
        None,
    )
    return best and compiled(source, most_states, best)
