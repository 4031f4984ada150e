"""A user's pricer, whose answers are checked before the engine sees them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.blocks import BlockResult, BlockSolver
from decomp.engine.problem import Restart
from decomp.engine.structure.program import Program, best_within_bounds
from decomp.errors import InputError, calling
from decomp.generic.model import PricingProblem, PricingResult

ATTEMPTS = 3  # for a pricer that answers with neither a solution nor a bound
REMEMBERED = 20_000  # solutions, against which later bounds and candidates are checked


class _Watched(PricingProblem):
    """Notes whether the pricer looked at anything but the numbers, and so could tell blocks apart."""

    def __getattribute__(self, name: str) -> Any:
        if name not in ("gains", "lower", "upper", "seconds"):
            object.__setattr__(self, "identified", True)
        return super().__getattribute__(name)


class UserPricer:
    """Prices blocks that have the same rows and the same function. `names` has each block's variables.

    A function that reads the names is asked about every block, and the blocks stay merged only while
    its answers agree. `rows` solves the block's constraints, which bound what the function cannot.
    """

    slow = False  # users' functions are never called from two threads at once

    def __init__(
        self,
        function: Callable[[PricingProblem], PricingResult],
        program: Program,
        names: Sequence[tuple[str, ...]],
        rows: BlockSolver | None,
    ) -> None:
        self.function, self.program, self.names, self.rows = function, program, names, rows
        self._whose = f"the pricer of the block with {names[0][0]}"
        self._known: dict[bytes, list[Array]] = {}  # its solutions, by their integer variables
        self._recent: list[Array] = []

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        points, bound = self._ask(objective, lower, upper, clock)
        if not all(_within(x, lower, upper) for x in points):
            raise InputError(f"{self._whose} returned a solution that breaks `lower` or `upper`")
        if not points:
            points = _best_first([x for x in self._recent if _within(x, lower, upper)], objective)[:1]
        bound = min(bound, float(best_within_bounds(objective, lower, upper).sum()))
        if bound == -math.inf or (
            points and bound <= objective @ points[0] + 1e-3 * _room(objective, points[0])
        ):
            return BlockResult(points, bound)
        if not self.rows or not exact:
            return BlockResult(points, bound, False)
        by_rows = self.rows.solve(objective, lower, upper, clock, exact)
        allowed = [x for x in by_rows.points[:1] if self.accepts(x, clock)]
        ray = by_rows.ray if bound == math.inf else None
        points = _best_first(points + allowed, objective)
        return BlockResult(points, min(bound, by_rows.bound), by_rows.exact, ray)

    def accepts(self, x: Array, clock: Clock) -> bool:
        """Whether x is a mix of the pricer's solutions. If the pricer cannot tell, the block's rows decide.

        With the integer variables fixed, price in the direction from the nearest known mix towards x.
        """
        program = self.program
        lower, upper = (np.where(program.integer, x, bounds) for bounds in (program.lower, program.upper))
        direction = program.objective
        for _ in range(25):  # after so many calls, the rows decide
            known = list(self._known.get(self._key(x), ()))
            if known:
                direction = x - _nearest_mix(known, x)
                if np.abs(direction).max() <= 1e-7 * max(1.0, np.abs(x).max()):
                    return True
                direction /= np.abs(direction).max()
            _, bound = self._ask(direction, lower, upper, clock)
            if direction @ x > bound + _room(direction, x):
                return False
            if len(self._known.get(self._key(x), ())) == len(known):
                break
        return self.rows is not None and not clock.expired

    def allows_ray(self, ray: Array, clock: Clock) -> bool:
        """Whether the pricer, like the rows, sees no end in this direction."""
        _, bound = self._ask(ray, self.program.lower, self.program.upper, clock)
        return self.rows is not None and bound == math.inf

    def _ask(self, profits: Array, lower: Array, upper: Array, clock: Clock) -> tuple[list[Array], float]:
        for _ in range(ATTEMPTS):
            points, bound, identified = self._call(self.names[0], profits, lower, upper, clock)
            for names in self.names[1:] if identified else ():
                if clock.expired:
                    return [], math.inf
                others, other_bound, _ = self._call(names, profits, lower, upper, clock)
                if other_bound != bound or not np.array_equal(others, points):
                    raise Restart
            if points or bound < math.inf or clock.expired:
                break
        for x in self._recent:
            if _within(x, lower, upper, 0.0) and profits @ x > bound + _room(profits, x):
                raise InputError(
                    f"{self._whose} returned the bound {bound:g}, though a solution that it gave before is "
                    f"worth {profits @ x:g}; where it has proved nothing, the bound is math.inf"
                )
        self._remember(points)
        return points, max([bound, *(float(profits @ x) for x in points[:1])])

    def _call(
        self, names: tuple[str, ...], profits: Array, lower: Array, upper: Array, clock: Clock
    ) -> tuple[list[Array], float, bool]:
        """The checked solutions, best first; the bound; and whether the function read the names."""
        problem = (_Watched if len(self.names) > 1 else PricingProblem)(
            variables=names,
            gains=profits.copy(),
            lower=lower.copy(),
            upper=upper.copy(),
            seconds=clock.remaining,
        )
        whose = f"the pricer of the block with {names[0]}"
        with calling(whose):
            answer = self.function(problem)
        clock.spend(1e-3)  # its true time is unknown, and must not steer the run
        try:
            points, bound = [_vector(x, names) for x in answer.solutions], float(answer.bound)
        except (AttributeError, TypeError, ValueError):
            bound = math.nan
        if not isinstance(answer, PricingResult) or math.isnan(bound):
            raise InputError(
                f"{whose} must return a PricingResult with solutions and a bound, not {answer!r}"
            )
        for x in points:
            if x.shape != profits.shape:
                raise InputError(f"{whose} returned {x.size} values for {len(profits)} variables")
            if not self.program.is_feasible(x):
                raise InputError(f"{whose} returned a solution that breaks a constraint or a bound")
            if profits @ x > bound + _room(profits, x):
                raise InputError(f"{whose} returned a solution worth more than its bound")
        points = _best_first([self.program.rounded(x) for x in points], profits)
        return points, bound, "identified" in object.__getattribute__(problem, "__dict__")

    def _key(self, x: Array) -> bytes:
        return (x[self.program.integer] + 0.0).tobytes()

    def _remember(self, points: list[Array]) -> None:
        for x in points:
            alike = self._known.setdefault(self._key(x), [])
            if not any(np.array_equal(x, other) for other in alike):
                alike.append(x)
        self._recent = [*points[:1], *self._recent][:16]  # the likeliest to refute a bound
        while len(self._known) > REMEMBERED:
            del self._known[next(iter(self._known))]


def _within(x: Array, lower: Array, upper: Array, room: float = 1e-6) -> bool:
    return bool(((lower - room <= x) & (x <= upper + room)).all())


def _room(profits: Array, x: Array) -> float:
    return 1e-6 * float(min(1.0, np.abs(profits).max()) + np.abs(profits) @ np.abs(x))


def _best_first(points: list[Array], profits: Array) -> list[Array]:
    return sorted(points, key=lambda x: -profits @ x)


def _nearest_mix(points: list[Array], x: Array) -> Array:
    """The point of their convex hull that is nearest to x."""
    if len(points) == 1:
        return points[0]
    from scipy.optimize import nnls

    offsets = (np.array(points) - x).T
    weights = nnls(np.vstack([offsets, np.ones(len(points))]), np.append(0 * x, 1.0))[0]
    return x + offsets @ weights / weights.sum()


def _vector(solution: Any, names: tuple[str, ...]) -> Array:
    """A pandas series that is labelled with the variables' names may have them in any order."""
    labelled = hasattr(solution, "loc") and set(solution.index) == set(names)
    return np.array(solution.loc[list(names)] if labelled else solution, dtype=float)
