"""A result in a few lines of words."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from decomp.api.result import Result
from decomp.console import printable
from decomp.covering.answers import explain
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.generic.model import BlockModel

STOPS = {
    "gap_closed": "the gap closed",
    "converged": "the method converged",
    "time_limit": "the time limit",
    "iteration_limit": "the iteration limit",
    "interrupted": "Ctrl-C",
}


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return (
        f"{value:,.0f}" if value == round(value) else f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"
    )


def percent(share: float | None, digits: int = 2) -> str:
    if share is None:
        return "–"
    return f"<{10**-digits:g}%" if 0 < 100 * share < 10**-digits / 2 else f"{100 * share:,.{digits}f}%"


def summary(result: Result) -> str:
    return printable("\n".join(f"{label:<10}{text}" for label, text in facts(result)))


def simulation_summary(simulation: Mapping[str, Simulated]) -> str:
    agree = sum(each.low <= each.formula <= each.high for each in simulation.values())
    share, low, high, formula = map(percent, min(simulation.values()))
    return (
        f"Simulated the worst centre kept the promise {share} ({low} to {high}); formula {formula}\n"
        f"          the formula is inside the 99% interval at {agree} of {len(simulation)} centres"
    )


def facts(result: Result) -> list[tuple[str, str]]:
    instance = result.instance
    lines = (
        _plan_facts(result, instance) if isinstance(instance, Instance) else _model_facts(result, instance)
    )
    lines += [("Caveat", caveat) for caveat in result.caveats]
    if result.method != "given":
        effort = f"{result.seconds:.2f} s, {result.iterations:,} iterations"
        lines.append(("Run", f"{result.method}, {effort}, until {STOPS[result.stop_reason]}"))
    if cut := result.decomposition:
        lines.append(
            (
                "Clusters",
                f"{cut.clusters:,}, with {cut.edges_cut:,} edges cut and {cut.rows_relaxed:,} rows relaxed",
            )
        )
    if gains := bound_by_phase(result):
        lines.append(("Phases", gains))
    return lines


def _plan_facts(result: Result, instance: Instance) -> list[tuple[str, str]]:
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
    if result.plan and result.objective is not None:
        share = f" ({percent(result.objective / total, 1)})" if total else ""
        lines.append(("Served", f"{number(result.objective)} people{share} at {instance.p} centres"))
        why = explain.reasons(instance, result.plan)
        if counts := Counter(why[why >= 0].tolist()):
            causes = ", ".join(
                f"{count:,} {explain.REASONS[reason]}" for reason, count in counts.most_common()
            )
            lines.append(("Left out", f"{counts.total():,} of the points: {causes}"))
    if result.status == "optimal":
        lines.append(("Proof", "optimal: no plan serves more people"))
    elif result.bound is not None:
        gap = f" (gap {percent(result.gap)})" if result.gap is not None else ""
        lines.append(("Proof", f"no plan serves more than {number(result.bound)} people{gap}"))
    if result.certified_bound is not None:
        lines.append(
            (
                "Checkable",
                f"a bound of {number(result.certified_bound)}, by decomp verify, with no trust in the solver",
            )
        )
    return lines


def _model_facts(result: Result, model: BlockModel) -> list[tuple[str, str]]:
    size = f"{model.program.n_variables:,} variables, {model.program.n_rows:,} constraints"
    lines = [("Model", f"{model.name}: {size}, to {'maximise' if model.sense > 0 else 'minimise'}")]
    if found := result._detection:
        verdict = f"found by {found.source}" if found.useful else "no useful structure was found"
        lines.append(("Structure", f"{verdict} (score {found.score:.2f})"))
    figures = (
        f": objective {number(result.objective)}, bound {number(result.bound)}, gap {percent(result.gap)}"
    )
    lines.append(
        ("Status", result.status + ("" if result.status in ("infeasible", "unbounded") else figures))
    )
    return lines


def bound_by_phase(result: Result) -> str:
    """The first bound, and how far each phase moved it."""
    rows = [(row.phase, row.bound) for row in result.trace if row.bound is not None]
    if not rows:
        return ""
    gains = dict.fromkeys((phase for phase, _ in rows), 0.0)
    for (_, before), (phase, after) in pairwise(rows):
        gains[phase] += after - before
    shown = {phase: gain for phase, gain in gains.items() if gain or phase in ("lagclus", "colgen")}
    moves = "".join(
        f", {phase} {'−' if gain < 0 else '+' if gain else ''}{number(abs(gain))}"
        for phase, gain in shown.items()
    )
    return f"first bound {number(rows[0][1])} from {rows[0][0]}{moves}"
