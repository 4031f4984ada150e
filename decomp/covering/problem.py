"""The PMCLAP as the methods see it: its bounds, its search and its strategies, put together for one run."""

import numpy as np

from decomp.covering.answers.answer import Details
from decomp.covering.answers.finish import finished
from decomp.covering.bounds.certificate import certify
from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters.relaxations import TightRelaxations
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, pack_instance
from decomp.covering.instance.plan import served
from decomp.covering.plans.planner import Planner
from decomp.covering.strategies import CoveringPortfolio
from decomp.engine.problem import Findings, Problem
from decomp.engine.run import Run

SUMMING = 1e-12  # what two sums of the same demands may differ by, relatively


def pose(instance: Instance, run: Run) -> Problem:
    packed, units = pack_instance(instance)
    run.record.granularity, run.record.ceiling = units.granularity, _simple_bound(instance, packed)
    planner = Planner(packed, units, instance.demand, run, lambda: relaxations.rounds.market)
    run.search = planner.search()
    relaxations: TightRelaxations = TightRelaxations(instance, packed, run, planner)
    start = SiteStart(relaxations, lambda: planner.regional)

    def finish(found: Findings) -> Findings:
        plan, objective, bound = found.solution, found.objective, found.bound
        if plan:
            plan = finished(instance, plan)
            objective = served(instance, plan)
            error = min(SUMMING * objective, units.granularity / 2 or np.inf)
            bound = objective if bound == found.objective or bound <= objective + error else bound
        relaxations.note_clusters()
        certificate, conflict = certify(relaxations, units.exact), relaxations.conflict
        details = Details(certificate, relaxations.labels, conflict.relaxed_points() if conflict else None)
        return Findings(plan, objective, bound, certificate and max(certificate.bound, bound), details)

    return Problem(
        run=run,
        relaxations=relaxations,
        portfolio=CoveringPortfolio(start, relaxations, planner),
        start=start,
        heuristics=planner,
        finish=finish,
    )


def _simple_bound(instance: Instance, packed: Packed) -> float:
    """The people in anyone's reach, or what the p largest sites can hold."""
    held = np.minimum(instance.capacity, instance.demand_in_reach)
    reached = instance.demand[np.diff(packed.point_start) > 0].sum()
    return float(min(reached, np.sort(held)[-packed.p :].sum()))
