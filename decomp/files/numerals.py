"""Numbers as people type them: with a decimal point or comma, and with thousands set apart."""

import re
from collections.abc import Sequence

from decomp.files.sheets import Number

OTHER = {".": ",", ",": "."}
_GROUPS = r" \xa0\u202f\u2009'’"
_TWO_WAYS = re.compile(r"^[+\-−]?[1-9]\d{0,2}[.,]\d{3}$", re.MULTILINE)
_SHAPE = {
    mark: re.compile(
        rf"[+\-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{OTHER[mark]}{_GROUPS}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+\-]?\d+)?"
    )
    for mark in OTHER
}
_GROUPING = {mark: re.compile(f"[{OTHER[mark]}{_GROUPS}]") for mark in OTHER}


def parse(cell: str, mark: str) -> float | None:
    """The cell's value with this decimal mark, or None if it is not such a number."""
    if isinstance(cell, Number):
        return float(cell)
    cell = cell.replace("−", "-").removeprefix("'")
    return float(_GROUPING[mark].sub("", cell).replace(",", ".")) if _SHAPE[mark].fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark under which alone the first telling cell is a number."""
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Number):
            marks = [mark for mark in OTHER if parse(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def first_ambiguous(cells: Sequence[str]) -> int | None:
    """The position of a cell such as 1.234, which is a number under either mark."""
    return next(
        (k for k, cell in enumerate(cells) if _TWO_WAYS.match(cell) and not isinstance(cell, Number)), None
    )
