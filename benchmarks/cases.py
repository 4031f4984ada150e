"""The benchmark's cases. Known values are for the tables alone; no solver sees them."""

import csv
import os
import runpy
import sys
from pathlib import Path
from typing import Any

import formulations

import decomp

HERE = Path(__file__).resolve().parent
CASES = {row["name"]: row for row in csv.DictReader((HERE / "cases.csv").read_text().splitlines())}
ROUTING = {row["name"]: row for row in csv.DictReader((HERE / "routing.csv").read_text().splitlines())}
WRITTEN = HERE.parent / "outputs/models"
GENERATE = runpy.run_path(str(HERE.parent / "instances/generate.py"))


def names(*sets: str) -> list[str]:
    return [name for name, case in CASES.items() if case["set"] in sets]


def data_file(source: str) -> Path:
    if not os.environ.get("DECOMP_DATA"):
        raise decomp.InputError(f"{source} needs DECOMP_DATA; see docs/benchmarks.md")
    return Path(os.environ["DECOMP_DATA"], source)


def routing_file(name: str) -> Path:
    return data_file(f"solomon/{name}.txt" if ROUTING[name]["set"] == "solomon" else f"cvrp/{name}.vrp")


def require_data(*folders: str) -> None:
    """For the scripts that have nothing to measure without these."""
    try:
        missing = [folder for folder in folders if not data_file(folder).is_dir()]
    except decomp.InputError as error:
        sys.exit(str(error))
    if missing:
        sys.exit(f"DECOMP_DATA has no folder {' or '.join(missing)}; see docs/benchmarks.md")


def city(points: int) -> decomp.Instance:
    """A centre for every 500 homes, which together hold a little less than everyone."""
    homes, people, sites = GENERATE["city"](points)
    queue = decomp.Capacity(24_000)
    return decomp.Instance.from_coordinates(
        homes, sites=sites, demand=people, p=points // 500, radius=1000, queue=queue
    )


def country(points: int) -> decomp.Instance:
    """A centre for every 200 homes. Those in the towns are full."""
    homes, people, sites = GENERATE["country"](points)
    queue = decomp.Capacity(8000)
    return decomp.Instance.from_coordinates(
        homes, sites=sites, demand=people, p=points // 200, radius=3000, queue=queue
    )


def model_files(name: str) -> tuple[Path, Path | None]:
    """A model, and its .dec if it has one. An instance in a problem's own format is written as one first."""
    path = data_file(CASES[name]["source"])
    if not path.exists():
        raise decomp.InputError(f"{path} is missing; see docs/benchmarks.md")
    if path.suffix not in (".lp", ".mps"):
        lp = WRITTEN / f"{name}.lp"
        path = lp if lp.exists() else formulations.write(path, lp)
    dec = path.with_suffix(".dec")
    return path, dec if dec.exists() else None


def load(name: str, *, with_dec: bool = True) -> Any:
    if name in ROUTING:
        example = runpy.run_path(str(HERE.parent / "docs/examples/routing.py"))
        return example["build"](example["read"](routing_file(name)))
    case = CASES[name]
    if case["source"] == "generated":
        kind, points = name.split("_")
        return {"city": city, "country": country}[kind](int(points))
    if "/" not in case["source"]:
        return decomp.load(case["source"])
    if case["set"] in ("models", "families", "blocks"):
        path, dec = model_files(name)
        return decomp.load_model(path, dec=dec if with_dec else None)
    path = data_file(case["source"])
    queue = decomp.Capacity(float(case["capacity"])) if case["capacity"] else None
    return decomp.load(path, p=int(case["p"]), radius=float(case["radius"]), queue=queue)
