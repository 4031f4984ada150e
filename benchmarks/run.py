"""decomp beside SCIP, HiGHS, CP-SAT and GCG: the same model, time limit and cores."""

import argparse
import json
import re
import time
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from cases import CASES, load, model_files
from processes import CORES, PEERS_HOME, interpreter, keep_to, measure
from solvers import SOLVERS
from tables import ALL_CORES, NO_DEC, write_report

import decomp

EVERY_PEER = ("scip", "highs", "cpsat", "gcg")
PEERS = {
    "tight": EVERY_PEER,
    "showpiece": EVERY_PEER,
    "own": EVERY_PEER,
    "regions": EVERY_PEER,
    "models": ("scip", "gcg"),
    "families": ("scip", "highs", "gcg"),
    "blocks": ("scip", "highs", "gcg"),
    "small": ("scip",),
}
LONGER = {"country": 10, "families": 1 / 3, "blocks": 1 / 2}  # times the limit
ONE_CORE = ("families", "blocks")


def compact_model(name: str, folder: Path) -> tuple[Path, Path | str, Any]:
    """The files that the peers read, and the model to check their answers on."""
    instance = load(name)
    if isinstance(instance, decomp.BlockModel):
        path, given = model_files(name)
        return path, given or "", instance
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
    parser.add_argument("--cores", type=int, default=CORES)
    parser.add_argument(
        "--out", type=Path, default=Path("outputs/bench"), help="answers in it join the tables"
    )
    parser.add_argument("--peers", type=Path, default=PEERS_HOME, help="where the peers are installed")
    options = parser.parse_args()
    warnings.simplefilter("ignore", decomp.InputWarning)
    keep_to(options.cores)
    pythons: dict[str, str] = {}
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
            lp, dec, model = ("", "", load(name)) if solvers == ["decomp"] else compact_model(name, folder)
        except decomp.InputError as error:
            print(f"{name}: skipped: {error}")
            continue
        one_core = case["set"] in ONE_CORE
        runs = [(solver, solver, 1 if one_core else options.cores) for solver in solvers]
        if "decomp" in solvers and case["set"] == "families" and options.cores > 1:
            runs.insert(1, ("decomp", ALL_CORES, options.cores))
        if "decomp" in solvers and case["set"] == "blocks" and model_files(name)[1]:
            runs.insert(1, ("decomp", NO_DEC, 1))
        for solver, label, cores in runs:
            pythons[solver] = pythons.get(solver) or interpreter(solver, options.peers)
            out = folder / f"{label}.json"
            seconds = options.seconds * LONGER.get(case["set"], 1)
            files = lp, "none" if label == NO_DEC else dec
            answer = measure(pythons[solver], solver, name, files, seconds, cores, out)
            answer = answer if "holds" in answer else checked(answer, model)
            if solver == "decomp" and case["set"] == "tight" and "certified_bound" in answer:
                started = time.monotonic()
                answer["holds"] &= decomp.verify(out.with_suffix("")).holds
                answer["verify_seconds"] = time.monotonic() - started
            out.write_text(json.dumps(answer))
            print(
                name,
                label,
                *(f"{key}={answer[key]}" for key in ("objective", "bound", "seconds", "megabytes", "holds")),
                flush=True,
            )
    print(write_report(options.out))


if __name__ == "__main__":
    main()
