"""The stretches of work that methods are put together from. Each reports to the run's record."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from decomp.engine.control.record import Record
from decomp.engine.dual.colgen import ColumnGeneration
from decomp.engine.dual.step_rules import Steps
from decomp.engine.dual.subgradient import Subgradient
from decomp.engine.run import Run
from decomp.engine.solvers.careful import CarefulSearch
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.views import Compact, View
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.search import UNRESOLVED, Node, Tree

REPAIR_SHARE = 0.1  # of a descent's work: one relaxed solution is much like the last
REPAIR_EVERY = 8  # iterations, while the master's solution still leans on artificial variables


class Ending(NamedTuple):
    """How many iterations a phase made, whether it had nothing left to gain, and its best bound."""

    iterations: int
    converged: bool
    bound: float


class Stall(NamedTuple):
    """A phase has stalled once the last `work`, a share of all of it, closed under `gain` of the gap.

    That stretch must also hold so many `steps`.
    """

    gain: float
    work: float
    steps: int

    def watch(self, record: Record) -> Callable[[], bool]:
        """A function to call after each step, which says whether the phase has stalled."""
        since, before, steps = record.clock.work, record.raw_bound, 0

        def stalled() -> bool:
            nonlocal since, before, steps
            now, bound, steps = record.clock.work, record.raw_bound, steps + 1
            if bound < before - self.gain * max(bound - record.objective, 0.0):
                since, before, steps = now, bound, 0
            return steps >= self.steps and now - since >= self.work * since

        return stalled


def descend(
    run: Run,
    view: View,
    steps: Steps,
    *,
    max_iterations: float = math.inf,
    max_work: float = math.inf,
    search_share: float | None = None,
    precision: float = math.inf,
    stall: Stall | None = None,
    collect: Callable[[Columns], object] | None = None,
) -> Ending:
    """Take subgradient steps from the run's multipliers, repairing relaxed solutions on the way.

    A bound may prove the incumbent once it is rounded. The steps go on from there until it is within
    `precision` of it unrounded too, relatively.
    """
    record, clock = run.record, run.record.clock
    if record.done or max_iterations < 1:
        return Ending(0, False, math.inf)
    began, repairing, iterations = clock.work, 0.0, 0
    subgradient = Subgradient(view.decomposition, run.start(view), record, steps)
    stalled = stall.watch(record) if stall else lambda: False
    for priced in subgradient:
        record.iteration = iterations = iterations + 1
        record.prove(priced.bound)
        if collect:
            collect(priced.columns)
        if repairing <= REPAIR_SHARE * (clock.work - began) or subgradient.feasible:
            repairing -= clock.work
            view.offer(view.decomposition.solution(priced))
            repairing += clock.work
        run.keep_searching(search_share)
        loose = record.raw_bound - record.objective > precision * max(abs(record.objective), 1e-9)
        done = record.done and not (record.closed and loose and not clock.expired)
        if done or iterations >= max_iterations or clock.work - began > max_work or stalled():
            break
    run.remember(view, subgradient.best.multipliers)
    return Ending(iterations, subgradient.converged, subgradient.best.bound)


def generate_columns(
    run: Run, solver: NodeSolver, max_iterations: float, stall: Stall | None = None
) -> ColumnGeneration:
    """Solve the master's relaxation, with the run's multipliers as the first centre."""
    record, view = run.record, solver.view
    solver.restrict([])
    solver.seed_incumbent()
    generation = ColumnGeneration(solver.master, run.start(view), record.clock, smoothing=solver.smoothing)
    stalled = stall.watch(record) if stall else lambda: False
    for _ in generation:
        record.iteration = generation.iterations
        record.prove(generation.bound)
        solution = generation.solution
        if solution and (solution.feasible or generation.iterations % REPAIR_EVERY == 0):
            solver.offer(solution)
        run.keep_searching()
        if record.done or generation.iterations >= max_iterations or stalled():
            break
    run.remember(view, generation.multipliers)
    return generation


def watched_model(compact: Compact, record: Record, seed: int) -> ScipModel:
    """The compact program in SCIP, which reports to the record and stops once that is satisfied."""
    model, offset = ScipModel(compact.program, record.clock, seed=seed), compact.program.offset
    model.watch(
        compact.offer, lambda bound: record.prove_for_better(bound + offset), lambda: record.satisfied
    )
    return model


def solve_compact(compact: Compact, record: Record, model: ScipModel) -> Iterator[None]:
    """Let SCIP look for better solutions than the incumbent, in slices of nodes."""
    offset = compact.program.offset
    for outcome in model.slices(record.clock, lambda: record.threshold - offset):
        for x in outcome.solutions:
            compact.offer(x)
        record.prove_for_better(outcome.bound + offset)
        if record.done:
            return
        yield


def solve_carefully(compact: Compact, record: Record, seed: int) -> Iterator[None]:
    """Search the compact program without relying on SCIP's tolerances, where SCIP's word is not enough."""
    if not (compact.delicate or (compact.exact and not record.done)):
        return
    search = CarefulSearch(compact.program, record, compact.offer, seed)
    for _ in search:
        record.prove_for_better(search.bound)
        if record.done:
            break
        yield
    if not record.done:
        record.doubt(UNRESOLVED)


def tree_steps(run: Run, view: View) -> Iterator[object]:
    """A strategy: the tree alone, planted at its first turn, from the best that is known by then."""
    tree = Tree(NodeSolver(view, run.record), run.settings.seed)
    tree.solver.seed_incumbent()
    tree.plant(Node(run.record.raw_bound, (), run.start(view)))
    yield from tree


def compact_steps(
    run: Run, compact: Compact, tune: Callable[[ScipModel], object] | None = None
) -> Iterator[None]:
    """A strategy: SCIP on the compact program, and the careful search where SCIP's word is not enough."""
    record, seed = run.record, run.settings.seed
    if not compact.delicate:
        model = watched_model(compact, record, seed)
        if tune:
            tune(model)
        yield from solve_compact(compact, record, model)
    yield from solve_carefully(compact, record, seed)
