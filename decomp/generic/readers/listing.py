"""A model as its file lists it: plain numbers and names, with no solver behind them."""

import hashlib
import math
from dataclasses import dataclass, field
from pathlib import Path

from decomp.errors import InputError

INFINITE = 1e20  # as for other solvers, a bound this large is none


@dataclass(slots=True)
class ListedVariable:
    name: str
    cost: float = 0.0
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False


@dataclass(slots=True)
class Constraint:
    """`terms` has the coefficients by the variables' names."""

    name: str
    terms: dict[str, float] = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf


@dataclass
class Listing:
    """Variables stand in the order in which the file first names them. `sense` is −1 to minimise."""

    sense: int = -1
    constant: float = 0.0
    variables: dict[str, ListedVariable] = field(default_factory=dict)
    rows: list[Constraint] = field(default_factory=list)

    def variable(self, name: str) -> ListedVariable:
        return self.variables.get(name) or self.variables.setdefault(name, ListedVariable(name))

    def digest(self) -> str:
        """Equal for files that list the same model in the same order."""
        variables = [(v.name, v.cost, v.lower, v.upper, v.integer) for v in self.variables.values()]
        rows = [(row.terms, row.lower, row.upper) for row in self.rows]
        return hashlib.sha256(ascii((self.sense, self.constant, variables, rows)).encode()).hexdigest()


def as_bound(value: float) -> float:
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


def invalid(path: Path, kind: str, line: int, cause: str) -> InputError:
    return InputError(f"{path} is not a valid .{kind} model: in line {line}, {cause}")


def unsupported(path: Path, line: int, what: str) -> InputError:
    return InputError(f"{path}, line {line}: {what}; only linear models are supported")
