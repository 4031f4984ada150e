"""Solutions from nothing, and from a relaxed solution."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsSearch
from decomp.engine.structure.program import INTEGRALITY, Program
from decomp.generic.search.neighbourhoods import restricted


def best_rounding(program: Program, relaxed: Array, run: Run, *, core: bool) -> Array | None:
    """RENS (Berthold, 2014): a short search among the roundings of a relaxed solution.

    With `core`, the continuous variables that are at their lower bounds stay there.
    """
    x, integer = program.rounded(relaxed), program.integer
    fractional = np.abs(relaxed - x) > INTEGRALITY
    free = np.where(integer, fractional, (not core) | (relaxed > program.lower + INTEGRALITY))
    if run.state.solution is not None and fractional.sum() > 0.5 * integer.sum():
        return None
    if free.any():
        near = (
            np.where(fractional, *each)
            for each in ((np.floor(relaxed), program.lower), (np.ceil(relaxed), program.upper))
        )
        search = HighsSearch(
            restricted(program.within(*near), x, free),
            run.seed,
            mip_allow_restart=False,
            mip_heuristic_run_rens=False,
            mip_heuristic_run_rins=False,
            mip_heuristic_run_root_reduced_cost=False,
            mip_pscost_minreliable=1,
        )
        found = search.solve(
            run.state.clock,
            nodes=run.parameters.model.neighbourhood_nodes,
            looks=run.parameters.model.rounding_looks,
        ).x
        if found is None:
            return None
        x[free] = found
    return x


def first_solution(program: Program, run: Run, nodes: int) -> Array | None:
    """HiGHS's search of the whole model, up to its first solution."""
    search = HighsSearch(program, run.seed + nodes, mip_max_improving_sols=1)
    return search.solve(run.state.clock, nodes=nodes).x
