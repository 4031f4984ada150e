"""How well the ids in a table of distances fit the points or the sites."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.arrays import Array
from decomp.covering.readers.keys import Key, Rank
from decomp.errors import hint
from decomp.files.tables.headers import simplified

MOSTLY = 0.9


@dataclass(frozen=True, eq=False)
class Fit:
    """Some distinct `names`, and the rows that `key` has for them. The others are strangers."""

    key: Key
    names: Collection[str]
    titled_alike: bool

    @cached_property
    def rows(self) -> dict[str, int]:
        return self.key.index.match(self.names)

    @property
    def strangers(self) -> int:
        return len(self.names) - len(self.rows)

    @cached_property
    def missing(self) -> int:
        """The key's rows that no name stands for."""
        return len(self.key.ids) - len(set(self.rows.values()))

    @property
    def share(self) -> float:
        return len(self.rows) / max(len(self.names), 1)

    @property
    def covers(self) -> bool:
        """Whether nearly all of the key's rows are named."""
        count = len(self.key.ids)
        return 2 * self.missing < count and self.missing <= max(1, (1 - MOSTLY) * count)

    @property
    def holds(self) -> bool:
        """A longer list than the key's is a shortlist's. As few strangers as missing rows may be misspelt."""
        return bool(self.rows) and not 0 < self.strangers <= self.missing

    def positions(self, cells: Sequence[str]) -> Array:
        """−1 for a stranger."""
        rows = self.rows
        return np.array([rows.get(cell, -1) for cell in cells], np.int64)

    def complaint(self, name: str, kind: str) -> str:
        return f"{name!r} is not the id of a {kind}{hint(name, self.key.ids)}"


def fits(title: str, names: Collection[str], keys: Sequence[Key]) -> list[Fit]:
    """The keys that could be meant, the likeliest first; or else the first key, which does not fit."""
    found = [Fit(key, names, key.rank != Rank.ID and _alike(title, key.title)) for key in keys]
    by_real_ids = any(fit.rows for fit in found if fit.key.rank <= Rank.CODE)

    def could_be(fit: Fit) -> bool:
        """Any list of small numbers has some rows' numbers in it."""
        if fit.key.rank <= Rank.CODE or fit.titled_alike:
            return bool(fit.rows)
        if fit.key.rank == Rank.ROW_ID and not fit.key.counts_rows:
            return bool(fit.rows) and not (fit.strangers and by_real_ids)
        return not fit.strangers and not (fit.missing and by_real_ids)

    return sorted(filter(could_be, found), key=_likelihood, reverse=True) or found[:1]


def rival(ranked: Sequence[Fit]) -> tuple[Fit, bool] | None:
    """A column that matches as many names as the first, but to other rows; and whether it is as likely."""
    best = ranked[0]
    for other in ranked[1:]:
        counted = other.key.counts_rows and other.key.rank > max(best.key.rank, Rank.CODE)
        if len(other.rows) == len(best.rows) and other.rows != best.rows and not counted:
            return other, _likelihood(other) == _likelihood(best)
    return None


def _likelihood(fit: Fit) -> tuple[int, ...]:
    return len(fit.rows), fit.titled_alike, -fit.key.rank


def _alike(title: str, key: str) -> bool:
    """`from_zone` is like `zone`. Every other column is some `id`."""
    title, key = simplified(title), simplified(key)
    return len(key) > 2 and (title.startswith(key) or title.endswith(key))
