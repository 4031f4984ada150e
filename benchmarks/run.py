"""decomp beside SCIP, HiGHS, CP-SAT and GCG: the same model, time limit and cores, a process each."""

import argparse
import json
import os
import re
import subprocess
import sys
import threading
import time
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from cases import CASES, HERE, data_file, load
from solvers import SOLVERS
from tables import write_report

import decomp
from decomp.installation import available_cores

PACKAGES = {
    "highs": ["highspy"],
    "cpsat": ["ortools"],
    "gcg": ["pygcgopt==0.4.0", "pyscipopt==5.2.1", "numpy"],
}
EVERY_PEER = ("scip", "highs", "cpsat", "gcg")
PEERS = {
    "tight": EVERY_PEER,
    "showpiece": EVERY_PEER,
    "own": EVERY_PEER,
    "models": ("scip", "gcg"),
    "small": ("scip",),
}
OVERSTAY = 30  # seconds past the limit, after which a solver is stopped and has no answer


def interpreter(solver: str, peers: Path) -> str:
    """The peers cannot share an environment, so each gets its own on first use."""
    if solver not in PACKAGES:
        return sys.executable
    home = peers / solver
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/python", "-m", "pip", "install", "-q", *PACKAGES[solver]], check=True)
        (home / "ready").touch()
    return str(home / "bin/python")


def compact_model(name: str, folder: Path) -> tuple[Path, Path, Any]:
    """The files that the peers read, and the model to check their answers on."""
    instance = load(name)
    if isinstance(instance, decomp.BlockModel):
        path = data_file(CASES[name]["source"])
        return path, path.with_suffix(".dec"), instance
    lp, dec = decomp.export(instance, folder / "model.lp", clusters=len(instance.sites))
    model = decomp.load_model(lp)
    program, matrix = model.program, model.program.matrix
    sides = np.column_stack([program.row_lower.clip(-1e15), program.row_upper]).astype(int).tolist()
    rows = [
        (matrix.indices[a:b].tolist(), matrix.data[a:b].astype(int).tolist(), *side)
        for (a, b), side in zip(pairwise(matrix.indptr), sides, strict=True)
    ]
    arrays = {
        "names": model.variable_names,
        "objective": program.objective.astype(int).tolist(),
        "rows": rows,
    }
    lp.with_suffix(".json").write_text(json.dumps(arrays))  # CP-SAT reads no .lp
    return lp, dec, model


def measure(command: list[Any], out: Path, seconds: float) -> dict[str, Any]:
    """Run a solver under a small parent, whose own memory does not count toward the peak that it reports."""
    out.unlink(missing_ok=True)
    watch = [
        sys.executable,
        "-S",
        "-c",
        "import os,sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)",
    ]
    with subprocess.Popen(
        [*watch, *map(str, command)], stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        stop = threading.Timer(seconds + OVERSTAY, os.killpg, (process.pid, 9))
        stop.start()
        try:
            said = process.communicate()[0]
        finally:
            stop.cancel()
            if process.poll() is None:
                os.killpg(process.pid, 9)
    if not out.exists():
        return {"seconds": seconds, "bound": None, "proved": False, "trace": [], "megabytes": None}
    return json.loads(out.read_text()) | {"megabytes": int(said.split()[-1]) // 1024}


def checked(answer: dict[str, Any], model: Any) -> dict[str, Any]:
    """A peer's solution counts only if it holds."""
    if not answer.get("values"):
        return answer | {"objective": None, "holds": True}
    values = answer["values"]
    x = model.program.rounded(np.array([values[name] for name in model.variable_names], float))
    holds = model.program.is_feasible(x, 1e-5)
    objective = model.sense * model.program.value(x) if holds else None
    return answer | {"objective": objective, "holds": holds, "values": {k: v for k, v in values.items() if v}}


def main() -> None:
    sets = list(dict.fromkeys(case["set"] for case in CASES.values()))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="*", choices=sets, default=sets)
    parser.add_argument("--only", default="", help="a regular expression that a case's name must match")
    parser.add_argument("--solvers", nargs="+", choices=list(SOLVERS), default=list(SOLVERS))
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--cores", type=int, default=min(2, available_cores()))
    parser.add_argument(
        "--out", type=Path, default=Path("outputs/bench"), help="answers in it join the tables"
    )
    parser.add_argument("--peers", type=Path, default=Path(".peers"), help="where the peers are installed")
    options = parser.parse_args()
    warnings.simplefilter("ignore", decomp.InputWarning)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])
    for instance in (
        decomp.load("five"),
        decomp.load_model(decomp.export(decomp.load("five"), options.out / "five.lp")[0]),
    ):
        decomp.solve(instance)  # compiles the kernels

    for name, case in CASES.items():
        solvers = [s for s in options.solvers if s == "decomp" or s in PEERS.get(case["set"], ())]
        if case["set"] not in options.sets or not re.search(options.only, name) or not solvers:
            continue
        folder = options.out / name
        try:
            lp, dec, model = compact_model(name, folder) if solvers != ["decomp"] else ("", "", load(name))
        except decomp.InputError as error:
            print(f"{name}: skipped: {error}")
            continue
        folder.mkdir(parents=True, exist_ok=True)
        for solver in solvers:
            out = folder / f"{solver}.json"
            command = [
                interpreter(solver, options.peers),
                HERE / "solvers.py",
                solver,
                name,
                lp,
                dec,
                options.seconds,
                options.cores,
                out,
            ]
            answer = measure(command, out, options.seconds)
            answer = answer if solver == "decomp" and "holds" in answer else checked(answer, model)
            if solver == "decomp" and case["set"] == "tight" and "certified_bound" in answer:
                started = time.monotonic()
                answer["holds"] &= decomp.verify(out.with_suffix("")).holds
                answer["verify_seconds"] = time.monotonic() - started
            out.write_text(json.dumps(answer))
            print(
                name,
                solver,
                *(f"{key}={answer[key]}" for key in ("objective", "bound", "seconds", "megabytes", "holds")),
                flush=True,
            )
    print(write_report(options.out))


if __name__ == "__main__":
    main()
