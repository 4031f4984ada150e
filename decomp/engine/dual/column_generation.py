"""Column generation: the loop between the restricted master and the pricing problems.

There is a primer (Desrosiers and Lübbecke, 2005). The master maximises, so a column improves it if its
reduced profit (c − Aᵀπ)·x − μ is positive, for the duals π of the coupling rows and μ of its block's
convexity row.
"""

import math
from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.master import Master, MasterSolution
from decomp.engine.dual.stabilisation import NO_BOXSTEP, Stabilisation
from decomp.engine.parameters import Parameters
from decomp.engine.structure.decomposition import Priced


class ColumnGeneration:
    """Solves the master's linear relaxation under its restrictions. Iterate over it for the iterations.

    Attributes:
        bound: The best Lagrangean bound, valid at any moment; −inf if Farkas pricing has shown that there is
            no solution. The master's value only tells when to stop.
        solution: The master's latest.
        converged: Whether no column improves the master.
        exact: If false, it converges once heuristic pricing finds nothing.
        gave_up: Whether it ended because the pricer could not give an exact answer.
        latest: The round of pricing with the best bound in the last iteration, which `added` so many columns.
    """

    def __init__(
        self,
        master: Master,
        stability_centre: Array,
        clock: Clock,
        parameters: Parameters,
        *,
        exact: bool = True,
    ) -> None:
        self.master, self.decomposition, self.restrictions = master, master.decomposition, master.restrictions
        self.stabilisation = Stabilisation(stability_centre, parameters, self.decomposition.dear_rounds)
        self.clock, self.exact, self.converged, self.iterations = clock, exact, False, 0
        self.bound = self._estimate = math.inf
        self._proving: Array | None = None
        self.solution: MasterSolution | None = None
        self.latest: Priced | None = None
        self.added, self._paused, self.gave_up = 0, False, False

    @property
    def stability_centre(self) -> Array:
        """The best multipliers, by the bound or, where pricing proves none, by its estimate."""
        return self.stabilisation.stability_centre

    @property
    def multipliers(self) -> Array:
        """Those at which `bound` was proved; until one is, the stability centre."""
        return self.stability_centre if self._proving is None else self._proving

    def __iter__(self) -> Iterator[None]:
        """Solve the master, price at its smoothed duals, and add columns, until none improves it."""
        self.added = self.master.add(self._price(self.stability_centre, self.exact).columns)
        self.converged = self.bound == -math.inf
        yield
        while not self.converged and (solution := self._solve_master()):
            centre, bound, self.latest, self.added = self.stability_centre, self.bound, None, 0
            if self._bound_meets(solution):
                self._paused = False
            else:
                self.added = self.master.add_from_pool(solution) + self._price_smoothed(solution)
            self._fit_boxstep(solution, centre, bound)
            if not self.added and (self.clock.expired or self.gave_up):
                return
            if not self.added and not self._paused:
                self._converge_or_widen(solution)
            yield

    def record(self, state: OptimisationState) -> None:
        """Add the last iteration to the run's history."""
        state.record(
            self.latest.bound if self.latest else self.bound,
            self.solution.value if self.solution else math.nan,
            columns_added=self.added,
            columns=len(self.master),
        )

    def _solve_master(self) -> MasterSolution | None:
        """Solve the restricted master with its duals in the boxstep.

        None if time or precision has run out.
        """
        while self.stabilisation.width < 1e9:
            self.master.set_boxstep(self.stability_centre, self.stabilisation.width)
            with self.clock.statistics.timing("master"):
                solution = self.master.solve(self.clock)
            if solution:
                self.solution, self.iterations = solution, self.iterations + 1
                return solution
            if self.clock.expired or not (self.master.pool.ray.any() or len(self.decomposition.unit_rays)):
                break
            self.stabilisation.widen(2)  # an extreme ray makes the master unbounded at all these duals
        return None

    def _bound_meets(self, solution: MasterSolution) -> bool:
        """Whether the Lagrangean bound has come down to the master's value, so that it is solved."""
        return self.bound - solution.value <= 1e-11 * abs(solution.value - self.restrictions.rows.offset)

    def _price_smoothed(self, solution: MasterSolution) -> int:
        """Price at the smoothed duals, and after each misprice nearer to the master's.

        That is done heuristically first, and then exactly wherever the answer was not exact already.
        Returns the number of columns added. If a block has paused in the last of all those rounds, the next
        iteration goes on with that one.
        """
        weights, resumed, self._paused = self.stabilisation.weights(), self._paused, False
        proves = self.exact
        if self.decomposition.by_labelling:  # a bound at duals that the boxstep holds back is not worth it
            proves &= solution.feasible or self.stabilisation.width >= NO_BOXSTEP
            weights = list(dict.fromkeys([weights[0], 0.0]))
        for exact in (True,) if resumed else (False, True) if proves else (False,):
            for weight in [0.0] if resumed else list(weights):
                duals = np.where(self.master.free_duals, self.stability_centre, solution.multipliers)
                towards_duals = duals - self.stability_centre
                priced = self._price(self.stabilisation.smoothed(duals, weight), exact)
                if self.stabilisation.adapts and not self.restrictions.rows.added:
                    self.stabilisation.adapt(self.decomposition.subgradient(priced), towards_duals)
                added = self.master.add(priced.columns, solution)
                self.gave_up = priced.gave_up and not added
                if added or self.clock.expired or self.gave_up:
                    return added
                if priced.exact:
                    weights.remove(weight)
                self._paused = exact and priced.paused and not weight
        return 0

    def _price(self, multipliers: Array, exact: bool) -> Priced:
        """Solve the pricing problems, and move the stability centre here if the bound is better."""
        priced = self.decomposition.evaluate(multipliers, self.restrictions, self.clock, exact=exact)
        self.latest = priced if self.latest is None or priced.bound < self.latest.bound else self.latest
        if priced.bound < self.bound:
            self.bound = priced.bound
            self._proving = self.stabilisation.stability_centre = priced.multipliers
        elif priced.estimate < min(self._estimate, self.bound):
            self._estimate, self.stabilisation.stability_centre = priced.estimate, priced.multipliers
        return priced

    def _fit_boxstep(self, solution: MasterSolution, centre: Array, bound: float) -> None:
        """Change its width by how the iteration went, which began at this stability `centre` and `bound`."""
        binds = not solution.feasible
        if self.decomposition.by_labelling:
            if solution.value > self._estimate:  # so the heuristics had missed columns at the centre
                self._estimate = math.inf
            if self.added and not binds:
                self.stabilisation.narrow()
        if not self.stabilisation.trust_region:
            self.stabilisation.after_iteration(binds and self.stability_centre is not centre)
        elif self.added and self.latest:
            self.stabilisation.resize(bound - solution.value, bound - self.latest.bound, binds)

    def _converge_or_widen(self, solution: MasterSolution) -> None:
        """No column improves the master. So it is solved, unless the boxstep held the duals back."""
        self.converged = solution.feasible or self._farkas_pricing(solution.multipliers)
        if not self.converged:
            self.stabilisation.widen()
        elif self.bound == math.inf:
            self.stabilisation.stability_centre = solution.multipliers

    def _farkas_pricing(self, duals: Array) -> bool:
        """Price without costs, and return whether that proves infeasibility.

        The duals of a master that stays infeasible in a wide boxstep approach a Farkas ray. With no costs
        every solution is worth 0, so a negative Lagrangean bound leaves none.
        """
        size = np.abs(duals * self.restrictions.rows.size).max(initial=0.0)
        if self.stabilisation.width >= 1 and size:
            priced = self.decomposition.evaluate(duals / size, self.restrictions, self.clock, costs=False)
            self.master.add(priced.columns)
            self.bound = -math.inf if priced.bound < -1e-6 else self.bound
        return self.bound == -math.inf
