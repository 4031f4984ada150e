"""A solution that the user gives to start from."""

import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError, require_number
from decomp.files.multipliers import in_run
from decomp.files.programs import read_solution
from decomp.generic.model import BlockModel, positions

Start = Mapping[Any, float] | str | PathLike[str]


def starting_solution(model: BlockModel, start: Start) -> Array:
    """The vector that a file or a mapping gives. A variable that it does not name is 0, unless it is fixed.

    It is refused by the first bound or row that it breaks.
    """
    if isinstance(start, str | PathLike):
        start = read_solution(in_run(start, "solution.sol"))
    if not hasattr(start, "items"):
        raise InputError(
            f"start must be a .sol file, a run's folder or a mapping from names to values, not {start!r}"
        )
    program, names, given = model.program, model.variable_names, list(start.items())
    x = np.where(program.lower == program.upper, program.lower, 0.0)
    known = {name: v for v, name in enumerate(names)}
    try:
        named = positions([key for key, _ in given], known, "variable")
    except InputError as error:
        raise InputError(f"start: {error}") from None
    for v, (_, value) in zip(named, given, strict=True):
        x[v] = require_number(
            f"start: {names[v]}", value * 1 if isinstance(value, bool) else value, -1e20, 1e20
        )
    for v in program.fractional(x):
        raise InputError(f"start: {names[v]} is {x[v]:.12g}, and must be an integer")
    x = program.rounded(x)
    for v in program.beyond_bounds(x):
        raise InputError(
            f"start: {names[v]} is {x[v]:.12g}, {_limit(x[v], program.lower[v], program.upper[v])}"
        )
    for row in program.broken_rows(x):
        level = (program.matrix @ x)[row]
        limit = _limit(level, program.row_lower[row], program.row_upper[row])
        name = model.constraint_names[row]
        raise InputError(f"start breaks constraint {name!r}: its terms add up to {level:.12g}, {limit}")
    return x


def _limit(value: float, lower: float, upper: float) -> str:
    if lower == upper:
        return f"and must be {lower:.12g}"
    return (
        f"and must be at least {lower:.12g}"
        if value < lower or upper == math.inf
        else f"and must be at most {upper:.12g}"
    )
