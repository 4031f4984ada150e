"""The routing example on Solomon's cases and CVRPLIB's, as a user would run it, with its routes checked."""

import argparse
import json
import math
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

from cases import HERE, ROUTING, require_data, routing_file

from decomp.report.summary import percent
from decomp.report.tables import TextTable


def length(path: Path, routes: list[list[int]]) -> float:
    """With no code of the example's; inf unless the routes hold."""
    text = path.read_text()
    lines = [line.split() for line in text.splitlines()]
    numbers = [[int(word) for word in words] for words in lines if words and words[0].isdigit()]
    if is_solomon := path.suffix == ".txt":
        (_, capacity), *nodes = numbers
    else:
        capacity = next(int(words[-1]) for words in lines if words and words[0].startswith("CAPACITY"))
        places, demands = ([each for each in numbers if len(each) == size] for size in (3, 2))
        nodes = [[*place, demand, 0, 10**9, 0] for place, (_, demand) in zip(places, demands, strict=True)]
    tenths, holds = 0, sorted(j for route in routes for j in route) == list(range(1, len(nodes)))
    for route in routes:
        clock, holds = 0, holds and sum(nodes[j][3] for j in route) <= capacity
        for here, there in pairwise(nodes[j] for j in (0, *route, 0)):
            distance = math.dist(here[1:3], there[1:3])
            step = math.floor(10 * distance) if is_solomon else 10 * math.floor(distance + 0.5)
            clock, tenths = max(clock + 10 * here[6] + step, 10 * there[4]), tenths + step
            holds = holds and clock <= 10 * there[5]
    return tenths / 10 if holds else math.inf


def run(name: str, seconds: float) -> dict[str, Any]:
    command = [sys.executable, HERE.parent / "docs/examples/routing.py", routing_file(name), str(seconds)]
    began = time.monotonic()
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
    return answer | {"name": name, "seconds": time.monotonic() - began}


def cell(answer: dict[str, Any]) -> str:
    optimum, objective, bound = (
        float(ROUTING[answer["name"]]["optimum"]),
        answer["objective"],
        answer["bound"],
    )
    if (
        length(routing_file(answer["name"]), answer["routes"]) != objective
        or not bound <= optimum <= objective
    ):
        return "WRONG"
    if answer["status"] == "optimal":
        return f"{answer['seconds']:.1f} s"
    return f"+{percent(objective / optimum - 1, 2)} / −{percent(1 - bound / optimum, 2)}"


def table(answers: list[dict[str, Any]], seconds: float) -> str:
    """Two cases to a line."""
    theirs = [float(ROUTING[answer["name"]]["vrpsolver_seconds"] or math.inf) for answer in answers]
    rows = [
        [answer["name"], cell(answer), f"{other:.1f} s" if other < math.inf else "no proof"]
        for answer, other in zip(answers, theirs, strict=True)
    ]
    half = -(-len(rows) // 2)
    lines = [left + right for left, right in zip(rows[:half], [*rows[half:], [""] * 3], strict=False)]
    proved = sum(answer["status"] == "optimal" for answer in answers)
    published = sum(each <= seconds for each in theirs)
    counts = f"Of {len(rows)}, decomp proves {proved}, and VRPSolver {published} in that time."
    return f"{counts}\n\n{TextTable(['case', 'decomp', 'VRPSolver'] * 2, lines).markdown()}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=list(ROUTING), choices=ROUTING, metavar="CASE")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--runs", type=Path, default=Path("outputs/bench/routing.jsonl"))
    options = parser.parse_args()
    require_data("solomon", "cvrp")
    run(options.only[0], 1)  # compiles the kernels
    options.runs.parent.mkdir(parents=True, exist_ok=True)
    with options.runs.open("w", encoding="utf-8") as file:
        for folder in "solomon", "cvrp":
            answers = []
            for name in (each for each in options.only if ROUTING[each]["set"] == folder):
                answers.append(run(name, options.seconds))
                print(json.dumps(answers[-1]), file=file, flush=True)
            if answers:
                print(table(answers, options.seconds), flush=True)


if __name__ == "__main__":
    main()
