"""Holding solutions, rays and the claim of infeasibility against the model as the user gave it."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np

from decomp.arrays import Array
from decomp.engine.problem import StartAgain
from decomp.engine.run import Run
from decomp.engine.solvers.careful import find_solution
from decomp.engine.solvers.linear import improving_ray, polished
from decomp.engine.solvers.precision import delicacy
from decomp.engine.structure.program import ROUNDING
from decomp.errors import InputWarning
from decomp.generic.blocks.pricers import OwnPricer
from decomp.generic.model import BlockModel

CLEAN = 1e-12  # a solution that holds to this tolerance owes nothing to it
CONFIRMING_STEPS = 8  # of the search for a solution that would refute "infeasible"
CHECK_WORK = 1e-4  # nominal seconds to check a point

PricedParts = Callable[[Array], Iterable[tuple[OwnPricer, Array]]]


class ModelReferee:
    """Nothing reaches the record as a solution, or leaves it as a status, without passing here.

    `program` is what the methods solve, and `delicacy` says why SCIP cannot be believed on it, if so.
    `priced_parts` cuts a vector into the parts that users' pricers answer for.
    """

    def __init__(
        self, model: BlockModel, run: Run, priced_parts: PricedParts, assume_less: Callable[[], None]
    ) -> None:
        self.model, self.record, self.seed = model, run.record, run.settings.seed
        self.priced_parts, self.assume_less = priced_parts, assume_less
        self.program, self.delicacy = model.program, delicacy(model.program)
        self._rows_are_infeasible = False

    def offer(self, point: Array) -> None:
        """Keep a point if it holds. One that leans on a tolerance has its continuous part solved again."""
        program, record = self.program, self.record
        x = np.clip(program.rounded(point[: program.n_variables]), program.lower, program.upper)
        record.clock.spend(CHECK_WORK)
        if self.model.explicit and not program.integer.all() and not program.is_feasible(x, CLEAN):
            better = polished(program, x, record.clock, record.precision)
            # Where the numbers are delicate, what a tolerance lets through may be worth a great deal.
            if (better is not None and self._keep(better)) or self.delicacy:
                return
        self._keep(x)

    def offer_relaxed(self, point: Array) -> None:
        """Most relaxed solutions are far from holding, and are not worth a linear program."""
        program, x = self.program, point[: self.program.n_variables]
        whole = program.rounded(x)
        if program.value(whole) > self.record.objective and any(map(program.is_feasible, (whole, x))):
            self.offer(x)
        self.record.clock.spend(CHECK_WORK)

    def _keep(self, x: Array) -> bool:
        """Whether x holds. Only if it is the best so far are the pricers asked."""
        value = self.program.value(x)
        holds = self.model.program.is_feasible(x) and (value <= self.record.objective or self._accepted(x))
        if holds:
            self.record.offer(value, x)
        return holds

    def _accepted(self, x: Array) -> bool:
        clock = self.record.clock
        accepted = all(pricer.accepts(part, clock) for pricer, part in self.priced_parts(x))
        if not accepted and not clock.expired:
            self.record.doubt("a pricer did not accept a solution that the rows allow")
        return accepted

    def settle(self) -> bool:
        program, record = self.program, self.record
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            record.prove(-math.inf)
        else:
            record.unbounded = self._is_unbounded()
        return record.unbounded or record.closed

    def start_again(self) -> None:
        self.assume_less()

    def _is_unbounded(self) -> bool:
        """With rational data, an integer program with an improving ray is unbounded if it has a solution."""
        costs, clock = self.program.objective, self.record.clock
        ray = improving_ray(self.program, clock)
        if ray is None or costs @ ray <= 10 * ROUNDING * np.abs(costs) @ np.abs(ray):
            return False
        if not all(pricer.allows_ray(part, clock) for pricer, part in self.priced_parts(ray) if part.any()):
            return False
        x = self.any_solution(math.inf)
        return x is not None and self._accepted(x)

    def any_solution(self, steps: float = CONFIRMING_STEPS) -> Array | None:
        """Search the original rows, with no costs to get in the way. If they have no solution, prove it."""
        found = find_solution(self.model.program, self.record.clock, self.seed, steps)
        self._rows_are_infeasible = found.bound == -math.inf
        if self._rows_are_infeasible:
            self.record.prove(-math.inf)
        return found.x

    def conclude(self) -> None:
        """Confirm "infeasible", and withdraw a bound that a solution contradicts."""
        record, model = self.record, self.model
        if record.raw_bound == -math.inf and not self._rows_are_infeasible:
            x = self.any_solution(math.inf if self.delicacy else CONFIRMING_STEPS)
            if x is not None:
                self._keep(x)
            elif self.delicacy and not self._rows_are_infeasible:
                record.withdraw("the model seems to have no solution, but that could not be confirmed")
        if record.contradicted:
            cause = "a pricer's bound is wrong" if model.has_pricers else "precision ran out"
            record.withdraw(f"a solution contradicted the bound, which was withdrawn: {cause}")
            if not model.has_pricers and self.program is model.program:
                # The rows may hold only within their tolerance, so prove what can be proved with it.
                self.program, self.delicacy = self.program.lenient(), "the rows leave almost no room"
                note = f"{model.name} is at the edge of precision, so its rows were given a tolerance"
                warnings.warn(note, InputWarning, stacklevel=2)
                raise StartAgain
        if self.delicacy:
            record.doubt(f"{self.delicacy}, which is beyond SCIP's precision, so only confirmed bounds count")
