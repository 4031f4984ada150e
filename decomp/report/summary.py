"""A result in a few lines of words."""

import re
from itertools import pairwise

from decomp.console import printable
from decomp.report.outcome import Answer, Outcome

FILE_OPTIONS = (
    "instance",
    "sites",
    "distances",
    "dec",
    "partition",
    "multipliers",
    "start",
    "plan",
    "baseline",
)
STOPS = {
    "gap_closed": "the gap closed",
    "converged": "the method converged",
    "time_limit": "the time limit",
    "iteration_limit": "the iteration limit",
    "interrupted": "it was interrupted",
}


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return (
        f"{value:,.0f}" if value == round(value) else f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"
    )


def counted(count: float, one: str, many: str = "") -> str:
    return f"{number(count)} {one if count == 1 else many or one + 's'}"


def percent(share: float | None, digits: int = 2) -> str:
    if share is None:
        return "–"
    return f"<{10**-digits:g}%" if 0 < 100 * share < 10**-digits / 2 else f"{100 * share:,.{digits}f}%"


def file_name(name: str) -> str:
    """For a title: a path without its folders."""
    return re.split(r"[/\\]", name)[-1] or name


def titled(option: str, value: str) -> str:
    """An option's value for a title."""
    return file_name(value) if option in FILE_OPTIONS else value


def status_line(outcome: Outcome) -> tuple[str, str]:
    """For a model, whose objective has no unit."""
    values = (
        f"objective {number(outcome.objective)}, bound {number(outcome.bound)}, gap {percent(outcome.gap)}"
    )
    return "Status", outcome.status + ("" if outcome.status in ("infeasible", "unbounded") else f": {values}")


def summary(outcome: Outcome, answer: Answer) -> str:
    return printable("\n".join(f"{label:<10}{text}" for label, text in facts(outcome, answer)))


def facts(outcome: Outcome, answer: Answer) -> list[tuple[str, str]]:
    lines = answer.facts()
    lines += [("Caveat", caveat) for caveat in outcome.caveats]
    if outcome.method != "given":
        effort = f"{outcome.seconds:.2f} s, {counted(outcome.iterations, 'iteration')}"
        counts = getattr(outcome.instance, "target", None) and outcome.stop_reason == "gap_closed"
        ending = "the number of centres was settled" if counts else STOPS[outcome.stop_reason]
        lines.append(("Run", f"{outcome.method}, {effort}, until {ending}"))
    if cut := outcome.decomposition:
        edges, rows = counted(cut.edges_cut, "edge"), counted(cut.rows_relaxed, "row")
        lines.append(("Clusters", f"{cut.clusters:,}, with {edges} cut and {rows} relaxed"))
    # In `auto` a phase that changed nothing may only have waited.
    own = () if outcome.method == "auto" else ("lagclus", "colgen")
    if changes := by_phase("bound", [(row.phase, row.bound) for row in outcome.trace], own):
        lines.append(("Phases", changes))
    if changes := by_phase("solution", [(row.phase, row.objective) for row in outcome.trace]):
        lines.append(("Search", changes))
    return lines


def by_phase(what: str, values: list[tuple[str, float | None]], always: tuple[str, ...] = ()) -> str:
    """The first value, and how far each phase moved it. Some are `always` named, even if they did not."""
    rows = [(phase, value) for phase, value in values if value is not None]
    if not rows:
        return ""
    changes = dict.fromkeys((phase for phase, _ in rows), 0.0)
    for (_, before), (phase, after) in pairwise(rows):
        changes[phase] += after - before
    shown = {phase: change for phase, change in changes.items() if change or phase in always}
    moves = "".join(
        f", {phase} {'−' if change < 0 else '+' if change else ''}{number(abs(change))}"
        for phase, change in shown.items()
    )
    return f"first {what} {number(rows[0][1])} from {rows[0][0]}{moves}" if moves or what == "bound" else ""
