"""The phases that methods are put together from. Each runs an algorithm, and reports to the run's state."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from decomp.engine.control.scheduler import Task
from decomp.engine.control.state import OptimisationState
from decomp.engine.dual.column_generation import ColumnGeneration
from decomp.engine.dual.step_rules import StepSchedule
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.run import Run
from decomp.engine.solvers.safe_search import SafeSearch
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.formulations import CompactModel, Reformulation
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.search import UNRESOLVED

AfterStep = Callable[[], object]  # called after each iteration, mostly to let the heuristics keep up


class SubgradientResult(NamedTuple):
    """How many iterations the subgradient method made, whether its steps ran out, and its best bound."""

    iterations: int
    converged: bool
    bound: float


class Stall(NamedTuple):
    """A test for tailing off.

    A phase has stalled if the bound has not closed a `fraction` of the gap in the last `steps` steps, and
    those took `work` times all the work before them.
    """

    fraction: float
    work: float
    steps: int

    def watch(self, state: OptimisationState) -> Callable[[], bool]:
        """A function to call after each step, which says whether the phase has stalled."""
        since, before, steps = state.clock.work, state.raw_bound, 0

        def stalled() -> bool:
            nonlocal since, before, steps
            now, bound, steps = state.clock.work, state.raw_bound, steps + 1
            if bound < before - self.fraction * max(bound - state.objective, 0.0):
                since, before, steps = now, bound, 0
            return steps >= self.steps and now - since >= self.work * since

        return stalled


def run_subgradient(
    run: Run,
    reformulation: Reformulation,
    schedule: StepSchedule,
    after_step: AfterStep,
    *,
    max_iterations: float = math.inf,
    max_work: float = math.inf,
    precision: float = math.inf,
    stall: Stall | None = None,
    collect: Callable[[Columns], object] | None = None,
) -> SubgradientResult:
    """Run the subgradient method from the run's multipliers, with a Lagrangean heuristic.

    A bound may prove the incumbent once it is rounded. The steps go on from there until it is within
    `precision` of it unrounded too, relatively. `collect` is given the blocks' solutions of each iteration.
    """
    state, clock, decomposition = run.state, run.state.clock, reformulation.decomposition
    if state.done or max_iterations < 1:
        return SubgradientResult(0, False, math.inf)
    began, repair, iterations = clock.work, Task(share=run.parameters.heuristics.repair_share), 0
    start = run.multipliers_for(reformulation)
    subgradient = Subgradient(decomposition, start, state, schedule, run.parameters.steps)
    stalled = stall.watch(state) if stall else lambda: False
    for priced in subgradient:
        state.iteration, iterations = state.iteration + 1, iterations + 1
        state.prove(priced.bound)
        state.record(priced.bound, step=subgradient.step, subgradient_norm=subgradient.norm)
        if collect:
            collect(priced.columns)
        if repair.owed(clock.work - began) > 0 or subgradient.feasible:
            with repair.charging(clock), clock.statistics.timing("heuristics"):
                reformulation.offer(decomposition.solution(priced))
        after_step()
        loose = state.raw_bound - state.objective > precision * max(abs(state.objective), 1e-9)
        done = state.done and not (state.closed and loose and not clock.expired)
        if done or iterations >= max_iterations or clock.work - began > max_work or stalled():
            break
    run.keep_multipliers(reformulation, subgradient.best.multipliers)
    return SubgradientResult(iterations, subgradient.converged, subgradient.best.bound)


def run_column_generation(
    run: Run, solver: NodeSolver, after_step: AfterStep, max_iterations: float, stall: Stall | None = None
) -> ColumnGeneration:
    """Run column generation at the root, with the run's multipliers as the first stability centre."""
    state, start = run.state, run.multipliers_for(solver.reformulation)
    solver.restrict([])
    solver.add_incumbent()
    generation = ColumnGeneration(solver.master, start, state.clock, run.parameters)
    stalled = stall.watch(state) if stall else lambda: False
    for _ in generation:
        state.iteration, solution = generation.iterations, generation.solution
        state.prove(generation.bound)
        generation.record(state)
        # A solution that leans on artificial variables is seldom worth repairing.
        if solution and (solution.feasible or generation.iterations % 8 == 0):
            with state.clock.statistics.timing("heuristics"):
                solver.offer(solution)
        after_step()
        if state.done or generation.iterations >= max_iterations or stalled():
            break
    run.keep_multipliers(solver.reformulation, generation.multipliers)
    return generation


def watched_model(run: Run, compact: CompactModel) -> ScipModel:
    """The compact model in SCIP, which reports each solution and bound, and stops at the gap asked for."""
    state, offset = run.state, compact.program.offset
    model = ScipModel(compact.program, state.clock, seed=run.seed)
    model.watch(compact.offer, lambda bound: state.prove_for_better(bound + offset), lambda: state.satisfied)
    return model


def solve_safely(run: Run, compact: CompactModel) -> Iterator[None]:
    """Run the numerically safe branch-and-bound, if the model is ill-conditioned or SCIP has left it open."""
    state = run.state
    if compact.ill_conditioned or (compact.exact and not state.done):
        search = SafeSearch(compact.program, state, compact.offer, run.seed)
        for _ in search:
            state.prove_for_better(search.bound)
            if state.done:
                return
            yield
        if not state.done:
            state.add_caveat(UNRESOLVED)


def solve_compact(
    run: Run,
    compact: CompactModel,
    tune: Callable[[ScipModel], object] | None = None,
    *,
    in_root: bool = False,
) -> Iterator[None]:
    """Solve the compact model in steps: in SCIP, with the settings that `tune` makes, or else safely.

    With `in_root`, SCIP's first node takes several steps too.
    """
    state, offset = run.state, compact.program.offset
    if not compact.ill_conditioned:
        model = watched_model(run, compact)
        if tune:
            tune(model)
        counted = 0
        for solved in model.slices(state.clock, lambda: state.objective_limit - offset, in_root=in_root):
            state.clock.statistics.totals["nodes"] += model.nodes - counted
            counted = model.nodes
            for x in solved.solutions:
                compact.offer(x)
            state.prove_for_better(solved.bound + offset)
            if state.done:
                return
            yield
    yield from solve_safely(run, compact)
