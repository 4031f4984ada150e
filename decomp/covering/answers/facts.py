"""A plan, and a simulation of it, in a few lines of words."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from decomp.covering.answers import explain
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan
from decomp.report.outcome import Outcome
from decomp.report.summary import number, percent


def plan_facts(outcome: Outcome, instance: Instance, plan: Plan | None) -> list[tuple[str, str]]:
    total, capacity = float(instance.demand.sum()), instance.capacity
    size = f"{len(instance.points):,} points, {number(total)} people, {len(instance.sites):,} sites"
    room = " to ".join(
        number(value) if value < np.inf else "any number of"
        for value in np.unique([capacity.min(), capacity.max()])
    )
    lines = [
        (
            "Instance",
            f"{instance.name}: {size}, p = {instance.p}, radius {number(min(instance.radius, 1e300))}",
        ),
        (
            "Queue",
            f"{instance.queue}: {room} people a centre"
            if instance.queue
            else "none, so a centre serves everyone in reach",
        ),
    ]
    if plan and outcome.objective is not None:
        share = f" ({percent(outcome.objective / total, 1)})" if total else ""
        lines.append(("Served", f"{number(outcome.objective)} people{share} at {instance.p} centres"))
        why = explain.reasons(instance, plan)
        if counts := Counter(why[why >= 0].tolist()):
            causes = ", ".join(
                f"{count:,} {explain.REASONS[reason]}" for reason, count in counts.most_common()
            )
            lines.append(("Left out", f"{counts.total():,} of the points: {causes}"))
    if outcome.status == "optimal":
        lines.append(("Proof", "optimal: no plan serves more people"))
    elif outcome.bound is not None:
        gap = f" (gap {percent(outcome.gap)})" if outcome.gap is not None else ""
        lines.append(("Proof", f"no plan serves more than {number(outcome.bound)} people{gap}"))
    if outcome.certified_bound is not None:
        bound = number(outcome.certified_bound)
        lines.append(("Checkable", f"a bound of {bound}, by decomp verify, with no trust in the solver"))
    return lines


def simulation_summary(simulation: Mapping[str, Simulated]) -> str:
    agree = sum(each.low <= each.formula <= each.high for each in simulation.values())
    share, low, high, formula = map(percent, min(simulation.values()))
    return (
        f"Simulated the worst centre kept the promise {share} ({low} to {high}); formula {formula}\n"
        f"          the formula is inside the 99% interval at {agree} of {len(simulation)} centres"
    )
