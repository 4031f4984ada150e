"""The sites that a table of distances names, where there is no file of them and they are not the points."""

import re

from decomp.covering.readers.distances.joins import MOSTLY
from decomp.covering.readers.distances.matrix import Matrix
from decomp.covering.readers.distances.pairs import is_bookkeeping, is_distance
from decomp.covering.readers.keys import Key, Rank
from decomp.files.tables.headers import has_role, simplified
from decomp.files.tables.ids import loose
from decomp.files.tables.numerals import NO_VALUE, is_number
from decomp.files.tables.table import Table
from decomp.files.tables.totals import TOTAL


def own_sites(table: Table, points: set[str], count: int) -> Key | None:
    """None if they could be the `count` points: by any of those `points`' ids, or by all their numbers."""
    starts = [[row[k] if k < len(row) else "" for row in table.rows[:200]] for k in range(table.width)]
    known = [sum(loose(cell) in points for cell in cells) / len(cells) for cells in starts]
    texts = [k for k in range(table.width) if _holds_text(starts[k])]
    labels = [k for k in range(table.width) if loose(table.header[k]) not in points]
    if not isinstance(table, Matrix):
        names = _beside_the_points(table, known, texts)
    elif labels and not any(known[k] for k in labels) and len(labels) <= 1 + len(texts):  # points on top
        names = table.cells(min(labels, key=lambda k: k not in texts))
    else:
        return None
    ids = [name for name in dict.fromkeys(names) if name and not re.fullmatch(TOTAL, simplified(name))]
    numbers = any(
        set(ids) == set(map(str, range(first, first + count))) for first in (0, 1) if len(ids) == count
    )
    measured = any(re.fullmatch(r"\d{1,4}[.,]\d*[1-9]", name) for name in ids)  # 12.6 is a distance
    if not ids or numbers or measured or not points.isdisjoint(map(loose, ids)):
        return None
    return Key("its own ids", ids, Rank.ID)


def _beside_the_points(table: Table, known: list[float], texts: list[int]) -> list[str]:
    """The other titles in a matrix, or the other column of ids in a list of pairs.

    `known` is the share of each column's cells that are points, and `texts` are the columns without numbers.
    """
    header, told = table.header, table.spelling.columns

    def like_ids(k: int) -> bool:
        return known[k] == 1 or 2 * len(set(table.cells(k))) <= len(table.rows)

    columns = [k for k in range(table.width) if not (is_bookkeeping(header[k]) and header[k])]
    likely = (
        table.candidates("point") if "point" in told else [k for k in columns if not is_distance(header[k])]
    )
    roles = [has_role(title, ("point",)) for title in header]
    point = max(likely, key=lambda k: (known[k] >= MOSTLY, roles[k], known[k]), default=0)
    if known[point] < MOSTLY or ("point" not in told and any(roles) and not roles[point]):
        return []
    rest = [k for k in columns if k != point and header[k]]
    others = [k for k in rest if not is_distance(header[k])]
    numeric = [k for k in others if k not in texts]
    titled = (
        others != rest
        or {"site", "distance"} & told.keys()
        or any(has_role(header[k], ("site",), 2) for k in rest)
    )
    if not titled and len(numeric) > (numeric != rest) and len(set(table.cells(point))) == len(table.rows):
        could_be_pairs = len(numeric) == 2 and any(map(like_ids, numeric)) and not _numbered(header, numeric)
        return [] if could_be_pairs else [header[k] for k in numeric]
    found = [k for k in table.candidates("site") if k != point]
    if not found and all(known[k] < 0.5 for k in others):
        found = [k for k in others if k in texts] or others
    return table.cells(found[0]) if len(found) == 1 else []


def _holds_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not all(map(NO_VALUE.fullmatch, cells))


def _numbered(header: list[str], columns: list[int]) -> bool:
    """As S1 and S2 are: they head a matrix, even if its distances look like the ids of points."""
    return len({re.sub(r"\d+|(?<=[ _])\w$", "", header[k]) for k in columns} - {"column "}) == 1
