"""Clusters of sites, priced in SCIP. A cluster keeps the `once` and `nearest` rows that lie within it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, gather, groups
from decomp.covering.location.bounds.program import (
    PartialProgram,
    build_program,
    nearest_pairs,
    with_knapsack_cuts,
    without_empty_rows,
)
from decomp.covering.location.bounds.sites import THOROUGH, LevelPricer, priorities
from decomp.covering.location.search.planner import LocationPlanner
from decomp.engine.clusters.model import ClusterBound, PartialSolution
from decomp.engine.control.clock import Clock
from decomp.engine.pricing.blocks import BlockResult, PausingSolver
from decomp.engine.pricing.components import by_components
from decomp.engine.pricing.split import split
from decomp.engine.solvers.scip import ScipModel, Solved
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.program import Program

USUAL_GAP = 0.004  # of the objective
EASY = 0.3  # a pair of a site that cannot fill, against one of a site that can
ENTRY_WORK = 1.5e-5  # nominal seconds that SCIP needs for each coefficient, before it has any bound


class LimitedBlock(PausingSolver):
    """Prices a cluster in SCIP for a limited effort, which doubles each time the problem is repeated."""

    def __init__(self, program: Program, seed: int, least_effort: float = PausingSolver.least_effort) -> None:
        self.program, self.seed, self.least_effort = program, seed, least_effort
        self.start: Array | None = None
        self._model: ScipModel | None = None
        self._problem, self._repeats = b"", 0

    def solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, exact: bool) -> BlockResult:
        problem = objective.tobytes() + lower.tobytes() + upper.tobytes()
        self._problem, self._repeats = problem, self._repeats + 1 if problem == self._problem else 0
        work, solved = max(self.effort, self.least_effort) * 2.0 ** min(self._repeats, 40), Solved("stopped")
        if work > ENTRY_WORK * self.program.matrix.nnz:
            solved = self._solve(objective, lower, upper, clock, work)
        points = [x for x in solved.solutions if self.program.is_feasible(x)] or solved.solutions
        self.start, stopped = points[0] if points else self.start, solved.status == "stopped"
        if (
            not points
            and stopped
            and self.start is not None
            and ((lower <= self.start) & (self.start <= upper)).all()
        ):
            points = [self.start]
        bound = solved.bound + 1e-12 * np.abs(objective).max()
        return BlockResult(points, bound, not stopped, paused=stopped and not clock.expired)

    def _solve(self, objective: Array, lower: Array, upper: Array, clock: Clock, work: float) -> Solved:
        if self._model is None or self._model.failed:
            self._model = ScipModel(self.program, clock, seed=self.seed + self._repeats)
            self._model.favour_speed()
        model = self._model
        model.set_bounds(lower, upper)
        model.set_objective(objective)
        model.limit_pivots(work)
        if self.start is not None:
            model.suggest(self.start)
        until = model.work + work
        slices = model.slices(clock, lambda: -math.inf)
        solved = next(slices)
        while model.work < until and (further := next(slices, None)):
            solved = further
        return solved


class LocationClusters:
    """The sites at fixed multipliers, as the engine's rounds see them (`ClusterModel`).

    `unsplit` goes on with the whole model for so much work.
    """

    def __init__(
        self,
        sites: Decomposition,
        multipliers: Array,
        planner: LocationPlanner,
        unsplit: Callable[[float], object],
    ) -> None:
        self.model, self.data, self.run, self._planner = (
            planner.model,
            planner.model.data,
            planner.run,
            planner,
        )
        self._sites, self._unsplit, clock = sites, unsplit, planner.run.state.clock
        assert isinstance(sites.pricer, LevelPricer)
        self.pricer, priced = sites.pricer, sites.evaluate(multipliers, sites.unrestricted, clock)
        self.bound, self.multipliers = priced.bound, priced.multipliers
        self.net = self.pricer.sites(self.multipliers, sites.unrestricted, clock, THOROUGH).net
        self.own = np.where(self.data.existing, self.net, self.net.clip(0))
        self.profit = sites.rows.reduced_profits(
            self.model.objective, self.multipliers, sites.unrestricted.live
        )
        self.unit = USUAL_GAP * max(abs(self.bound), 1e-280) / self.data.centres
        data, once = self.data, self.multipliers[: self.data.n_points]
        layout = np.ones(len(data.site), np.int32), data.site_point.copy(), data.site_start.copy()
        self.incidence = csr_array(layout, shape=(data.n_sites, data.n_points))
        self.row_weights = np.abs(once) + 1e-3 * self.model.price_scale[: len(once)]

    def sizes(self) -> Array:
        """A `nearest` row counts for a part of a pair for each of its entries."""
        data = self.data
        rank = (np.arange(len(data.site)) - data.start[data.point]) * self.model.has_nearest_rows
        return np.bincount(data.site, np.where(self.model.binds[data.site], 1 + rank / 8, EASY), data.n_sites)

    def losses(self) -> Array:
        """What a site earns less than it could, and the multipliers of its own points that are unserved."""
        data, best = self.data, self._planner.best
        if best is None:
            return np.full(data.n_sites, self.unit)
        earned = np.bincount(self.model.site_of, self.profit * self.model.vector(best), data.n_sites)
        unserved = np.flatnonzero((best.taken < 0) & (np.diff(data.start) > 0))
        left = np.bincount(data.site[data.start[unserved]], self.multipliers[unserved], data.n_sites)
        return (self.own - earned + left).clip(0)

    def active(self) -> Array:
        best = self._planner.best
        return np.zeros(0, int) if best is None else np.flatnonzero(best.servers)

    def price(self, blocks: Array, work: float) -> ClusterBound:
        model, data, clock = self.model, self.data, self.run.state.clock.branch()
        inside = np.bincount(blocks, minlength=data.n_sites) > 0
        pairs = np.sort(data.site_pair[gather(data.site_start, blocks)[0]])
        heads = np.sort(model.level_variable[gather(data.level_start, blocks)[0]])
        count = np.bincount(data.point[pairs], minlength=data.n_points)
        inner = np.flatnonzero((count == np.diff(data.start)) & (count > 0))
        part = build_program(
            model, np.append(heads, model.first_pair + pairs), nearest_pairs(model, pairs, inside)
        )
        program, profit = self._with_cuts(part), self.profit[part.variables]
        # The rows that the cluster keeps are not priced. It takes a point on its border at most once, too.
        objective = profit + self.multipliers[inner] @ program.matrix[inner]
        lower = np.full(program.n_rows, -np.inf)
        lower[inner] = program.row_lower[inner]
        rows = np.r_[: data.n_points, len(self.multipliers) : program.n_rows]
        program = without_empty_rows(replace(program, row_lower=lower).with_rows(rows))
        solver = LimitedBlock(program, self.run.seed, work)
        if self._planner.best:
            solver.start = model.vector(self._planner.best)[part.variables]
        clock.spend(1e-3 + 3e-9 * len(model.site_of))
        found = solver.solve(objective, program.lower, program.upper, clock, True)
        self.run.state.clock.add(clock)
        improvement = self.own[blocks].sum() + self.multipliers[inner].sum() - found.bound
        if found.bound == -math.inf:  # the cluster has no solution, and so the model has none
            improvement = 2 * (self.bound - model.offset) + self.unit
        chosen = part.variables[found.points[0] > 0.5] if found.points else np.zeros(0, int)
        solution = PartialSolution(blocks if found.points else blocks[:0], chosen)
        return ClusterBound(max(improvement, 0.0), found.exact, clock.work, solution)

    def _with_cuts(self, part: PartialProgram) -> Program:
        return with_knapsack_cuts(part, self.model, self.profit[part.variables], self.net)

    def solve_unsplit(self, work: float) -> tuple[float, bool]:
        self._unsplit(work)
        state = self.run.state
        return state.raw_bound if state.closed else math.inf, state.closed

    def recombine(self, parts: Sequence[PartialSolution]) -> None:
        """The incumbent with the clusters' own solutions in their places. The last for a site counts."""
        model, best = self.model, self._planner.best
        x = 0.9 * model.vector(best) if best else np.zeros(len(model.site_of))
        last = np.full(self.data.n_sites, -1)
        for k, part in enumerate(parts):
            last[part.blocks] = k
        x[last[model.site_of] >= 0] = 0.0
        for k, part in enumerate(parts):
            x[part.values[last[model.site_of[part.values]] == k]] = 1.0
        self._planner.repair(x)

    def decomposition(self, labels: Array, least_effort: float) -> tuple[Decomposition, Array]:
        """With a block a cluster, and its rows' places among the site-level ones."""
        model, data, multipliers = self.model, self.data, self.multipliers
        everything, count = np.arange(len(model.site_of)), len(multipliers)
        part = build_program(model, everything, nearest_pairs(model, np.arange(len(data.site)), labels))
        program, block_of = self._with_cuts(part), labels[model.site_of]
        filled = (np.diff(program.matrix.indptr) > 0) | (program.row_lower > 0)
        row_block = np.where(filled, program.row_blocks(block_of), -2)
        coupling, inner = np.flatnonzero(row_block == -1), np.flatnonzero(row_block[:count] >= 0)

        def ceilings(prices: Array, clock: Clock) -> Array:
            """Each cluster's bound with its inner rows relaxed too, at the site-level multipliers."""
            if len(prices) > len(coupling):  # there are cuts too
                return np.full(labels.max() + 1, np.inf)
            every = multipliers.copy()
            every[coupling] = prices
            net = self.pricer.sites(every, self._sites.unrestricted, clock, THOROUGH).best.bound
            net = net - every[data.n_points]
            total = np.bincount(labels, np.where(data.existing, net, net.clip(0)))
            return total + np.bincount(row_block[inner], every[inner] * program.row_upper[inner], len(total))

        best, variables = self._planner.best, groups(block_of, labels.max() + 1)

        def solver_for(cluster: int, block: Program) -> LimitedBlock:
            solver = LimitedBlock(block, self.run.seed, least_effort)
            solver.start = incumbent[variables[cluster]] if best else None
            return solver

        incumbent = model.vector(best) if best else everything
        decomposition = split(
            program,
            block_of,
            row_block,
            solver_for,
            workers=self.run.workers,
            price_scale=model.price_scale,
            ceilings=ceilings,
            round_share=self.run.parameters.clustering.round_share,
            dear_rounds=True,
            priority=priorities(model, everything),
        )
        return by_components(decomposition, program.matrix[row_block >= 0]), coupling
