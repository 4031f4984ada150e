"""A column, and the forms in which a user may give amounts."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError

Terms = Mapping[Any, float] | Iterable[Hashable]  # a name that is listed twice counts twice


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


def numbers(values: Sequence[Any]) -> Array:
    """With NaN for whatever is no number."""
    try:
        if (array := np.array(values)).dtype.kind in "biuf" and array.ndim == 1:
            return array.astype(float)
    except ValueError:
        pass
    return np.array([float(v) if hasattr(v, "__float__") and not np.ndim(v) else math.nan for v in values])
