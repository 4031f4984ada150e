"""Stating a model in PySCIPOpt's algebra, with a block for each constraint, and reading instance files."""

import gzip
import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

import decomp
from decomp.files.programs import write_dec


class Formulation:
    """Its rows are named by their numbers, so that their names give no hint of the blocks."""

    def __init__(self, sense: str = "minimize") -> None:
        self.scip, self.sense = pyscipopt.Model(), sense
        self._row_block: list[int] = []
        self._blocks: dict[Hashable, int] = {}

    def integer(self, name: str, cost: float = 0, upper: float = 1, lower: float = 0) -> Any:
        return self.scip.addVar(name, "I", lower, upper, cost)

    def continuous(self, name: str, cost: float = 0, upper: float = math.inf, lower: float = 0) -> Any:
        return self.scip.addVar(name, "C", lower, None if upper == math.inf else upper, cost)

    def require(self, constraint: Any, block: Hashable = None) -> None:
        """One with no block couples them. One with no variable is left out."""
        if any(term.vartuple and value for term, value in constraint.expr.terms.items()):
            self.scip.addCons(constraint, f"r{len(self._row_block)}")
            self._row_block.append(-1 if block is None else self._blocks.setdefault(block, len(self._blocks)))

    def write(self, lp: Path) -> Path:
        """SCIP's own writer would sort the variables by their types."""
        model = decomp.BlockModel.from_scip(self.scip)
        program, names = model.program, np.array(model.variable_names)

        def total(variables: Any, coefficients: Any) -> str:
            return "\n".join(f" {c:+.12g} {v}" for v, c in zip(names[variables], coefficients, strict=True))

        lines = [self.sense, " cost:", total(slice(None), 0.0 - program.objective), "Subject To"]
        for k, name in enumerate(model.constraint_names):
            row = slice(*program.matrix.indptr[k : k + 2])
            low, high = program.row_lower[k], program.row_upper[k]
            side = (
                f"= {low:.12g}" if low == high else f"<= {high:.12g}" if high < math.inf else f">= {low:.12g}"
            )
            lines.append(f" {name}:{total(program.matrix.indices[row], program.matrix.data[row])} {side}")
        bounds = zip(program.lower, names, program.upper, strict=True)
        lines += ["Bounds", *(f" {low:.12g} <= {name} <= {high:+.12g}" for low, name, high in bounds)]
        lp.parent.mkdir(parents=True, exist_ok=True)
        if self._blocks:
            write_dec(lp.with_suffix(".dec"), model.constraint_names, np.array(self._row_block))
        lp.write_text("\n".join([*lines, "Generals", *(f" {v}" for v in names[program.integer]), "End", ""]))
        return lp


def text(path: Path) -> str:
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode(
        "latin-1"
    )


class Numbers:
    """A file's numbers, to be taken in turn. Its other words are skipped."""

    def __init__(self, path: Path) -> None:
        words = (word for word in text(path).split() if word.lstrip("-").replace(".", "", 1).isdigit())
        self._values, self._taken = np.array(list(words), float), 0

    def table(self, *shape: int) -> Any:
        first, self._taken = self._taken, self._taken + math.prod(shape)
        return self._values[first : self._taken].reshape(shape)

    def integers(self, *shape: int) -> Any:
        return self.table(*shape).astype(int).tolist()
