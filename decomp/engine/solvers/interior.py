"""A large linear relaxation by the interior-point method, where the simplex method takes minutes."""

import math
import warnings
from typing import Any

import numpy as np
from scipy.sparse import vstack

from decomp.engine.control.clock import Clock
from decomp.engine.parallel.deadline import finishes
from decomp.engine.structure.program import Program, best_within_bounds


def interior_bound(program: Program, clock: Clock) -> tuple[float, int]:
    """The bound, without the offset, and the iterations. The variables must be bounded.

    The solver's own value is only near the optimum, so the bound is worked out from its duals.
    """
    from scipy.optimize import linprog

    above, below = np.flatnonzero(program.row_upper < np.inf), np.flatnonzero(program.row_lower > -np.inf)
    rows = vstack([program.matrix[above], -program.matrix[below]], format="csr")
    sides = np.append(program.row_upper[above], -program.row_lower[below])
    limits, answers = np.column_stack([program.lower, program.upper]), list[Any]()
    options = {"time_limit": min(clock.remaining, 1e9), "run_crossover": "off"}

    def solve() -> None:
        answers.append(
            linprog(-program.objective, rows, sides, bounds=limits, method="highs-ipm", options=options)
        )

    with warnings.catch_warnings(action="ignore"):  # SciPy passes `run_crossover` on, with a warning
        if not finishes(solve, clock) or answers[0].status:
            return math.inf, 0
    duals = np.maximum(-answers[0].ineqlin.marginals, 0.0)
    profits = best_within_bounds(program.objective - rows.T @ duals, program.lower, program.upper)
    return float(duals @ sides + profits.sum()), answers[0].nit
