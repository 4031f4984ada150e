"""The paper's tables, from the two sweeps that `make paper` leaves in a folder."""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

from decomp.report.jobs import read_jobs
from decomp.report.summary import number, percent
from decomp.report.sweep import job_figures
from decomp.report.tables import TextTable


def cuts(folder: Path) -> TextTable:
    found: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for job in read_jobs(folder):
        key = job.options["instance"].split("_")[0], job.options["clusters"]
        found[key][job.options["method.graph"]] = job.result["decomposition"]
    rows = []
    for key, graphs in found.items():
        edges, relaxed = (
            [graphs[g][name] for g in ("covering", "conflict")] for name in ("edges_cut", "rows_relaxed")
        )
        rows.append([*key, *map(number, edges + relaxed), f"{relaxed[1] / relaxed[0]:.1f}"])
    titles = [
        f"{what}, {graph}" for what in ("edges cut", "rows relaxed") for graph in ("covering", "conflict")
    ]
    return TextTable(["points", "clusters", *titles, "ratio of rows"], rows)


def methods(folder: Path) -> dict[str, TextTable]:
    """A table a data set. A cell has the method's bound, its gap to the best plan, and its seconds."""
    jobs = read_jobs(folder)
    sets: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for job, state in zip(jobs, job_figures(jobs), strict=True):
        sets[job.options["instance"].split("_")[0]][job.options["instance"]][job.options["variant"]] = state
    tables = {}
    for points, cases in sets.items():
        variants = list(next(iter(cases.values())))
        rows = [
            [
                name,
                number(max(run["objective"] or 0 for run in runs.values())),
                *(_cell(runs[v]) for v in variants),
            ]
            for name, runs in cases.items()
        ]
        means = [_mean([runs[variant] for runs in cases.values()]) for variant in variants]
        tables[f"{points} points"] = TextTable(
            ["case", "best plan", *variants], [*rows, ["mean", "", *means]]
        )
    return tables


def _cell(run: dict[str, Any]) -> str:
    if run["method_bound"] is None:
        return "no bound"
    stopped = "†" * (run["stop_reason"] == "time_limit")
    return f"{run['method_bound']:,.0f} ({_gap([run])}) {run['seconds']:.1f} s{stopped}"


def _mean(runs: list[dict[str, Any]]) -> str:
    if any(run["gap_to_best"] is None for run in runs):
        return "–"
    return f"{_gap(runs)}, {fmean(run['seconds'] for run in runs):.1f} s"


def _gap(runs: list[dict[str, Any]]) -> str:
    """Less the allowance that bounds make for rounding error."""
    return percent(round(fmean(run["gap_to_best"] for run in runs), 10))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    tables = {"Edges cut and rows relaxed": cuts(folder / "cuts"), **methods(folder / "methods")}
    text = "\n".join(f"### {title}\n\n{table.markdown()}" for title, table in tables.items())
    (folder / "tables.md").write_text(text, encoding="utf-8")
    (folder / "tables.tex").write_text(
        "\n".join(table.latex() for table in tables.values()), encoding="utf-8"
    )
    print(f"{text}\nWritten to {folder}: tables.md and tables.tex. † marks the time limit.")
