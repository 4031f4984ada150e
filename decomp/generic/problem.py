"""A block model as the methods see it: its relaxations, its checks and its strategies, for one run."""

from decomp.arrays import decimal_units
from decomp.engine.problem import Problem
from decomp.engine.run import Run
from decomp.engine.structure.program import Program, best_within_bounds
from decomp.generic.answer import ModelDetails
from decomp.generic.model import BlockModel
from decomp.generic.portfolio import ModelPortfolio
from decomp.generic.search.rounds import ClusteredHeuristics, ClusteredRelaxations
from decomp.generic.start import starting_solution
from decomp.generic.strategies import ModelStart
from decomp.kind import ProblemOptions


def build_problem(model: BlockModel, run: Run, options: ProblemOptions) -> Problem:
    program, state = model.program, run.state
    state.offset, state.tolerance = program.offset, min(1e-6, 1e-3 * program.smallest_cost)
    state.granularity = _granularity(program)
    best = best_within_bounds(program.objective, program.lower, program.upper)
    state.trivial_bound = program.offset + float(best.sum())
    relaxations = ClusteredRelaxations(model, run, options.clusters)
    if options.start is not None:
        relaxations.checker.offer_start(starting_solution(model, options.start))
    start = ModelStart(relaxations, ClusteredHeuristics(relaxations))
    return Problem(
        run=run,
        relaxations=relaxations,
        portfolio=ModelPortfolio(start),
        warm_start=start,
        heuristics=start.heuristics,
        checker=relaxations.checker,
        finish=lambda found: found._replace(
            details=ModelDetails(relaxations.structure, relaxations.detection, state.bound_phase)
        ),
    )


def _granularity(program: Program) -> float:
    """A variable that is fixed at an integer counts as one: that is how many files state a constant."""
    integral = program.integer | ((program.lower == program.upper) & (program.lower == program.lower.round()))
    units = None if program.objective[~integral].any() else decimal_units(program.objective)
    return units[1] / units[0] if units and units[1] / units[0] >= 1e-4 else 0.0
