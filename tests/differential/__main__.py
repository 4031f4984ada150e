"""Run many seeded cases on every core. A failure prints its seed, and `--first SEED --cases 1` repeats it."""

import argparse
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from differential.cases import CASES, EXACT, check
from differential.faults import FAULTS, with_fault


def attempt(seed, fault):
    try:
        with with_fault(fault):
            return check(seed), None
    except Exception:
        return [], traceback.format_exc(limit=-2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--cases", type=int, default=CASES)
    parser.add_argument("--fault", choices=FAULTS, help="put a known fault back in, so that cases must fail")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.cases)
    failed, runs, open_ended = [], Counter(), {name: [] for name in EXACT}
    with ProcessPoolExecutor(options.workers) as pool:
        for done, (seed, (outcomes, failure)) in enumerate(
            zip(seeds, pool.map(partial(attempt, fault=options.fault), seeds), strict=True), 1
        ):
            if failure:
                failed.append(seed)
                print(f"seed {seed} FAILED\n{failure}", flush=True)
            for name, proved, cut_short in outcomes:
                runs[name] += 1
                if name in EXACT and not proved and not cut_short:
                    open_ended[name].append(seed)
            if done % 500 == 0:
                print(f"{done} cases, {len(failed)} failed", flush=True)
    for name, unproved in open_ended.items():
        print(f"{name} claimed no proof in {len(unproved)} full runs: seeds {unproved[:20]}")
    print(f"{len(seeds)} cases, {runs.total()} runs, {len(failed)} failed", *failed)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
