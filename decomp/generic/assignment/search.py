"""Restarts of the annealing: from a greedy start, from relaxed solutions, and from the best."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.state import OptimisationState
from decomp.generic.assignment.anneal import (
    BEST,
    CEILING,
    CLASH_PRICE,
    COST,
    SWEEPS,
    AssignmentState,
    anneal,
    place,
)
from decomp.generic.assignment.shape import Assignment

FIRST_SWEEPS, GROWTH, MOST_SWEEPS = 200, 1.15, 20_000
HOT, COLD = 0.25, 0.02  # of the usual difference between an item's two best slots
FEASIBILITY_HOT, FEASIBILITY_COLD = 0.3, 0.1  # of a conflict, where nothing counts but finding room
# How fast the penalty of a row that holds falls. The last is divided by the number of slots.
FIRST_DECAY, LAST_DECAY = 0.5, 0.2


class LocalSearch:
    """Iterate over it to search. `offer` gets solutions in the model's variables; `hint` takes any point."""

    def __init__(
        self, model: Assignment, state: OptimisationState, offer: Callable[[Array], object], seed: int
    ) -> None:
        self.model, self.state, self.offer = model, state, offer
        self._rng = np.random.default_rng(seed)
        self._hint: Array | None = None
        self._n_variables = len(model.rival_start) - 2
        self._exists, self._demand = np.isfinite(model.cost), model.demand
        self._fixed = model.switch < 0
        self._fixed[-1] = self._exists[:, -1].any()
        # Where every block costs the same and no item anything, all that counts is room in one block fewer.
        alike = model.opening[0] >= 0 and not np.ptp(model.opening[:-1])
        self._feasibility_only = bool(alike and not model.cost[self._exists].any())
        rivals = np.diff(model.rival_start)[model.variable].max(axis=1)
        self._order = np.lexsort((-rivals, -self._demand))
        self._spare = 1.1  # capacity over demand in a start of its own, which grows while none succeeds

    def hint(self, x: Array) -> None:
        self._hint = x

    def __iter__(self) -> Iterator[None]:
        sweeps = float(FIRST_SWEEPS)
        while True:
            hint, self._hint, best = self._hint, None, self.state.solution
            if best is not None and (self._feasibility_only or hint is None):
                x, blocks = best, self._neighbour(best)
            elif hint is not None:
                x, blocks = hint, self._opened(np.append(hint, 1.0)[self.model.switch], 1.0)
            else:
                x, blocks = None, self._opened(None, self._spare)
                self._spare *= 1.2
            yield from self._anneal(blocks, x, int(sweeps))
            if self.state.solution is best:
                sweeps = min(GROWTH * sweeps, MOST_SWEEPS)

    def _opened(self, shares: Array | None, spare: float) -> Array:
        """Open blocks in the order of their shares, or of their prices, until they are enough."""
        model, rng = self.model, self._rng
        if shares is None:
            order = np.argsort(model.opening / (model.capacity + 1) + 1e-9 * rng.random(len(model.opening)))
            wanted = len(order) if self._feasibility_only or len(model.rival) else 0
        else:
            order = np.argsort(-(shares + 1e-6) * rng.uniform(0.5, 1.0, len(shares)) - (shares > 0.99))
            wanted = math.floor(shares[model.switch >= 0].sum() + rng.random())
        chosen, counts = self._fixed.copy(), np.zeros(len(model.least))
        lacking = spare * self._demand.sum() - model.capacity[chosen].sum()
        for b in order[model.switch[order] >= 0].tolist():
            if wanted <= 0 and lacking <= 0 and (counts >= model.least).all():
                break
            if (counts + model.counts[b] <= model.most).all():
                chosen[b] = True
                counts = counts + model.counts[b]
                wanted -= 1
                lacking -= model.capacity[b]
        return chosen

    def _neighbour(self, x: Array) -> Array:
        """The blocks that are open in x, perhaps with one more or one fewer."""
        model, rng = self.model, self._rng
        chosen = np.where(model.switch >= 0, x[model.switch] > 0.5, self._fixed)
        opened, closed = (np.flatnonzero((model.switch >= 0) & side) for side in (chosen, ~chosen))
        changed = chosen.copy()
        if len(opened) and (self._feasibility_only or rng.random() < 0.5):
            loads = (np.append(x, 0.0)[model.variable] * (model.weight + 1)).sum(axis=0)[opened]
            changed[opened[np.argmin(loads * rng.uniform(0.3, 1.0, len(opened)))]] = False
        if len(closed) and not self._feasibility_only and rng.random() < 0.5:
            changed[rng.choice(closed)] = True
        counts = changed @ model.counts
        fits = (model.least <= counts).all() and (counts <= model.most).all()
        return changed if fits and changed @ model.capacity >= self._demand.sum() else chosen

    def _anneal(self, chosen: Array, x: Array | None, sweeps: int) -> Iterator[None]:
        model, clock = self.model, self.state.clock
        chosen[self._exists[~self._exists[:, chosen].any(axis=1)].argmax(axis=1)] = True
        current, usual = self._start(np.flatnonzero(chosen), x)
        clock.spend(1e-3 + 1e-7 * current.near.size * (not self._feasibility_only))
        hot, cold = (
            (FEASIBILITY_HOT, FEASIBILITY_COLD) if self._feasibility_only else (HOT * usual, COLD * usual)
        )
        moves, offered = SWEEPS * len(current.slot), math.inf
        heat = np.geomspace(hot, cold, sweeps)
        decay = np.geomspace(FIRST_DECAY, LAST_DECAY / len(current.block), sweeps)
        # `skew` is how strongly an item prefers its cheapest slots.
        moving = bool(np.ptp(model.capacity[:-1]) or not self._feasibility_only)
        skew = 3 * (not self._feasibility_only)
        stride = max(1, 100_000 // moves)  # so that other strategies need not wait long
        for first in range(-stride, sweeps * (len(current.block) > 1), stride):
            if first >= 0:
                span = slice(first, first + stride)
                clock.spend(
                    2e-5 + 3.5e-8 * moves * anneal(model, current, heat[span], decay[span], skew, moving)
                )
            if current.totals[BEST] < offered:
                offered = current.totals[BEST]
                self._offer(current)
            yield
            if self._feasibility_only and offered < math.inf:
                return

    def _start(self, blocks: Array, x: Array | None) -> tuple[AssignmentState, float]:
        """Also the usual difference between an item's two best slots."""
        model, rng, (items, slots) = self.model, self._rng, (len(self._demand), len(blocks))
        cost, weight = model.cost[:, blocks], model.weight[:, blocks]
        heavy, usual, capacity_price = max(float(self._demand.mean()), 1.0), 1.0, np.zeros(slots)
        if self._feasibility_only:
            # To be over by a usual item's weight counts as 30 conflicts.
            near, penalty = np.argsort(cost + rng.random(cost.shape)), np.full(slots, 30.0 / heavy)
        else:
            capacity_price = _capacity_prices(cost, weight, model.capacity[blocks], heavy)
            near = np.argsort(cost + capacity_price * weight)
            usual = _usual_step(cost + capacity_price * weight)
            penalty = np.full(slots, usual / heavy)
        current = AssignmentState(
            totals=np.zeros(6),
            random=rng.integers(1 << 62, size=1),
            slot=np.full(items, -1),
            place=np.zeros(items, np.int64),
            near=near,
            best_slot=np.zeros(items, np.int64),
            block=blocks,
            members=np.zeros((slots, items), np.int64),
            size=np.zeros(slots, np.int64),
            excess=-model.capacity[blocks],
            capacity_price=capacity_price,
            penalty=penalty,
            best_block=blocks.copy(),
            is_open=np.isin(np.arange(len(model.switch)), blocks) | (model.switch < 0),
            conflicts=np.zeros(self._n_variables + 1, np.int64),
        )
        current.totals[[COST, BEST, CLASH_PRICE, CEILING]] = (
            model.opening[blocks].sum(),
            np.inf,
            usual,
            1e9 * usual,
        )
        wanted = np.full(items, -1) if self._feasibility_only else near[:, 0].copy()
        if x is not None:
            shares = np.append(x, 0.0)[model.variable[:, blocks]] * np.isfinite(cost)
            wanted = np.where(shares.max(axis=1) > 0, shares.argmax(axis=1), wanted)
        place(model, current, self._order[np.argsort(wanted[self._order] < 0, kind="stable")], wanted)
        return current, usual

    def _offer(self, current: AssignmentState) -> None:
        """With the blocks that stayed empty closed, if the other rows allow it."""
        model, blocks = self.model, current.best_block[current.best_slot]
        chosen = np.isin(np.arange(len(model.switch)), current.best_block)
        for b in np.setdiff1d(current.best_block, blocks).tolist():
            counts = chosen @ model.counts - model.counts[b]
            chosen[b] = model.opening[b] < 0 or (counts < model.least).any() or (counts > model.most).any()
        x = np.zeros(self._n_variables + 1)
        x[model.variable[np.arange(len(blocks)), blocks]] = x[model.switch[chosen]] = 1.0
        self.offer(x[:-1])


def _usual_step(cost: Array) -> float:
    steps = np.diff(np.sort(np.nan_to_num(cost, posinf=1e300), axis=1)[:, :2]).ravel()
    steps = steps[(steps > 0) & (steps < 1e200)]
    return float(steps.mean()) if len(steps) else 1.0


def _capacity_prices(cost: Array, weight: Array, capacity: Array, heavy: float) -> Array:
    """What a unit of each slot's room is about worth: steps that grow while it stays too full, or too empty.

    A last figure does the same for all slots together, whose common level their own steps would hardly move.
    """
    capacity_price, way, items = np.zeros(len(capacity)), np.zeros(len(capacity) + 1), np.arange(len(cost))
    step = np.full(len(way), 0.2 * _usual_step(cost) / heavy)
    for _ in range(50):
        slot = (cost + capacity_price * weight).argmin(axis=1)
        excess = np.bincount(slot, weight[items, slot], len(capacity)) - capacity
        excess *= (capacity_price > 0) | (excess > 0)
        before, way = way, np.sign(np.append(excess, excess.sum()))
        step *= np.where(before * way > 0, 1.3, np.where(before * way < 0, 0.6, 1.0))
        capacity_price = np.maximum(
            capacity_price + way[:-1] * step[:-1] + way[-1] * step[-1] * (capacity_price > 0), 0.0
        )
    return capacity_price
