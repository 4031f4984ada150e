"""What is left of a model for solutions better than the incumbent, as a smaller model for SCIP."""

import math
from collections.abc import Iterator

from decomp.arrays import Array
from decomp.engine.control.clock import Work
from decomp.engine.control.portfolio import PASS
from decomp.engine.phases import compact_steps
from decomp.engine.solvers.precision import core, delicacy
from decomp.engine.structure.scope import Bounds
from decomp.engine.structure.views import Compact
from decomp.engine.tree.propagation import propagate
from decomp.engine.tree.search import Tree
from decomp.generic.assignment.prices import without_symmetry
from decomp.generic.relaxations import ModelRelaxations

# The entries that SCIP may be given, by the nominal seconds so far. Its root cannot be cut into turns.
AFFORDABLE = Work(5000, 1500)
SHRINKING = Work(1e-3, 2e-7)  # by entries
RESTART = 0.8  # of the entries: a remainder that has shrunk to this is worth starting again on


def remainder_steps(relaxations: ModelRelaxations, tree: Tree) -> Iterator[object]:
    """A strategy. It waits until the remainder is small, and starts again when that has shrunk."""
    run, record = relaxations.run, relaxations.record
    steps, size, seen, smaller = None, math.inf, None, None
    while True:
        if seen != (record.objective, tree.centre is None):
            seen, smaller = (record.objective, tree.centre is None), _remainder(relaxations, tree.centre)
            if smaller is None:
                record.prove_for_better(-math.inf)
                return
        assert smaller is not None
        entries = smaller.program.matrix.nnz
        needed = tree.ended or record.solution is None
        if entries < RESTART * size and (needed or entries <= AFFORDABLE.of(record.clock.work)):
            steps, size = compact_steps(run, smaller), entries
        step = next(steps, StopIteration) if steps else PASS
        if step is StopIteration:
            return
        yield step


def _remainder(relaxations: ModelRelaxations, multipliers: Array | None) -> Compact | None:
    """None if nothing is left."""
    program, original = relaxations.program, relaxations.layout.original
    lower, upper = program.lower.copy(), program.upper.copy()
    for variables, *limits in _fixings(relaxations, multipliers):
        Bounds(original[variables], *limits).tighten(lower, upper)
    propagate(program, lower, upper)
    relaxations.record.clock.spend(SHRINKING.of(program.matrix.nnz))
    if (lower > upper).any():
        return None
    inner, free = core(program.within(lower, upper))
    if not len(free) or delicacy(inner):
        return relaxations.compact("strong")

    def offer(values: Array) -> None:
        x = lower.copy()
        x[free] = values
        relaxations.referee.offer(x)

    return Compact(program=inner, offer=offer, incumbent=lambda: None)


def _fixings(relaxations: ModelRelaxations, multipliers: Array | None) -> Iterator[Bounds]:
    record, blocks = relaxations.record, relaxations.blocks
    decomposition = blocks.decomposition
    if decomposition.family is not None:
        if blocks.assignment:
            yield from without_symmetry(blocks.assignment, decomposition, record.offset - record.cutoff)
    elif multipliers is not None and record.solution is not None:
        priced = decomposition.evaluate(multipliers, decomposition.whole, record.clock)
        slack = max(priced.bound - record.cutoff, 0.0)
        if slack < math.inf and (
            found := decomposition.pricer.fixings(
                priced.multipliers, decomposition.whole, slack, record.clock
            )
        ):
            yield found
