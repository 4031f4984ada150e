"""Text with any usual separator between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from decomp.errors import InputError
from decomp.files.disk import plain
from decomp.files.tables.headers import has_role
from decomp.files.tables.sheets import Sheet, collect

SEPARATORS = "\t;|, "


def from_text(name: str, text: str) -> Sheet:
    text = text.rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    with _long_cells(len(text) if "POLYGON" in text else 0):
        start = re.sub(r"\(\([^A-Za-z\r\n\"]*\)\)", "()", text[:500_000])  # an outline is full of commas
        separator = declared[1] if declared else max(SEPARATORS, key=lambda each: _evenness(start, each))
        if separator == " " and has_role(start.lstrip().splitlines()[0], ("id", "site_id")):
            separator = SEPARATORS[0]  # one column of names, which have spaces in them
        reader = _reader(text.replace("\t", " ") if separator == " " else text, separator)
        try:
            return collect(name, ((reader.line_num, list(map(plain, row))) for row in reader), separator)
        except csv.Error as error:
            raise InputError(
                f"{name}, row {reader.line_num}: {error}; is a quotation mark left open?"
            ) from None


@contextmanager
def _long_cells(length: int) -> Iterator[None]:
    usual = csv.field_size_limit(max(length, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _evenness(text: str, separator: str) -> float:
    """How well this separator cuts the first rows into equally many cells. Spaces are the last resort."""
    try:
        widths = [len(row) for row in islice(_reader(text, separator), 200) if any(row)]
    except csv.Error:
        return 0.0
    even = max((count for width, count in Counter(widths).items() if width > 1), default=0)
    return (even + sum(width > 1 for width in widths)) * (0.4 if separator == " " else 1.0)
