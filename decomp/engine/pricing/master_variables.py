"""Pricing the master's own variables: each is a block with bounds and no row."""

import numpy as np

from decomp.arrays import Array, starts
from decomp.engine.control.clock import Clock
from decomp.engine.structure.columns import Columns


class VariableSolver:
    """A `BatchSolver` that puts each of these `variables` at its better bound. The lower ones are finite."""

    keeps_pairs = True

    def __init__(self, integer: Array, block_of: Array, variables: Array) -> None:
        self._integer, self._variable = integer, np.full(block_of.max() + 1, -1)
        self._variable[block_of[variables]] = variables
        self.covers = self._variable >= 0

    def solve(self, blocks: Array, objective: Array, lower: Array, upper: Array, clock: Clock) -> Columns:
        own = self._variable[blocks]
        rising, endless = objective[own] > 0, np.isinf(upper[own])
        rays = np.flatnonzero(rising & endless)
        values = np.append(np.where(rising & ~endless, upper[own], lower[own]), np.ones(len(rays)))
        clock.spend(3e-5 + 2e-8 * len(own))
        used, ray = values != 0, np.arange(len(values)) >= len(own)
        return Columns(
            np.append(blocks, blocks[rays]), ray, starts(used), np.append(own, own[rays])[used], values[used]
        )

    def narrow(
        self, blocks: Array, objective: Array, slack: float, lower: Array, upper: Array, clock: Clock
    ) -> None:
        own = self._variable[blocks]
        own = own[self._integer[own] & (np.abs(objective[own]) > 1e-9 * slack)]
        reach, rising = np.floor(slack / np.abs(objective[own])), objective[own] > 0
        lower[own], upper[own] = (
            np.where(rising, np.maximum(lower[own], upper[own] - reach), lower[own]),
            np.where(rising, upper[own], np.minimum(upper[own], lower[own] + reach)),
        )
