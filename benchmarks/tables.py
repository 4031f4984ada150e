"""The benchmark's tables and its figure, from the answers in a folder."""

import json
import math
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from cases import CASES
from matplotlib.figure import Figure

from decomp.files.disk import write_csv
from decomp.report.drawing import PALETTE
from decomp.report.outcome import relative_gap
from decomp.report.summary import number, percent
from decomp.report.tables import TextTable

ALL_CORES, NO_DEC = "decomp_cores", "decomp_no_dec"
NAMES = {
    "decomp": "decomp",
    "scip": "SCIP",
    "highs": "HiGHS",
    "cpsat": "CP-SAT",
    "gcg": "GCG",
    ALL_CORES: "decomp, all cores",
    NO_DEC: "decomp, no .dec",
}
Answers = dict[str, dict[str, Any]]


def gap(objective: float | None, bound: float | None) -> float:
    known = objective is not None and bound is not None and max(abs(objective), abs(bound)) < 1e19
    found = relative_gap(objective, bound) if known else None
    return math.inf if found is None else found


def read(folder: Path) -> dict[str, Answers]:
    results: dict[str, Answers] = {}
    for name in CASES:
        for solver in NAMES:
            if (path := folder / name / f"{solver}.json").exists():
                answer = json.loads(path.read_text())
                answer["proved"] = answer["proved"] and answer["objective"] is not None
                answer["gap"] = 0.0 if answer["proved"] else gap(answer["objective"], answer["bound"])
                results.setdefault(name, {})[solver] = answer
    return results


def cell(answer: dict[str, Any] | None) -> str:
    """Seconds to a proof, or else the gap at the limit."""
    if answer is None:
        return "–"
    if answer["proved"]:
        return f"{answer['seconds']:.2f} s"
    return (
        "no plan"
        if answer["objective"] is None
        else ">1,000%"
        if answer["gap"] > 10
        else percent(answer["gap"])
    )


def solvers_in(results: dict[str, Answers]) -> list[str]:
    return [solver for solver in NAMES if any(solver in answers for answers in results.values())]


def comparison(results: dict[str, Answers]) -> str:
    solvers = solvers_in(results)
    rows = []
    for name, answers in results.items():
        ours, case = answers["decomp"], CASES[name]
        known = [number(float(case[key])) if case[key] else "–" for key in ("known_best", "known_bound")]
        plan = f"{number(ours['objective'])} / {number(ours['bound'])}"
        rows.append(
            [
                name,
                " / ".join(known),
                plan,
                number(ours["megabytes"]),
                *(cell(answers.get(s)) for s in solvers),
            ]
        )
    header = [
        "case",
        "known plan / bound",
        "our plan / bound",
        "our MB",
        *(NAMES[solver] for solver in solvers),
    ]
    notes = [f"Our mean gap: {percent(fmean(answers['decomp']['gap'] for answers in results.values()))}."]
    for peer in solvers[1:]:
        ratios = [
            a["decomp"]["seconds"] / a[peer]["seconds"]
            for a in results.values()
            if peer in a and a["decomp"]["proved"]
        ]
        if ratios:
            notes.append(
                f"Our time to a proof over {NAMES[peer]}'s: {geometric_mean(ratios):.3f} (geometric mean)."
            )
    return f"{TextTable(header, rows).markdown()}\n{' '.join(notes)}\n"


def families(results: dict[str, Answers]) -> str:
    """One core each, then ours on all. A peer's time leaves out its reading, so ours is given both ways."""
    solvers = [solver for solver in (ALL_CORES, "gcg", "scip", "highs") if solver in solvers_in(results)]
    rows, ratios, bare_ratios, pairs, worse = [], [], [], [], []
    for name, answers in results.items():
        ours, peers = answers["decomp"], [answers[s] for s in ("gcg", "scip", "highs") if s in answers]
        first = next((f"{seconds:.2f} s" for seconds, value, _ in ours["trace"] if value is not None), "–")
        found = f"{number(ours['objective'])} / {number(ours['bound'])}"
        known = number(float(CASES[name]["known_best"]))
        rows.append([name, known, found, first, *(cell(answers.get(s)) for s in ("decomp", *solvers))])
        worse += [name] * any(peer["gap"] < ours["gap"] for peer in peers)
        if proofs := [peer["seconds"] for peer in peers if peer["proved"]]:
            ratios.append(ours["seconds"] / min(proofs))
            bare_ratios.append((ours["seconds"] - ours["reading"]) / min(proofs))
        if ours["proved"] and ALL_CORES in answers:
            pairs.append([(a["seconds"], a["seconds"] - a["reading"]) for a in (answers[ALL_CORES], ours)])
    header = [
        "model",
        "best known",
        "our solution / bound",
        "first solution",
        "decomp",
        *map(NAMES.get, solvers),
    ]
    proved = sum(answers["decomp"]["proved"] for answers in results.values())
    notes = [
        f"We prove {proved} of {len(results)}. A peer has a smaller gap on: {', '.join(worse) or 'none'}."
    ]
    if ratios:
        notes.append(f"Our time over the best peer's, on the {len(ratios)} that one proves:")
        notes.append(f"{geometric_mean(ratios):.3f}, or {geometric_mean(bare_ratios):.3f} without reading.")
    for k, what in enumerate(("with", "without") if pairs else ()):
        many, one = ([pair[side][k] for pair in pairs] for side in range(2))
        total, mean = sum(many) / sum(one), geometric_mean(many) / geometric_mean(one)
        notes.append(
            f"All cores over one, {what} reading: {total:.2f} in all, {mean:.2f} as a geometric mean."
        )
    return f"{TextTable(header, rows).markdown()}\n{' '.join(notes)}\n"


def blocks(results: dict[str, Answers]) -> str:
    """One core each. Here a gap is over the larger of solution and bound, since either may be near 0."""
    solvers, rows, counts = solvers_in(results), [], dict[str, list[bool]]()
    for name, answers in results.items():
        for answer in (each for each in answers.values() if 0 < each["gap"] < math.inf):
            ends = answer["objective"], answer["bound"]
            answer["gap"] = abs(ends[0] - ends[1]) / max(map(abs, ends))
        ours, best = answers["decomp"], float(CASES[name]["known_best"])
        first = next((seconds for seconds, value, _ in ours["trace"] if value is not None), math.inf)
        found = f"{number(ours['objective'])} / {number(ours['bound'])}"
        rows.append([name, number(best), found, f"{first:.2f} s", *(cell(answers.get(s)) for s in solvers)])
        peers = [answers[s]["gap"] for s in ("scip", "highs", "gcg") if s in answers]
        better = ours["objective"] is not None and (ours["objective"] - best) * (ours["bound"] - best) > 0
        holds = {
            "We prove": ours["proved"],
            "Some peer proves": min(peers) == 0 if peers else None,
            "Our gap is no larger than the best peer's on": ours["gap"] <= min(peers) if peers else None,
            "It is within twice that and 0.1% on": ours["gap"] <= 2 * min(peers) + 1e-3 if peers else None,
            "We have a solution within 10 s on": first <= 10,
            "We end within 1% of the best known, or beat it, on": first < math.inf
            and (better or abs(ours["objective"] - best) <= 0.01 * abs(best)),
            "Without the .dec our gap is within 1.25 times that with it and 0.1% on": (
                answers[NO_DEC]["gap"] <= 1.25 * ours["gap"] + 1e-3 if NO_DEC in answers else None
            ),
        }
        for claim, true in holds.items():
            counts.setdefault(claim, []).extend([] if true is None else [true])
    header = ["model", "best known", "our solution / bound", "first solution", *map(NAMES.get, solvers)]
    notes = (f"{claim} {sum(cases)} of {len(cases)}." for claim, cases in counts.items() if cases)
    return f"{TextTable(header, rows).markdown()}\n{' '.join(notes)}\n"


def bounds(results: dict[str, Answers]) -> str:
    """A gap hides a good bound behind a poor plan."""
    solvers = solvers_in(results)
    found = [[answers.get(solver, {}).get("bound") for solver in solvers] for answers in results.values()]
    rows = [
        [name, *(number(bound) if bound and bound < 1e19 else "–" for bound in row)]
        for name, row in zip(results, found, strict=True)
    ]
    return TextTable(["bound", *(NAMES[solver] for solver in solvers)], rows).markdown()


def certificates(answers: Answers) -> str:
    rows = [
        [
            name,
            number(answer["certified_bound"]),
            percent(answer["certified_bound"] / answer["bound"] - 1),
            f"{answer['verify_seconds']:.1f} s" if answer["holds"] else "fails",
        ]
        for name, answer in answers.items()
    ]
    return TextTable(["case", "certified bound", "above our bound", "verify"], rows).markdown()


def figure(results: dict[str, Answers], path: Path) -> None:
    rows = -(-len(results) // 4)
    picture = Figure(figsize=(11, 0.5 + 2.3 * rows), layout="constrained")
    axes, lines = picture.subplots(rows, 4, sharex=True, sharey=True, squeeze=False).ravel(), {}
    for ax, (name, answers) in zip(axes, results.items(), strict=False):
        for solver, answer in answers.items():
            points = [(seconds, gap(*state)) for seconds, *state in answer["trace"]] + [
                (answer["seconds"], answer["gap"])
            ]
            seconds, gaps = zip(*((max(s, 0.01), min(100 * g, 1e4)) for s, g in points), strict=True)
            colour = "black" if solver == "decomp" else PALETTE[list(NAMES).index(solver) - 1]
            lines[NAMES[solver]] = ax.step(
                seconds, gaps, where="post", color=colour, marker="o", markevery=[-1], markersize=4
            )[0]
        ax.set_title(name, fontsize=9)
        ax.set_xscale("log")
        ax.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        ax.set_ylim(-0.03, 1000)
    for ax in axes[len(results) :]:
        ax.set_visible(False)
    for ax in axes[: len(results)][-4:]:  # the lowest of each column
        ax.tick_params(labelbottom=True)
    picture.supxlabel("seconds", fontsize=10)
    picture.supylabel("gap, %", fontsize=10)
    picture.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=6, frameon=False)
    picture.savefig(path, dpi=90)


def write_report(folder: Path) -> str:
    results, parts = read(folder), []
    keys = ["objective", "bound", "gap", "proved", "seconds", "megabytes", "holds"]
    rows = [
        [name, solver, *map(answer.get, keys)]
        for name, answers in results.items()
        for solver, answer in answers.items()
    ]
    write_csv(folder / "results.csv", ["case", "solver", *keys], rows)
    for group in dict.fromkeys(case["set"] for case in CASES.values()):
        if chosen := {
            name: a for name, a in results.items() if CASES[name]["set"] == group and "decomp" in a
        }:
            table = {"families": families, "blocks": blocks}.get(group, comparison)
            parts.append(f"## {group}\n\n{table(chosen)}")
            parts += [bounds(chosen)] * (group == "regions")
    if verified := {
        name: a["decomp"] for name, a in results.items() if "verify_seconds" in a.get("decomp", ())
    }:
        parts.append(f"## certificates\n\n{certificates(verified)}")
    if drawn := {
        name: a
        for name, a in results.items()
        if CASES[name]["set"] in ("tight", "showpiece", "own", "regions") and len(a) > 1
    }:
        figure(drawn, folder / "gaps.png")
    (folder / "results.md").write_text("\n".join(parts), encoding="utf-8")
    files = "results.md, results.csv" + (", gaps.png" if drawn else "")
    return "\n".join([*parts, f"Written to {folder}: {files} and each solver's plan."])
