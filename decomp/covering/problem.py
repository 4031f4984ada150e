"""The PMCLAP as the methods see it: its bounds, its search and its strategies, put together for one run."""

import numpy as np

from decomp.covering.answers.details import Details
from decomp.covering.bounds.certificate import certify
from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters.relaxations import TightRelaxations
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, pack_instance
from decomp.covering.instance.plan import Plan, served
from decomp.covering.plans.planner import Planner
from decomp.covering.plans.trim import trimmed
from decomp.covering.strategies import CoveringPortfolio
from decomp.covering.trips.shorten import Allowance, shortened
from decomp.engine.problem import Findings, Problem, Unaided
from decomp.engine.run import Run

SUMMING = 1e-12  # what two sums of the same demands may differ by, relatively


class Posed:
    """An instance with p or a budget, in a run. The `trips` of its plan are shortened at the end."""

    def __init__(self, instance: Instance, run: Run, trips: Allowance) -> None:
        self.instance, self.run, self.record, self.trips = instance, run, run.record, trips
        self.packed, self.units = packed, units = pack_instance(instance)
        run.record.granularity, run.record.ceiling = units.granularity, _simple_bound(instance, packed)
        self.planner = planner = Planner(
            packed, units, instance.demand, run, lambda: relaxations.rounds.market
        )
        run.search = planner.search()
        relaxations: TightRelaxations = TightRelaxations(instance, packed, run, planner)
        self.relaxations, start = relaxations, SiteStart(relaxations, lambda: planner.regional)
        run.own(self, planner, relaxations)
        self.problem = Problem(
            run=run,
            relaxations=relaxations,
            portfolio=CoveringPortfolio(start, relaxations, planner),
            start=start,
            heuristics=planner,
            referee=_Penniless(planner),
            finish=self.finish,
        )

    def finish(self, found: Findings) -> Findings:
        instance, relaxations = self.instance, self.relaxations
        plan, objective, bound = found.solution, found.objective, found.bound
        relaxations.note_clusters()
        certificate, conflict = certify(relaxations, self.units.exact), relaxations.conflict
        if plan:
            plan = trimmed(self.packed, plan) if self.packed.limits.budgeted else plan
            plan = shortened(instance, plan, self.trips)
            objective = served(instance, plan)
            error = min(SUMMING * objective, self.units.granularity / 2 or np.inf)
            bound = objective if bound == found.objective or bound <= objective + error else bound
        details = Details(certificate, relaxations.labels, conflict.relaxed_points() if conflict else None)
        return Findings(plan, objective, bound, certificate and max(certificate.bound, bound), details)


class _Penniless(Unaided):
    """The referee of a budget that buys no site that could serve anyone."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner

    def settle(self) -> bool:
        packed, record = self.planner.packed, self.planner.record
        if plain := packed.limits.budgeted and not len(packed.site):
            record.offer(0.0, Plan(np.flatnonzero(packed.existing), np.full(len(packed.weight), -1)))
            record.prove(0.0)
        return plain


def pose(instance: Instance, run: Run) -> Problem:
    return Posed(instance, run, Allowance.set_aside(instance, run)).problem


def _simple_bound(instance: Instance, packed: Packed) -> float:
    """The people in anyone's reach, or what the p largest sites can hold."""
    held = np.minimum(instance.capacity, instance.demand_in_reach)
    reached = instance.demand[np.diff(packed.point_start) > 0].sum()
    return float(min(reached, np.sort(held)[len(held) - packed.p :].sum()))
