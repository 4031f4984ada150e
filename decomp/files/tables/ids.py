"""Ids as other programs spoil them: 7 for 007, 7.0 for 7, and one id in several columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import cached_property

from decomp.files.tables.headers import simplified

# The digits in each part of a US census id, by the end of its title.
CENSUS_WIDTHS = {"state": 2, "county": 3, "tract": 6, "blkgrp": 1, "blockgroup": 1, "block": 4}


def loose(name: str) -> str:
    """What is left of an id whatever a spreadsheet or a typist did to it."""
    name = name.removeprefix("'")
    if re.fullmatch(r"[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}", name):
        name = f"{Decimal(name):f}"
    if digits := re.fullmatch(r'(?:=")?0*([0-9]+?)(?:\.0+|,0)?"?', name[:200]):
        return digits[1]
    characters = unicodedata.normalize("NFKD", " ".join(name.casefold().split()))
    return (
        characters if characters.isascii() else "".join(c for c in characters if not unicodedata.combining(c))
    )


class Index:
    """The positions of some ids, none of which is repeated."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids, self._exact = ids, {name: k for k, name in enumerate(ids)}

    @cached_property
    def _loose(self) -> dict[str, int]:
        forms = list(map(loose, self.ids))
        counts = Counter(forms)
        return {form: k for k, form in enumerate(forms) if counts[form] == 1}

    def match(self, names: Collection[str]) -> dict[str, int]:
        """Of the names that are known. Where 07 stands beside 7 it is another id, but 7.0 is not."""
        found: dict[str, int] = {}
        for name in names:
            for form in (
                name,
                name.removeprefix("'"),
                name.removesuffix(".0") if name[:1].isdigit() else name,
            ):
                if form in self._exact:
                    found.setdefault(name, self._exact[form])
        taken, rest = set(found.values()), [name for name in names if name not in found]
        if len(taken) < len(self.ids):
            near = {name: self._loose.get(loose(name), -1) for name in rest}
            found |= {name: k for name, k in near.items() if k >= 0 and k not in taken}
        return found


def _census_part(title: str) -> str:
    named = re.search(rf"({'|'.join(CENSUS_WIDTHS)})(fp|fips|ce|code|a)?\d*$", simplified(title))
    return named[1] if named else ""


def census_runs(titles: Sequence[str]) -> list[list[int]]:
    """Neighbouring columns that go from a state or a county down to a smaller area."""
    runs: list[list[int]] = []
    order, last = ["", *CENSUS_WIDTHS], 0
    for k, title in enumerate(titles):
        level = order.index(_census_part(title))
        if level > last > 0:
            runs[-1].append(k)
        elif level:
            runs.append([k])
        last = level
    return [run for run in runs if len(run) > 1 and _census_part(titles[run[0]]) in ("state", "county")]


def run_together(titles: Sequence[str], parts: Sequence[list[str]]) -> list[str]:
    """Codes of a fixed width make one long code. Anything else gets dashes, so that 1-23 is not 12-3."""
    census = [list(range(len(titles)))] == census_runs(titles)
    widths = [CENSUS_WIDTHS[_census_part(title)] if census else 0 for title in titles]
    padded = [
        [cell.zfill(width) if cell.isdigit() else cell for cell in cells]
        for width, cells in zip(widths, parts, strict=True)
    ]
    codes = all(all(map(str.isdigit, cells)) for cells in padded) and all(
        len(set(map(len, cells))) == 1 and (census or len(cells[0]) > 1) for cells in padded[1:]
    )
    return [("" if codes else "-").join(row) for row in zip(*padded, strict=True)]


def numbered(names: Sequence[str]) -> list[str]:
    """With (2), (3) and so on after a name that has come before."""
    taken, seen, distinct = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
