"""The MPS format, free or fixed."""

import math
import re
import warnings
from itertools import pairwise
from pathlib import Path

from decomp.errors import InputError, InputWarning, hint, some
from decomp.generic.readers.listing import INFINITE, Constraint, Listing, as_bound, invalid, unsupported

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", *ROW_SECTIONS, "COLUMNS", "RHS", "RANGES", "BOUNDS")
UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"), "it is nonlinear"),
    **dict.fromkeys(("SOS", "SETS"), "it has SOS constraints"),
    "INDICATORS": "it has indicator constraints",
    "GENCONS": "it has general constraints",
    **dict.fromkeys(("PWLOBJ", "PWL"), "it has piecewise-linear terms"),
    "SCENARIOS": "it has scenarios",
}
FIELDS = (1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)  # of the fixed format


def read_mps(path: Path, text: str) -> Listing:
    """Fields are parted by spaces. If that makes no sense, names hold spaces and the columns are fixed."""
    try:
        return _MpsReader(path, fixed=False).read(text)
    except InputError as error:
        try:
            return _MpsReader(path, fixed=True).read(text)
        except InputError:
            raise error from None


class _MpsReader:
    def __init__(self, path: Path, fixed: bool) -> None:
        self.path, self.fixed, self.model, self.line = path, fixed, Listing(), 0
        self.rows: dict[str, Constraint] = {}
        self.kinds: dict[str, str] = {}
        self.objective = ""
        self.in_marker, self.column = False, ""
        self.twice: dict[str, int] = {}  # columns that may be two of one name, and the line that shows it
        self.vectors: dict[str, str] = {}  # a section may hold several vectors, and the first one counts
        self.sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.bounded: set[str] = set()
        self.bounded_below: set[str] = set()

    def read(self, text: str) -> Listing:
        section, self.by_scip = "", "SCIP STATISTICS" in text[:1000]  # which writes x + x as two entries
        for self.line, line in enumerate(text.split("\n"), 1):
            words = line.split()
            if not words or line.startswith("*"):
                if said := re.match(r"\*SENSE:\s*(M\w+)", line):  # as PuLP writes it
                    self._sense(said[1])
                continue
            heading = words[0].upper() if not line[0].isspace() else ""
            if heading == "ENDATA":
                return self._finished()
            if heading in UNSUPPORTED or (heading in SECTIONS and (len(words) == 1 or heading[0] in "NO")):
                section, words = heading, words[1:] * heading.startswith("OBJ")
            elif heading and len(words) == 1 and not section.startswith("OBJ"):
                raise self._error(f"{words[0][:40]!r} is not a section{hint(heading, SECTIONS)}")
            elif self.fixed and not section.startswith("OBJ"):
                words = self._fixed_fields(line)
            if words:
                self._entry(section, words)
        raise InputError(f"{self.path} is not a whole .mps model: it has no ENDATA line")

    def _fixed_fields(self, line: str) -> list[str]:
        if any(line[end:start].strip() for (_, end), (start, _) in pairwise(FIELDS)):
            raise self._error("the fields are not in their columns")
        return [word for start, end in FIELDS if (word := line[start:end].strip().replace(" ", "_"))]

    def _entry(self, section: str, words: list[str]) -> None:
        if section == "COLUMNS":
            self._column(words)
        elif section in ROW_SECTIONS:
            self._row(words)
        elif section in self.sides:
            self._side(section, words)
        elif section == "BOUNDS":
            self._bound(words)
        elif section == "OBJNAME":
            self.objective = words[0]
        elif section.startswith("OBJ"):
            self._sense(words[0])
        elif section in UNSUPPORTED:
            raise unsupported(self.path, self.line, UNSUPPORTED[section])
        else:
            raise self._error(f"{words[0][:40]!r} stands where a section such as ROWS belongs")

    def _sense(self, word: str) -> None:
        if word[:3].upper() not in ("MAX", "MIN"):
            raise self._error(f"the sense is {word[:40]!r}, not MAX or MIN")
        self.model.sense = 1 if word[:3].upper() == "MAX" else -1

    def _row(self, words: list[str]) -> None:
        kind, words = words[0].upper(), words[:2] if words[2:] and words[2][0] == "$" else words
        if kind == "N" and len(words) == 6:
            raise unsupported(self.path, self.line, "the model has several objectives")
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            raise self._error("a row needs its kind (N, L, G or E) and one name")
        if words[1] in self.rows:
            raise self._error(f"the row name {words[1]!r} is repeated")
        self.rows[words[1]], self.kinds[words[1]] = Constraint(words[1]), kind
        self.objective = self.objective or words[1] * (kind == "N")

    def _column(self, words: list[str]) -> None:
        if words[1:2] == ["'MARKER'"]:
            if words[-1] not in ("'INTORG'", "'INTEND'"):
                raise unsupported(self.path, self.line, f"it has the marker {words[-1]}")
            self.in_marker = words[-1] == "'INTORG'"
            return
        if words[0] != self.column and words[0] in self.model.variables:
            self.twice.setdefault(words[0], self.line)
        variable, self.column = self.model.variable(words[0]), words[0]
        variable.integer |= self.in_marker
        for row, value in self._pairs(words[1:]):
            if abs(value) >= INFINITE:
                raise self._error(f"{value:g} is too large for a coefficient")
            terms = self.rows[row].terms
            if variable.name in terms and row == self.objective:
                twice = f"column {variable.name!r} has a second cost"
                raise self._error(f"{twice}; if these are two variables, give each a name of its own")
            if variable.name in terms and not self.by_scip:
                self.twice.setdefault(variable.name, self.line)
            terms[variable.name] = terms.get(variable.name, 0.0) + value

    def _side(self, section: str, words: list[str]) -> None:
        named = len(words) % 2 or words[0] not in self.rows
        if self._counts(section, words[0] * bool(named)):
            self.sides[section].update(self._pairs(words[bool(named) :]))

    def _counts(self, section: str, vector: str) -> bool:
        first = self.vectors.setdefault(section, vector)
        if vector != first:
            note = f"{self.path}: {section} has several vectors, and only {first!r} was read"
            warnings.warn(note, InputWarning, stacklevel=2)
        return vector == first

    def _pairs(self, words: list[str]) -> list[tuple[str, float]]:
        if len(words) > 2 and words[2][0] == "$" and words[2] not in self.rows:  # a comment
            words = words[:2]
        if not words or len(words) % 2:
            raise self._error("each row's name needs one number")
        for row in words[::2]:
            if row not in self.rows:
                raise self._error(f"there is no row {row[:40]!r}{hint(row, self.rows)}")
        return list(zip(words[::2], map(self._number, words[1::2]), strict=True))

    def _bound(self, words: list[str]) -> None:
        kind, known = words[0].upper(), self.model.variables
        if kind in ("SC", "SI"):
            raise unsupported(self.path, self.line, "it has semi-continuous variables")
        valued = kind in ("LO", "UP", "FX", "LI", "UI")
        if not valued and kind not in ("FR", "MI", "PL", "BV"):
            raise self._error(f"{words[0][:40]!r} is not a kind of bound")
        unnamed = len(words) == 2 + valued or (
            len(words) == 3 and words[1] in known and words[2] not in known
        )
        vector, name, *rest = [""] * unnamed + words[1:] + [""] * 4
        if not name or rest[1][:1] not in ("", "$") or (valued and not rest[0]):
            raise self._error("a bound needs its kind, a vector's name, a variable and a number")
        if not self._counts("BOUNDS", vector):
            return
        if name not in known:  # some programs list no column for a variable that is in no row
            note = f"{self.path}, line {self.line}: {name!r} is in no row and has no cost{hint(name, known)}"
            warnings.warn(note, InputWarning, stacklevel=2)
        variable, value = self.model.variable(name), as_bound(self._number(rest[0])) if valued else 0.0
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        variable.lower, variable.upper = lower.get(kind, variable.lower), upper.get(kind, variable.upper)
        variable.integer |= kind in ("LI", "UI", "BV")
        self.bounded.add(name)
        self.bounded_below.update([name] * (kind in lower))

    def _finished(self) -> Listing:
        model, sides, ranges = self.model, self.sides["RHS"], self.sides["RANGES"]
        if self.objective and self.objective not in self.rows:
            raise self._error(f"the objective {self.objective!r} is not among the rows")
        if self.twice:
            columns = some([f"{name!r} (line {line})" for name, line in self.twice.items()])
            note = f"{self.path}: the entries of a column that is listed twice were taken for one variable's"
            warnings.warn(f"{note}: {columns}", InputWarning, stacklevel=2)
        for name, variable in model.variables.items():
            variable.cost = self.rows[self.objective].terms.get(name, 0.0) if self.objective else 0.0
            if variable.integer and name not in self.bounded:
                variable.upper = 1.0
            if variable.upper < 0 and name not in self.bounded_below:
                variable.lower = -math.inf
                note = f"{self.path}: {name!r} has only a negative upper bound, so it has no lower one"
                warnings.warn(note, InputWarning, stacklevel=2)
        model.constant = -sides.get(self.objective, 0.0) + 0.0
        for name, row in self.rows.items():
            kind, side = self.kinds[name], as_bound(sides.get(name, 0.0))
            if kind != "N":
                width = as_bound(ranges.get(name, 0.0 if kind == "E" else math.inf))
                other = width if kind == "E" else abs(width) if kind == "G" else -abs(width)
                row.lower, row.upper = sorted([side, other if math.isinf(other) else side + other])
                model.rows.append(row)
        return model

    def _number(self, word: str) -> float:
        try:
            value = float(word.replace("D", "E").replace("d", "e"))
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self._error(f"{word[:40]!r} is not a number")
        return value

    def _error(self, cause: str) -> InputError:
        return invalid(self.path, "mps", self.line, cause)
