"""The routing example on Solomon's cases, as a user would run it, with its routes checked here again."""

import json
import math
import subprocess
import sys
import time
from itertools import pairwise

from cases import HERE, data_file, require_data

from decomp.report.tables import TextTable

SECONDS = 120
OPTIMA = {
    "C101": 827.3, "C102": 827.3, "C105": 827.3, "C109": 827.3, "C201": 589.1, "R101": 1637.7,
    "R102": 1466.6, "R103": 1208.7, "R105": 1355.3, "R106": 1234.6, "RC101": 1619.8, "RC105": 1513.7,
}  # fmt: skip


def holds(text: str, answer: dict) -> bool:
    lines = [
        [int(word) for word in words]
        for words in map(str.split, text.splitlines())
        if words and words[0].isdigit()
    ]
    (_, capacity), *nodes = lines
    tenths, kept = 0, sorted(j for route in answer["routes"] for j in route) == list(range(1, len(nodes)))
    for route in answer["routes"]:
        clock, kept = 0, kept and sum(nodes[j][3] for j in route) <= capacity
        for here, there in pairwise(nodes[j] for j in (0, *route, 0)):
            step = math.floor(10 * math.dist(here[1:3], there[1:3]))
            clock, tenths = max(clock + 10 * here[6] + step, 10 * there[4]), tenths + step
            kept = kept and clock <= 10 * there[5]
    return kept and tenths == round(10 * answer["objective"])


def main() -> None:
    require_data("solomon")
    rows = []
    for name, optimum in OPTIMA.items():
        path, began = data_file(f"solomon/{name}.txt"), time.monotonic()
        command = [sys.executable, HERE.parent / "docs/examples/routing.py", path, str(SECONDS)]
        answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
        checked = "hold" if holds(path.read_text(), answer) else "FAIL"
        seconds = f"{time.monotonic() - began:.1f} s"
        rows.append([name, str(optimum), f"{answer['objective']} / {answer['bound']}", checked, seconds])
    print(TextTable(["case", "published", "our length / bound", "routes", "whole command"], rows).markdown())


if __name__ == "__main__":
    main()
