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
    """A route, a pattern, a schedule: its cost, what it puts into `rows` and `quantities`, and any `data`.

    Only a starting column needs its `kind`, and only if the model has several.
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
    """Σ coefficient · quantity, over all the chosen columns, is "<=", ">=" or "==" the `side`."""

    quantities: Any
    sense: str
    side: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantities", as_amounts(self.quantities, "a cut's quantities"))
        sides_of((self.sense, self.side), "a cut")


@dataclass(frozen=True, kw_only=True, eq=False)
class Prices:
    """A pricer is asked for the columns of this `kind` with the best `reduced_cost`, in about `seconds`.

    No column may have a `forbidden` quantity, only one row of a pair that goes `together`, or both rows of a
    pair that stays `apart`. Unless the answer must be `exact`, any good columns will do. In a dive,
    a column that has more of a row than its `limits` is of no use.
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
        """A column is of use if this is below 0 when minimising, and above 0 when maximising."""
        rows = sum(self.duals[row] * amount for row, amount in column.rows.items())
        others = sum(
            self.quantity_duals.get(name, 0.0) * amount for name, amount in column.quantities.items()
        )
        return column.cost - rows - others


class Offer(NamedTuple):
    """A pricer's columns and, if it has proved one, a `bound` that no column's reduced cost beats."""

    columns: Iterable[Column]
    bound: float | None = None


Pricer = Callable[[Prices], Offer | Iterable[Column]]


@dataclass(frozen=True, eq=False)
class ColumnKind:
    """A solution has at most `count` columns of a kind.

    Its `pricers` are one function, or several in stages: each is called if those before it found nothing.
    With a `worst_cost`, which no column's cost is worse than, a model can be proved infeasible.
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
    """Choose columns of the `kinds`, each a whole number of times, so that the `rows` hold at the best cost.

    `rows` maps any name to a sense and a side, such as `(">=", 12)`. If every cost is a multiple of
    `cost_step`, bounds are rounded to it. The tree branches on the totals of the `quantities`, of which each
    column has whole amounts, and on `pairs` of the rows named there. `cuts` is given the totals that are not
    0, and returns cuts that they break. `columns` and a `solution` are a start. With `threads`, the functions
    may be called from several threads at once.
    With `limits`, the pricers promise to keep to `Prices.limits`, and so help the dives.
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
