"""Pricing all packing blocks in one call of a kernel."""

import math
from dataclasses import replace

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock, Work
from decomp.engine.pricing.knapsack import workspace
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Priced, Pricer
from decomp.engine.structure.program import Program
from decomp.engine.structure.scope import Bounds, Scope
from decomp.generic.packing.kernels import Prices, empty_offer, price_lots
from decomp.generic.packing.losses import find_losses
from decomp.generic.packing.lots import Lots, lots_of
from decomp.generic.packing.shape import Packing

QUICK, THOROUGH = 150_000, 20_000_000  # steps a block; after the second, SCIP is the better bet
FURTHER = 20_000  # steps for each column after a block's best
DISJOINT = 8  # columns from a block with copies: those that share no item fit together in the master
PRICING, PREPARING = Work(1e-4, 4e-9), Work(1e-4, 4e-9)  # by steps, and by variables


class PackingPricer(Pricer):
    """The `others` price the blocks that do not pack, and those that prove too hard for the kernel."""

    def __init__(self, packing: Packing, master: Program, item_of: Array, others: Pricer) -> None:
        self.packing, self.master, self.item_of, self.others = packing, master, item_of, others
        self._space, self._offer = workspace(), empty_offer(len(packing.variable))
        self._variables = np.empty(DISJOINT * master.n_variables + 1, np.int64)
        self._latest: tuple[Scope, Lots] | None = None
        self._no_costs = np.zeros(master.n_variables)
        self._all_pack = bool(packing.packs.all())
        self._only_opening_costs = self._all_pack and not master.objective[packing.variable].any()

    def _lots(self, scope: Scope, clock: Clock) -> Lots:
        if self._latest is None or self._latest[0] is not scope:
            lots = lots_of(self.packing, scope, self.item_of, self.master.n_rows)
            self._latest = scope, lots
            clock.spend(PREPARING.of(len(self.packing.variable)))
        return self._latest[1]

    def price(
        self, multipliers: Array, scope: Scope, clock: Clock, *, exact: bool, costs: bool = True
    ) -> Priced:
        lots = self._lots(scope, clock)
        prices = Prices(self.master.objective if costs else self._no_costs, multipliers, *scope.rows.entries)
        effort = THOROUGH if exact else QUICK
        opened, solved, block, start, weights, steps = price_lots(
            lots, prices, scope.copies, DISJOINT, effort, FURTHER, self._offer, self._space, self._variables
        )
        clock.spend(PRICING.of(steps))
        variable = self._variables[: start[-1]].copy()
        columns = Columns(block, np.zeros(len(block), bool), start, variable, np.ones(len(variable)))
        bounds = np.where(lots.may_close, np.maximum(opened, 0.0), opened) * scope.copies[lots.block]
        finished = bool(solved.all())
        own = Priced(multipliers, columns, weights, math.fsum(bounds.tolist()), finished)
        if own.bound > -math.inf and (not self._all_pack or (exact and not finished)):
            return self._with_others(own, bounds, ~solved & exact, scope, clock, exact, costs)
        if self._only_opening_costs and costs and lots.may_close.all():
            return self._scaled_down(own, opened, lots, scope)
        return own

    def _with_others(
        self, own: Priced, bounds: Array, hard: Array, scope: Scope, clock: Clock, exact: bool, costs: bool
    ) -> Priced:
        theirs = ~self.packing.packs
        theirs[self._lots(scope, clock).block[hard]] = True
        rest = self.others.price(
            own.multipliers, replace(scope, copies=scope.copies * theirs), clock, exact=exact, costs=costs
        )
        return Priced(
            own.multipliers,
            Columns.join([own.columns, rest.columns]),
            np.concatenate([own.weights * ~theirs[own.columns.block], rest.weights]),
            math.fsum(bounds[~hard].tolist()) + rest.bound,
            rest.exact and (exact or own.exact),
        )

    def _scaled_down(self, own: Priced, opened: Array, lots: Lots, scope: Scope) -> Priced:
        """Farley's bound. Where only opening has a cost, the multipliers can shrink until no block gains."""
        cost, gaining = -self.master.objective[lots.switch], opened > 0
        if not gaining.any() or cost.min() <= 0:
            return own
        factor = float((cost[gaining] / (cost + opened)[gaining]).min()) * (1 - 1e-14)
        rent = scope.rows.rent(own.multipliers)[0]
        return (
            replace(own, multipliers=factor * own.multipliers, bound=0.0)
            if factor * rent < rent + own.bound
            else own
        )

    def fixings(self, multipliers: Array, scope: Scope, slack: float, clock: Clock) -> Bounds | None:
        """An item that goes to one block leaves all the others, so their losses add up."""
        if not (scope.copies == 1).any():
            return None
        at_one, at_zero = np.zeros((2, self.master.n_variables))
        prices = Prices(self.master.objective, multipliers, *scope.rows.entries)
        slack += 1e-11 * (slack + np.abs(multipliers) @ scope.rows.size + np.abs(self.master.objective).max())
        lots = self._lots(scope, clock)
        clock.spend(
            PRICING.of(
                find_losses(lots, prices, scope.copies, slack, self._offer, self._space, at_one, at_zero)
            )
        )
        free = scope.live[scope.lower[scope.live] == 0]
        item, leaving = self.item_of[free], np.minimum(at_zero[free], 2 * slack)
        rivals = np.bincount(item + 1, leaving)[item + 1] - leaving
        banned = free[at_one[free] + rivals * (item >= 0) > slack]
        variables = np.concatenate([banned, free[at_zero[free] > slack]])
        return Bounds.at(variables, np.arange(len(variables)) >= len(banned)) if len(variables) else None
