"""Pricing all packing blocks in one call of a kernel."""

import math
from dataclasses import replace

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.knapsack import workspace
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Priced, Pricer
from decomp.engine.structure.program import Program
from decomp.engine.structure.restrictions import Bounds, Restrictions
from decomp.generic.packing.kernels import PricingData, empty_ranking, price_blocks
from decomp.generic.packing.losses import find_losses
from decomp.generic.packing.merged_items import MergedItems, merge_items
from decomp.generic.packing.shape import Packing

QUICK, THOROUGH = 150_000, 20_000_000  # steps a block; after the second, SCIP is the better bet
FURTHER = 20_000  # steps for each column after a block's best
DISJOINT = 8  # columns from a block with copies: those that share no item fit together in the master


class PackingPricer(Pricer):
    """Prices the packing blocks. The `others` price the rest, and any that prove too hard for the kernel."""

    def __init__(self, packing: Packing, master: Program, item_of: Array, others: Pricer) -> None:
        self.packing, self.master, self.item_of, self.others = packing, master, item_of, others
        self._space, self._ranked = workspace(), empty_ranking(len(packing.variable))
        self._variables = np.empty(DISJOINT * master.n_variables + 1, np.int64)
        self._latest: tuple[Restrictions, MergedItems] | None = None
        self._no_costs = np.zeros(master.n_variables)
        self._all_pack = bool(packing.packs.all())

    def _merged(self, restrictions: Restrictions, clock: Clock) -> MergedItems:
        if self._latest is None or self._latest[0] is not restrictions:
            merged = merge_items(self.packing, restrictions, self.item_of, self.master.n_rows)
            self._latest = restrictions, merged
            clock.spend(1e-4 + 4e-9 * len(self.packing.variable))
        return self._latest[1]

    def price(
        self, multipliers: Array, restrictions: Restrictions, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        merged = self._merged(restrictions, clock)
        data = PricingData(
            self.master.objective if costs else self._no_costs, multipliers, *restrictions.rows.entries
        )
        effort = THOROUGH if exact else QUICK
        opened, solved, block, start, weights, steps = price_blocks(
            merged,
            data,
            restrictions.copies,
            DISJOINT,
            effort,
            FURTHER,
            self._ranked,
            self._space,
            self._variables,
        )
        clock.spend(1e-4 + 4e-9 * steps)
        variable = self._variables[: start[-1]].copy()
        columns = Columns(block, np.zeros(len(block), bool), start, variable, np.ones(len(variable)))
        bounds = (
            np.where(merged.may_close, np.maximum(opened, 0.0), opened) * restrictions.copies[merged.block]
        )
        finished = bool(solved.all())
        own = Priced(multipliers, columns, weights, math.fsum(bounds.tolist()), finished)
        if own.bound > -math.inf and (not self._all_pack or (exact and not finished)):
            return self._with_others(own, bounds, ~solved & exact, restrictions, clock, exact, costs)
        return own

    def _with_others(
        self,
        own: Priced,
        bounds: Array,
        hard: Array,
        restrictions: Restrictions,
        clock: Clock,
        exact: bool,
        costs: bool,
    ) -> Priced:
        theirs = ~self.packing.packs
        theirs[self._merged(restrictions, clock).block[hard]] = True
        rest = self.others.price(
            own.multipliers,
            replace(restrictions, copies=restrictions.copies * theirs),
            clock,
            exact=exact,
            costs=costs,
        )
        return Priced(
            own.multipliers,
            Columns.join([own.columns, rest.columns]),
            np.concatenate([own.weights * ~theirs[own.columns.block], rest.weights]),
            math.fsum(bounds[~hard].tolist()) + rest.bound,
            rest.exact and (exact or own.exact),
        )

    def fixings(
        self, multipliers: Array, restrictions: Restrictions, slack: float, clock: Clock
    ) -> Bounds | None:
        """An item that goes to one block leaves all the others, so their losses add up."""
        if not (restrictions.copies == 1).any():
            return None
        at_one, at_zero = np.zeros((2, self.master.n_variables))
        data = PricingData(self.master.objective, multipliers, *restrictions.rows.entries)
        slack += 1e-11 * (
            slack + np.abs(multipliers) @ restrictions.rows.size + np.abs(self.master.objective).max()
        )
        merged = self._merged(restrictions, clock)
        clock.spend(
            1e-4
            + 4e-9
            * find_losses(
                merged, data, restrictions.copies, slack, self._ranked, self._space, at_one, at_zero
            )
        )
        free = restrictions.live[restrictions.lower[restrictions.live] == 0]
        item, leaving = self.item_of[free], np.minimum(at_zero[free], 2 * slack)
        rivals = np.bincount(item + 1, leaving)[item + 1] - leaving
        banned = free[at_one[free] + rivals * (item >= 0) > slack]
        variables = np.concatenate([banned, free[at_zero[free] > slack]])
        return Bounds.at(variables, np.arange(len(variables)) >= len(banned)) if len(variables) else None
