"""Models in .lp and .mps files: read through SCIP, and written with their solutions."""

import gzip
import io
import os
import re
import sys
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyscipopt

from decomp.arrays import Array
from decomp.engine.program import Program
from decomp.errors import InputError
from decomp.files.disk import MAX_BYTES, decode, read_bytes, refuse_too_large, write_text
from decomp.generic.model import BlockModel


def model_format(source: object) -> str | None:
    match = (
        re.search(r"\.(lp|mps)(\.gz)?$", str(source), re.IGNORECASE)
        if isinstance(source, str | os.PathLike)
        else None
    )
    return match[1].lower() if match else None


def read_model(path: Path) -> BlockModel:
    data, kind = read_bytes(path), model_format(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is not a whole gzip file: {error}") from None
        refuse_too_large(path, len(data), "unpacks")
    text = re.sub(r"\r\n?", "\n", decode(path, data))
    if kind == "lp" and not re.search(r"(?im)^[^\\\n]*\bend\s*(\\.*)?$", text):
        raise InputError(f"{path} is not a whole .lp model: it has no `End` line")
    model = pyscipopt.Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder, f"model.{kind}"), Path(folder, "errors")
        copy.write_text(text + "\n", encoding="utf-8")
        try:
            with _errors_to(log):
                model.readProblem(str(copy))
        except Exception:  # PySCIPOpt raises plain exceptions, and SCIP prints the cause
            cause = re.search(r"ERROR: (.*)", log.read_text(errors="replace"))
            raise InputError(
                f"{path} is not a valid .{kind} model" + (f": {cause[1].strip()}" if cause else "")
            ) from None
    return BlockModel.from_scip(model, name=str(path))


@contextmanager
def _errors_to(log: Path) -> Iterator[None]:
    """SCIP writes its errors to the process's standard error, whatever it is told."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with log.open("wb") as file:
            os.dup2(file.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def write_binary_program(path: Path, program: Program, variables: Sequence[str], rows: Sequence[str]) -> None:
    """A 0-1 program whose rows are all ≤ or =, as .lp with every digit kept."""

    def total(indices: Array, coefficients: Array) -> str:
        terms = [f"{c:+.17g} {variables[v]}" for v, c in zip(indices, coefficients, strict=True)]
        return "\n   ".join(" ".join(terms[k : k + 6]) for k in range(0, len(terms), 6))

    matrix = program.matrix
    lines = ["Maximize", f" served: {total(np.arange(len(variables)), program.objective)}", "Subject To"]
    for row, name in enumerate(rows):
        span = slice(*matrix.indptr[row : row + 2])
        relation = "=" if program.row_lower[row] == program.row_upper[row] else "<="
        terms = total(matrix.indices[span], matrix.data[span])
        lines.append(f" {name}: {terms} {relation} {program.row_upper[row]:.17g}")
    lines += ["Bounds", *(f" {variables[v]} = 1" for v in np.flatnonzero(program.lower).tolist()), "Binaries"]
    write_text(path, "\n".join([*lines, *(f" {name}" for name in variables), "End", ""]))


def write_solution(path: Path, objective: float, values: Mapping[str, float]) -> None:
    """In SCIP's .sol format."""
    lines = [
        f"objective value: {objective:.17g}",
        *(f"{name} {value:.17g}" for name, value in values.items()),
    ]
    write_text(path, "\n".join(lines) + "\n")
