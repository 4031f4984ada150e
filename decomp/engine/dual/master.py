"""The restricted master problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, power_of_two_scale
from decomp.engine.control.clock import Clock, Work
from decomp.engine.dual.frame import Frame, needed_rows
from decomp.engine.dual.pool import Pool
from decomp.engine.solvers.dense.simplex import DenseSimplex
from decomp.engine.solvers.simplex import COST_SIZE, SparseSimplex
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.scope import Scope

DENSE_ROWS = 1000  # beyond this the inverse of the basis outgrows the cache
MAX_AGE = 12  # solves that a column may sit unused before it leaves the LP for the pool
# A pool's entries, by whether the LP is dense and by its rows. More would cost more than they save.
POOL_ENTRIES = {True: Work(50_000, 500), False: Work(1_000_000, 0)}
POOL_PARTS = 3  # a full pool keeps one part in this many, the youngest
RECALLED, ROWS_A_RECALL = 20, 8  # columns that may come back at once: more would cost pivots for little gain
RETIRED, ROWS_A_RETIREMENT = 100, 2  # old columns worth rebuilding the LP for, and one more for so many rows
RECENT = 1500  # columns among which SCIP can still choose quickly
SOLVE = {True: Work(1.2e-4, 5e-10), False: Work(7e-4, 1e-8)}  # beside the pivots, by the pool's entries
LOADING = Work(4e-4, 4e-9)  # by the coupling's entries
SLACK, EXCESS, SHORTFALL = 1, 2, 3  # what may be basic in a row beside columns; the last two are artificial


class Basis(NamedTuple):
    """The basic columns; and for each row of a coupling with these `added` rows, what else is basic."""

    columns: Columns
    in_rows: Array
    in_blocks: Array
    added: tuple[bytes, ...]


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The columns in use, with their weights. It is `feasible` if no artificial variable is."""

    value: float
    multipliers: Array
    block_duals: Array
    weights: Array
    feasible: bool
    _pool: Columns
    _positions: Array

    @cached_property
    def columns(self) -> Columns:
        return self._pool.take(self._positions)


class Master:
    """Maximise Σ cost·weight over the coupling rows and a convexity row a block.

    Each coupling row has two artificial variables whose costs confine its dual to a box. They keep
    the LP feasible from the first solve, and keep the duals near good ones. Columns that go unused
    age out of the LP into the pool, and come back when their reduced cost is positive.
    """

    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition, self.scope = decomposition, decomposition.whole
        self.pool = Pool(decomposition.master.objective)
        rows, family = len(self.scope.rows), decomposition.family
        blocks = np.arange(decomposition.n_blocks)
        kept = np.concatenate([np.ones(rows, bool), blocks == (blocks if family is None else family)])
        self.dense = decomposition.many_nodes and bool(kept.sum() <= DENSE_ROWS)
        self.held = np.zeros(rows, bool)  # the rows whose multipliers make no difference in this scope
        self._scale = power_of_two_scale(decomposition.master.objective, COST_SIZE)
        self._solves, self._live = 0, self.scope.live
        self._build(Frame(self.scope, kept | (not self.dense)), np.zeros(0, np.int64))
        self.add(decomposition.first_columns or Columns.none())

    def _build(self, frame: Frame, positions: Array) -> None:
        """A new LP with these columns, after the artificial variables."""
        self._frame, rows = frame, len(frame.rows)
        self._simplex = (DenseSimplex if self.dense else SparseSimplex)(*frame.sides(self.scope))
        self._first, count, zeros = 2 * rows, np.arange(2 * rows + 1), np.zeros(2 * rows)
        self._simplex.add(
            count, count[:-1] % max(rows, 1), np.repeat([-1.0, 1.0], rows), zeros, zeros, zeros + np.inf
        )
        self._box: tuple[Array | None, float] = None, 0.0
        self._bounds_changed = False
        self._in_lp, self.pool.loaded[:] = positions[:0], False  # pool positions, in the LP's order
        self._load(positions)

    def _load(self, positions: Array) -> int:
        if len(positions):
            costs, zeros = self.pool.cost[positions] * self._scale, np.zeros(len(positions))
            self._simplex.add(
                *self._frame.entries(self.pool.columns.take(positions)), costs, zeros, zeros + np.inf
            )
            self._in_lp = np.concatenate([self._in_lp, positions])
            self.pool.loaded[positions] = True
        return len(positions)

    def confine(self, centre: Array, width: float) -> None:
        """Keep each dual within `width` times its price scale of the centre."""
        if centre is not self._box[0] or width != self._box[1]:
            self._box, rows, unit = (centre, width), self._frame.rows, self._scale / self._frame.scale
            middle, radius = centre[rows] * unit, width * self.scope.rows.price_scale[rows] * unit
            self._simplex.set_costs(np.concatenate([-middle - radius, middle - radius]))

    def add(self, columns: Columns, solution: MasterSolution | None = None) -> int:
        """Pool the columns. Those that improve on `solution` (all, without one) enter the LP."""
        pool, positions = self.pool, self.store(columns)
        if solution is not None:
            entries = columns.times(*self.scope.rows.entries, len(self.scope.rows))
            duals = np.concatenate([solution.multipliers, solution.block_duals])
            positions = positions[pool.cost[positions] - entries.dot(duals) > self._tolerance]
        pool.used[positions] = (
            self._solves
        )  # also of those in the LP, which may be all that keeps it feasible
        waiting = positions[pool.allowed[positions] & ~pool.loaded[positions]]
        return self._load(np.array(list(dict.fromkeys(waiting.tolist())), np.int64))

    def _allows(self, columns: Columns, frame: Frame) -> Array:
        return self.decomposition.allows(columns, self.scope) & frame.has_block[columns.block]

    def store(self, columns: Columns) -> Array:
        """Pool the columns, and return their positions."""
        known, positions = len(self.pool), self.pool.add(columns)
        self.pool.allowed[positions] = self._allows(columns, self._frame)
        self.pool.used[known : len(self.pool)] = self._solves
        return positions

    @property
    def _tolerance(self) -> float:
        """The LP's own, on reduced costs."""
        return 2e-7 / self._scale

    def recall(self, solution: MasterSolution) -> int:
        """Bring back the pool's best improving columns, spread over the blocks."""
        scope, most = self.scope, RECALLED + len(self._frame.rows) // ROWS_A_RECALL
        gains = scope.rows.gains(self.decomposition.master.objective, solution.multipliers, self._live)
        each = max(1, most // max(1, int(np.count_nonzero(scope.copies))))
        positions, gains = self.pool.best_waiting(gains, solution.block_duals, self._tolerance, each)
        if len(positions) > most:
            positions = positions[np.argsort(-gains, kind="stable")[:most]]
        self.pool.used[positions] = self._solves
        return self._load(positions)

    def recent_columns(self, count: int = RECENT) -> Columns:
        """Those that were last in use, and those in the LP."""
        pool = self.pool
        recency = np.where(pool.loaded, self._solves + 1, pool.used)[: len(pool)]
        return pool.columns.take(np.argsort(-recency, kind="stable")[: max(count, len(self._in_lp))])

    @property
    def columns(self) -> Columns:
        """Those in the LP."""
        return self.pool.columns.take(self._in_lp)

    def restrict(self, scope: Scope, clock: Clock, basis: Basis | None = None) -> None:
        """Switch off the columns that are outside the scope.

        A dense LP leaves out the rows that the scope has settled, and starts from the `basis` if one is
        given.
        """
        pool, frame, before = self.pool, self._frame, self.pool.allowed[self._in_lp]
        kept, held = np.ones(len(scope.rows) + len(scope.copies), bool), np.zeros(len(scope.rows), bool)
        if self.dense:
            kept, held = needed_rows(self.decomposition, scope)
            self.dense = bool(kept.sum() <= 2 * DENSE_ROWS)  # cuts, or classes that split, may add many
        outgrown = not self.dense and isinstance(self._simplex, DenseSimplex)
        if outgrown or not frame.suits(scope, kept) or (self.dense and basis is not None):
            frame, basis = Frame(scope, kept), basis if self.dense and basis is not None else self.basis()
        self.held = held & ~frame.has_row
        self.scope, self._live = scope, scope.live[scope.copies[self.decomposition.block_of[scope.live]] > 0]
        pool.allowed[: len(pool)] = self._allows(pool.columns, frame)
        clock.spend(SOLVE[True].of(pool.n_entries))
        if frame is self._frame:
            self._simplex.set_sides(*frame.sides(scope))
            changed = np.flatnonzero(before != pool.allowed[self._in_lp])
            self._simplex.set_upper(self._first + changed, np.where(before[changed], 0.0, np.inf))
        else:
            assert basis is not None
            self._restart(frame, basis, self._in_lp[pool.allowed[self._in_lp]], clock)
        self._bounds_changed = True

    def basis(self) -> Basis:
        columns, slacks = self._simplex.basis()
        frame, basic, own = self._frame, self._in_lp[columns[self._first :]], SLACK * slacks
        excess, shortfall = columns[: self._first].reshape(2, -1)
        own[: len(excess)] += EXCESS * excess + SHORTFALL * shortfall
        in_rows, in_blocks = frame.spread(own)
        return Basis(
            self.pool.columns.take(basic),
            in_rows + SLACK * ~frame.has_row,
            in_blocks + ~frame.has_block,
            frame.added,
        )

    def _restart(self, frame: Frame, basis: Basis, others: Array, clock: Clock) -> None:
        """The empty columns always come along: they are the slacks of the convexity rows."""
        pool, self._frame = self.pool, frame
        basic = self.store(basis.columns)
        pool.used[basic] = self._solves
        wanted = np.diff(pool.start[: len(pool) + 1]) == 0
        wanted[others], wanted[basic] = True, False
        basic, others = (each[frame.has_block[pool.block[each]]] for each in (basic, np.flatnonzero(wanted)))
        self._build(frame, np.concatenate([basic, others]))
        barred = self._first + np.flatnonzero(~pool.allowed[self._in_lp])
        self._simplex.set_upper(barred, np.zeros(len(barred)))
        in_rows = self.scope.rows.carried(basis.in_rows, basis.added, missing=SLACK)[frame.rows]
        self._simplex.start_from(
            np.concatenate(
                [in_rows == EXCESS, in_rows == SHORTFALL, np.arange(len(self._in_lp)) < len(basic)]
            ),
            np.concatenate([in_rows, basis.in_blocks[frame.blocks]]) == SLACK,
        )
        clock.spend(LOADING.of(len(self.scope.rows.row)))

    def solve(self, clock: Clock) -> MasterSolution | None:
        """None if the deadline or numerical trouble came first."""
        self._retire(clock)
        solved = self._simplex.solve(clock, dual=self._bounds_changed)
        if not solved and self.dense and not clock.expired:
            self.dense = False
            self._restart_in_place(self._in_lp[self.pool.allowed[self._in_lp]], clock)
            solved = self._simplex.solve(clock, dual=True)
        self._bounds_changed = False
        self._solves += 1
        clock.spend(SOLVE[self.dense].of(self.pool.n_entries))
        if not solved:
            return None
        primal, duals = self._simplex.primal(), self._simplex.duals() / self._scale
        duals[: len(self._frame.rows)] *= self._frame.scale
        used = np.flatnonzero(primal[self._first :] > 1e-9)
        self.pool.used[self._in_lp[used]] = self._solves
        return MasterSolution(
            self._simplex.value() / self._scale + self.scope.rows.offset,
            *self._frame.spread(duals),
            weights=primal[self._first + used],
            feasible=bool(primal[: self._first].max(initial=0.0) < 1e-7),
            _pool=self.pool.columns,
            _positions=self._in_lp[used],
        )

    def probe(self, levels: Array, pivots: int, most_loss: float, clock: Clock) -> Array:
        """For each sum Σ level · weight over the LP's columns, about what rounding it down and up costs."""
        assert isinstance(self._simplex, DenseSimplex)
        return self._simplex.probe(levels, pivots, most_loss * self._scale, clock) / self._scale

    def _restart_in_place(self, staying: Array, clock: Clock) -> None:
        centre, width = self._box
        self._restart(self._frame, self.basis(), staying, clock)
        if centre is not None:
            self.confine(centre, width)

    def _retire(self, clock: Clock) -> None:
        """Move old columns that are not basic out of the LP, and forget the oldest of a full pool."""
        pool, in_lp = self.pool, self._in_lp
        if self.dense and self._solves % 2:
            return
        old = (pool.used[in_lp] < self._solves - MAX_AGE) | ~pool.allowed[in_lp]
        old &= pool.start[in_lp] < pool.start[in_lp + 1]
        if isinstance(self._simplex, DenseSimplex):
            old &= ~self._simplex.basis()[0][self._first :]
            self._simplex.keep(np.concatenate([np.ones(self._first, bool), ~old]))
            self._in_lp, pool.loaded[in_lp[old]] = in_lp[~old], False
        elif old.sum() > RETIRED + len(self._frame.rows) // ROWS_A_RETIREMENT:
            self._restart_in_place(in_lp[~old], clock)
        if pool.n_entries > POOL_ENTRIES[self.dense].of(len(self.scope.rows)) and len(
            pool
        ) > POOL_PARTS * len(self._in_lp):
            youngest = np.argsort(-pool.used[: len(pool)], kind="stable")[: len(pool) // POOL_PARTS]
            kept = np.unique([*self._in_lp, *youngest, *np.flatnonzero(np.diff(pool.columns.start) == 0)])
            self.pool, self._in_lp = pool.part(kept), np.searchsorted(kept, self._in_lp)
