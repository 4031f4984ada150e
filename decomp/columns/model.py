"""What a user writes: rows, kinds of column with their pricers, and what may be branched on."""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from decomp.columns.column import Column, as_amounts, as_terms
from decomp.columns.graph import Graph
from decomp.errors import InputError, hint, require_choice, require_flag, require_integer, require_number

SENSES = {"<=": (False, True), ">=": (True, False), "==": (True, True), "=": (True, True)}


@dataclass(frozen=True, eq=False)
class Cut:
    """A cut on the totals of the quantities over all the chosen columns: Σ coefficient · total.

    Args:
        quantities: The coefficients by name, or a list of names.
        sense: "<=", ">=" or "==".
        side: The right-hand side.

    Raises:
        InputError: If the sense or the side is bad.
    """

    quantities: Any
    sense: str
    side: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantities", as_amounts(self.quantities, "a cut's quantities"))
        sides_of((self.sense, self.side), "a cut")


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable of the master's own, such as a makespan or a depot that may be opened.

    Args:
        cost: Its objective coefficient.
        rows: Its coefficients, as a `Column` takes them.
        lower: Its least value, which must be finite.
        upper: Its greatest.
        integer: Whether it must be whole.

    Raises:
        InputError: If a number is out of its range, or `rows` are neither a mapping nor a list.
    """

    cost: float
    rows: Any = ()
    _: KW_ONLY
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False

    def __post_init__(self) -> None:
        rows = as_amounts(self.rows, "a variable's rows")
        require_flag("a variable's integer", self.integer)
        lower = require_number("a variable's lower", self.lower, -1e20, 1e20)
        checked = {
            "cost": require_number("a variable's cost", self.cost, -1e20, 1e20),
            "rows": {
                row: require_number(f"a variable's amount of {row!r}", each, -1e20, 1e20)
                for row, each in rows.items()
            },
            "lower": lower,
            "upper": math.inf
            if self.upper == math.inf
            else require_number("a variable's upper", self.upper, lower),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.integer and math.ceil(self.lower) > self.upper:
            raise InputError(f"an integer variable has no value from {self.lower:g} to {self.upper:g}")


@dataclass(frozen=True, eq=False)
class ColumnKind:
    """A kind of column, such as the routes of one type of vehicle: one pricing problem.

    Args:
        pricers: A `Graph`; or a function from `Prices` to an `Offer` or a list of columns; or several
            functions in stages, of which each is called if those before it found nothing.
        count: The most columns of this kind in a solution.
        least: The fewest. With the same as `count`, there are exactly so many.
        integer: If false, a column may be used any fraction of times.
        name: By default "kind 1", "kind 2" and so on.
        worst_cost: A cost that no column's is worse than. With it, a model can be proved infeasible. A graph
            needs none.

    Raises:
        InputError: If a pricer is no function, or a number is out of its range.
    """

    pricers: Any
    _: KW_ONLY
    count: int
    least: int = 0
    integer: bool = True
    name: str = ""
    worst_cost: float | None = None

    def __post_init__(self) -> None:
        stages = tuple(self.pricers) if isinstance(self.pricers, Iterable) else (self.pricers,)
        if not stages or not (
            all(map(callable, stages)) or (len(stages) == 1 and isinstance(stages[0], Graph))
        ):
            raise InputError(
                f"a kind's pricers must be a function or a list of them, or one Graph, not {self.pricers!r}"
            )
        require_flag("a kind's integer", self.integer)
        object.__setattr__(self, "pricers", stages)
        object.__setattr__(self, "count", require_integer("a kind's count", self.count, 0, 10**12))
        object.__setattr__(self, "least", require_integer("a kind's least", self.least, 0, self.count))
        if self.worst_cost is not None:
            require_number("a kind's worst_cost", self.worst_cost, -1e100, 1e100)

    @property
    def _graph(self) -> Graph | None:
        return self.pricers[0] if isinstance(self.pricers[0], Graph) else None


class Chosen(NamedTuple):
    """A column of a solution, and how many times it is used."""

    column: Column
    times: float  # an int, unless its kind need not be whole


class ColumnModel:
    """A master problem with pricers of the user's: choose columns, each a number of times, at the best cost.

    Args:
        rows: For any name a sense and a side, such as `(">=", 12)`.
        kinds: One kind of column, or several.
        variables: The master's own, by any names.
        penalties: For rows that may be missed, what each unit of that loses. A "<=" row may then be exceeded,
            and any other may fall short.
        sense: "min" or "max".
        cost_step: If every cost is a multiple of this, bounds are rounded to it.
        quantities: Names of which each column has integer amounts. The tree branches on their totals.
        pairs: Rows that at most one column covers, on whose pairs the tree branches (Ryan and Foster, 1981).
        subset_rows: Rows that at most one column covers, on which the pricers take subset-row cuts (Jepsen
            et al., 2008). A model whose kinds are all graphs finds them by itself.
        cuts: Given the totals of the quantities that are not 0, returns cuts that they break.
        columns: To start with.
        solution: To start with: columns, or pairs of a column and its times.
        heuristic: A search of your own. Given the best solution, as `Result.columns` has it, and the seconds
            that it may take, it returns a solution or None. It is called at the start, and by `auto` again.
        limits: Whether the pricers keep to `Prices.limits`, which helps the dives.
        threads: Whether the functions may be called from several threads at once.
        name: For summaries and reports.

    Raises:
        InputError: If an argument is malformed, or names a row that the model lacks.
    """

    sources: tuple[Path, ...] = ()

    def __init__(
        self,
        *,
        rows: Mapping[Any, tuple[str, float]],
        kinds: ColumnKind | Iterable[ColumnKind],
        variables: Mapping[Any, Variable] | None = None,
        penalties: Mapping[Any, float] | None = None,
        sense: str = "min",
        cost_step: float | None = None,
        quantities: Iterable[Hashable] = (),
        pairs: Iterable[Hashable] = (),
        subset_rows: Iterable[Hashable] = (),
        cuts: Callable[[Mapping[Any, float]], Iterable[Cut]] | None = None,
        columns: Iterable[Column] = (),
        solution: Iterable[Column | tuple[Column, float]] | None = None,
        heuristic: Callable[[list[Chosen], float], Iterable[Column | tuple[Column, float]] | None]
        | None = None,
        limits: bool = False,
        threads: bool = False,
        name: str = "columns",
    ) -> None:
        require_choice("sense", sense, ("min", "max"))
        require_flag("limits", limits)
        require_flag("threads", threads)
        self.limits = limits
        if not isinstance(rows, Mapping):
            raise InputError(
                f'rows must map each name to a sense and a side, such as (">=", 1), not {rows!r}'
            )
        self.name, self.sense, self.threads, self.cuts = str(name), 1 if sense == "max" else -1, threads, cuts
        self.rows = {row: sides_of(spec, f"row {row!r}") for row, spec in rows.items()}
        if len({str(row) for row in rows}) < len(rows):
            raise InputError("rows has two names that read the same, such as 1 and '1'")
        self.kinds = _named(_listed([kinds] if isinstance(kinds, ColumnKind) else kinds, ColumnKind, "kinds"))
        self.cost_step = 0.0 if cost_step is None else require_number("cost_step", cost_step, 0, strict=True)
        self.quantities = tuple(as_terms(quantities, "quantities"))
        self.variables = _variables(variables, self.rows)
        self.penalties = _penalties(penalties, self.rows)
        self.pairs, self.subset_rows = self._packed(pairs, "pairs"), self._packed(subset_rows, "subset_rows")
        if self.cost_step:
            self._check_step()
        if cuts is not None and not (callable(cuts) and self.quantities):
            raise InputError("cuts must be a function, and needs quantities for its cuts to be about")
        self.columns = _listed(columns, Column, "columns")
        self.solution = None if solution is None else as_solution(solution, self.kinds, "solution")
        if not (heuristic is None or callable(heuristic)):
            raise InputError(f"heuristic must be a function, not {heuristic!r:.200}")
        self.heuristic = heuristic

    @cached_property
    def _own_variables(self) -> list[Variable]:
        """The user's, and then one for each penalty: by how much its row is missed."""
        return [
            *self.variables.values(),
            *(
                Variable(
                    -self.sense * price,
                    {row: 1 if self.rows[row][0] > -math.inf else -1},
                    integer=bool(self.cost_step),
                )
                for row, price in self.penalties.items()
            ),
        ]

    def _loosened_rows(self) -> set[Any]:
        """The rows in which a variable can make room for the columns to exceed the upper side."""
        return {
            row
            for each in self._own_variables
            for row, amount in each.rows.items()
            if amount * (each.lower if amount > 0 else each.upper) < 0
        }

    def _packed(self, given: Iterable[Hashable], whose: str) -> tuple[Any, ...]:
        rows, loosened = tuple(as_terms(given, whose)), self._loosened_rows()
        for row in rows:
            if row not in self.rows:
                raise InputError(f"{whose}: {unknown('row', row, self.rows)}")
            if self.rows[row][1] != 1:
                raise InputError(
                    f'{whose}: row {row!r} must be ("==", 1) or ("<=", 1), so that one column has it'
                )
            if row in loosened:
                raise InputError(
                    f"{whose}: a variable or a penalty lets more than one column have row {row!r}"
                )
        return rows

    def _check_step(self) -> None:
        """Every solution must be worth a multiple of it."""
        for name, kind in self.kinds.items():
            if not kind.integer:
                raise InputError(f"cost_step cannot hold, since the columns of {name} need not be whole")
        costs = [(f"variable {name!r}", each.cost, each.integer) for name, each in self.variables.items()]
        for row, price in self.penalties.items():
            amounts = [
                max(self.rows[row], key=math.isfinite),
                *(each.rows.get(row, 0) for each in self.variables.values()),
            ]
            whole = all(each % 1 == 0 for each in amounts) and all(
                each.integer for each in self.variables.values() if row in each.rows
            )
            if not whole:
                raise InputError(f"cost_step cannot hold, since row {row!r} may be missed by a fraction")
            costs.append((f"the penalty of row {row!r}", price, True))
        for name, cost, integer in costs:
            if cost and not (integer and math.isclose(cost / self.cost_step, round(cost / self.cost_step))):
                raise InputError(
                    f"with cost_step, {name} must be integer and cost a multiple of {self.cost_step:g}"
                )

    def __repr__(self) -> str:
        return f"<ColumnModel {self.name}: {len(self.rows)} rows, {len(self.kinds)} kinds>"

    def fingerprint(self) -> str:
        """Of all but the functions, which cannot be compared."""
        counts = [(name, kind.count) for name, kind in self.kinds.items()]
        parts: list[Any] = [self.sense, self.rows, counts]
        parts += [each for each in (self._own_variables,) if each]
        parts += [
            (name, kind.least, kind.integer)
            for name, kind in self.kinds.items()
            if kind.least or not kind.integer
        ]
        return hashlib.sha256(ascii(tuple(parts)).encode()).hexdigest()

    def had(self, fingerprint: str) -> bool:
        return fingerprint == self.fingerprint()


def sides_of(spec: Any, whose: str) -> tuple[float, float]:
    if not (isinstance(spec, Sequence) and len(spec) == 2 and isinstance(spec[0], str) and spec[0] in SENSES):
        raise InputError(f'{whose} needs a sense ("<=", ">=" or "==") and a side, not {spec!r}')
    side, (below, above) = require_number(f"the side of {whose}", spec[1], -1e20, 1e20), SENSES[spec[0]]
    return side if below else -math.inf, side if above else math.inf


def unknown(what: str, name: Any, known: Iterable[Any]) -> str:
    return f"the model has no {what} {name!r}{hint(name, [each for each in known if isinstance(each, str)])}"


def _variables(given: Any, rows: Mapping[Any, Any]) -> dict[Any, Variable]:
    variables = {} if given is None else given
    if not isinstance(variables, Mapping) or not all(
        isinstance(each, Variable) for each in variables.values()
    ):
        raise InputError(f"variables must map each name to a Variable, not {given!r:.200}")
    if len({str(name) for name in variables}) < len(variables):
        raise InputError("variables has two names that read the same, such as 1 and '1'")
    for name, variable in variables.items():
        for row in variable.rows.keys() - rows.keys():
            raise InputError(f"variable {name!r}: {unknown('row', row, rows)}")
    return dict(variables)


def _penalties(given: Any, rows: Mapping[Any, Any]) -> dict[Any, float]:
    if not (given is None or isinstance(given, Mapping)):
        raise InputError(f"penalties must map rows to prices, not {given!r:.200}")
    for row in (given or {}).keys() - rows.keys():
        raise InputError(f"penalties: {unknown('row', row, rows)}")
    return {
        row: require_number(f"the penalty of row {row!r}", price, 0, 1e20)
        for row, price in (given or {}).items()
    }


def _listed(items: Any, kind: type, whose: str) -> list[Any]:
    listed = list(items) if isinstance(items, Iterable) else None
    if listed is None or not all(isinstance(each, kind) for each in listed):
        raise InputError(
            f"{whose} must be a list{f' of {kind.__name__}' * (kind is not object)}, not {items!r:.200}"
        )
    return listed


def _named(kinds: list[ColumnKind]) -> dict[str, ColumnKind]:
    named = {kind.name or f"kind {number}": kind for number, kind in enumerate(kinds, 1)}
    if not kinds or len(named) < len(kinds):
        raise InputError("kinds must have at least one ColumnKind, and no two of the same name")
    return named


def as_solution(given: Any, kinds: Mapping[str, ColumnKind], whose: str) -> list[Chosen]:
    return [_chosen(each, kinds, whose) for each in _listed(given, object, whose)]


def _chosen(entry: Any, kinds: Mapping[str, ColumnKind], whose: str) -> Chosen:
    column, times = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, 1)
    if not isinstance(column, Column):
        raise InputError(f"{whose} must list columns, or pairs of a column and its times, not {entry!r}")
    require = (
        require_integer
        if kinds.get(column.kind or "", next(iter(kinds.values()))).integer
        else require_number
    )
    return Chosen(column, require("a column's times in the solution", times, 0))
