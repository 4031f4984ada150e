"""`lagclus` against `colgen` on given clusters: beside an earlier commit, and warm against cold.

Each run has one core and the paper's relaxation, and is made by the command line. Two run at a time.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from against import OUT, checked_out
from cases import CASES, HERE, data_file, require_data
from processes import CORES

from decomp.report.summary import number
from decomp.report.tables import TextTable

CUTS = (
    ("town", 10),
    ("town", 20),
    ("SJC818_80_150_300", 20),
    ("SJC818_50_200_500", 40),
    ("Hungary_150_10000_20000", 100),
)
SHORT, LONG, TOLERANCE = 12, 60, 1e-5


class Setting(NamedTuple):
    source: Path
    method: str
    seconds: int
    warm: bool = True


def solved(setting: Setting, name: str, clusters: int) -> dict[str, Any]:
    """The result, with the seconds and the best bound of each iteration."""
    folder = OUT / "rounds" / "-".join(map(str, (setting.source.name, *setting[1:], name, clusters)))
    words = [f"method={setting.method}", "method.tighten=false", f"method.warm_start={setting.warm}"]
    words += [f"clusters={clusters}", f"time_limit={setting.seconds}", "workers=1", "short_trips=false"]
    if name != "town":
        case = CASES[name]
        words += [
            f"instance={data_file(case['source']).resolve()}",
            f"p={case['p']}",
            f"radius={case['radius']}",
        ]
        words += ["queue=capacity", f"queue.capacity={case['capacity']}"]
    run(setting.source, *words, f"hydra.run.dir={folder}")
    history = folder / "iterations.csv"
    rows = csv.DictReader(history.read_text().splitlines() if history.exists() else [])
    bounds = [(float(row["seconds"]), float(row["best_bound"])) for row in rows if row["best_bound"]]
    return json.loads((folder / "result.json").read_text()) | {"bounds": bounds}


def run(source: Path, *words: str) -> None:
    command, environment = [sys.executable, "-m", "decomp", *words], os.environ | {"PYTHONPATH": str(source)}
    subprocess.run(command, cwd=OUT, env=environment, check=True, capture_output=True)


def cell(result: dict[str, Any]) -> str:
    ended = f", in {result['seconds']:.1f} s" * (result["stop_reason"] != "time_limit")
    return f"{number(result['method_bound'])}; {result['iterations']}{ended}"


def to_common_bound(*results: dict[str, Any]) -> list[float]:
    """The seconds that each took to the weakest of their last bounds."""
    common = max(result["bounds"][-1][1] for result in results) * (1 + TOLERANCE)
    return [next(t for t, bound in result["bounds"] if bound <= common) for result in results]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    commit = parser.parse_args().commit
    require_data("sjc", "regions")
    ours, theirs = HERE.parent, checked_out(commit)
    settings = {
        f"lagclus, {commit}": Setting(theirs, "lagclus", LONG),
        f"colgen, {commit}": Setting(theirs, "colgen", LONG),
        f"lagclus, {SHORT} s": Setting(ours, "lagclus", SHORT),
        f"colgen, {SHORT} s": Setting(ours, "colgen", SHORT),
        "colgen": Setting(ours, "colgen", LONG),
        "cold colgen": Setting(ours, "colgen", LONG, warm=False),
    }
    with ThreadPoolExecutor(CORES) as pool:
        list(
            pool.map(lambda source: run(source, "method=colgen", "time_limit=1"), (ours, theirs))
        )  # compiles
        futures = {cut: [pool.submit(solved, each, *cut) for each in settings.values()] for cut in CUTS}
    bounds, times, ratios = [], [], []
    for (name, clusters), each in futures.items():
        results = [future.result() for future in each]
        bounds.append([name, str(clusters), number(results[2]["start_bound"]), *map(cell, results[:4])])
        warm, cold = to_common_bound(*results[4:])
        ratios.append(warm / cold)
        figures = *map(cell, results[4:]), f"{warm:.2f} s", f"{cold:.2f} s", f"{warm / cold:.2f}"
        times.append([name, str(clusters), *figures])
    print(TextTable(["case", "clusters", "site-level start", *list(settings)[:4]], bounds).markdown())
    titles = "warm", "cold", "warm, to the common bound", "cold, to it", "ratio"
    print(TextTable(["case", "clusters", *titles], times).markdown())
    print(f"Geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
