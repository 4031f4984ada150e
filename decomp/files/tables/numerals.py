"""Numbers as people type them: with a decimal point or comma, and with thousands set apart."""

import re
from collections.abc import Sequence
from contextlib import suppress

from decomp.files.tables.sheets import Number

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

_ABSENT = r"na|n/a|n\.a\.|#n/[ad]|n/d|null|<null>|none|\\n|[-–—]+"
NO_VALUE = re.compile(rf"(?i)|nan|\+?inf(inity)?|∞|{_ABSENT}")
ANY = re.compile(".*", re.DOTALL)
# As census offices mark a count that they do not publish. The long numbers are the US Census Bureau's.
WITHHELD = re.compile(
    rf"(?i){_ABSENT}|nd|[(\[]?[cdsx][)\]]?|\*+|\.+|…|:|<=? ?\d+|suppressed|withheld|-([689])\1{{8}}"
)
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹]|[A-Z]{3}"


def parse(cell: str, mark: str) -> float | None:
    """The cell's value with this decimal mark, or None if it is not such a number."""
    if isinstance(cell, Number):
        return float(cell)
    cell = cell.replace("−", "-").removeprefix("'")
    return float(_GROUPING[mark].sub("", cell).replace(",", ".")) if _SHAPE[mark].fullmatch(cell) else None


def parse_all(cells: Sequence[str], mark: str) -> list[float | None]:
    if mark == "." and not re.search(r"[^0-9.]", "".join(cells)):
        with suppress(ValueError):  # a second point
            return [float(cell) if cell else None for cell in cells]
    parsed = {cell: parse(cell, mark) for cell in {cell for cell in cells if type(cell) is str}}
    return [parsed[cell] if type(cell) is str else float(cell) for cell in cells]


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


def without_currency(cell: str) -> str:
    return (
        cell
        if isinstance(cell, Number)
        else re.sub(rf"^({_CURRENCY}) ?(?=\d)|(?<=\d) ?({_CURRENCY})$", "", cell)
    )
