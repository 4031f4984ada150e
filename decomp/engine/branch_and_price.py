"""Branch-and-price as the methods run it: the tree, its primal heuristics, and the other cores."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from decomp.engine.control.scheduler import IDLE, Task, take_turns
from decomp.engine.parallel.channels import Channel
from decomp.engine.problem import Heuristics
from decomp.engine.run import Run
from decomp.engine.structure.formulations import Reformulation
from decomp.engine.tree.best_columns import among_best_columns
from decomp.engine.tree.integer_master import solve_integer_master
from decomp.engine.tree.neighbourhoods import neighbourhoods
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.parallel_search import Coordinator, TreeWorker
from decomp.engine.tree.search import Node, Tree

# Shares against the tree's 1, and delays, since an easy model needs no heuristic.
NEIGHBOURHOODS = {"alone": (0.2, 0.15), "coordinator": (0.02, 3.0), "worker": (0.12, 0.15)}
INTEGER_MASTER = 0.05, 0.4
MOST_WORKERS = 8  # with more, the coordinator would do little but read messages


class TreeSearch:
    """One worker's part of the search. Its `role` is a key of `NEIGHBOURHOODS`."""

    def __init__(self, heuristics: Heuristics, worker: TreeWorker, role: str) -> None:
        self.heuristics, self.worker, self.tree, self.role = heuristics, worker, worker.tree, role
        self.run = heuristics.run

    def after_step(self) -> None:
        """Let the heuristics keep up, unless other workers search for them, and exchange messages."""
        if self.role == "worker" or not self.worker.peers:
            self.heuristics.keep_up()
        self.worker.synchronise()

    def steps(self) -> Iterator[None]:
        """Search the tree. Without a node, look for solutions until another worker has one to spare."""
        state, search = self.run.state, self.heuristics.search
        if self.role != "worker":
            _set_root(self.tree)
        for step in self.tree:
            if step is IDLE:
                before = search.work
                search.work_until(math.nextafter(before, math.inf), state)
                self.worker.synchronise(at_once=search.work == before)
            else:
                self.after_step()
            yield

    def strategies(self) -> list[Task]:
        """The tree, and the large neighbourhood search."""
        around_incumbent = self.beside(neighbourhoods(self.tree, self.run.seed))
        return [
            Task("tree", self.steps()),
            Task("neighbourhoods", around_incumbent, *NEIGHBOURHOODS[self.role], timer="heuristics"),
        ]

    def best_columns(self) -> Task:
        """Small trees on the columns of least reduced cost, for a pricer that can list them."""
        steps = self.beside(among_best_columns(self.tree, self.run.seed))
        return Task("enumeration", steps, self.run.parameters.cuts.listing_share, timer="heuristics")

    def integer_master(self) -> Task:
        """The restricted master heuristic. SCIP cannot stop for messages, so only the coordinator has it."""

        def steps() -> Iterator[object]:
            while True:
                if self.tree.root_multipliers is not None:
                    solve_integer_master(self.tree.solver, self.run.seed)
                yield IDLE

        return Task("master", self.beside(steps()), *INTEGER_MASTER, timer="heuristics")

    def beside(self, steps: Iterator[object]) -> Iterator[object]:
        """A heuristic's steps, which end with the tree: by then that has tried all that they could."""
        while not self.tree.ended and (step := next(steps, StopIteration)) is not StopIteration:
            self.worker.synchronise()
            yield step


def _set_root(tree: Tree) -> Tree:
    """From the best solution, bound and multipliers that the run has by now."""
    solver = tree.solver
    solver.add_incumbent()
    tree.set_root(Node(tree.state.raw_bound, (), solver.run.multipliers_for(solver.reformulation)))
    return tree


def plain_tree(run: Run, reformulation: Reformulation) -> Iterator[object]:
    """The steps of a tree with no help and on one core. It is set up at its first step."""
    yield from _set_root(Tree(NodeSolver(reformulation, run), run.seed))


@contextmanager
def tree_search(
    heuristics: Heuristics, reformulation: Reformulation, max_nodes: float = math.inf
) -> Iterator[TreeSearch]:
    """The coordinator's search. Other cores join it if the reformulation allows and nodes are not counted."""
    run, for_worker = heuristics.run, reformulation.for_worker
    cores = min(run.workers.cores, MOST_WORKERS) if for_worker and max_nodes == math.inf else 1

    def start_workers() -> list[Channel]:
        others = [run.for_worker(number) for number in range(1, cores)]
        if not others or not for_worker:
            return []
        jobs = [partial(_work, other, for_worker) for other in others]
        channels = workers.enter_context(run.workers.start(jobs, share_memory=reformulation.share_memory))
        for other in others:
            workers.callback(other.state.clock.interrupt)
        return channels

    with ExitStack() as workers:
        tree = Tree(NodeSolver(reformulation, run), run.seed, max_nodes)
        coordinator = Coordinator(tree, start_workers)
        yield TreeSearch(heuristics, coordinator, "coordinator" if cores > 1 else "alone")
        for peer in coordinator.peers if run.state.clock.expired else ():
            while peer.receive(wait=False):  # for the solutions in its last messages
                pass
    run.state.clock.statistics.totals["nodes"] += sum(peer.latest.solved_nodes for peer in coordinator.peers)
    multipliers = tree.solver.root_multipliers if tree.root_multipliers is None else tree.root_multipliers
    if multipliers is not None:
        run.keep_multipliers(reformulation, multipliers)


def _work(run: Run, for_worker: Callable[[Run], tuple[Reformulation, Heuristics]], channel: Channel) -> None:
    reformulation, heuristics = for_worker(run)
    worker = TreeWorker(Tree(NodeSolver(reformulation, run), run.seed), [channel])
    worker.tree.elsewhere = math.inf
    for _ in take_turns(
        TreeSearch(heuristics, worker, "worker").strategies(), run.state, run.parameters.scheduler
    ):
        pass
    worker.peers[0].send()
    run.close()
