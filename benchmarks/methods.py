"""LagClus and column generation against the Lagrangean relaxation that they start from, and against SCIP."""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from statistics import fmean

from cases import CASES, load, names, require_data
from processes import CORES, keep_to, measure
from run import compact_model
from tables import read

import decomp
from decomp.report.summary import number
from decomp.report.tables import TextTable

CLUSTERED = ("lagclus", "colgen")
SPARSE = ("SJC324_20_150_450", "SJC500_40_150_400", "SJC818_80_150_300")
LIMIT = 60
LIMITS = (5, 20, LIMIT)
OUT = Path("outputs/bench")


@cache
def solved(name: str, method: str, seconds: float) -> decomp.Result:
    result = decomp.solve(load(name), method, time_limit=seconds, workers=CORES, short_trips=False)
    print(name, method, seconds, result.objective, result.method_bound, f"{result.seconds:.1f} s", flush=True)
    return result


def small() -> TextTable:
    rows = []
    for method in CLUSTERED:
        results = [solved(name, method, LIMIT) for name in names("small")]
        proved = sum(result.status == "optimal" for result in results)
        rows.append([method, str(proved), *_seconds([result.seconds for result in results])])
    return TextTable(["method", "proved", "mean time", "longest"], rows)


def _seconds(times: list[float]) -> list[str]:
    return [f"{fmean(times):.2f} s", f"{max(times):.2f} s"]


def sparse() -> TextTable:
    rows = []
    for name in SPARSE:
        files = compact_model(name, OUT / name)[:2]
        scip = measure(sys.executable, "scip", name, files, LIMIT, CORES, OUT / name / "scip.time")
        ours = [
            (result.status == "optimal", result.seconds)
            for result in (solved(name, m, LIMIT) for m in CLUSTERED)
        ]
        times = [(scip["proved"], scip["seconds"]), *ours]
        rows.append([name, *(f"{seconds:.2f} s" if proved else "not proved" for proved, seconds in times)])
    return TextTable(["case", "SCIP", *CLUSTERED], rows)


def limits() -> TextTable:
    """Each method's bound against `lagrangean`'s at the same limit. Lower is better."""

    def cell(name: str, seconds: float) -> str:
        plain = solved(name, "lagrangean", seconds).bound
        changes = (solved(name, method, seconds).bound / plain - 1 for method in CLUSTERED)
        return " / ".join(f"{change:+.3%}".replace("-", "−") for change in changes)

    rows = [[name, *(cell(name, seconds) for seconds in LIMITS)] for name in names("tight", "regions")]
    return TextTable(["case", *(f"{seconds} s" for seconds in LIMITS)], rows)


def regions() -> TextTable:
    """The part of the way from the site-level bound to the best plan of any run that each method closes."""
    rows, answers = [], read(OUT)
    for name in names("regions"):
        results = [solved(name, method, LIMIT) for method in CLUSTERED]
        sites = min(row.bound for row in results[0].trace if row.phase == "sites" and row.bound)
        plans = [float(CASES[name]["known_best"]), *(result.objective for result in results)]
        plans += [answer["objective"] or 0 for answer in answers.get(name, {}).values()]
        closed = [f"{number(r.bound)} ({(sites - r.bound) / (sites - max(plans)):.0%})" for r in results]
        rows.append([name, number(sites), number(max(plans)), *closed])
    return TextTable(["case", "site-level bound", "best plan", *CLUSTERED], rows)


TABLES: dict[str, Callable[[], TextTable]] = {
    each.__name__: each for each in (small, sparse, regions, limits)
}
FOLDERS = {"small": [], "sparse": ["sjc"], "regions": ["regions"], "limits": ["regions", "cities", "sjc"]}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    options = parser.parse_args()
    warnings.simplefilter("ignore", decomp.InputWarning)
    require_data(*dict.fromkeys(folder for title in options.tables for folder in FOLDERS[title]))
    keep_to(CORES)
    OUT.mkdir(parents=True, exist_ok=True)
    for title in options.tables:
        text = TABLES[title]().markdown()
        (OUT / f"methods_{title}.md").write_text(text, encoding="utf-8")
        print(f"\n{text}")
