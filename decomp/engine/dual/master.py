"""The restricted master problem: the LP over the columns that are known so far."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, power_of_two_scale
from decomp.engine.control.clock import Clock
from decomp.engine.dual.master_rows import MasterRows, needed_rows
from decomp.engine.dual.pool import Pool
from decomp.engine.parameters import MasterParameters
from decomp.engine.solvers.dense.simplex import DenseSimplex
from decomp.engine.solvers.simplex import COST_SIZE, Simplex
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import INTEGRALITY
from decomp.engine.structure.restrictions import Restrictions

SLACK, EXCESS, SHORTFALL = 1, 2, 3  # what may be basic in a row beside columns; the last two are artificial


class Basis(NamedTuple):
    """A basis of the master, in a form that outlasts its LP.

    Attributes:
        columns: The basic columns.
        in_rows: What else is basic in each coupling row: nothing, `SLACK`, `EXCESS` or `SHORTFALL`.
        in_blocks: Likewise in each convexity row.
        variables: Which of the master's own variables are basic.
        added: The keys of the cuts and branching rows that the master had.
    """

    columns: Columns
    in_rows: Array
    in_blocks: Array
    variables: Array
    added: tuple[bytes, ...]


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """An optimal solution of the restricted master.

    Attributes:
        multipliers: The duals of the coupling rows.
        block_duals: The duals of the convexity rows.
        weights: Of the `columns`, which are those in use. A variable of the master that is not zero comes
            last, as a column of its own. If it is fractional, so is its weight.
        feasible: Whether no artificial variable is in use, so that the boxstep does not bind.
    """

    value: float
    multipliers: Array
    block_duals: Array
    weights: Array
    feasible: bool
    _pool: Columns
    _positions: Array
    _variables: Columns | None = None

    @cached_property
    def columns(self) -> Columns:
        pooled = self._pool.take(self._positions)
        return Columns.join([pooled, self._variables]) if self._variables else pooled


class Master:
    """The restricted master: maximise Σ cost·weight over the coupling rows and a convexity row a block.

    Each coupling row has two artificial variables, whose costs are the sides of the boxstep on its dual. They
    also keep the LP feasible from the first solve. Columns that go unused leave the LP for the pool, and come
    back when their reduced profit is positive.

    The LP has the artificial variables first, then the master's own, each less its lower bound, and then the
    columns.

    Attributes:
        dense: Whether the LP is solved by the dense simplex method, and not by SoPlex.
        free_duals: The coupling rows whose duals make no difference under the restrictions.
    """

    def __init__(self, decomposition: Decomposition, parameters: MasterParameters) -> None:
        self.parameters = parameters
        self.decomposition, self.restrictions = decomposition, decomposition.unrestricted
        self.pool = Pool(decomposition.master.objective, ordered=decomposition.by_labelling)
        rows, identical_to = len(self.restrictions.rows), decomposition.identical_to
        blocks = np.arange(decomposition.n_blocks)
        every = np.append(np.ones(rows, bool), decomposition.has_columns)
        kept = every & np.append(every[:rows], blocks == (blocks if identical_to is None else identical_to))
        self.dense = decomposition.many_nodes and bool(kept.sum() <= parameters.dense_rows)
        self.free_duals = np.zeros(rows, bool)
        self._scale = power_of_two_scale(decomposition.master.objective, COST_SIZE)
        self._solves, self._stored, self._live = 0, 0, self.restrictions.live
        self._build(MasterRows(self.restrictions, kept if self.dense else every), np.zeros(0, np.int64))
        self.add(decomposition.first_columns or Columns.none())

    def __len__(self) -> int:
        """The number of columns in the LP."""
        return len(self._in_lp)

    def _build(self, master_rows: MasterRows, positions: Array) -> None:
        """Make a new LP of the artificial variables and the pool's columns at these positions."""
        self._rows, rows = master_rows, len(master_rows.rows)
        self._simplex = (DenseSimplex if self.dense else Simplex)(*self._sides())
        own, self._artificial = self.decomposition.unit_rays, 2 * rows
        self._first, count, zeros = 2 * rows + len(own), np.arange(2 * rows + 1), np.zeros(2 * rows)
        self._simplex.add(
            count, count[:-1] % max(rows, 1), np.repeat([-1.0, 1.0], rows), zeros, zeros, zeros + np.inf
        )
        if len(own):
            costs, (least, most) = self.decomposition.master.objective[own.variable], self._own_bounds()
            self._simplex.add(*master_rows.entries(own), costs * self._scale, 0 * least, most - least)
        self._boxstep: tuple[Array | None, float] = None, 0.0
        self._bounds_changed = False
        self._in_lp, self.pool.loaded[:] = positions[:0], False  # pool positions, in the LP's order
        self._load(positions)

    def _own_bounds(self) -> tuple[Array, Array]:
        own = self.decomposition.master_variables
        return self.restrictions.lower[own], self.restrictions.upper[own]

    def _sides(self) -> tuple[Array, Array]:
        self._least = self._own_bounds()[0]
        return self._rows.sides(
            self.restrictions, self.restrictions.rows.activity(self.decomposition.unit_rays, self._least)
        )

    def _load(self, positions: Array) -> int:
        """Put the pool's columns at these positions into the LP, and return how many."""
        if len(positions):
            costs, zeros = self.pool.cost[positions] * self._scale, np.zeros(len(positions))
            self._simplex.add(
                *self._rows.entries(self.pool.columns.take(positions)), costs, zeros, zeros + np.inf
            )
            self._in_lp = np.concatenate([self._in_lp, positions])
            self.pool.loaded[positions] = True
        return len(positions)

    def set_boxstep(self, stability_centre: Array, width: float) -> None:
        """Keep each dual within `width` times its likely size of the stability centre."""
        if stability_centre is not self._boxstep[0] or width != self._boxstep[1]:
            self._boxstep = (stability_centre, width)
            rows = self._rows.rows
            unit = self._scale / self._rows.scale
            middle = stability_centre[rows] * unit
            radius = width * self.restrictions.rows.price_scale[rows] * unit
            self._simplex.set_costs(np.concatenate([-middle - radius, middle - radius]))

    def add(self, columns: Columns, solution: MasterSolution | None = None) -> int:
        """Pool the columns.

        Those that improve on `solution` (all, without one) enter the LP and are counted.
        """
        pool, positions = self.pool, self.store(columns)
        if solution is not None:
            rows = self.restrictions.rows
            entries = rows.with_subsets(columns).times(*rows.entries, len(rows))
            duals = np.concatenate([solution.multipliers, solution.block_duals])
            positions = positions[pool.cost[positions] - entries.dot(duals) > self._tolerance]
        pool.used[positions] = self._solves  # of those in the LP too: they may be what keeps it feasible
        waiting = positions[pool.allowed[positions] & ~pool.loaded[positions]]
        return self._load(np.array(list(dict.fromkeys(waiting.tolist())), np.int64))

    def _allows(self, columns: Columns, master_rows: MasterRows) -> Array:
        return self.decomposition.allows(columns, self.restrictions) & master_rows.has_block[columns.block]

    def store(self, columns: Columns) -> Array:
        """Pool the columns, and return their positions."""
        known, positions = len(self.pool), self.pool.add(columns)
        self.pool.allowed[positions] = self._allows(columns, self._rows)
        self._stored += len(self.pool) - known
        self.pool.used[known : len(self.pool)] = self._solves
        return positions

    @property
    def _tolerance(self) -> float:
        """The least reduced profit that the LP solver does not take for 0."""
        return 2e-7 / self._scale

    def add_from_pool(self, solution: MasterSolution) -> int:
        """Price the pool: put its best improving columns into the LP, a few a block, and count them."""
        restrictions, most = self.restrictions, 20 + len(self._rows.rows) // 8
        profits = restrictions.rows.reduced_profits(
            self.decomposition.master.objective, solution.multipliers, self._live
        )
        each = max(1, most // max(1, int(np.count_nonzero(restrictions.copies))))
        pool, rows = self.pool, restrictions.rows
        least = np.full(len(pool), self._tolerance)
        if rows.masks:
            waiting = np.flatnonzero((pool.allowed & ~pool.loaded)[: len(pool)])
            least += rows.masks.prices(pool.columns, waiting, solution.multipliers[rows.subset_rows])
        positions, profits = pool.best_waiting(profits, solution.block_duals, least, each)
        if len(positions) > most:
            positions = positions[np.argsort(-profits, kind="stable")[:most]]
        self.pool.used[positions] = self._solves
        return self._load(positions)

    def recent_columns(self, count: int = 1500) -> Columns:
        """The columns that were last in use, and at least those in the LP."""
        pool = self.pool
        recency = np.where(pool.loaded, self._solves + 1, pool.used)[: len(pool)]
        return pool.columns.take(np.argsort(-recency, kind="stable")[: max(count, len(self._in_lp))])

    @property
    def columns(self) -> Columns:
        """The columns in the LP, after the master's own variables."""
        own, pooled = self.decomposition.unit_rays, self.pool.columns.take(self._in_lp)
        return Columns.join([own, pooled]) if len(own) else pooled

    def restrict(self, restrictions: Restrictions, clock: Clock, basis: Basis | None = None) -> None:
        """Go to another node: switch off the columns that break its restrictions.

        A dense LP leaves out the rows that the restrictions make redundant, and starts from `basis` if given.
        """
        pool, master_rows, before = self.pool, self._rows, self.pool.allowed[self._in_lp]
        kept = np.append(np.ones(len(restrictions.rows), bool), self.decomposition.has_columns)
        free_duals = np.zeros(len(restrictions.rows), bool)
        if self.dense:
            kept, free_duals = needed_rows(self.decomposition, restrictions)
            # Cuts, or classes that split, may add many.
            self.dense = bool(kept.sum() <= 2 * self.parameters.dense_rows)
        outgrown = not self.dense and isinstance(self._simplex, DenseSimplex)
        if outgrown or not master_rows.suits(restrictions, kept) or (self.dense and basis is not None):
            master_rows = MasterRows(restrictions, kept)
            basis = basis if self.dense and basis is not None else self.basis()
        self.free_duals = free_duals & ~master_rows.has_row
        self.restrictions = restrictions
        self._live = restrictions.live[
            restrictions.copies[self.decomposition.block_of[restrictions.live]] > 0
        ]
        pool.allowed[: len(pool)] = self._allows(pool.columns, master_rows)
        clock.spend(1.2e-4 + 5e-10 * pool.n_entries)
        if master_rows is self._rows:
            self._simplex.set_sides(*self._sides())
            self._simplex.set_upper(
                np.arange(self._artificial, self._first), self._own_bounds()[1] - self._least
            )
            changed = np.flatnonzero(before != pool.allowed[self._in_lp])
            self._simplex.set_upper(self._first + changed, np.where(before[changed], 0.0, np.inf))
        else:
            assert basis is not None
            self._restart(master_rows, basis, self._in_lp[pool.allowed[self._in_lp]], clock)
        self._bounds_changed = True

    def basis(self) -> Basis:
        columns, slacks = self._simplex.basis()
        master_rows, basic, own = self._rows, self._in_lp[columns[self._first :]], SLACK * slacks
        excess, shortfall = columns[: self._artificial].reshape(2, -1)
        own[: len(excess)] += EXCESS * excess + SHORTFALL * shortfall
        in_rows, in_blocks = master_rows.spread(own)
        return Basis(
            self.pool.columns.take(basic),
            in_rows + SLACK * ~master_rows.has_row,
            in_blocks + ~master_rows.has_block,
            columns[self._artificial : self._first],
            master_rows.added,
        )

    def _restart(self, master_rows: MasterRows, basis: Basis, others: Array, clock: Clock) -> None:
        """Build the LP again, from a basis.

        The empty columns come too: they are the convexity rows' slacks.
        """
        pool, self._rows = self.pool, master_rows
        basic = self.store(basis.columns)
        pool.used[basic] = self._solves
        wanted = np.diff(pool.start[: len(pool) + 1]) == 0
        wanted[others], wanted[basic] = True, False
        basic, others = (
            each[master_rows.has_block[pool.block[each]]] for each in (basic, np.flatnonzero(wanted))
        )
        self._build(master_rows, np.concatenate([basic, others]))
        barred = self._first + np.flatnonzero(~pool.allowed[self._in_lp])
        self._simplex.set_upper(barred, np.zeros(len(barred)))
        in_rows = self.restrictions.rows.carried(basis.in_rows, basis.added, missing=SLACK)[master_rows.rows]
        self._simplex.start_from(
            np.concatenate(
                [
                    in_rows == EXCESS,
                    in_rows == SHORTFALL,
                    basis.variables,
                    np.arange(len(self._in_lp)) < len(basic),
                ]
            ),
            np.concatenate([in_rows, basis.in_blocks[master_rows.blocks]]) == SLACK,
        )
        clock.spend(4e-4 + 4e-9 * len(self.restrictions.rows.row))

    def solve(self, clock: Clock) -> MasterSolution | None:
        """Solve the LP. None if the deadline or numerical trouble came first."""
        self._remove_old_columns(clock)
        solved = self._simplex.solve(clock, dual=self._bounds_changed)
        if not solved and self.dense and not clock.expired:
            self.dense = False
            self._restart_in_place(self._in_lp[self.pool.allowed[self._in_lp]], clock)
            solved = self._simplex.solve(clock, dual=True)
        self._bounds_changed = False
        self._solves += 1
        clock.statistics.totals["columns"] += self._stored
        self._stored = 0
        entries = self.pool.n_entries
        clock.spend(1.2e-4 + 5e-10 * entries if self.dense else 7e-4 + 1e-8 * entries)
        if not solved:
            return None
        primal, duals = self._simplex.primal(), self._simplex.duals() / self._scale
        duals[: len(self._rows.rows)] *= self._rows.scale
        used = np.flatnonzero(primal[self._first :] > 1e-9)
        self.pool.used[self._in_lp[used]] = self._solves
        solution = MasterSolution(
            self._simplex.value() / self._scale + self.restrictions.rows.offset,
            *self._rows.spread(duals),
            weights=primal[self._first + used],
            feasible=bool(primal[: self._artificial].max(initial=0.0) < 1e-7),
            _pool=self.pool.columns,
            _positions=self._in_lp[used],
        )
        own = primal[self._artificial : self._first]
        return self._with_variables(solution, own + self._least) if len(own) else solution

    def _with_variables(self, solution: MasterSolution, values: Array) -> MasterSolution:
        """Add these values of the master's own variables. An integer one's column is rounded away from 0."""
        program, own = self.decomposition.master, self.decomposition.unit_rays
        used = np.flatnonzero(np.abs(values) > 1e-9)
        values, variables = values[used], own.variable[used]
        outward = np.sign(values) * np.maximum(1.0, np.ceil(np.abs(values) - INTEGRALITY))
        entries = np.where(program.integer[variables], outward, values)
        return replace(
            solution,
            value=solution.value + float(program.objective[own.variable] @ self._least),
            weights=np.append(solution.weights, values / entries),
            _variables=Columns(
                own.block[used], ~own.ray[used], own.start[: len(used) + 1], variables, entries
            ),
        )

    def strong_branching(self, levels: Array, pivots: int, most_loss: float, clock: Clock) -> Array:
        """For each sum Σ level · weight over the LP's columns, about what rounding it down, and up, loses."""
        assert isinstance(self._simplex, DenseSimplex)
        return self._simplex.strong_branching(levels, pivots, most_loss * self._scale, clock) / self._scale

    def _restart_in_place(self, staying: Array, clock: Clock) -> None:
        stability_centre, width = self._boxstep
        self._restart(self._rows, self.basis(), staying, clock)
        if stability_centre is not None:
            self.set_boxstep(stability_centre, width)

    def _remove_old_columns(self, clock: Clock) -> None:
        """Move old columns that are not basic out of the LP, and forget the oldest of a full pool."""
        pool, in_lp = self.pool, self._in_lp
        if self.dense and self._solves % 2:
            return
        old = (pool.used[in_lp] < self._solves - self.parameters.max_age) | ~pool.allowed[in_lp]
        old &= pool.start[in_lp] < pool.start[in_lp + 1]
        if isinstance(self._simplex, DenseSimplex):
            old &= ~self._simplex.basis()[0][self._first :]
            self._simplex.keep(np.concatenate([np.ones(self._first, bool), ~old]))
            self._in_lp, pool.loaded[in_lp[old]] = in_lp[~old], False
        elif old.sum() > 100 + len(self._rows.rows) // 2:  # enough to build the LP again for
            self._restart_in_place(in_lp[~old], clock)
        most = self.parameters.pool_entries * (1 + len(self.restrictions.rows) / 100 if self.dense else 20)
        if pool.n_entries > most and len(pool) > 3 * len(self._in_lp):
            youngest = np.argsort(-pool.used[: len(pool)], kind="stable")[: len(pool) // 3]
            kept = np.unique([*self._in_lp, *youngest, *np.flatnonzero(np.diff(pool.columns.start) == 0)])
            self.pool, self._in_lp = pool.part(kept), np.searchsorted(kept, self._in_lp)
