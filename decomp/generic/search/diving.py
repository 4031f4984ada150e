"""Fractional diving: round the variables that are nearest to an integer, and solve again."""

import math
from collections.abc import Generator

import numpy as np

from decomp.arrays import Array
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsLP
from decomp.engine.structure.program import Program


def fractional_dive(program: Program, lp: HighsLP, run: Run) -> Generator[None, None, Array | None]:
    """Dive from the optimum of `lp`, which is the program's relaxation and is left with narrower bounds.

    Returns an integer point, unless the dive meets a dead end or falls behind the best solution.
    """
    state, lower, upper = run.state, program.lower.copy(), program.upper.copy()
    while program.value(x := lp.primal()) > state.objective_limit:
        if not len(fractional := program.fractional(x)):
            return x
        order = fractional[np.argsort(np.abs(x - x.round())[fractional], kind="stable")]
        chosen = order[: math.ceil(run.parameters.model.linear_dive_fraction * len(order))]
        # If they cannot all be rounded, the first is tried alone, and then the other way.
        for variables, flipped in (chosen, False), (chosen[:1], False), (chosen[:1], True):
            up = (x[variables].round() > x[variables]) != flipped
            least = np.where(up, np.ceil(x[variables]), lower[variables])
            most = np.where(up, upper[variables], np.floor(x[variables]))
            lp.set_bounds(variables, least, most)
            solved = lp.solve(state.clock)
            yield
            if solved:
                lower[variables], upper[variables] = least, most
                break
            lp.set_bounds(variables, lower[variables], upper[variables])
        else:
            break
    return None
