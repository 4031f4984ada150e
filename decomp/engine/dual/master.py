"""The restricted master problem and its pool of columns."""

from dataclasses import dataclass

import numpy as np

from decomp.arrays import Array, power_of_two_scale
from decomp.engine.control.clock import Clock, Work
from decomp.engine.solvers.simplex import COST_SIZE, INFINITY, Simplex
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition, Scope

MAX_AGE = 12  # solves that a column may sit unused before it leaves the LP for the pool
POOL_ENTRIES = 1_000_000  # beyond this, pricing the pool costs more than it saves
POOL_PARTS = 3  # a full pool keeps one part in this many, the youngest
RECALLED, ROWS_A_RECALL = 20, 8  # columns that may come back at once: more would cost pivots for little gain
RETIRED, ROWS_A_RETIREMENT = 100, 2  # old columns worth rebuilding the LP for, and one more for so many rows
RECENT = 1500  # columns among which SCIP can still choose quickly
SOLVE = Work(7e-4, 1e-8)  # beside the pivots, by the pool's entries


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The columns in use, with their weights. It is `feasible` if no artificial variable is."""

    value: float
    multipliers: Array
    block_duals: Array
    columns: Columns
    weights: Array
    feasible: bool


class Master:
    """Maximise Σ cost·weight over the coupling rows and a convexity row a block.

    Each coupling row has two artificial variables whose costs confine its dual to a box. They keep
    the LP feasible from the first solve, and keep the duals near good ones. Columns that go unused
    age out of the LP into the pool, and come back when their reduced cost is positive.
    """

    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition = decomposition
        program = decomposition.master
        self._rows = program.n_rows
        self._scale = power_of_two_scale(program.objective, COST_SIZE)
        self._row_scale = 2.0 ** -np.round(np.log2(decomposition.row_size))
        start, row = decomposition.layout
        self._by_variable = start, row, decomposition.by_variable.data * self._row_scale[row]
        self.scope = decomposition.whole
        self._simplex = Simplex(
            np.concatenate([program.row_lower * self._row_scale, self.scope.copies]),
            np.concatenate([program.row_upper * self._row_scale, self.scope.copies]),
        )
        zeros, rows = np.zeros(2 * self._rows), np.tile(np.arange(self._rows), 2)
        self._simplex.add(
            np.arange(len(rows) + 1), rows, np.repeat([-1.0, 1.0], self._rows), zeros, zeros, zeros + np.inf
        )
        self._bounds_changed = False

        self.pool = Columns.none()
        self._index: dict[bytes, int] = {}
        self._entries = Columns.none()  # the pool again, over the LP's rows
        self._cost = np.zeros(0)
        self._age = np.zeros(0, int)
        self._allowed = np.zeros(0, bool)
        self._in_lp = np.zeros(0, int)  # pool positions, in the LP's order
        self.add(decomposition.first_columns or Columns.none())

    def confine(self, centre: Array, width: float) -> None:
        """Keep each dual within `width` times its price scale of the centre."""
        radius = width * self.decomposition.price_scale
        costs = np.concatenate([-(centre + radius), centre - radius]) * self._scale
        for column, cost in enumerate((costs / np.tile(self._row_scale, 2)).tolist()):
            self._simplex.lp.chgObj(column, cost)

    def add(self, columns: Columns, solution: MasterSolution | None = None) -> int:
        """Pool the columns. Those that improve on `solution` (all, without one) enter the LP."""
        known = len(self.pool)
        positions = np.array(
            [self._index.setdefault(columns.key(k), len(self._index)) for k in range(len(columns))], dtype=int
        )
        positions, first = np.unique(positions, return_index=True)
        if len(self._index) > known:
            self._store(columns.take(first[positions >= known]))
        if solution is not None:
            positions = positions[self._gains(solution)[positions] > 0]
        self._age[positions] = 0  # also of those in the LP already, which may be all that keeps it feasible
        return self._enter(positions)

    def recent_columns(self) -> Columns:
        """The allowed columns that were last in use."""
        allowed = np.flatnonzero(self._allowed)
        return self.pool.take(allowed[np.argsort(self._age[allowed], kind="stable")[:RECENT]])

    def recall(self, solution: MasterSolution) -> int:
        """Bring back the pool's best improving column of each block."""
        gains = self._gains(solution)
        gains[self._in_lp] = 0.0
        improving = np.flatnonzero(gains > 0)
        improving = improving[np.argsort(-gains[improving], kind="stable")]
        first = np.sort(np.unique(self.pool.block[improving], return_index=True)[1])
        return self._enter(improving[first[: RECALLED + self._rows // ROWS_A_RECALL]])

    def _gains(self, solution: MasterSolution) -> Array:
        """Each pooled column's reduced cost, less the LP's own tolerance."""
        duals = np.concatenate([solution.multipliers / self._row_scale, solution.block_duals])
        return np.where(self._allowed, self._cost - self._entries.dot(duals) - 2e-7 / self._scale, 0.0)

    def _store(self, columns: Columns) -> None:
        decomposition = self.decomposition
        self.pool = Columns.join([self.pool, columns])
        self._entries = Columns.join([self._entries, columns.times(*self._by_variable, self._rows)])
        self._cost = np.concatenate([self._cost, columns.dot(decomposition.master.objective)])
        self._age = np.concatenate([self._age, np.zeros(len(columns), int)])
        self._allowed = np.concatenate([self._allowed, self._fits(columns)])

    def _fits(self, columns: Columns) -> Array:
        scope, decomposition = self.scope, self.decomposition
        within = columns.within(scope.lower, scope.upper, decomposition.block_of, decomposition.n_blocks)
        return within & (scope.copies[columns.block] > 0)

    def _enter(self, positions: Array) -> int:
        waiting = self._allowed.copy()
        waiting[self._in_lp] = False
        positions = positions[waiting[positions]]
        if len(positions):
            self._load(positions)
            self._in_lp = np.concatenate([self._in_lp, positions])
            self._age[positions] = 0
        return len(positions)

    def _load(self, positions: Array) -> None:
        entries, upper = self._entries.take(positions), np.where(self._allowed[positions], np.inf, 0.0)
        costs = self._cost[positions] * self._scale
        self._simplex.add(entries.start, entries.variable, entries.value, costs, np.zeros(len(costs)), upper)

    def restrict(self, scope: Scope) -> None:
        """Switch off the columns that are outside the scope."""
        lp, copies = self._simplex.lp, scope.copies
        for block in np.flatnonzero(copies != self.scope.copies):
            lp.chgSide(self._rows + block, copies[block], copies[block])
        self.scope = scope
        allowed = self._fits(self.pool)
        for column in np.flatnonzero((allowed != self._allowed)[self._in_lp]):
            lp.chgBound(2 * self._rows + column, 0.0, INFINITY if allowed[self._in_lp[column]] else 0.0)
        self._allowed, self._bounds_changed = allowed, True

    def solve(self, clock: Clock) -> MasterSolution | None:
        """None if the deadline or numerical trouble came first."""
        self._retire()
        solved = self._simplex.solve(clock, dual=self._bounds_changed)
        self._bounds_changed = False
        clock.spend(SOLVE.of(len(self._entries.value)))
        if not solved:
            return None
        artificial, weights = np.split(self._simplex.primal(), [2 * self._rows])
        multipliers, block_duals = np.split(self._simplex.duals() / self._scale, [self._rows])
        used = weights > 1e-9
        self._age += 1
        self._age[self._in_lp[used]] = 0
        return MasterSolution(
            value=self._simplex.lp.getObjVal() / self._scale + self.decomposition.master.offset,
            multipliers=multipliers * self._row_scale,
            block_duals=block_duals,
            columns=self.pool.take(self._in_lp[used]),
            weights=weights[used],
            feasible=bool(artificial.max(initial=0.0) < 1e-7),
        )

    def _retire(self) -> None:
        """Move old columns that are not basic out of the LP, and forget the oldest of a full pool."""
        # Empty columns stay: they are the slacks of the convexity rows.
        old = (self._age[self._in_lp] > MAX_AGE) & (np.diff(self.pool.start)[self._in_lp] > 0)
        if old.sum() > RETIRED + self._rows // ROWS_A_RETIREMENT:
            lp = self._simplex.lp
            column_status, row_status = lp.getBase()
            status = np.array(column_status)
            old &= status[2 * self._rows :] != 1
            lp.delCols(2 * self._rows, len(status) - 1)
            staying = self._in_lp[~old]
            self._load(staying)
            lp.setBase(np.delete(status, 2 * self._rows + np.flatnonzero(old)).tolist(), row_status)
            self._in_lp = staying
        if len(self._entries.value) > POOL_ENTRIES and len(self.pool) > POOL_PARTS * len(self._in_lp):
            kept = np.union1d(
                self._in_lp, np.argsort(self._age, kind="stable")[: len(self.pool) // POOL_PARTS]
            )
            self._in_lp = np.searchsorted(kept, self._in_lp)
            self.pool, self._entries = self.pool.take(kept), self._entries.take(kept)
            self._cost, self._age, self._allowed = self._cost[kept], self._age[kept], self._allowed[kept]
            self._index = {self.pool.key(k): k for k in range(len(kept))}
