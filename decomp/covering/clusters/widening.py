"""Pricing one cluster in SCIP: reduced-cost fixing first, then ever larger core problems.

A core holds every solution within some slack of the site-level bound. If SCIP finds none that good, the slack
is proved, and a wider core is tried. So the bound falls from the sites' own at every step.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.covering.clusters.core import Choices, build_core, choices
from decomp.covering.clusters.prices import ClusterPrices, Price
from decomp.covering.instance.packed import Packed
from decomp.engine.control.clock import Clock
from decomp.engine.parameters import ClusterParameters
from decomp.engine.solvers.scip import ScipModel

WIDENING = 2.5  # of the slack, from one core to the next
SMALL_CORE = 2500  # a core so small, or one that is little larger than the last, is widened at once


class ClusterSettings(NamedTuple):
    """How a cluster is solved.

    Attributes:
        unit: The first slack.
        precision: A solution counts as better only by more than this.
        integral: Whether all points must be served undivided in the end. Otherwise small ones may be split.
        most: The sites that may open.
    """

    unit: float
    precision: float
    parameters: ClusterParameters = ClusterParameters()
    integral: bool = False
    most: int | None = None
    seed: int = 0


class ClusterResult(NamedTuple):
    """A cluster's bound, and its solutions, best first: y a site, then x a pair."""

    bound: float
    solutions: list[Array]
    finished: bool
    work: float
    paused: bool = False  # to report its best solution with split points, before it tries undivided ones


class CoreSolver:
    """Prices one cluster. `multipliers` are those of the points that only it reaches, and else 0."""

    _best: tuple[float, Array]
    _best_integral: tuple[float, Array]
    _needs: float  # the work of the next step
    _steps: Iterator[float | None]

    def __init__(self, packed: Packed, multipliers: Array, settings: ClusterSettings) -> None:
        self.packed, self.multipliers, self.settings = packed, multipliers, settings
        self._key = b""

    def solve(
        self, profit: Array, price: Price, known: Sequence[Array], work: float, clock: Clock
    ) -> ClusterResult:
        """Go on for about `work` nominal seconds. At new prices, start from the best `known` solution."""
        self._clock = own = clock.branch()
        if (key := np.append(profit, price).tobytes()) != self._key:
            self._open(
                ClusterPrices.at(self.packed, profit, price, self.multipliers, own, self.settings.most)
            )
            self._key = key
        for solution in known:
            self._offer(solution)
        needs: float | None = self._needs
        while not self._meets(self._best_integral) and own.work + self._needs < work and not own.expired:
            if (needs := next(self._steps, math.inf)) is None:
                break
            self._needs = needs
        clock.add(own)
        finished = self._needs == math.inf or self._meets(
            self._best_integral if self.settings.integral else self._best
        )
        return ClusterResult(self._bound, [self._best[1]], finished, own.work, needs is None)

    def _open(self, prices: ClusterPrices) -> None:
        self._prices, self._bound, self._needs, self._steps = prices, prices.site_bound, 0.0, self._search()
        least = np.append(self.packed.existing, np.zeros(len(self.packed.site)))
        self._best = self._best_integral = prices.value(least), least
        self._split = True
        self._clock.spend(1e-3 + 3e-7 * len(self.packed.site))

    def _meets(self, best: tuple[float, Array]) -> bool:
        return self._bound <= best[0] + 1.5 * self.settings.precision

    def _offer(self, solution: Array) -> None:
        value, integral = self._prices.value(solution), not (solution % 1).any()
        if value > self._best[0] and (integral or self._split):
            self._best = value, solution
        if value > self._best_integral[0] and integral:
            self._best_integral = value, solution

    def _search(self) -> Iterator[float | None]:
        """Each step yields the work that the next needs, or None to hand out a solution that is split."""
        yield from self._widen()
        if self.settings.integral:
            yield None
            self._split, self._best = False, self._best_integral
            yield from self._widen()

    def _widen(self) -> Iterator[float]:
        more = self.settings.unit
        while not self._meets(self._best):
            floor, listed = self._widest(more)
            yield (listed.size / 15_000) ** 2  # nominal seconds that SCIP's root is expected to take
            more = WIDENING * (self._bound - floor)
            if not (yield from self._solve_core(listed, floor)) or floor <= self._best[0]:
                return

    def _widest(self, more: float) -> tuple[float, Choices]:
        """A floor at least `more` below the bound, and its core. Below the best solution none is of use."""
        prices, clock, value = self._prices, self._clock, self._best[0]
        floor = max(self._bound - more, value)
        listed = choices(prices, prices.site_bound - floor, clock)
        most = max(SMALL_CORE, 1.3 * listed.size)
        while floor > value:
            lower = max(self._bound - WIDENING * (self._bound - floor), value)
            wider = choices(prices, prices.site_bound - lower, clock)
            if wider.size > most:
                break
            floor, listed = lower, wider
        return floor, listed

    def _solve_core(self, listed: Choices, floor: float) -> Generator[float, None, bool]:
        """Look for a solution worth over `floor`. Returns whether SCIP settled that."""
        core = build_core(self._prices, listed, self._split)
        if not core.program.n_variables:
            self._bound = min(self._bound, max(floor, 0.0))
            return True
        model, nodes = ScipModel(core.program, self._clock, seed=self.settings.seed), 1
        model.favour_bound(len(core.opens))
        while True:
            before, above = model.work, max(floor, self._best[0] + self.settings.precision)
            solved = model.solve(self._clock, nodes=nodes, above=above)
            for values in solved.solutions:
                self._offer(core.solution(values))
            self._bound = min(self._bound, solved.bound)
            if solved.status != "stopped" or model.work == before:
                return solved.status != "stopped"
            yield 0.0
            nodes = math.ceil(1.3 * nodes)  # until the next look at the work done
