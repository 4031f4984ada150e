"""A program in HiGHS, for large linear relaxations and for short searches.

Nothing that HiGHS says is taken as a proof. Its points are checked, and its duals go into a safe bound.
"""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, power_of_two_scale
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.deadline import STEP, finishes, in_steps
from decomp.engine.structure.program import Program


class HighsModel:
    """Keeps a program in HiGHS, with its basis."""

    def __init__(self, program: Program, *, relax: bool, seed: int = 0, **options: Any) -> None:
        import highspy

        self._highs, self._statuses, matrix = highspy.Highs(), highspy.HighsModelStatus, program.matrix
        in_range = 1e-2 <= np.abs(program.objective).max(initial=0) <= 1e6
        self._scale = 1.0 if in_range else power_of_two_scale(program.objective, 1e3)
        for name, value in (
            {"output_flag": False, "threads": 1, "random_seed": seed % 2**31} | options
        ).items():
            self._highs.setOptionValue(name, value)
        self._highs.passModel(
            program.n_variables, program.n_rows, matrix.nnz, highspy.MatrixFormat.kRowwise,
            highspy.ObjSense.kMaximize, 0.0, self._scale * program.objective, program.lower, program.upper,
            program.row_lower, program.row_upper, matrix.indptr, matrix.indices, matrix.data,
            program.integer * (not relax),
        )  # fmt: skip

    def _run(self, clock: Clock) -> None:
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + clock.remaining + 0.01)
        self._highs.run()

    @property
    def optimal(self) -> bool:
        return bool(self._highs.getModelStatus() == self._statuses.kOptimal)

    @property
    def infeasible(self) -> bool:
        return bool(self._highs.getModelStatus() == self._statuses.kInfeasible)

    def primal(self) -> Array:
        return np.array(self._highs.getSolution().col_value)


class HighsLP(HighsModel):
    """A linear relaxation whose bounds change and whose rows grow."""

    def __init__(self, program: Program, **options: Any) -> None:
        super().__init__(program, relax=True, **options)
        lengths = np.diff(program.matrix.indptr).astype(float)
        self._row_length = lengths @ lengths / max(lengths.sum(), 1) if len(lengths) else math.inf

    @property
    def pivot_work(self) -> float:
        """Where the rows are short, a pivot meets little of the matrix."""
        return float(2e-5 + min(3e-9 * self._highs.getNumNz(), 8e-6 * self._row_length))

    def set_bounds(self, variables: Array, lower: Array, upper: Array) -> None:
        self._highs.changeColsBounds(len(variables), variables, lower, upper)

    def add_rows(self, matrix: csr_array, lower: Array, upper: Array) -> None:
        self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def solve(self, clock: Clock) -> bool:
        """Whether an optimum was reached."""
        if not finishes(lambda: self._run(clock), clock):
            return False
        pivots = self._highs.getInfo().simplex_iteration_count
        clock.spend(3e-4 + 5e-8 * self._highs.getNumNz() + max(pivots, 0) * self.pivot_work)
        return self.optimal

    def solve_in_steps(self, clock: Clock) -> Generator[None, None, bool]:
        """The same, for a solve that may take long."""
        pivot_work, counted = self.pivot_work, 0

        def solve(pause: Any) -> None:
            def after_pivot(event: Any) -> None:
                nonlocal counted
                if (work := (event.data_out.simplex_iteration_count - counted) * pivot_work) >= STEP:
                    counted = event.data_out.simplex_iteration_count
                    clock.spend(work)
                    event.interrupt(not pause())

            self._highs.cbSimplexInterrupt.subscribe(after_pivot)
            self._run(clock)
            self._highs.cbSimplexInterrupt.clear()

        clock.spend(1e-3 + 1e-6 * self._highs.getNumNz())
        return (yield from in_steps(solve, clock)) and self.optimal

    def duals(self) -> Array:
        return np.array(self._highs.getSolution().row_dual) / self._scale

    def farkas(self) -> Array | None:
        """Multipliers, up to their sign, that show the rows to contradict each other if HiGHS is right."""
        _, found, ray = self._highs.getDualRay()
        return np.array(ray) if found else None


class Searched(NamedTuple):
    """The best point that a search found, and whether it saw no room for a better one.

    It was `easy` if presolving and one LP were enough for that.
    """

    x: Array | None
    finished: bool
    easy: bool = False


class HighsSearch(HighsModel):
    """A search for good solutions of an integer program."""

    def __init__(self, program: Program, seed: int, **options: Any) -> None:
        super().__init__(program, relax=False, seed=seed, mip_rel_gap=1e-6, **options)
        integers = int(program.integer.sum())
        self._probing_work = 6e-8 * integers * min(integers, 2500)

    def solve(
        self, clock: Clock, *, nodes: int, looks: float = math.inf, start: Array | None = None
    ) -> Searched:
        """Search so many nodes, and stop after HiGHS has looked at its limits so many times."""
        highs, seen = self._highs, 0

        def look(event: Any) -> None:
            nonlocal seen
            seen += 1
            event.interrupt(seen > looks or clock.interrupted)

        highs.setOptionValue("mip_max_nodes", nodes)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start)), start)
        highs.cbMipInterrupt.subscribe(look)
        if not finishes(lambda: self._run(clock), clock):
            return Searched(None, False)
        highs.cbMipInterrupt.clear()
        info = highs.getInfo()
        pivots, entries = max(info.simplex_iteration_count, 0), highs.getNumNz()
        finished = self.optimal or self.infeasible
        easy = finished and seen <= 6
        clock.spend(3e-3 + pivots * (1.3e-4 + 7e-10 * entries) + 6e-8 * (seen + 12) * entries)
        clock.spend(0.0 if easy else self._probing_work)
        return Searched(self.primal() if info.primal_solution_status == 2 else None, finished, easy)
