"""This checkout beside an earlier commit, case by case in one run: whether a change lost a proof, or time."""

import argparse
import os
import re
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any
from unittest.mock import patch

from cases import HERE, load, names
from processes import CORES, keep_to, measure
from run import LONGER, ONE_CORE
from tables import cell, gap

from decomp.report.summary import percent
from decomp.report.tables import TextTable

OUT = Path("outputs/against").resolve()
COMPILE = "import decomp; five = decomp.load('five'); decomp.solve(five)"
COMPILE += "; decomp.solve(decomp.load_model(decomp.export(five, 'five.lp')[0]))"


def checked_out(commit: str) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=HERE.parent, capture_output=True)
    if archive.returncode:
        sys.exit(f"This copy's history has no commit {commit}.")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(OUT / commit, filter="data")
    return OUT / commit


def solved(source: Path, name: str, seconds: float, cores: int) -> dict[str, Any]:
    """Both sides use this environment's libraries."""
    with patch.dict(os.environ, PYTHONPATH=str(source)):
        answer = measure(sys.executable, "decomp", name, ("", ""), seconds, cores, OUT / f"{name}.json")
    return {"objective": None} | answer | {"gap": gap(answer.get("objective"), answer["bound"])}


def report(commit: str, results: dict[str, list[dict[str, Any]]]) -> str:
    rows = [[name, *map(cell, pair)] for name, pair in results.items()]
    lost = [name for name, (ours, theirs) in results.items() if theirs["proved"] and not ours["proved"]]
    lines = [TextTable(["case", "this checkout", commit], rows).markdown(), f"Proofs lost: {lost or 'none'}."]
    gaps = (percent(fmean(pair[side]["gap"] for pair in results.values())) for side in range(2))
    lines.append("Mean gap: {} against {}.".format(*gaps))
    proved = [pair for pair in results.values() if all(each["proved"] for each in pair)]
    for what, pairs in (("all", list(results.values())), ("those that both prove", proved)):
        if pairs:
            ours, theirs = ([pair[side]["seconds"] for pair in pairs] for side in range(2))
            mean, geometric = (each(ours) / each(theirs) for each in (fmean, geometric_mean))
            lines.append(
                f"Time on {what} ({len(pairs)}): {mean:.3f} of its mean, {geometric:.3f} geometrically."
            )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--sets", nargs="*", default=["families", "tight"])
    parser.add_argument("--only", default="", help="a regular expression that a case's name must match")
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    keep_to(CORES)
    sources = HERE.parent, checked_out(options.commit)
    for source in sources:
        subprocess.run(
            [sys.executable, "-c", COMPILE], cwd=OUT, env=os.environ | {"PYTHONPATH": str(source)}, check=True
        )
    for group in options.sets:
        seconds, cores = options.seconds * LONGER.get(group, 1), 1 if group in ONE_CORE else CORES
        results = {}
        for k, name in enumerate(filter(re.compile(options.only).search, names(group))):
            load(name)  # which writes its model, if need be
            turns = slice(None, None, -1 if k % 2 else 1)  # neither side always goes first
            results[name] = [solved(source, name, seconds, cores) for source in sources[turns]][turns]
            print(name, *map(cell, results[name]), flush=True)
        if results:
            print(f"\n## {group}\n\n{report(options.commit, results)}\n", flush=True)


if __name__ == "__main__":
    main()
