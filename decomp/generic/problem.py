"""A block model as the methods see it: its relaxations, its referee and its strategies, for one run."""

from decomp.arrays import decimal_units
from decomp.engine.problem import Problem
from decomp.engine.run import Run
from decomp.engine.structure.program import Program, best_in_box
from decomp.generic.answer import Details
from decomp.generic.model import BlockModel
from decomp.generic.relaxations import ModelRelaxations
from decomp.generic.strategies import ModelHeuristics, ModelPortfolio, ModelStart


def pose(model: BlockModel, run: Run) -> Problem:
    program, record = model.program, run.record
    record.offset, record.tolerance = program.offset, min(1e-6, 1e-3 * program.smallest_cost)
    record.granularity = _granularity(program)
    best = best_in_box(program.objective, program.lower, program.upper)
    record.ceiling = program.offset + float(best.sum())
    relaxations = ModelRelaxations(model, run)
    start = ModelStart(relaxations)
    return Problem(
        run=run,
        relaxations=relaxations,
        portfolio=ModelPortfolio(start),
        start=start,
        heuristics=ModelHeuristics(relaxations),
        referee=relaxations.referee,
        finish=lambda found: found._replace(details=Details(relaxations.structure, relaxations.detection)),
        sense=model.sense,
    )


def _granularity(program: Program) -> float:
    units = None if program.objective[~program.integer].any() else decimal_units(program.objective)
    return units[1] / units[0] if units and units[1] / units[0] >= 1e-4 else 0.0
