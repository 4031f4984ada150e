"""A table with a header: finding its columns, and reading them as ids or numbers."""

import re
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError, InputWarning, hint, some
from decomp.files.tables import numerals
from decomp.files.tables.headers import (
    FRAME_INDEX,
    TAGS,
    USUAL_NAMES,
    Spelling,
    has_role,
    simplified,
)
from decomp.files.tables.ids import Index, run_together
from decomp.files.tables.sheets import Sheet
from decomp.files.tables.totals import total_rows

Rows = Sequence[int] | Array  # positions among a table's rows
# The roles that columns.ROLE=none declines.
DECLINABLE = "demand", "existing", "row_id", "capacity", "servers", "service_rate", "weight", "group"


class Table:
    """The rows under a header, of `width` columns and any added later. `used` has each role's column."""

    def __init__(self, sheet: Sheet, header: Sequence[str], first: int, spelling: Spelling) -> None:
        self.name, self.separator, self.spelling = sheet.name, sheet.separator, spelling
        self.header, self.rows, self.numbers = list(header), sheet.rows[first:], sheet.numbers[first:]
        self.layer, self.crs, self.width = sheet.layer, sheet.crs, len(header)
        self.tags = [tag.lower().replace(" ", "") for tag in sheet.tags]
        self.used: dict[str, str] = {}
        self._derived: dict[int, list[str]] = {}
        while len(self.rows) > 1 and len(self.header) > 1 and not self.layer and self._ends_with_a_note():
            self._leave_out([len(self.rows) - 1], "a note")
        if totals := total_rows(self.rows):
            self._leave_out(totals, "a total")
        if not self.rows:
            raise InputError(f"{self.name} has a header but no rows")
        wide = [k for k, row in enumerate(self.rows) if len(row) > self.width] if self.separator else []
        if wide:
            raise InputError(
                f"{self.name}, row {self.numbers[wide[0]]}: {len(self.rows[wide[0]])} cells under "
                f"{self.width} headers; a cell that holds {self.separator!r} needs quotation marks"
                + self.likewise(wide)
            )

    def _ends_with_a_note(self) -> bool:
        """Lone cells at the end, if an empty row sets them apart or they read as a remark."""
        k = len(self.rows) - 1
        while k and len(self.rows[k]) == 1:
            if self.numbers[k] > self.numbers[k - 1] + 1 or re.match(r"#|\w+: ", self.rows[k][0]):
                return not numerals.is_number(self.rows[k][0])
            k -= 1
        return False

    def _leave_out(self, rows: list[int], what: str) -> None:
        self.warn(f", row {self.numbers[rows[0]]} looks like {what} and was left out{self.likewise(rows)}")
        for k in reversed(rows):
            del self.rows[k], self.numbers[k]

    def warn(self, note: str) -> None:
        warnings.warn(self.name + note, InputWarning, stacklevel=2)

    def named(self, rows: Rows) -> str:
        """For a message: all these rows, or the first few and a count."""
        return "row" + "s" * (len(rows) > 1) + " " + some([self.numbers[k] for k in rows])

    def likewise(self, rows: Rows) -> str:
        """To follow what was said of the first of these rows."""
        return f"; likewise {self.named(rows[1:])}" if len(rows) > 1 else ""

    def error(self, rows: Rows, column: int, problem: str) -> InputError:
        """For some bad rows, of which the first has this problem in this column."""
        title = repr(self.header[column]) if self.header[column] else column + 1
        return InputError(
            f"{self.name}, row {self.numbers[rows[0]]}, column {title}: {problem}{self.likewise(rows)}"
        )

    def declines(self, role: str) -> bool:
        """Whether the user has said that no column plays this role."""
        said = self.spelling.columns.get(role, "").lower()
        return role in DECLINABLE and said == "none" and not self.titled("none")

    def titled(self, wanted: str) -> list[int]:
        exact = [k for k, title in enumerate(self.header) if title == wanted]
        return exact or [k for k, title in enumerate(self.header) if simplified(title) == simplified(wanted)]

    def matching(self, pattern: str) -> list[int]:
        return [k for k, title in enumerate(self.header) if re.fullmatch(pattern, simplified(title))]

    def candidates(self, role: str, *, optional: bool = False) -> list[int]:
        """The column named for this role, else those with a usual name. An `optional` one may be absent."""
        found: list[int] = []
        if self.declines(role):
            return found
        if wanted := self.spelling.columns.get(role):
            found, parts = self.titled(wanted), [self.titled(part) for part in wanted.split("+")]
            if not found and len(parts) > 1 and all(parts):
                found = [self.joined([part[0] for part in parts])]
            if not found and not optional:
                problem = f"columns.{role}={wanted} is not a column{hint(wanted, self.header)}"
                raise InputError(f"{self.name}: {problem}; it has {self.listing()}")
        for pattern in USUAL_NAMES[role]:
            found = found or self.matching(pattern)
        return found or [
            k for k, tag in enumerate(self.tags) if role in TAGS and re.fullmatch(TAGS[role], tag)
        ]

    def find(self, role: str, *, optional: bool = False) -> int | None:
        return self.only(self.candidates(role, optional=optional), role)

    def only(self, found: list[int], role: str) -> int | None:
        """The first of these columns, if they do not differ."""
        if len(found) > 1 and any(self.cells(k) != self.cells(found[0]) for k in found):
            titles = " and ".join(repr(self.header[k]) for k in found)
            raise InputError(f"{self.name}: {titles} could each be the {role}; choose with columns.{role}=")
        return found[0] if found else None

    def joined(self, columns: Sequence[int]) -> int:
        """A further column, of the ids that these make together."""
        titles = [self.header[k] for k in columns]
        return self.added("+".join(titles), run_together(titles, [self.cells(k) for k in columns]))

    def added(self, title: str, cells: list[str]) -> int:
        self._derived[len(self.header)] = cells
        self.header.append(title)
        return len(self.header) - 1

    def require(self, role: str, *, nameable: bool = True) -> int:
        column = self.find(role)
        if column is None:
            advice = f"; name it with columns.{role}=" * nameable
            raise InputError(f"{self.name}: no {role} column among {self.listing()}{advice}")
        return column

    def listing(self) -> str:
        own = [title for title in self.header[: self.width] if title != FRAME_INDEX]
        return ", ".join(repr(title[:40]) for title in own[:20]) + (", …" if len(own) > 20 else "")

    def cells(self, column: int) -> list[str]:
        return self._derived.get(column) or [row[column] if column < len(row) else "" for row in self.rows]

    def ids(self, column: int, role: str) -> list[str]:
        """A column of text in which nothing is missing or repeated."""
        self.used[role] = self.header[column]
        seen: dict[str, int] = {}
        cells = self.cells(column)
        if bad := [k for k, name in enumerate(cells) if not name or seen.setdefault(str(name), k) != k]:
            name = cells[bad[0]]
            problem = f"{name!r} is repeated from row {self.numbers[seen[name]]}" if name else "is empty"
            raise self.error(bad, column, f"the id {problem}")
        return list(seen)

    def positions(self, column: int, ids: Sequence[str], role: str) -> Array:
        """A column of ids as positions among the known ones."""
        self.used[role], cells = self.header[column], self.cells(column)
        known = Index(ids).match(set(cells))
        found = np.array([known.get(cell, -1) for cell in cells])
        if len(bad := np.flatnonzero(found < 0)):
            name = cells[bad[0]]
            raise self.error(bad, column, f"{name!r} is not the id of a {role}{hint(name, ids)}")
        return found

    def values(self, column: int, role: str, **rules: Any) -> Array:
        """A column of numbers, as `numbers_in` reads them."""
        return self.numbers_in({column: role}, **rules)[:, 0]

    def numbers_in(
        self,
        roles: Mapping[int, str],
        *,
        blank: re.Pattern[str] | None = None,
        missing: float | None = None,
        least: float = -np.inf,
    ) -> Array:
        """These columns side by side. A cell that matches `blank`, or is the number `missing`, is NaN."""
        numbers, bad = np.empty((len(self.rows), len(roles))), dict[int, tuple[int, str, float]]()
        for values, (column, role) in zip(numbers.T, roles.items(), strict=True):
            self.used[role], cells = self.header[column], self.cells(column)
            cells = list(map(numerals.without_currency, cells)) if role == "cost" else cells
            values[:] = np.array(numerals.parse_all(cells, self._mark(column, cells, role)), dtype=float)
            for k in np.flatnonzero(~np.isfinite(values) | (values < least) | (values == missing)).tolist():
                if values[k] == missing or (blank and blank.fullmatch(cells[k] or "null" * self.layer)):
                    values[k] = np.nan
                else:
                    bad.setdefault(k, (column, cells[k], values[k]))
        if bad:
            column, cell, value = bad[min(bad)]
            problem = f"{cell} is below {least:g}" if np.isfinite(value) else f"{cell[:60]!r} is not a number"
            if value < least and roles[column] == "distance":
                problem += f" (if that stands for no route, give no_route={value:.15g})"
            raise self.error(sorted(bad), column, problem if cell else "the cell is empty")
        return numbers

    def _mark(self, column: int, cells: list[str], role: str) -> str:
        """The decimal mark: as told, else as the column shows, else as the rest of the table does."""
        if self.spelling.decimal:
            return "." if self.spelling.decimal == "point" else ","
        shown = numerals.decimal_mark(cells)
        k = None if shown else numerals.first_ambiguous(cells)
        if k is None:
            return shown or "."
        sign = "." if "." in cells[k] else ","
        if role in ("lat", "lon"):
            return sign
        is_count = role in ("demand", "weight", "capacity", "cost")
        mark = self._table_mark or ("." if self.separator == "," and sign == "." and not is_count else None)
        # Among whole counts, 1.234 is as likely to be thousands pasted from elsewhere as a fraction.
        if mark and (mark != sign or not is_count or all(sign in cell for cell in cells)):
            return mark
        word, other = ("point", "comma") if sign == "." else ("comma", "point")
        advice = f"give decimal={word} if it has decimals, or decimal={other} if it has thousands"
        raise self.error([k], column, f"{cells[k]} is ambiguous: {advice}")

    @cached_property
    def _table_mark(self) -> str | None:
        columns = (
            self.cells(k)[:2000] for k, title in enumerate(self.header) if not has_role(title, ("id",))
        )
        marks = {
            numerals.decimal_mark(cells)
            for cells in columns
            if all(map(numerals.is_number, filter(None, cells)))
        }
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def note(self) -> str:
        return f"{self.name}: " + ", ".join(f"{role} = {title}" for role, title in self.used.items())
