"""What is copied from a library's model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Variable = tuple[str, float, float, float, bool]  # name, cost, lower, upper, integer
Row = tuple[str, Sequence[str], Sequence[float], float, float]  # name, variables, coefficients, lower, upper


class Copied(NamedTuple):
    """A linear model. `sense` is −1 if it minimises, and `constraints` has the user's object for each row."""

    sense: int
    constant: float
    variables: list[Variable]
    rows: list[Row]
    constraints: list[Any]


def limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    return float("-inf" if lower is None else lower), float("inf" if upper is None else upper)
