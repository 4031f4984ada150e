"""A model's part of a result, of its files and of its page."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.files.origin import name_files
from decomp.files.programs import write_dec, write_solution
from decomp.generic.blocks.detect import Detection
from decomp.generic.model import BlockModel, Structure
from decomp.generic.page import model_section
from decomp.report.outcome import Outcome
from decomp.report.summary import status_line

# What gave the bound, by the phase in which it was proved. In any other it was the blocks.
BOUND_SOURCES = {
    "": "the variables' bounds alone",
    "presolve": "the variables' bounds alone",
    "lp": "the linear relaxation",
    "linear": "the linear relaxation",
    "benders": "Benders cuts from the blocks",
    "mip": "the compact model",
    "compact": "the compact model",
    "search": "the compact model",
    "diagram": "a decision diagram of the whole model",
}


class ModelDetails(NamedTuple):
    """The blocks that the run used, how they were found if none were given, and who gave the bound."""

    structure: Structure | None = None
    detection: Detection | None = None
    bound_phase: str = ""


class ModelAnswer:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.model: BlockModel = outcome.instance
        self.x: Array | None = outcome._solution
        details: ModelDetails = outcome._details or ModelDetails()
        self.structure, self.detection, self._bound_phase = details

    def values(self) -> dict[str, float]:
        if self.x is None:
            return {}
        return {self.model.variable_names[v]: float(self.x[v]) for v in np.flatnonzero(self.x)}

    def duals(self) -> dict[str, float]:
        """The coupling rows' best multipliers, in the model's own sign."""
        if not self.structure or not self.outcome.multipliers:
            return {}
        known, names = self.outcome.multipliers.values, self.model.constraint_names
        coupling = (names[row] for row in np.flatnonzero(self.structure.row_block < 0))
        return {name: self.model.sense * known[name] + 0.0 for name in coupling if name in known}

    def faults(self) -> list[str]:
        holds = self.x is None or self.model.program.is_feasible(self.x)
        return [] if holds else ["a constraint or bound is broken"]

    def facts(self) -> list[tuple[str, str]]:
        model, outcome = self.model, self.outcome
        size = f"{model.program.n_variables:,} variables, {model.program.n_rows:,} constraints"
        lines = [("Model", f"{model.name}: {size}, to {'maximise' if model.sense > 0 else 'minimise'}")]
        if found := self.detection:
            verdict = f"found by {found.source}" if found.useful else "no useful structure was found"
            lines.append(("Structure", f"{verdict} (score {found.score:.2f})"))
        source = BOUND_SOURCES.get(self._bound_phase, "the blocks")
        return [*lines, status_line(outcome), *[("Bound", f"from {source}")] * (outcome.bound is not None)]

    def fields(self, folder: Path) -> dict[str, Any]:
        origin = self.model.origin
        return {
            "capacity": None,
            "sense": "max" if self.model.sense > 0 else "min",
            "values": self.values(),
            "origin": origin and name_files(origin, folder),
        }

    def write(self, folder: Path) -> None:
        if self.outcome.objective is not None:
            write_solution(folder / "solution.sol", self.outcome.objective, self.values())
        if self.detection and self.structure:
            write_dec(folder / "found.dec", self.model.constraint_names, self.structure.row_block)

    def section(self) -> tuple[str, list[tuple[str, Any]]]:
        return model_section(self.model, self.structure, self.x, self.duals()), []


def files(model: BlockModel) -> list[str]:
    return ["solution.sol", *["found.dec"] * (model.structure is None)]
