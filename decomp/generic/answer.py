"""A model's part of a result, of its files and of its page."""

from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array, owners
from decomp.files.origin import name_files
from decomp.files.programs import write_dec, write_solution
from decomp.generic.blocks.detect import Detection
from decomp.generic.model import BlockModel, Structure
from decomp.report.drawing import PALETTE
from decomp.report.outcome import Outcome
from decomp.report.page import render
from decomp.report.summary import status_line


class ModelDetails(NamedTuple):
    """The blocks that the run used, and how they were found if they were not given."""

    structure: Structure | None = None
    detection: Detection | None = None


class ModelAnswer:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.model: BlockModel = outcome.instance
        self.x: Array | None = outcome._solution
        details: ModelDetails = outcome._details or ModelDetails()
        self.structure, self.detection = details.structure, details.detection

    def values(self) -> dict[str, float]:
        if self.x is None:
            return {}
        return {self.model.variable_names[v]: float(self.x[v]) for v in np.flatnonzero(self.x)}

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
        return [*lines, status_line(outcome)]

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
        matrix = self.structure and _matrix_picture(self.model, self.structure)
        return render(Path(__file__).with_name("templates") / "structure.html", matrix=matrix), []


def files(model: BlockModel) -> list[str]:
    return ["solution.sol", *["found.dec"] * (model.structure is None)]


def _matrix_picture(model: BlockModel, structure: Structure) -> dict[str, Any] | None:
    """The coefficients with the master's rows first, then block by block, on a coarse grid."""
    matrix, row_block = model.program.matrix, structure.row_block
    if not matrix.nnz:
        return None
    entry_block = row_block[owners(matrix.indptr)]
    column_block = np.full(matrix.shape[1], structure.n_blocks)
    np.minimum.at(column_block, matrix.indices[entry_block >= 0], entry_block[entry_block >= 0])
    height, width = (min(size, 250) for size in matrix.shape)
    down, across = (
        np.argsort(np.argsort(blocks, kind="stable")) * cells // len(blocks)
        for blocks, cells in ((row_block, height), (column_block, width))
    )
    colour = np.where(entry_block < 0, len(PALETTE), entry_block % len(PALETTE))
    cells = np.unique(np.column_stack([colour, across[matrix.indices], down[owners(matrix.indptr)]]), axis=0)
    paths = {
        (*PALETTE, "#333333")[k]: "".join(f"M{x} {y}h1v1h-1z" for _, x, y in group)
        for k, group in groupby(cells.tolist(), lambda cell: cell[0])
    }
    return {"width": width, "height": height, "paths": paths}
