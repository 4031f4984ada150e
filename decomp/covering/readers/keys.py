"""What the rows of a table of places are called, and what else another table might call them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from decomp.files.tables import numerals
from decomp.files.tables.headers import FRAME_INDEX, has_role, is_code, is_row_id
from decomp.files.tables.ids import Index, census_runs, numbered
from decomp.files.tables.table import Table

MEASURED = ("demand", "x", "y", "lon", "lat", "shape", "capacity", "servers", "service_rate", "cost")


class Rank(IntEnum):
    """Where several keys fit, the first of these is meant."""

    ID = 0
    CODE = 1
    ROW_ID = 2
    ROW_NUMBER = 3
    OTHER = 4


@dataclass(frozen=True, eq=False)
class Key:
    """A name for each row, no two alike. `parts` are the titles of its columns, if it has several."""

    title: str
    ids: Sequence[str]
    rank: Rank
    parts: tuple[str, ...] = ()

    @cached_property
    def index(self) -> Index:
        return Index(self.ids)

    @cached_property
    def counts_rows(self) -> bool:
        first = int(self.ids[0] != "0")
        return all(name == str(k) for k, name in enumerate(self.ids, first))


def own_key(table: Table, role: str) -> Key:
    """The ids. Their column is named or has a usual name, or holds text and comes first, or holds codes."""
    if role in table.spelling.columns:
        return _key(table, table.require(role), role)
    found = table.candidates(role)
    real = [k for k in found if _is_distinct(table, k) and not _key(table, k).counts_rows]
    column = table.only(real or found, role)
    if column is None and table.cells(0)[0] and _holds_names(table, 0):
        column = 0
    if column is not None and _is_distinct(table, column):
        return _key(table, column, role)
    for parts in _spread_ids(table, column):
        return _key(table, table.joined(parts), role, parts)
    if column is not None and not (_holds_names(table, column) and not _is_called_id(table, column)):
        return _key(table, column, role)  # which names the id that is repeated
    for k, title in enumerate(table.header):
        if is_code(title) and not is_row_id(title) and _is_distinct(table, k):
            return _key(table, k, role)
    if column is not None:
        return _repeated_names(table, column, role)
    table.used[role] = "the row's number"
    return _row_numbers(table, 1, Rank.ROW_NUMBER)


def all_keys(table: Table, role: str, own: Key) -> list[Key]:
    """The table's own key, and unless the user named that one, each other that tells its rows apart."""
    if role in table.spelling.columns:
        return [own]
    keys = [own]
    for parts in census_runs(table.header[: table.width]):
        if _is_distinct(table, *parts):
            keys.append(_key(table, table.joined(parts), parts=parts, rank=Rank.CODE))
    taken = {title for used, title in table.used.items() if used != "name"}
    for k, title in enumerate(table.header[: min(table.width, 60)]):  # keys stand among the first
        if title not in taken and not has_role(title, MEASURED) and _is_distinct(table, k):
            real = is_code(title) or _holds_names(table, k)
            rank = Rank.ROW_ID if is_row_id(title) else Rank.CODE if real else Rank.OTHER
            keys.append(_key(table, k, rank=Rank.OTHER if title == FRAME_INDEX else rank))
    if own.rank != Rank.ROW_NUMBER:
        keys.append(_row_numbers(table, 1, Rank.ROW_NUMBER))
    return [*keys, _row_numbers(table, 0, Rank.OTHER)]


def _key(table: Table, column: int, role: str = "", parts: Sequence[int] = (), rank: Rank = Rank.ID) -> Key:
    ids = table.ids(column, role) if role else table.cells(column)
    return Key(table.header[column], ids, rank, tuple(table.header[k] for k in parts))


def _row_numbers(table: Table, first: int, rank: Rank) -> Key:
    title = "the row's number" + " from 0" * (first == 0)
    return Key(title, [str(k + first) for k in range(len(table.rows))], rank)


def _is_distinct(table: Table, *columns: int) -> bool:
    cells = [table.cells(k) for k in columns]
    return all(map(all, cells)) and len(set(zip(*cells, strict=True))) == len(table.rows)


def _holds_names(table: Table, column: int) -> bool:
    return not has_role(table.header[column], ("shape",)) and not any(
        map(numerals.is_number, table.cells(column))
    )


def _is_called_id(table: Table, column: int) -> bool:
    return has_role(table.header[column], ("id", "site_id"), tiers=2)


def _spread_ids(table: Table, column: int | None) -> Iterator[list[int]]:
    """Columns that tell the rows apart together: a census's, or a code and the wider areas before it."""
    runs = census_runs(table.header[: table.width])
    last = [k for k, title in enumerate(table.header) if is_code(title) and not is_row_id(title)]
    if column is None and any(_is_distinct(table, k) for k in last):
        last = []
    for end in last if column is None else [column]:
        for start in range(end - 1, max(end - 4, -1), -1):  # an id has at most four parts
            if has_role(table.header[start], MEASURED) or _is_distinct(table, start):
                break
            runs.append(list(range(start, end + 1)))
    return (run for run in runs if _is_distinct(table, *run))


def _repeated_names(table: Table, column: int, role: str) -> Key:
    """Two shops may have one name. A row that is there twice is a mistake."""
    names = table.cells(column)
    if len(set(map(tuple, table.rows))) < len(table.rows) or table.width == 1:
        return _key(table, column, role)
    if not all(names):
        table.used[role] = "the row's number"
        return _row_numbers(table, 1, Rank.ROW_NUMBER)
    table.used[role] = f"{table.header[column]}, numbered where it repeats"
    return Key(table.header[column], numbered(names), Rank.ID)
