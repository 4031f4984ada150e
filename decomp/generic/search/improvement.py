"""Adaptive large neighbourhood search (Hendel, 2022): solve a part of the model again, and keep the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.clock import Clock
from decomp.engine.run import Run
from decomp.engine.solvers.highs import HighsSearch, Searched
from decomp.engine.structure.program import Program
from decomp.generic.checker import CLEAN
from decomp.generic.search.neighbourhoods import (
    Ranking,
    Rankings,
    completed,
    restricted,
    slack_variables,
    unfixed_integers,
)

# A small model that starts from a good solution has little use for these.
LEAN = dict.fromkeys(
    ("mip_allow_restart", "mip_detect_symmetry", "mip_heuristic_run_feasibility_jump",
     "mip_heuristic_run_root_reduced_cost", "mip_find_analytic_centre", "mip_allow_cut_separation_at_nodes"),
    False,
) | {"mip_pscost_minreliable": 1}  # fmt: skip


def cleaned(program: Program, point: Array, free: Array, clock: Clock) -> Array:
    """A point from HiGHS leans on its tolerances. The checker would mend that with a far larger LP."""
    x = program.rounded(point)
    return x if program.is_feasible(x, CLEAN) else completed(program, x, free, clock)


@dataclass
class _Neighbourhood:
    """A kind of neighbourhood, with its record.

    Attributes:
        ranking: Its first `size` integer variables go free, with the continuous ones that come before them.
        all_continuous: Whether all the continuous variables go free.
        work: What it has had, less a reward for each better solution.
        setting_up: The work of its first search, if that was easy. A larger one would have cost no more.
    """

    ranking: Ranking
    all_continuous: bool
    size: float
    work: float = 0.0
    setting_up: float = 0.0
    gain: float = 0.0
    recent: float = 1e-6


class NeighbourhoodSearch:
    """Once there is a solution, it gives a step after each neighbourhood. `offer` checks a point."""

    def __init__(self, program: Program, run: Run, offer: Callable[[Array], object]) -> None:
        self.program, self.state, self.offer, self.parameters = (
            program,
            run.state,
            offer,
            run.parameters.model,
        )
        self.rng = np.random.default_rng([run.seed, 1])
        self.rankings = rankings = Rankings(program, self.rng)
        self.effort = self.parameters.neighbourhood_effort
        self._choices = unfixed_integers(program)
        self._slack = slack_variables(program)
        ways = (False, True) if (~program.integer & ~self._slack).any() else (True,)
        self._kinds = [
            _Neighbourhood(ranking, all_continuous, min(20.0, 0.3 * len(self._choices)))
            for ranking in (rankings.disagreeing, rankings.across_blocks, rankings.within_blocks)
            for all_continuous in ways
            if all_continuous or ranking != rankings.disagreeing
        ]

    def __iter__(self) -> Iterator[object]:
        state, clock = self.state, self.state.clock
        while len(self._choices) > 2:
            kind = min(self._kinds, key=lambda each: each.work)
            began, before = clock.work, state.objective
            found = self._search(kind, state.solution)
            self._adapt(kind, found, clock.work - began, state.objective - before)
            yield None

    def _search(self, kind: _Neighbourhood, x: Array) -> Searched:
        program, clock, keys = self.program, self.state.clock, kind.ranking(x)
        last = np.partition(keys[self._choices], int(kind.size))[int(kind.size)]
        free = (keys <= last) | (~program.integer & kind.all_continuous)
        free |= self._slack & ((program.magnitudes @ free) @ program.magnitudes > 0)
        clock.spend(1e-3 + 2e-7 * program.matrix.nnz)
        part, parameters = restricted(program, x, free), self.parameters
        looks = parameters.neighbourhood_looks / (1 + part.matrix.nnz / parameters.large_neighbourhood)
        found = HighsSearch(part, int(self.rng.integers(2**31)), **LEAN).solve(
            clock, nodes=parameters.neighbourhood_nodes, looks=looks, start=x[free]
        )
        if found.x is not None:
            point = x.copy()
            point[free] = found.x
            if program.value(point) > self.state.objective_limit:
                self.offer(cleaned(program, point, free, clock))
        return found

    def _adapt(self, kind: _Neighbourhood, found: Searched, work: float, gain: float) -> None:
        """Aim its size at the effort, which grows with each failure. Kinds that gain come back sooner."""
        if found.easy and not kind.work:
            kind.setting_up = work
        effort = max(self.effort, self.parameters.neighbourhood_overhead * kind.setting_up)
        change = np.clip((effort / work) ** 0.3, 0.6, 1.5 if found.finished else 0.9)
        if found.easy:  # it grows to a tenth of the model in a few steps, and slowly from there
            part = kind.size / len(self._choices)
            change = max(change, max(2.0, (0.4 / part) ** 0.3) if part < 0.1 else 1.15)
        kind.size = min(max(kind.size * change, 2.0), 0.9 * len(self._choices) - 1)
        if not gain:
            self.effort += self.parameters.neighbourhood_growth * work
        kind.gain, kind.recent = 0.7 * kind.gain + gain, 0.7 * kind.recent + work
        fastest = max(each.gain / each.recent for each in self._kinds)
        kind.work += work / (1 + 5 * kind.gain / kind.recent / fastest) if fastest else work
