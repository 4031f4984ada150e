"""The compact model in SCIP, less all that reduced costs and symmetry rule out of a better solution."""

import math
from collections.abc import Iterable, Iterator

from decomp.arrays import Array
from decomp.engine.control.scheduler import IDLE
from decomp.engine.phases import solve_compact
from decomp.engine.solvers.conditioning import ill_conditioning, reduced
from decomp.engine.structure.formulations import CompactModel
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Bounds
from decomp.engine.tree.propagation import propagate
from decomp.engine.tree.search import Tree
from decomp.generic.assignment.symmetry import without_symmetry
from decomp.generic.relaxations import ModelRelaxations


def reduced_model_steps(relaxations: ModelRelaxations, tree: Tree) -> Iterator[object]:
    """Solve the reduced model in steps, and restart whenever it has shrunk by a fifth.

    SCIP's root cannot be cut into turns, so this waits until the model is small beside the work so far.
    """
    run, state = relaxations.run, relaxations.state
    steps, size, seen, smaller = None, math.inf, None, None
    while True:
        if seen != (state.objective, tree.root_multipliers is None):
            seen = (state.objective, tree.root_multipliers is None)
            smaller = reduced_model(relaxations, _fixings(relaxations, tree.root_multipliers))
            if smaller is None:
                state.prove_for_better(-math.inf)
                return
        assert smaller is not None
        entries = smaller.program.matrix.nnz
        needed = tree.ended or state.solution is None
        if entries < 0.8 * size and (needed or entries <= 5000 + 1500 * state.clock.work):
            steps, size = solve_compact(run, smaller), entries
        step = next(steps, StopIteration) if steps else IDLE
        if step is StopIteration:
            return
        yield step


def reduced_model(
    relaxations: ModelRelaxations, fixings: Iterable[Bounds], with_cuts: Program | None = None
) -> CompactModel | None:
    """The model within these bounds on the layout's variables, or None if no better solution is left."""
    program, original = with_cuts or relaxations.program, relaxations.layout.original
    lower, upper = program.lower.copy(), program.upper.copy()
    for variables, *limits in fixings:
        Bounds(original[variables], *limits).tighten(lower, upper)
    propagate(program, lower, upper)
    relaxations.state.clock.spend(1e-3 + 2e-7 * program.matrix.nnz)
    if (lower > upper).any():
        return None
    inner, free = reduced(program.within(lower, upper))
    if not len(free) or ill_conditioning(inner):
        return relaxations.compact()

    def restored(values: Array) -> Array:
        x = lower.copy()
        x[free] = values
        return x

    return CompactModel(
        program=inner, offer=lambda x: relaxations.checker.offer(restored(x)), restored=restored
    )


def _fixings(relaxations: ModelRelaxations, multipliers: Array | None) -> Iterator[Bounds]:
    state, blocks = relaxations.state, relaxations.blocks
    decomposition = blocks.decomposition
    if decomposition.identical_to is not None:
        if blocks.assignment:
            yield from without_symmetry(blocks.assignment, decomposition, state.offset - state.cutoff)
    elif multipliers is not None and state.solution is not None:
        priced = decomposition.evaluate(multipliers, decomposition.unrestricted, state.clock)
        slack = max(priced.bound - state.cutoff, 0.0)
        if slack < math.inf and (
            found := decomposition.pricer.fixings(
                priced.multipliers, decomposition.unrestricted, slack, state.clock
            )
        ):
            yield found
