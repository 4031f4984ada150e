"""Writing a program, its blocks and a solution, for other solvers; and reading a solution."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from decomp.arrays import Array, groups
from decomp.engine.structure.program import Program
from decomp.errors import InputError
from decomp.files.disk import decode, read_bytes, write_text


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


def read_solution(path: Path) -> dict[str, float]:
    """A .sol file of SCIP's, Gurobi's or MIPLIB's: a line for each variable, with its name and its value."""
    values, text = dict[str, float](), decode(path, read_bytes(path))
    if not text.strip():
        raise InputError(f"{path} is empty")
    for number, line in enumerate(text.splitlines(), 1):
        words = re.sub(r"\(obj:[^()]*\)\s*$", "", line).strip().rsplit(maxsplit=1)
        if words and not words[0].lower().startswith(("#", "=obj=", "objective value:", "solution status:")):
            try:
                name, value = words[0], float(words[1])
            except (IndexError, ValueError):
                raise InputError(
                    f"{path}, line {number}: expected a name and a number, not {line.strip()[:60]!r}"
                ) from None
            if name in values:
                raise InputError(f"{path}, line {number}: {name!r} has a second value")
            values[name] = value
    return values


def write_dec(path: Path, names: Sequence[str], row_block: Array) -> None:
    blocks = [rows for rows in groups(row_block, int(row_block.max(initial=-1)) + 1) if len(rows)]
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(blocks))]
    for number, rows in enumerate(blocks, 1):
        lines += [f"BLOCK {number}", *(names[row] for row in rows)]
    lines += ["MASTERCONSS", *(names[row] for row in np.flatnonzero(row_block < 0).tolist())]
    write_text(path, "\n".join(lines) + "\n")
