"""What a user writes: rows, kinds of column with their pricers, and what may be branched on."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from decomp.errors import InputError, hint, require_choice, require_flag, require_integer, require_number

Terms = Mapping[Any, float] | Iterable[Hashable]  # a name that is listed twice counts twice
SENSES = {"<=": (False, True), ">=": (True, False), "==": (True, True), "=": (True, True)}


@dataclass(frozen=True, eq=False)
class Column:
    """A route, a pattern or a schedule.

    Args:
        cost: Its objective coefficient.
        rows: What it puts into the master's rows: a mapping from names to amounts, or a list of names.
        quantities: Likewise its amounts of the model's quantities, such as the arcs of a route.
        data: Anything, which comes back with the result.
        kind: The name of its kind. Only a starting column needs it, and only if the model has several.

    Raises:
        InputError: If `rows` or `quantities` are neither a mapping nor a list.
    """

    cost: float
    rows: Any = ()
    _: KW_ONLY
    quantities: Any = ()
    data: Any = None
    kind: str | None = None

    def __post_init__(self) -> None:
        for name in ("rows", "quantities"):
            object.__setattr__(self, name, as_amounts(getattr(self, name), f"a column's {name}"))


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


@dataclass(frozen=True, kw_only=True, eq=False)
class Prices:
    """What a pricer is asked: the columns with the best `reduced_cost`, under a node's branching decisions.

    Attributes:
        duals: Of each row, in the model's own sign.
        quantity_duals: Of the quantities, where they are not 0. They come from cuts and branches.
        forbidden: Quantities that no column may have.
        together: Pairs of rows of which a column has both or neither (Ryan and Foster, 1981).
        apart: Pairs of rows of which no column has both.
        limits: In a dive, a column that has more of a row than this is of no use.
        exact: If false, any good columns will do.
        kind: The name of the kind that is priced.
        seconds: The time that is left.
    """

    duals: Mapping[Any, float]
    quantity_duals: Mapping[Any, float] = field(default_factory=dict)  # those that are not 0
    forbidden: frozenset[Any] = frozenset()
    together: Sequence[tuple[Any, Any]] = ()
    apart: Sequence[tuple[Any, Any]] = ()
    limits: Mapping[Any, float] = field(default_factory=dict)
    exact: bool = True
    kind: str = ""
    seconds: float = math.inf

    def reduced_cost(self, column: Column) -> float:
        """Price a column.

        Args:
            column: Any column of this kind.

        Returns:
            Its cost less its duals. It is of use below 0 when minimising, and above 0 when maximising.
        """
        rows = sum(self.duals[row] * amount for row, amount in column.rows.items())
        others = sum(
            self.quantity_duals.get(name, 0.0) * amount for name, amount in column.quantities.items()
        )
        return column.cost - rows - others


class Offer(NamedTuple):
    """What a pricer answers.

    Args:
        columns: Those that it found.
        bound: If it has proved one, a reduced cost that no column beats.
    """

    columns: Iterable[Column]
    bound: float | None = None


PricerFunction = Callable[[Prices], Offer | Iterable[Column]]


@dataclass(frozen=True, eq=False)
class ColumnKind:
    """A kind of column, such as the routes of one type of vehicle: one pricing problem.

    Args:
        pricers: A function from `Prices` to an `Offer` or a list of columns; or several in stages, of which
            each is called if those before it found nothing.
        count: The most columns of this kind in a solution.
        name: By default "kind 1", "kind 2" and so on.
        worst_cost: A cost that no column's is worse than. With it, a model can be proved infeasible.

    Raises:
        InputError: If a pricer is no function, or a number is out of its range.
    """

    pricers: Any
    _: KW_ONLY
    count: int
    name: str = ""
    worst_cost: float | None = None

    def __post_init__(self) -> None:
        stages = tuple(self.pricers) if isinstance(self.pricers, Iterable) else (self.pricers,)
        if not stages or not all(map(callable, stages)):
            raise InputError(
                f"a kind's pricers must be a function or a list of functions, not {self.pricers!r}"
            )
        object.__setattr__(self, "pricers", stages)
        object.__setattr__(self, "count", require_integer("a kind's count", self.count, 0, 10**12))
        if self.worst_cost is not None:
            require_number("a kind's worst_cost", self.worst_cost, -1e100, 1e100)


class Chosen(NamedTuple):
    """A column of a solution, and how many times it is used."""

    column: Column
    times: int


class ColumnModel:
    """A master problem with pricers of the user's: choose columns, each a number of times, at the best cost.

    Args:
        rows: For any name a sense and a side, such as `(">=", 12)`.
        kinds: One kind of column, or several.
        sense: "min" or "max".
        cost_step: If every cost is a multiple of this, bounds are rounded to it.
        quantities: Names of which each column has integer amounts. The tree branches on their totals.
        pairs: Rows that at most one column covers, on whose pairs the tree branches (Ryan and Foster, 1981).
        cuts: Given the totals of the quantities that are not 0, returns cuts that they break.
        columns: To start with.
        solution: To start with: columns, or pairs of a column and its times.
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
        sense: str = "min",
        cost_step: float | None = None,
        quantities: Iterable[Hashable] = (),
        pairs: Iterable[Hashable] = (),
        cuts: Callable[[Mapping[Any, float]], Iterable[Cut]] | None = None,
        columns: Iterable[Column] = (),
        solution: Iterable[Column | tuple[Column, int]] | None = None,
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
        self.pairs = tuple(as_terms(pairs, "pairs"))
        for row in self.pairs:
            if row not in self.rows:
                raise InputError(f"pairs: {unknown('row', row, self.rows)}")
            if self.rows[row][1] != 1:
                raise InputError(
                    f'pairs: row {row!r} must be ("==", 1) or ("<=", 1), so that one column has it'
                )
        if cuts is not None and not (callable(cuts) and self.quantities):
            raise InputError("cuts must be a function, and needs quantities for its cuts to be about")
        self.columns = _listed(columns, Column, "columns")
        self.solution = (
            None if solution is None else [_chosen(each) for each in _listed(solution, object, "solution")]
        )

    def __repr__(self) -> str:
        return f"<ColumnModel {self.name}: {len(self.rows)} rows, {len(self.kinds)} kinds>"

    def fingerprint(self) -> str:
        """Of all but the functions, which cannot be compared."""
        counts = [(name, kind.count) for name, kind in self.kinds.items()]
        return hashlib.sha256(ascii((self.sense, self.rows, counts)).encode()).hexdigest()

    def had(self, fingerprint: str) -> bool:
        return fingerprint == self.fingerprint()


def as_terms(terms: Terms, whose: str) -> dict[Any, float]:
    try:
        if isinstance(terms, str) or hasattr(terms, "columns"):
            raise TypeError
        if isinstance(terms, list | tuple) and len(once := dict.fromkeys(terms, 1)) == len(terms):
            return dict(once)
        return dict(terms if isinstance(terms, Mapping) else Counter(iter(terms)))
    except TypeError:
        raise InputError(f"{whose} must be a list of names, or map names to amounts, not {terms!r}") from None


def as_amounts(terms: Any, whose: str) -> dict[Any, float]:
    """Likewise, where a pandas series of numbers has the amounts of the names in its index."""
    if hasattr(terms, "loc") and terms.ndim == 1 and len(terms):
        values = terms.infer_objects().dtype.kind
        if values in "iu" and terms.index.dtype.kind in "iu":
            raise InputError(
                f"{whose} are a series of integers with integer labels, and either could be the names: "
                "give series.to_dict() if it holds amounts, or series.tolist() if it holds names"
            )
        if values in "iufb":
            terms = terms.groupby(terms.index.to_flat_index(), sort=False).sum(min_count=1).to_dict()
    return as_terms(terms, whose)


def sides_of(spec: Any, whose: str) -> tuple[float, float]:
    if not (isinstance(spec, Sequence) and len(spec) == 2 and isinstance(spec[0], str) and spec[0] in SENSES):
        raise InputError(f'{whose} needs a sense ("<=", ">=" or "==") and a side, not {spec!r}')
    side, (below, above) = require_number(f"the side of {whose}", spec[1], -1e20, 1e20), SENSES[spec[0]]
    return side if below else -math.inf, side if above else math.inf


def unknown(what: str, name: Any, known: Iterable[Any]) -> str:
    return f"the model has no {what} {name!r}{hint(name, [each for each in known if isinstance(each, str)])}"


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


def _chosen(entry: Any) -> Chosen:
    column, times = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, 1)
    if not isinstance(column, Column):
        raise InputError(f"solution must list columns, or pairs of a column and its times, not {entry!r}")
    return Chosen(column, require_integer("a column's times in the solution", times, 0))
