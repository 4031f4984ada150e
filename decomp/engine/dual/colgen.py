"""Column generation with smoothed duals."""

import math
from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.dual.master import Master, MasterSolution
from decomp.engine.structure.decomposition import Priced

SMOOTHING = 0.8  # the centre's weight in the point that is priced, since the master's duals swing widely
# The box on the duals, in price scales. It starts narrow, to trust the centre, and widens when it binds.
FIRST_BOX, WIDENING, WIDEST_BOX = 0.02, 4, 1e9
STREAK, STRIDE = 3, 1.5  # iterations in a row that move the centre while the box binds; the widening then
RAY_WIDENING = 8  # faster, since no dual in the box is of any use


class ColumnGeneration:
    """Iterate over it to solve the master's relaxation.

    `bound` is always a Lagrangean bound, valid at any moment within `scope`, and `multipliers` give it.
    The stability `centre` also follows estimates that prove nothing. The master's value only tells when to
    stop. A bound of −inf proves that the scope is empty. Unless it is `exact`, it ends when heuristic pricing
    finds nothing.
    """

    def __init__(
        self, master: Master, centre: Array, clock: Clock, *, smoothing: float = SMOOTHING, exact: bool = True
    ) -> None:
        self.master, self.decomposition, self.clock = master, master.decomposition, clock
        self.centre, self.smoothing, self.width = centre, smoothing, FIRST_BOX
        self.scope, self.exact = master.scope, exact
        self.bound = self._estimate = math.inf
        self._proving: Array | None = None
        self.solution: MasterSolution | None = None
        self.converged = False
        self.iterations = self._streak = 0

    @property
    def multipliers(self) -> Array:
        """Those at which `bound` was proved; until one is, the centre."""
        return self.centre if self._proving is None else self._proving

    def __iter__(self) -> Iterator[None]:
        """Solve the master, price at its smoothed duals, and add columns, until none improves it."""
        self._first_columns()
        yield
        while not self.converged:
            solution = self._solve_master()
            if solution is None:
                return
            centre = self.centre
            improved = not self._bound_meets(solution) and self._add_columns(solution)
            self._follow(self.centre is not centre and not solution.feasible)
            if not improved:
                if self.clock.expired:
                    return
                self._converge_or_widen(solution)
            yield

    def _follow(self, pulled: bool) -> None:
        """A centre that keeps moving while the box binds has far to go, and needs a wider box."""
        self._streak = (self._streak + 1) * pulled
        if self._streak >= STREAK:
            self._streak, self.width = 0, self.width * STRIDE

    def _first_columns(self) -> None:
        self.master.add(self._price(self.centre, self.exact).columns)
        self.converged = self.bound == -math.inf

    def _solve_master(self) -> MasterSolution | None:
        """With the duals in a box around the centre. None if time or precision has run out."""
        while self.width < WIDEST_BOX:
            self.master.confine(self.centre, self.width)
            if solution := self.master.solve(self.clock):
                self.solution, self.iterations = solution, self.iterations + 1
                return solution
            if self.clock.expired or not self.master.pool.ray.any():
                break
            self.width *= RAY_WIDENING  # a ray gains without end at every dual in the box
        return None

    def _converge_or_widen(self, solution: MasterSolution) -> None:
        """No column improves the master: it is solved, unless the box held the duals back."""
        self.converged = solution.feasible or self._proves_infeasible(solution.multipliers)
        if not self.converged:
            self.width *= WIDENING
        elif self.bound == math.inf:
            self.centre = solution.multipliers

    def _bound_meets(self, solution: MasterSolution) -> bool:
        return self.bound - solution.value <= 1e-11 * abs(solution.value - self.scope.rows.offset)

    def _add_columns(self, solution: MasterSolution) -> int:
        return self.master.recall(solution) + self._add_priced(solution)

    def _add_priced(self, solution: MasterSolution) -> int:
        """Price between the centre and the duals, and move towards the duals until a column improves.

        That is done heuristically first, and then exactly wherever the answer was not exact already.
        """
        smoothings = list(dict.fromkeys((self.smoothing, self.smoothing / 2, 0.0)))
        for exact in (False, True) if self.exact else (False,):
            for smoothing in list(smoothings):
                point = self.centre + (1 - smoothing) * ~self.master.held * (
                    solution.multipliers - self.centre
                )
                priced = self._price(point, exact)
                added = self.master.add(priced.columns, solution)
                if added or self.clock.expired:
                    return added
                if priced.exact:
                    smoothings.remove(smoothing)
        return 0

    def _price(self, multipliers: Array, exact: bool) -> Priced:
        priced = self.decomposition.evaluate(multipliers, self.scope, self.clock, exact=exact)
        if priced.bound < self.bound:
            self.bound, self.centre, self._proving = priced.bound, priced.multipliers, priced.multipliers
        elif priced.estimate < self._estimate:
            self._estimate, self.centre = priced.estimate, priced.multipliers
        return priced

    def _proves_infeasible(self, multipliers: Array) -> bool:
        """Farkas pricing: with no costs every solution is worth 0, so a negative bound leaves none."""
        size = np.abs(multipliers * self.scope.rows.size).max(initial=0.0)
        if self.width < 1 or size == 0:
            return False
        priced = self.decomposition.evaluate(multipliers / size, self.scope, self.clock, costs=False)
        self.master.add(priced.columns)
        if priced.bound < -1e-6:
            self.bound = -math.inf
        return self.bound == -math.inf
