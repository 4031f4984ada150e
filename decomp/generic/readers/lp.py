"""The LP format, in the dialects of CPLEX, Gurobi, HiGHS, SCIP, OR-Tools, PuLP and Pyomo.

Solvers' own readers skip or cut what they do not know, and so solve another model. This one refuses it.
"""

import math
import re
import warnings
from pathlib import Path

from decomp.errors import InputError, InputWarning, hint
from decomp.generic.readers.listing import INFINITE, Constraint, Listing, as_bound, invalid, unsupported

SECTIONS = {
    "max": "max maximize maximise maximum",
    "min": "min minimize minimise minimum",
    "rows": "st s.t. st. s.t subject_to such_that lazy_constraints user_cuts",
    "bounds": "bound bounds",
    "generals": "gen general generals int integer integers",
    "binaries": "bin binary binaries",
    "semi-continuous variables": "semi semis semi-continuous",
    "SOS": "sos",
    "general constraints": "general_constraints gencons",
    "piecewise-linear costs": "pwl pwlobj",
    "scenarios": "scenario",
    "end": "end",
}
KEYWORDS = {word: section for section, words in SECTIONS.items() for word in words.split()}
HEADINGS = {word.partition("_")[0] for word in KEYWORDS} | set(KEYWORDS)  # what one may start with
RELATIONS = {"<": -1, "<=": -1, "=<": -1, ">": 1, ">=": 1, "=>": 1, "=": 0, "==": 0}
SIGNS = {"+": 1, "-": -1}
DIGIT_ADVICE = "let every name start with a letter, put a space after a coefficient, or write an .mps file"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_INDEX = r"\[[^\s\[\]]*\]|\([^\s()]*\)"  # in which any sign is part of the name, as in x[a=1]
_NAME = rf"[^-+\s<>=:*^\[\]](?:{_INDEX}|[^-+\s<>=:*^\[\]])*"
# Where a writer puts spaces around signs, x-1 is a name.
_SPACED_NAME = rf"[^-+\s<>=:*^\[\]](?:{_INDEX}|[^\s<>=:^])*"
_LABEL = re.compile(rf"\s*((?:{_INDEX}|[^\s:<>=])++)\s*:(?!:)")
_COMMENT = re.compile(r"\\\*[^\\]*?\*\\|\\[^\n]*|/\*(?<!\S/\*).*?(?:\*/|\Z)", re.DOTALL)
_PULP = re.compile(r"(?i)\s*\\\* .* \*\\ *\n+(Minimize|Maximize) *\n+\S+:")
# A word such as 8am. After a sign or a colon it passes for a term, and anywhere else it is an error anyway.
_DIGIT_NAME = re.compile(rf"(?m)(?:^|[-+:] ) *((?>{_NUMBER})[^-+\s<>=:*^]\S*+)(?<!:)")


def read_lp(path: Path, text: str) -> Listing:
    return _LpReader(path, text).read()


class _LpReader:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.model, self.at = path, Listing(), 0
        self.words: list[str] = []
        self.lines: list[int] = []
        head = text[:1000]
        spaced = "LP format - for model browsing" in head or "SCIP STATISTICS" in head
        # OR-Tools writes every finite lower bound, 0 too, and leaves out the infinite ones.
        self.open_below = "MPModelProtoExporter" in head
        name = _SPACED_NAME if spaced else _NAME
        word = re.compile(rf"(?i:semi-continuous)\b|{_NUMBER}|{name}|[<>=]=|=[<>]|->|\S")
        self.by_pulp = bool(_PULP.match(head))
        text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
        if (spaced or self.by_pulp) and (found := _DIGIT_NAME.search(text)):
            cause = f"{found[1][:40]!r} may be a name, or a number times a variable: {DIGIT_ADVICE}"
            raise invalid(path, "lp", text.count("\n", 0, found.start(1)) + 1, cause)
        for number, line in enumerate(text.split("\n"), 1):
            label = _LABEL.match(line) if ":" in line else None
            words = [label[1], ":", *word.findall(line, label.end())] if label else word.findall(line)
            self.words += words
            self.lines += [number] * len(words)
        self.size = len(self.words)
        self.words += [""] * 4
        self.lines += [text.count("\n") + 2] * 4

    def read(self) -> Listing:
        if not any(word.lower() == "end" for word in reversed(self.words)):
            raise InputError(f"{self.path} is not a whole .lp model: it has no `End` line")
        if self._section()[0] not in ("max", "min", "rows"):
            start = f"it starts with {self.words[0][:40]!r}, not with Minimize or Maximize"
            raise InputError(f"{self.path} is not a model in LP format: {start}")
        while (section := self._section())[0] != "end":
            kind, self.at = section[0], self.at + section[1]
            if kind in ("max", "min"):
                self._objective(1 if kind == "max" else -1)
                continue
            read = {"rows": self._row, "bounds": self._bound}.get(kind)
            while not self._section(listing=not read)[0]:
                if read:
                    read()
                elif kind in ("generals", "binaries"):
                    self._integer(kind == "binaries")
                else:
                    raise self._refusal(kind)
        if self.at + 1 < self.size and self.words[self.size - 1].lower() == "end":
            raise self._error("the model goes on after `End`; if that is a variable, rename it")
        return self.model

    def _section(self, listing: bool = False) -> tuple[str, int]:
        """The section that starts here, and the words of its heading. A variable may be named like one."""
        word, after = self.words[self.at : self.at + 2]
        if not word:
            raise self._error("the model stops short of its `End`")
        if word.lower() not in HEADINGS:
            return "", 0
        if section := KEYWORDS.get(f"{word}_{after}".lower()):
            third, alone = self.words[self.at + 2], self.lines[self.at + 3] > self.lines[self.at]
            level = word.lower() == "lazy" and alone and self.lines[self.at + 2] == self.lines[self.at]
            return section, 2 + (third == ":" or (level and third.isdecimal()))  # Gurobi's: how lazy
        section = KEYWORDS.get(word.lower(), "")
        if section in ("max", "min") and not self.at:
            return section, 1 + (after == ":")
        if section in ("", "max", "min") or (section == "end" and self.at + 1 == self.size):
            return section * (section == "end"), 1
        beside = self.lines[self.at + 1] == self.lines[self.at]
        in_use = beside and (after in RELATIONS or after == ":" or after.lower() == "free")
        known = word in self.model.variables and (listing or beside)
        return ("", 0) if in_use or known or (beside and after in SIGNS and self.model.rows) else (section, 1)

    def _objective(self, sense: int) -> None:
        if "".join(self.words[self.at : self.at + 3]).lower().startswith("multi-objectives"):
            raise unsupported(self.path, self.lines[self.at], "the model has several objectives")
        self.model.sense = sense
        self._label()
        terms, self.model.constant = self._sum("the objective")
        for name, cost in terms.items():
            self.model.variables[name].cost = cost
        if not self._section()[0]:
            raise self._unexpected("a sign or Subject To")

    def _row(self) -> None:
        """Either `sum ≤ side`, or `side ≤ sum`, or `side ≤ sum ≤ side`."""
        row = Constraint(self._label())
        whose, start = f"constraint {row.name!r}", self.at
        sides = []
        if (side := self._number()) is not None and self.words[self.at] in RELATIONS and self._sum_follows():
            sides.append((-self._relation(), side))
        else:
            self.at = start
        row.terms, constant = self._sum(whose)
        if constant and self.by_pulp:  # which moves every constant to the right
            raise self._error(f"{whose} has a lone number, which may be a name: {DIGIT_ADVICE}")
        if not sides or self.words[self.at] in RELATIONS:
            sides.append((self._relation(), self._side()))
        if self.words[self.at] in ("->", "<") and self.lines[self.at] == self.lines[self.at - 1]:
            raise unsupported(self.path, self.lines[self.at], f"{whose} is an indicator")
        rest = self.at
        while self.lines[rest] == self.lines[self.at - 1] and self.words[rest] not in RELATIONS:
            rest += 1
        if rest > self.at and self.lines[rest] != self.lines[self.at - 1] and not self._section()[0]:
            raise self._error(f"{whose} goes on after its right side, which must be one number")
        for relation, side in sides:
            row.lower = max(row.lower, side - constant) if relation >= 0 else row.lower
            row.upper = min(row.upper, side - constant) if relation <= 0 else row.upper
        self.model.rows.append(row)

    def _sum_follows(self) -> bool:
        """Whether variables come after this relation: `0 >= -4` is an empty row, `0 >= -4 x` is not."""
        start, self.at = self.at, self.at + 1
        constant = self._number() is not None
        follows = not constant or (
            self.lines[self.at] == self.lines[self.at - 1] and self.words[self.at] != ""
        )
        self.at = start
        return follows

    def _sum(self, whose: str) -> tuple[dict[str, float], float]:
        words, lines, terms, constant, first = self.words, self.lines, dict[str, float](), 0.0, True
        while words[self.at] in SIGNS or (
            first and words[self.at] not in RELATIONS and not self._section()[0]
        ):
            first, factor = False, 1.0
            if self._plain_terms(terms):
                continue
            while words[self.at] in SIGNS:
                factor, self.at = factor * SIGNS[words[self.at]], self.at + 1
            counted = _is_number(words[self.at])
            if counted:
                factor, self.at = factor * float(words[self.at]), self.at + 1
                if abs(factor) >= INFINITE:
                    raise self._error(f"{words[self.at - 1]} is too large for a coefficient")
                self.at += words[self.at] == "*"
            word = words[self.at]
            if word == "[" or words[self.at + 1] in ("*", "^"):
                raise unsupported(self.path, lines[self.at], f"{whose} is nonlinear")
            heading = counted and (lines[self.at] > lines[self.at - 1] or word not in self.model.variables)
            if _is_name(word) and not (heading and self._heading_after_constant()):
                terms[self.model.variable(word).name] = terms.get(word, 0.0) + factor
                self.at += 1
            elif counted:
                constant += factor
            else:
                raise self._unexpected("a number or a variable")
        return terms, constant

    def _plain_terms(self, terms: dict[str, float]) -> bool:
        """A quick way through any run of `+ 3 x` that leaves no doubt. Large models are little else."""
        words, lines, known, at = self.words, self.lines, self.model.variables, self.at
        while (sign := SIGNS.get(words[at])) and words[at + 1][:1].isdecimal():
            factor, name = sign * float(words[at + 1]), words[at + 2]
            if words[at + 3] in ("*", "^") or lines[at + 1] != lines[at + 2] or abs(factor) >= INFINITE:
                break
            if name not in known:
                if not name[:1].isalpha() or name.lower() in HEADINGS:
                    break
                self.model.variable(name)
            terms[name], at = terms.get(name, 0.0) + factor, at + 3
        moved, self.at = at > self.at, at
        return moved

    def _heading_after_constant(self) -> bool:
        """In `+ 10 st`, is `st` a variable? It is, unless it starts a line or a label follows."""
        section, length = self._section()
        starts_line = self.lines[self.at] > self.lines[self.at - 1]
        return bool(section) and (starts_line or length > 1 or self.words[self.at + 2] == ":")

    def _bound(self) -> None:
        sides = []
        if (side := self._number()) is not None:
            sides.append((-self._relation(), side))
        if not _is_name(self.words[self.at]):
            raise self._unexpected("a variable")
        variable, self.at = self.model.variable(self.words[self.at]), self.at + 1
        if not sides and self.words[self.at].lower() == "free":
            sides, self.at = [(1, -math.inf), (-1, math.inf)], self.at + 1
        elif not sides or self.words[self.at] in RELATIONS:
            sides.append((self._relation(), self._side()))
        if self.open_below and len(sides) == 1 and sides[0][0] < 0:
            variable.lower = -math.inf
        for relation, side in sides:
            variable.lower = side if relation >= 0 else variable.lower
            variable.upper = side if relation <= 0 else variable.upper

    def _integer(self, binary: bool) -> None:
        name, known = self.words[self.at], self.model.variables
        if not _is_name(name):
            raise self._unexpected("a variable")
        if name not in known:
            alone = self.lines[self.at - 1] < self.lines[self.at] < self.lines[self.at + 1]
            if alone and len(name) > 5 and (close := hint(name.lower(), KEYWORDS)):
                raise self._error(f"{name!r} is neither a variable nor a section{close}")
            note = f"{self.path}, line {self.lines[self.at]}: {name!r} is in no row and has no cost"
            warnings.warn(note + hint(name, known), InputWarning, stacklevel=2)
        variable, self.at = self.model.variable(name), self.at + 1
        variable.integer = True
        if binary:
            variable.lower, variable.upper = max(variable.lower, 0.0), min(variable.upper, 1.0)

    def _label(self) -> str:
        if self.words[self.at + 1] != ":":
            return ""
        self.at += 2
        return self.words[self.at - 2]

    def _relation(self) -> int:
        if self.words[self.at] not in RELATIONS:
            raise self._unexpected("a sign, <=, >= or =")
        self.at += 1
        return RELATIONS[self.words[self.at - 1]]

    def _number(self) -> float | None:
        """A signed number or infinity, if one stands here."""
        at, sign = self.at, 1
        while self.words[at] in SIGNS:
            sign, at = sign * SIGNS[self.words[at]], at + 1
        if not _is_number(self.words[at]) and self.words[at].lower() not in ("inf", "infinity"):
            return None
        self.at = at + 1
        return as_bound(sign * float(self.words[at]))

    def _side(self) -> float:
        if (side := self._number()) is None:
            raise self._unexpected("a number")
        return side

    def _refusal(self, kind: str) -> InputError:
        name, line = self.words[self.at], self.lines[self.at]
        what = (
            f"constraint {name!r} is SOS{self.words[self.at + 2][1:]}" if kind == "SOS" else f"it has {kind}"
        )
        return unsupported(self.path, line, what)

    def _unexpected(self, wanted: str) -> InputError:
        return self._error(f"{self.words[self.at][:40]!r} stands where {wanted} belongs")

    def _error(self, cause: str) -> InputError:
        return invalid(self.path, "lp", self.lines[min(self.at, self.size - 1)], cause)


def _is_number(word: str) -> bool:
    return word[:1].isdecimal() or (word[:1] == "." and word[1:2].isdecimal())


def _is_name(word: str) -> bool:
    return word[:1] not in "-+<>=:*^[]" and not _is_number(word)
