"""Rows that add up the others, as pivot tables and census offices leave them."""

import math
import re
from collections.abc import Sequence
from itertools import product

from decomp.files.tables import numerals
from decomp.files.tables.headers import simplified

GRAND = r"grandtotal|total(geral|general|result)|gesamtergebnis"  # no place is called that
TOTAL = rf"{GRAND}|totals?|sum|soma|suma|all"
ROUNDED = 20  # times its parts: so large a total may differ from their sum, as each was rounded

Rows = Sequence[list[str]]


def is_called(pattern: str, row: list[str]) -> bool:
    return any(re.fullmatch(pattern, simplified(cell)) for cell in row)


def total_rows(rows: Rows) -> list[int]:
    """The last or the first, if it says that it is a total and is one; and the subtotals."""
    if len(rows) < 2:
        return []
    found, since = list[int](), 0
    for k, row in enumerate(rows):
        label = row[0] or "".join(row[1:2])
        if "otal" in label.lower() and since < k and re.fullmatch(r"(?i)(.* )?(sub)?total( .*)?", label):
            found += [k] * (_adds_up(row, rows[since:k]) or (not found and _adds_up(row, rows[1:k])))
            since = k + 1
    subtotals = set(found)
    for k in {len(rows) - 1, 0} - subtotals:
        unnamed = k > 1 and not rows[k][0] and all(row[0] for row in rows[:k])
        if unnamed or is_called(TOTAL, rows[k]):
            others = [row for n, row in enumerate(rows) if n != k and n not in subtotals]
            found += [k] * (is_called(GRAND, rows[k]) or _adds_up(rows[k], others))
    return sorted(found)


def _adds_up(total: list[str], rows: Rows) -> bool:
    """In some column. Counts that are withheld may be part of it."""
    # Under a single row, one with as many cells filled is another place.
    filled = len(rows) == 1 and sum(map(bool, total)) >= sum(map(bool, rows[0])) > 3
    for column, mark in product(range(0 if filled else len(total)), numerals.OTHER):
        if stated := numerals.parse(total[column], mark):
            cells = [row[column] for row in rows if column < len(row)]
            short = stated - math.fsum(numerals.parse(cell, mark) or 0.0 for cell in cells)
            rounding = len(rows) / 2 if stated > ROUNDED * len(rows) > ROUNDED else 0.0
            if abs(short) <= max(1e-5 * abs(stated), rounding):
                return True
            if 0 < short < stated / 2 and any(map(numerals.WITHHELD.fullmatch, cells)):
                return True
    return False
