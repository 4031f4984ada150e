"""A question with given limits as the methods see it: its bounds, search and strategies, for one run.

The PMCLAP has solvers of its own, which rest on every person being worth the same at every centre. Any other
question goes to the general location model.
"""

import numpy as np

from decomp.arrays import Array
from decomp.covering.answers.details import PlanDetails
from decomp.covering.bounds.certificate import certify
from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters.relaxations import TightRelaxations
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, pack_instance, pairs_of
from decomp.covering.instance.plan import Plan, loads, objective, served
from decomp.covering.location.problem import LocationProblem
from decomp.covering.location.search.setting_up import without_spare_centres
from decomp.covering.plans.planner import Planner
from decomp.covering.plans.trim import trimmed
from decomp.covering.strategies import CoveringPortfolio
from decomp.covering.trips.shorten import TripTime, shortened
from decomp.engine.problem import Checker, FinalResult, Problem
from decomp.engine.run import Run
from decomp.kind import ProblemOptions


class CoveringProblem(Checker):
    """An instance with p or a budget, in a run. The `trips` of its plan are shortened at the end."""

    def __init__(self, instance: Instance, run: Run, options: ProblemOptions, trips: TripTime) -> None:
        self.instance, self.run, self.state, self.trips = instance, run, run.state, trips
        self.packed, self.units = packed, units = pack_instance(instance)
        run.state.granularity, run.state.trivial_bound = units.granularity, _trivial_bound(instance, packed)
        self.planner = planner = Planner(
            packed, units, instance.demand, run, lambda: self.relaxations.clusters
        )
        self.relaxations: TightRelaxations = TightRelaxations(instance, packed, run, options, planner)
        start = SiteStart(self.relaxations, planner, lambda: planner.regional)
        run.own(self, planner, self.relaxations)
        self.problem = Problem(
            run=run,
            relaxations=self.relaxations,
            portfolio=CoveringPortfolio(start, self.relaxations, planner),
            heuristics=planner,
            warm_start=start,
            checker=self,
            finish=self.finish,
        )

    @property
    def labels(self) -> Array | None:
        self.relaxations.update_labels()
        return self.relaxations.labels

    def start_from(self, plan: Plan) -> None:
        """Offer another problem's plan, cut down to its fullest centres."""
        fullest = plan.sites[np.argsort(-loads(self.instance, plan)[plan.sites], kind="stable")]
        self.planner.repair(fullest, pairs_of(self.packed, plan))

    def presolve(self) -> bool:
        """The answer is plain if the budget buys no site that could serve anyone."""
        packed = self.packed
        if plain := packed.limits.budgeted and not len(packed.site):
            self.state.offer(0.0, Plan(np.flatnonzero(packed.existing), np.full(len(packed.weight), -1)))
            self.state.prove(0.0)
        return plain

    def finish(self, found: FinalResult) -> FinalResult:
        """Close the centres that a budget need not buy, shorten the trips, and certify the bound."""
        instance, relaxations = self.instance, self.relaxations
        plan, objective, bound = found.solution, found.objective, found.bound
        relaxations.update_labels()
        certificate, conflict = certify(relaxations, self.units.exact), relaxations.conflict
        if plan:
            plan = trimmed(self.packed, plan) if self.packed.limits.budgeted else plan
            plan = shortened(instance, plan, self.trips)
            objective = served(instance, plan)
            # The rounding error between two sums of demands.
            error = min(1e-12 * objective, self.units.granularity / 2 or np.inf)
            bound = objective if bound == found.objective or bound <= objective + error else bound
        details = PlanDetails(
            certificate, relaxations.labels, conflict.relaxed_points() if conflict else None
        )
        return FinalResult(plan, objective, bound, certificate and max(certificate.bound, bound), details)


class LocationQuestion(LocationProblem):
    """Any other question with given limits, and what is done to its plan at the end."""

    def __init__(self, instance: Instance, run: Run, options: ProblemOptions, trips: TripTime) -> None:
        super().__init__(instance, run, options)
        self.trips, self.problem.finish = trips, self.finish

    @property
    def labels(self) -> Array | None:
        return self.relaxations.labels

    def start_from(self, plan: Plan) -> None:
        self.planner.start_from(plan)

    def trimmed(self, plan: Plan) -> Plan:
        """Without the centres that serve nobody, and under a budget those that it need not buy."""
        instance = self.instance
        if instance.opens_exactly_p:
            return plan
        used = np.bincount(plan.assignment[instance.counts] + 1, minlength=len(instance.sites) + 1)[1:] > 0
        plan = Plan(
            np.flatnonzero(used | instance.is_existing), np.where(instance.counts, plan.assignment, -1)
        )
        if instance.budget is None or instance.serves_everybody:
            return plan
        return self.model.plan(without_spare_centres(self.model.data, self.model.solution(plan)))

    def finish(self, found: FinalResult) -> FinalResult:
        """Close the centres that are not needed, shorten the trips, and certify the bound."""
        instance, labels, plan, value, bound = self.instance, self.labels, *found[:3]
        certificate = self.certificate() if bound > -np.inf else None
        if plan:
            plan = shortened(instance, self.trimmed(plan), self.trips)
            value = instance.sense * objective(instance, plan)
            bound = value if bound == found.objective or bound <= self.state.cutoff_for(value) else bound
        details = PlanDetails(
            certificate, labels, None if labels is None else self.relaxations.relaxed_points(labels)
        )
        certified = certificate and instance.sense * max(instance.sense * certificate.bound, bound)
        return FinalResult(plan, value, bound, certified, details)


Question = CoveringProblem | LocationQuestion


def question_for(instance: Instance, run: Run, options: ProblemOptions, trips: TripTime) -> Question:
    return (CoveringProblem if instance.is_pmclap else LocationQuestion)(instance, run, options, trips)


def build_problem(instance: Instance, run: Run, options: ProblemOptions) -> Problem:
    trips = TripTime.set_aside(instance, run.state.clock, options.short_trips)
    return question_for(instance, run, options, trips).problem


def _trivial_bound(instance: Instance, packed: Packed) -> float:
    """The people in anyone's reach, or what the p largest sites can hold."""
    held = np.minimum(instance.capacity, instance.demand_in_reach)
    reached = instance.demand[np.diff(packed.point_start) > 0].sum()
    return float(min(reached, np.sort(held)[len(held) - packed.p :].sum()))
