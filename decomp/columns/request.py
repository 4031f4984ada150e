"""What the pricer of one kind is asked, and what it answers. As in the engine, profits are maximised."""

import math
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.restrictions import Restrictions

USEFUL = 1e-9  # of a usual cost: a column with less reduced profit does not end the stages


class Request(NamedTuple):
    """The variables' reduced `profits` at these `multipliers`. A column's cost is counted in `unit`s."""

    profits: Array
    multipliers: Array
    restrictions: Restrictions
    unit: float

    def profits_of(self, columns: Columns) -> Array:
        rows, profits = self.restrictions.rows, columns.dot(self.profits)
        if rows.masks:
            profits -= rows.masks.prices(columns, np.arange(len(columns)), self.multipliers[rows.subset_rows])
        return profits


class PricedKind(NamedTuple):
    """One kind's columns, their reduced profits, and a bound on any column's.

    `gave_up` and `paused` are as in `Priced`. About `fitting` columns like the best could be in one solution,
    which gives the estimate of the bound.
    """

    columns: Columns
    profits: Array
    bound: float
    exact: bool
    gave_up: bool = False
    paused: bool = False
    fitting: float = math.inf
