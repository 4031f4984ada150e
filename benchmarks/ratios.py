"""Ratios within one run: ten times the points, start-up, and time against its limit."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np
import pyscipopt
from cases import city
from processes import CORES, keep_to

import decomp

DEPENDENCIES = "import numpy, scipy.spatial, scipy.sparse, numba, pyscipopt, hydra, jinja2"


def to_five_per_cent(points: int) -> tuple[float, int]:
    started = time.monotonic()
    result = decomp.solve(city(points), gap=0.05, short_trips=False, started=started)
    return result.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def growth() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (short, small), (long, large) = pool.map(to_five_per_cent, (10_000, 100_000))
    print(
        f"10,000 to 100,000 points: {short:.2f} s to {long:.2f} s ({long / short:.1f} times) for a 5% gap,",
        end=" ",
    )
    print(f"{small} MB to {large} MB ({large / small:.1f} times)")


def start_up() -> None:
    def seconds(*words: str) -> float:
        started = time.monotonic()
        subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
        return time.monotonic() - started

    with tempfile.TemporaryDirectory() as out:
        job = "-m", "decomp", "instance=818_20_1_41_85", "short_trips=false", f"hydra.run.dir={out}"
        pairs = [(seconds(*job), seconds("-c", DEPENDENCIES)) for _ in range(7)]
    whole, imports = map(median, zip(*pairs, strict=True))
    print(f"A whole process: {whole:.2f} s, {whole - imports:.2f} s more than its imports (median of 7)")


def first_run() -> None:
    """`python -m decomp` with an empty kernel cache."""

    def seconds() -> float:
        with tempfile.TemporaryDirectory() as folder:
            started, cache = time.monotonic(), os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
            subprocess.run(
                [sys.executable, "-m", "decomp"], cwd=folder, env=cache, check=True, capture_output=True
            )
            return time.monotonic() - started

    print(f"A first run: {median(seconds() for _ in range(3)):.1f} s (median of 3)")


def knapsacks(blocks: int, items: int) -> decomp.BlockModel:
    """Identical knapsacks that share a stock of each item."""
    weight, gain = np.random.default_rng(0).integers(1, 1000, (2, items)).tolist()
    model = pyscipopt.Model()
    model.setMaximize()
    x = [[model.addVar(vtype="B", obj=g) for g in gain] for _ in range(blocks)]
    loads = (pyscipopt.quicksum(w * v for w, v in zip(weight, own, strict=True)) for own in x)
    rows = [model.addCons(load <= sum(weight) // 4) for load in loads]
    for copies in list(zip(*x, strict=True))[:40]:
        model.addCons(pyscipopt.quicksum(copies) <= 1 + blocks // 5)
    return decomp.BlockModel.from_scip(model, blocks=[decomp.Block(constraints=[row]) for row in rows])


def overrun(limit: float = 2.0) -> None:
    for blocks, items in ((1, 150_000), (1000, 40)):
        model, methods = knapsacks(blocks, items), ("auto", "branch_price", "colgen", "lagclus", "mip")
        longest = max(decomp.solve(model, method, time_limit=limit).seconds for method in methods)
        print(
            f"{blocks:,} knapsacks of {items:,} items: at most {longest / limit:.2f} of a {limit:g} s limit"
        )


if __name__ == "__main__":
    keep_to(CORES)
    growth()
    start_up()
    first_run()
    overrun()
