"""A model's part of the report: its structure, its blocks and coupling rows, and the solution's values."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.generic.model import BlockModel, Structure
from decomp.report.drawing import PALETTE
from decomp.report.page import render

SHOWN = 500  # rows of a table


class _Table(NamedTuple):
    """It shows the first `rows` of so many in `all`. `rest` says where the others are."""

    heading: str
    header: list[str]
    rows: list[list[str]]
    all: int
    rest: str


def model_section(
    model: BlockModel, structure: Structure | None, x: Array | None, duals: Mapping[str, float]
) -> str:
    tables = [_blocks(model, structure, x), _coupling_rows(model, structure, x, duals)] if structure else []
    if x is not None:
        used = np.flatnonzero(x)
        rows = [[model.variable_names[v], _text(x[v])] for v in used[:SHOWN]]
        tables.append(
            _Table(
                "Variables that are not zero", ["Variable", "Value"], rows, len(used), "are in solution.sol"
            )
        )
    matrix = structure and _matrix_picture(model, structure)
    return render(Path(__file__).with_name("templates") / "model.html", matrix=matrix, tables=tables)


def _text(value: float | None) -> str:
    return "–" if value is None or not np.isfinite(value) else f"{value + 0.0:,.10g}"


def _blocks(model: BlockModel, structure: Structure, x: Array | None) -> _Table:
    """A block's part of the objective leaves out the variables that it shares."""
    program, row_block = model.program, structure.row_block
    members = structure.members(program.matrix)
    linking = members.sum(axis=0) > 1
    coupling = program.magnitudes[np.flatnonzero(row_block < 0)]
    figures = [
        np.bincount(row_block[row_block >= 0], minlength=structure.n_blocks),
        members.sum(axis=1),
        members @ program.integer,
        members @ linking,
        np.diff(csr_array(members @ coupling.T).indptr),
        np.full(structure.n_blocks, np.nan)
        if x is None
        else members @ (model.sense * program.objective * x * ~linking),
    ]
    first = dict(zip(row_block[::-1].tolist(), model.constraint_names[::-1], strict=True))
    rows = [
        [
            f"{block + 1}: {first[block]}, …" if block in first else str(block + 1),
            *(_text(each[block]) for each in figures),
        ]
        for block in range(min(structure.n_blocks, SHOWN))
    ]
    header = ["Block", "Constraints", "Variables", "Integer", "Linking", "Coupling rows", "Objective"]
    return _Table("Blocks", header, rows, structure.n_blocks, "are not shown")


def _coupling_rows(
    model: BlockModel, structure: Structure, x: Array | None, duals: Mapping[str, float]
) -> _Table:
    program, coupling = model.program, np.flatnonzero(structure.row_block < 0)
    levels = np.full(program.n_rows, np.nan) if x is None else np.round(program.matrix @ x, 9)
    rows = [
        [
            name,
            *map(
                _text,
                (program.row_lower[row], levels[row], program.row_upper[row], dual and float(f"{dual:.6g}")),
            ),
        ]
        for row in coupling[:SHOWN]
        for name in [model.constraint_names[row]]
        for dual in [duals.get(name)]
    ]
    header = ["Constraint", "At least", "In the solution", "At most", "Dual"]
    return _Table("Coupling rows", header, rows, len(coupling), "are not shown")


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
