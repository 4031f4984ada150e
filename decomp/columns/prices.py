"""What a user's pricer is asked, and what it answers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from decomp.columns.column import Column


@dataclass(frozen=True, kw_only=True, eq=False)
class Prices:
    """What a pricer is asked: the columns with the best `reduced_cost`, under a node's branching decisions.

    Attributes:
        duals: Of each row, in the model's own sign.
        quantity_duals: Of the quantities, where they are not 0. They come from cuts and branches.
        count_dual: Of the kind's `least` count. Every column has it, and it is 0 if the kind has none.
        subset_duals: Of the subset-row cuts, each by its rows, if the model has `subset_rows`. A column has a
            cut's dual once for every two that it puts into those rows.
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
    count_dual: float = 0.0
    subset_duals: Mapping[tuple[Any, ...], float] = field(default_factory=dict)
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
        subsets = sum(
            dual * (sum(column.rows.get(row, 0) for row in subset) // 2)
            for subset, dual in self.subset_duals.items()
        )
        return column.cost - rows - others - subsets - self.count_dual


class Offer(NamedTuple):
    """What a pricer answers.

    Args:
        columns: Those that it found.
        bound: If it has proved one, a reduced cost that no column beats.
    """

    columns: Iterable[Column]
    bound: float | None = None
