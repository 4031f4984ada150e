"""What each strategy is worth: `auto` on one core, with one of them turned off at a time.

Runs end by the work that they count, and are timed by the processor, so several may run side by side.
Finished runs are kept in a file, and are not made again.
"""

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any
from unittest.mock import patch

from cases import load, names, require_data
from strategies import GROUPS, Change

import decomp
from decomp.api.kernels import load_kernels
from decomp.api.kinds import kind_of
from decomp.engine.control.clock import Clock
from decomp.report.summary import percent
from decomp.report.tables import TextTable

NOTHING = "nothing"
Key = tuple[str, str, str, int]  # the group, what is turned off, the case and the seed


def solved(key: Key) -> dict[str, Any]:
    group, strategy, case, seed = key
    change, instance = GROUPS[group].changes.get(strategy, Change()), load(case)
    load_kernels(kind_of(instance).precompilers(instance))

    def counting(*arguments: Any) -> Clock:
        clock = Clock(*arguments)
        stack.enter_context(patch.object(Clock, "elapsed", property(lambda _: clock.work)))
        return clock

    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for name, value in {**change.patches, "api.solve.Clock": counting}.items():
            stack.enter_context(patch(f"decomp.{name}", value))
        began, method = time.process_time(), decomp.Auto(**change.parameters)
        result = decomp.solve(
            instance, method, time_limit=GROUPS[group].work, workers=1, seed=seed, short_trips=False
        )
    gap = 1.0 if result.gap is None else result.gap
    return {"key": key, "gap": gap, "seconds": time.process_time() - began}


def row(strategy: str, runs: list[dict[str, Any]], usual: list[dict[str, Any]]) -> list[str]:
    """Times count from a tenth of a second, so that the easiest cases do not decide."""
    ratio = geometric_mean(
        (a["seconds"] + 0.1) / (b["seconds"] + 0.1) for a, b in zip(runs, usual, strict=True)
    )
    proved = sum(run["gap"] == 0 for run in runs)
    return [
        strategy,
        f"{proved} of {len(runs)}",
        percent(fmean(run["gap"] for run in runs), 3),
        f"{ratio:.2f}",
    ]


def keys(group: str, strategy: str, seeds: range) -> list[Key]:
    cases = GROUPS[group].cases or names(*GROUPS[group].sets)
    return [(group, strategy, case, seed) for case, seed in product(cases, seeds)]


def planned(group: str, only: list[str]) -> Iterator[tuple[str, list[Key]]]:
    """The rows of a group's table. Other seeds show how much is noise."""
    seeds = GROUPS[group].seeds
    yield NOTHING, keys(group, NOTHING, range(seeds))
    yield f"{NOTHING}, with other seeds", keys(group, NOTHING, range(seeds, 2 * seeds))
    for strategy in GROUPS[group].changes:
        if not only or strategy in only:
            yield strategy, keys(group, strategy, range(seeds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", default=list(GROUPS), choices=GROUPS)
    parser.add_argument("--only", nargs="*", default=[], help="the strategies to turn off")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--runs", type=Path, default=Path("outputs/bench/ablation.jsonl"))
    options = parser.parse_args()
    require_data("regions", "cities", "gap")
    options.runs.parent.mkdir(parents=True, exist_ok=True)
    with options.runs.open("a+", encoding="utf-8") as file, ProcessPoolExecutor(options.jobs) as pool:
        file.seek(0)
        runs = {tuple(run["key"]): run for run in map(json.loads, file)}
        for group in options.groups:
            rows = dict(planned(group, options.only))
            for run in pool.map(solved, [key for each in rows.values() for key in each if key not in runs]):
                runs[run["key"]] = run
                print(json.dumps(run), file=file, flush=True)
            usual = [runs[key] for key in rows[NOTHING]]
            table = [row(strategy, [runs[key] for key in each], usual) for strategy, each in rows.items()]
            header = ["turned off", "proved", "mean gap", "time"]
            print(f"## {group}\n\n{TextTable(header, table).markdown()}", flush=True)


if __name__ == "__main__":
    main()
