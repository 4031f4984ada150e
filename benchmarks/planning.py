"""Planners' questions and files: targets, budgets, trips, and a table of distances as it grows."""

import csv
import resource
import runpy
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from cases import HERE, data_file, load, require_data
from processes import CORES, keep_to

import decomp
from decomp.report.summary import number, percent
from decomp.report.tables import TextTable

SECONDS = 60
TARGETS = ("Hungary", 12_000, 25_000, 0.8), ("Hungary", 12_000, 25_000, 0.99), ("France", 8000, 40_000, 0.8)
BUDGETS = "town", "SJC818_50_200_500", "Hungary_150_10000_20000"
TRIPS = "town", "324_50_0_0_85", "Hungary_150_10000_20000"
SITES = 500


def targets() -> TextTable:
    rows = []
    for country, radius, capacity, target in TARGETS:
        file, queue = data_file(f"regions/{country}.csv"), decomp.Capacity(capacity)
        result = decomp.solve(
            decomp.load(file, target=target, radius=radius, queue=queue), time_limit=SECONDS
        )
        found, least = len(result.open_sites), result.centres_bound or 1
        case = f"{country}, radius {radius:,}, capacity {capacity:,}"
        rows.append(
            [
                case,
                f"{target:.0%}",
                f"{found} / {least}",
                percent(found / least - 1, 1),
                f"{result.seconds:.0f} s",
            ]
        )
    return TextTable(["case", "target", "centres / least", "above", "time"], rows)


def budgets() -> TextTable:
    """Costs are lognormal around 100, and the budget is 75 for each of the case's centres."""
    rows = []
    for name in BUDGETS:
        plain = load(name)
        cost = np.random.default_rng(1).lognormal(np.log(100), 0.5, len(plain.sites)).round()
        instance = replace(plain, sites=replace(plain.sites, cost=cost), p=None, budget=75 * plain.p)
        results = (
            decomp.solve(instance, method, time_limit=SECONDS / 3) for method in ("auto", "lagclus", "colgen")
        )
        rows.append(
            [name, *(f"{r.seconds:.1f} s" if r.status == "optimal" else percent(r.gap) for r in results)]
        )
    return TextTable(["case", "auto", "lagclus", "colgen"], rows)


def trips() -> TextTable:
    """The bound is SCIP's, for the same centres and number served."""
    travel_model = runpy.run_path(str(HERE.parent / "tests/oracles.py"))["travel_model"]
    rows = []
    for name in TRIPS:
        instance = load(name)
        plain, result = (
            decomp.solve(instance, gap=0.01 * (name != "town"), short_trips=wish) for wish in (False, True)
        )
        model = travel_model(result)
        model.hideOutput()
        model.setParam("limits/time", SECONDS / 3)
        model.optimize()
        least = model.getDualbound() / result.objective
        means = (f"{mean:,.1f}" for mean in (plain.mean_distance, result.mean_distance, least))
        rows.append([name, *means, percent(max(result.mean_distance / least - 1, 0))])
    return TextTable(["mean trip", "short_trips=false", "by default", "SCIP's bound", "above it"], rows)


def _loading(rows: int) -> tuple[float, float]:
    """Seconds, and the megabytes that loading adds to the process's peak."""
    rng, points = np.random.default_rng(0), rows // SITES
    with tempfile.TemporaryDirectory() as name:
        tables = {
            "points": [("GEOID", "population"), *((f"{i:011}", 1 + i % 900) for i in range(points))],
            "sites": [("id",), *((f"S{j}",) for j in range(SITES))],
            "times": [("from_id", "to_id", "travel_time")],
        }
        for table, lines in tables.items():
            with Path(name, f"{table}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(lines)
                for i in range(points * (table == "times")):
                    times = rng.integers(1, 120, SITES).tolist()
                    file.writelines(f"{i},S{j},{'NA' if t > 110 else t}\n" for j, t in enumerate(times))
        homes, sites, distances = (Path(name, f"{table}.csv") for table in tables)
        before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.monotonic()
        decomp.load(homes, sites=sites, distances=distances, p=10, radius=30)
        return time.monotonic() - began, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def loading() -> TextTable:
    sizes = 250_000, 1_000_000, 4_000_000
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        found = list(pool.map(_loading, sizes))
    rows = [
        [
            number(size),
            f"{seconds:.2f}",
            f"{megabytes:,.0f}",
            f"{1e6 * seconds / size:.2f}",
            f"{1e6 * megabytes / size:.0f}",
        ]
        for size, (seconds, megabytes) in zip(sizes, found, strict=True)
    ]
    return TextTable(["rows", "seconds", "MB", "seconds a million", "MB a million"], rows)


if __name__ == "__main__":
    keep_to(CORES)
    warnings.simplefilter("ignore", decomp.InputWarning)
    print(loading().markdown(), flush=True)
    require_data("regions", "sjc")
    for table in (trips, targets, budgets):
        print(table().markdown(), flush=True)
