"""Checking solutions, rays and the claim of infeasibility against the model as the user gave it."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np

from decomp.arrays import Array
from decomp.engine.problem import Checker, Restart
from decomp.engine.run import Run
from decomp.engine.solvers.conditioning import ill_conditioning
from decomp.engine.solvers.linear import improving_ray, polished
from decomp.engine.solvers.safe_search import find_solution
from decomp.engine.structure.program import ROUNDING
from decomp.errors import InputWarning
from decomp.generic.blocks.pricers import UserPricer
from decomp.generic.model import BlockModel

CLEAN = 1e-12  # a solution that holds to this tolerance owes nothing to it
CONFIRMING_STEPS = 8  # of the search for a solution that would refute "infeasible"
CHECK_WORK = 1e-4  # nominal seconds to check a point

PricedParts = Callable[[Array], Iterable[tuple[UserPricer, Array]]]


class ModelChecker(Checker):
    """Every solution of a model is checked here before it becomes the incumbent, and so is its final status.

    Attributes:
        program: What the methods solve.
        ill_conditioning: Why SCIP cannot be believed on that, if so.
        priced_parts: Cuts a vector into the parts that users' pricers answer for.
    """

    def __init__(
        self, model: BlockModel, run: Run, priced_parts: PricedParts, assume_less: Callable[[], None]
    ) -> None:
        self.model, self.state, self.seed = model, run.state, run.seed
        self.priced_parts, self.assume_less = priced_parts, assume_less
        self.program, self.ill_conditioning = model.program, ill_conditioning(model.program)
        self._rows_are_infeasible = False
        self._start: Array | None = None

    def offer(self, point: Array) -> None:
        """Keep a point if it holds. One that leans on a tolerance has its continuous part solved again."""
        program, state = self.program, self.state
        x = np.clip(program.rounded(point[: program.n_variables]), program.lower, program.upper)
        state.clock.spend(CHECK_WORK)
        if self.model.explicit and not program.integer.all() and not program.is_feasible(x, CLEAN):
            better = polished(program, x, state.clock, state.precision)
            # Where the numbers are ill-conditioned, what a tolerance lets through may be worth a great deal.
            if (better is not None and self._keep(better)) or self.ill_conditioning:
                return
        self._keep(x)

    def offer_start(self, x: Array) -> None:
        """The user's solution, which holds. It waits for `presolve`, since its pricers need the blocks."""
        self._start = x

    def offer_relaxed(self, point: Array) -> None:
        """Offer a relaxed solution if it holds as it is. Most are far from that, and are not worth an LP."""
        program, x = self.program, point[: self.program.n_variables]
        rounded = program.rounded(x)
        if program.value(rounded) > self.state.objective and any(map(program.is_feasible, (rounded, x))):
            self.offer(x)
        self.state.clock.spend(CHECK_WORK)

    def _keep(self, x: Array) -> bool:
        """Whether x holds. Only if it is the best so far are the pricers asked."""
        value = self.program.value(x)
        holds = self.model.program.is_feasible(x) and (value <= self.state.objective or self._accepted(x))
        if holds:
            self.state.offer(value, x)
        return holds

    def _accepted(self, x: Array) -> bool:
        clock = self.state.clock
        accepted = all(pricer.accepts(part, clock) for pricer, part in self.priced_parts(x))
        if not accepted and not clock.expired:
            self.state.add_caveat("a pricer did not accept a solution that the rows allow")
        return accepted

    def presolve(self) -> bool:
        program, state = self.program, self.state
        if self._start is not None:
            self._keep(self._start)
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            state.prove(-math.inf)
        else:
            state.unbounded = self._is_unbounded()
        return state.unbounded or state.closed

    def restart(self) -> None:
        self.assume_less()

    def _is_unbounded(self) -> bool:
        """With rational data, an integer program with an improving ray is unbounded if it has a solution."""
        costs, clock = self.program.objective, self.state.clock
        ray = improving_ray(self.program, clock)
        if ray is None or costs @ ray <= 10 * ROUNDING * np.abs(costs) @ np.abs(ray):
            return False
        if not all(pricer.allows_ray(part, clock) for pricer, part in self.priced_parts(ray) if part.any()):
            return False
        x = self.any_solution(math.inf)
        return x is not None and self._accepted(x)

    def any_solution(self, steps: float = CONFIRMING_STEPS) -> Array | None:
        """Search the original rows, with no costs to get in the way. If they have no solution, prove it."""
        found = find_solution(self.model.program, self.state.clock, self.seed, steps)
        self._rows_are_infeasible = found.bound == -math.inf
        if self._rows_are_infeasible:
            self.state.prove(-math.inf)
        return found.x

    def confirm(self) -> None:
        """Confirm "infeasible", and withdraw a bound that a solution contradicts."""
        state, model = self.state, self.model
        if state.raw_bound == -math.inf and not self._rows_are_infeasible:
            x = self.any_solution(math.inf if self.ill_conditioning else CONFIRMING_STEPS)
            if x is not None:
                self._keep(x)
            elif self.ill_conditioning and not self._rows_are_infeasible:
                state.withdraw("the model seems to have no solution, but that could not be confirmed")
        if state.contradicted:
            cause = "a pricer's bound is wrong" if model.has_pricers else "precision ran out"
            state.withdraw(f"a solution contradicted the bound, which was withdrawn: {cause}")
            if not model.has_pricers and self.program is model.program:
                # The rows may hold only within their tolerance, so prove what can be proved with it.
                self.program, self.ill_conditioning = self.program.lenient(), "the rows leave almost no room"
                note = f"{model.name} is at the edge of precision, so its rows were given a tolerance"
                warnings.warn(note, InputWarning, stacklevel=2)
                raise Restart
        if self.ill_conditioning:
            state.add_caveat(
                f"{self.ill_conditioning}, which is beyond SCIP's precision, so only confirmed bounds count"
            )
