"""A table with a header: finding its columns, and reading them as ids or numbers."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from os import PathLike
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError, InputWarning, hint, require_choice
from decomp.files import numerals
from decomp.files.sheets import Sheet, read_sheets

_PEOPLE = (
    "population|pop|demand|people|persons|inhabitants|residents|patients|populacao|demanda|habitantes|"
    "pessoas|moradores|poblacion|pob|personas|residentes|pacientes"
)
_SITE = "site|candidate|facility|centre|center|clinic|store|local|candidato|unidade|centro|sitio|"
_SITE += "clinica|posto|loja"
_POINT = "point|ponto|punto|neighbou?rhood|bairro|barrio|colonia|tract|block|zone|zona|setor|sector|"
_POINT += "district|distrito"
_ID = "id|code|cod|codigo|identifier|identificador|clave"
_NAME = "name|nome|nombre"
_IDS = (_ID, f"({_POINT}|{_SITE}|geo)({_ID})|({_ID})(d[aeo]l?)?({_POINT}|{_SITE})", _NAME)
_LABELS = f"({_NAME})(d[aeo]l?)?({{0}})|({{0}})({_NAME})?"
# Patterns of simplified headers. An earlier one wins; two columns that match the same one are ambiguous.
USUAL_NAMES: dict[str, tuple[str, ...]] = {
    "id": (*_IDS, _LABELS.format(_POINT), "featureid|index"),
    "site_id": (*_IDS, _LABELS.format(_SITE), _LABELS.format(_POINT), "featureid|index"),
    "demand": (rf"(total|number|numero|n|no)?(of|de)?({_PEOPLE})(total|residente)?\d*", "weight|peso"),
    "x": ("geometryx", "(coord|coordenada|utm|point)?x(coord|coordinate)?|easting|leste|este"),
    "y": ("geometryy", "(coord|coordenada|utm|point)?y(coord|coordinate)?|northing|norte"),
    "lat": ("geometrylat", "lat|latitude|latitud"),
    "lon": ("geometrylon", "lon|lng|long|longitude|longitud"),
    "capacity": ("capacity|capacidade|capacidad",),
    "servers": ("servers|servidores|atendentes",),
    "service_rate": ("servicerate|taxade(servico|atendimento)|tasade(servicio|atencion)",),
    "distance": (
        "(travel|total|network)?(distance|dist|distancia|time|tempo|tiempo|minutes|minutos|duration|duracao|duracion|"
        "cost|custo|costo|length|metres|meters|metros|km)(m|km|min)?",
    ),
    "point": (
        f"({_POINT}|demand|demanda|client|cliente|home)({_ID}|{_NAME})?",
        f"(from|origin|origem|origen|de|source)({_ID})?",
    ),
    "site": (f"({_SITE})({_ID}|{_NAME})?", f"(to|dest|destination|destino|para|target)({_ID})?"),
    "cluster": ("cluster|group|grupo|part",),
}


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """What the user has said about the files: column names by role, the decimal mark, the encoding."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("a key of columns", role, USUAL_NAMES)
        if self.decimal is not None:
            require_choice("decimal", self.decimal, ("point", "comma"))


def simplified(header: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)|\[.*?\]", "", header)).casefold()
    return "".join(letter for letter in letters if letter.isalnum())


class Table:
    """The rows under a header. `used` collects which column played which role."""

    def __init__(self, sheet: Sheet, header: Sequence[str], first: int, spelling: Spelling) -> None:
        self.name, self.separator, self.spelling = sheet.name, sheet.separator, spelling
        self.header, self.rows, self.numbers = list(header), sheet.rows[first:], sheet.numbers[first:]
        self.used: dict[str, str] = {}
        while len(self.rows) > 1 and len(self.header) > 1 and self._ends_with_a_note():
            self._leave_out_last("a note")
        if len(self.rows) > 1 and self._ends_with_a_total():
            self._leave_out_last("a total")
        if not self.rows:
            raise InputError(f"{self.name} has a header but no rows")
        for k, row in enumerate(self.rows):
            if len(row) > len(self.header) and self.separator:
                raise InputError(
                    f"{self.name}, row {self.numbers[k]}: {len(row)} cells under {len(self.header)} headers; "
                    f"a cell that holds {self.separator!r} needs quotation marks"
                )

    def _ends_with_a_note(self) -> bool:
        """Lone cells at the end, if an empty row sets them apart or they read as a remark."""
        k = len(self.rows) - 1
        while k and len(self.rows[k]) == 1:
            if self.numbers[k] > self.numbers[k - 1] + 1 or re.match(r"#|\w+: ", self.rows[k][0]):
                return not numerals.is_number(self.rows[k][0])
            k -= 1
        return False

    def _ends_with_a_total(self) -> bool:
        """A row that calls itself one, and in some column is the sum of those above."""
        if not {"total", "totals", "sum", "soma", "suma"} & set(map(simplified, self.rows[-1])):
            return False
        for column, mark in product(range(len(self.rows[-1])), numerals.OTHER):
            *parts, total = (numerals.parse(cell, mark) or 0.0 for cell in self.cells(column))
            if total and np.isclose(sum(parts), total):
                return True
        return False

    def _leave_out_last(self, what: str) -> None:
        self.rows.pop()
        warnings.warn(
            f"{self.name}, row {self.numbers.pop()} looks like {what} and was left out",
            InputWarning,
            stacklevel=2,
        )

    def error(self, k: int, column: int, problem: str) -> InputError:
        title = repr(self.header[column]) if self.header[column] else column + 1
        return InputError(f"{self.name}, row {self.numbers[k]}, column {title}: {problem}")

    def find(self, role: str, *, optional: bool = False) -> int | None:
        """The column named for this role, else the one with a usual name. An `optional` one may be absent."""
        found: list[int] = []
        simple = [simplified(title) for title in self.header]
        if wanted := self.spelling.columns.get(role):
            found = [k for k, title in enumerate(self.header) if title == wanted]
            found = found or [k for k, title in enumerate(simple) if title == simplified(wanted)]
            if not found and not optional:
                problem = f"columns.{role}={wanted} is not a column{hint(wanted, self.header)}"
                raise InputError(f"{self.name}: {problem}; it has {self.listing()}")
        for pattern in USUAL_NAMES[role]:
            found = found or [k for k, title in enumerate(simple) if re.fullmatch(pattern, title)]
        if len(found) > 1 and any(self.cells(k) != self.cells(found[0]) for k in found):
            titles = " and ".join(repr(self.header[k]) for k in found)
            raise InputError(f"{self.name}: {titles} could each be the {role}; choose with columns.{role}=")
        return found[0] if found else None

    def require(self, role: str, *, nameable: bool = True) -> int:
        column = self.find(role)
        if column is None:
            advice = f"; name it with columns.{role}=" * nameable
            raise InputError(f"{self.name}: no {role} column among {self.listing()}{advice}")
        return column

    def listing(self) -> str:
        return ", ".join(repr(title[:40]) for title in self.header[:20]) + (
            ", …" if len(self.header) > 20 else ""
        )

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def ids(self, column: int, role: str) -> list[str]:
        """A column of text in which nothing is missing or repeated."""
        self.used[role] = self.header[column]
        seen: dict[str, int] = {}
        for k, name in enumerate(self.cells(column)):
            if not name:
                raise self.error(k, column, "the id is empty")
            if seen.setdefault(str(name), k) != k:
                raise self.error(
                    k, column, f"the id {name!r} is repeated from row {self.numbers[seen[name]]}"
                )
        return list(seen)

    def positions(self, column: int, known: Mapping[str, int], role: str) -> Array:
        """A column of ids as positions among the known ones."""
        self.used[role], cells = self.header[column], self.cells(column)
        found = np.array([known.get(cell, known.get(cell.removeprefix("'"), -1)) for cell in cells])
        for k in np.flatnonzero(found < 0)[:1]:
            raise self.error(k, column, f"{cells[k]!r} is not the id of a {role}{hint(cells[k], known)}")
        return found

    def values(self, column: int, role: str, *, blank: bool = False, least: float = -np.inf) -> Array:
        """A column of numbers; with `blank`, an empty cell is NaN."""
        self.used[role], cells = self.header[column], self.cells(column)
        mark = self._mark(column, cells, role)
        parsed = {cell: numerals.parse(cell, mark) for cell in cells if type(cell) is str}
        values = np.array([parsed[cell] if type(cell) is str else float(cell) for cell in cells], dtype=float)
        for k in np.flatnonzero(~np.isfinite(values) | (values < least)).tolist():
            if np.isfinite(values[k]):
                raise self.error(k, column, f"{cells[k]} is below {least:g}")
            if not blank or cells[k].lower() not in ("", "inf", "na", "nan"):
                raise self.error(
                    k, column, f"{cells[k][:60]!r} is not a number" if cells[k] else "the cell is empty"
                )
        return values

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
        is_count = role in ("demand", "capacity")
        mark = self._table_mark or ("." if self.separator == "," and sign == "." and not is_count else None)
        # Among whole counts, 1.234 is as likely to be thousands pasted from elsewhere as a fraction.
        if mark and (mark != sign or not is_count or all(sign in cell for cell in cells)):
            return mark
        word, other = ("point", "comma") if sign == "." else ("comma", "point")
        advice = f"give decimal={word} if it has decimals, or decimal={other} if it has thousands"
        raise self.error(k, column, f"{cells[k]} is ambiguous: {advice}")

    @cached_property
    def _table_mark(self) -> str | None:
        columns = (
            self.cells(k)[:2000] for k, title in enumerate(self.header) if not _has_role(title, ("id",))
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


def _has_role(title: str, roles: Sequence[str]) -> bool:
    return any(re.fullmatch(pattern, simplified(title)) for role in roles for pattern in USUAL_NAMES[role])


def read_table(
    source: Any,
    spelling: Spelling,
    roles: Sequence[str],
    special: Callable[[Sheet], Table | None] | None = None,
) -> Table:
    """The header is the early row that names the most of these roles, or else the first full one.

    Of a workbook's sheets the first with such a header is read. `special` may claim a sheet first.
    """
    named = {simplified(spelling.columns[role]) for role in roles if role in spelling.columns}
    fallback = None
    for sheet in read_sheets(source, spelling.encoding):
        if not sheet.rows:
            continue
        if special and (table := special(sheet)):
            return table
        filled = [sum(map(bool, row)) for row in sheet.rows[:60]]
        usual = Counter(count for count in filled if count > 1).most_common(1)
        first = next(k for k, count in enumerate(filled) if not usual or count >= max(2, usual[0][0] - 1))
        hits = [
            sum(simplified(cell) in named or _has_role(cell, roles) for cell in row[:200] if cell)
            for row in sheet.rows[:30]
        ]
        if max(hits) >= 2:
            first = hits.index(max(hits))
            return Table(sheet, sheet.rows[first], first + 1, spelling)
        fallback = fallback or (sheet, first)
    if fallback is None:
        raise InputError(f"{source if isinstance(source, str | PathLike) else 'the data frame'} is empty")
    sheet, first = fallback
    return Table(sheet, sheet.rows[first], first + 1, spelling)
